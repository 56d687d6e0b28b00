"""Whatever users pass, as the native C-ordered arrays that the core takes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


class Annotated(np.ndarray[Any, Any]):
    """An array with a `note` that is true of it alone: what is computed from it is a plain array."""

    note: Any = None

    @classmethod
    def of(cls, values: ArrayLike, note: object) -> Any:
        array = np.asarray(values).view(cls)
        array.note = note
        return array

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array if array is self else np.asarray(array) if array.ndim else array[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of, (np.asarray(self), self.note)

    def __deepcopy__(self, memo: object) -> Any:
        return self.of(np.array(self), self.note)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def real(name: str, values: ArrayLike) -> Array:
    """float32 or float64, with NaN where it was masked. It is `values` itself if that will do."""
    array = _unmasked(name, values)
    if array.dtype.kind == "c":
        raise ValueError(f"expected real numbers for {name}, but got {array.dtype.name}")
    single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    return native(array, np.float32 if single else np.float64)


def double(name: str, values: ArrayLike) -> Array:
    return native(real(name, values), np.float64)


def coefficients(name: str, values: ArrayLike) -> Array:
    """As `real`, but complex64 or complex128."""
    array = _unmasked(name, values)
    single = array.dtype.name in ("float16", "float32", "complex64")
    return native(array, np.complex64 if single else np.complex128)


def native(array: Array, dtype: Any) -> Array:
    if array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned:
        return array
    return np.array(array, dtype, order="C")


def _unmasked(name: str, values: Any) -> Array:
    if isinstance(values, list | tuple) and any(_may_hold_more(item) for item in values):
        # NumPy would drop the masks of the items.
        values = [_unmasked(name, item) for item in values]
    if hasattr(values, "wcs"):
        raise ValueError(
            f"{name} has a WCS, and so its own orientation: pass fullsky.from_pixell(...) of it, or "
            "numpy.asarray(...) if it already runs from the north and eastward from φ = 0"
        )
    masked = hasattr(values, "mask") and hasattr(values, "filled")
    array = np.asarray(getattr(values, "unmasked", values) if masked else values)
    if array.dtype.kind not in "biufc":
        raise TypeError(
            f"expected an array of numbers for {name}, but got {type(values).__name__} of {array.dtype}"
        )
    if masked and np.any(values.mask):
        array = array.astype(array.dtype if array.dtype.kind in "fc" else np.float64)
        array[np.broadcast_to(values.mask, array.shape)] = np.nan
    return array


def _may_hold_more(item: Any) -> bool:
    return not isinstance(item, int | float | complex | np.generic)
