"""Checks of whole numbers, angles and precisions."""

import math
import operator
from typing import Any, SupportsFloat, SupportsIndex

import numpy as np
from _fullsky import core
from numpy.typing import DTypeLike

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
    if hasattr(quantity, "to_value"):
        return float(quantity.to_value("rad"))
    if abs(float(angle)) > largest_bare:
        raise ValueError(
            f"{name} is {angle} radians, which is too large: "
            f"for another unit write '{angle}arcmin' or '{angle}deg'"
        )
    return float(angle)


def is_single(dtype: DTypeLike) -> bool:
    name = np.dtype(dtype).name
    if name not in ("float32", "complex64", "float64", "complex128"):
        raise ValueError(f"dtype is {name}, but must be float32 or float64, or their complex forms")
    return name in ("float32", "complex64")
