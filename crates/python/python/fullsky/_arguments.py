"""Checks of whole numbers, angles and precisions."""

import math
import operator
from typing import Any, SupportsFloat, SupportsIndex

import numpy as np
from _fullsky import core
from numpy.typing import DTypeLike, NDArray

from ._arrays import double

Angle = str | SupportsFloat


def whole(name: str, value: SupportsIndex) -> int:
    """A count, a limit or a seed. The core checks each one's own, narrower range."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} is {value!r}, but must be a whole number") from None
    if not 0 <= number < 2**64:
        raise ValueError(f"{name} is {number}, but must be {'0 or more' if number < 0 else 'below 2**64'}")
    return number


def optional(name: str, value: SupportsIndex | None) -> int | None:
    return None if value is None else whole(name, value)


def radians(name: str, angle: Angle, largest_bare: float = math.pi / 2) -> float:
    """A bare number past `largest_bare` was meant as degrees or arcminutes, and is refused."""
    if isinstance(angle, str):
        return core.parse_angle(angle)
    quantity: Any = angle
    if hasattr(quantity, "to_value") and np.size(quantity) == 1:
        return float(quantity.to_value("rad"))
    if np.size(quantity) > 1:
        each = (
            ": two maps with different beams need beam=numpy.sqrt(first * second)" if name == "fwhm" else ""
        )
        raise TypeError(f"expected one angle for {name}, but got {np.size(quantity)}{each}")
    if abs(float(angle)) > largest_bare:
        raise ValueError(
            f"{name} is {angle} radians, which is too large: "
            f"for another unit write '{angle}arcmin' or '{angle}deg'"
        )
    return float(angle)


def many_radians(name: str, angles: Any, largest_bare: float = math.pi / 2) -> NDArray[np.float64]:
    """`radians` of one angle or of many."""
    if hasattr(angles, "to_value"):
        return np.asarray(angles.to_value("rad"), np.float64)
    if isinstance(angles, list | tuple) and not all(isinstance(it, int | float) for it in angles):
        return np.array([many_radians(name, angle, largest_bare) for angle in angles])
    if np.asarray(angles).dtype.kind == "U":
        return np.asarray(np.vectorize(core.parse_angle, [np.float64])(angles))
    array = double(name, angles)
    if (abs(array) > largest_bare * (1 + 1e-7)).any():
        raise ValueError(
            f"{name} reaches {np.nanmax(abs(array))} radians, which is too large: for degrees, pass "
            "numpy.radians(...), text such as '5deg', or an astropy quantity"
        )
    return array


def is_single(dtype: DTypeLike) -> bool:
    name = np.dtype(dtype).name
    if name not in ("float32", "complex64", "float64", "complex128"):
        raise ValueError(f"dtype is {name}, but must be float32 or float64, or their complex forms")
    return name in ("float32", "complex64")
