"""HEALPix maps as healpy holds them, with UNSEEN where a pixel is missing."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike, DTypeLike

from .._arguments import whole
from .._arrays import Array, native
from .._data import Map
from .._notes import warn
from .._projections import to_nested

UNSEEN = -1.6375e30
"""HEALPix's mark for a missing pixel."""


def ud_grade(
    map_in: ArrayLike,
    nside_out: int,
    pess: bool = False,
    order_in: str = "RING",
    order_out: str | None = None,
    power: float | None = None,
    dtype: DTypeLike | None = None,
) -> Array:
    """Maps at another nside: each pixel is the mean of its children that are seen, or its parent's value.

    With `pess`, one missing child makes a pixel missing. The result is multiplied by
    (nside_out/nside_in)**`power`, so that −2 keeps a map's sum. Both nsides are powers of two.
    """
    maps, nside = stacked(map_in)
    for size in (nside, whole("nside_out", nside_out)):
        if size.bit_count() != 1:
            raise ValueError(f"nside is {size}, but must be a power of two: fullsky.project takes any")
    nested_in, nested_out = _is_nested(order_in), _is_nested(order_out or order_in)
    core.ensure_memory(12 * nside_out**2 * (16 + 8 * len(np.atleast_2d(maps))))
    factor = (nside_out / nside) ** float(power) if power else 1
    dtype = maps.dtype.newbyteorder("=") if dtype is None else np.dtype(dtype)
    check_marks(maps)
    maps = maps if nested_in else maps.take(ring_indices(nside), axis=-1)
    if nside_out < nside:
        children = maps.reshape(*maps.shape[:-1], 12 * nside_out**2, -1)
        seen = np.isfinite(children) & ~is_unseen(children)
        counts = seen.sum(axis=-1)
        missing = counts < (children.shape[-1] if pess else 1)
        with np.errstate(invalid="ignore"):
            result = (children * seen).sum(axis=-1).astype(dtype) / (np.maximum(counts, 1) / factor)
    else:
        result = np.repeat(maps, (nside_out // nside) ** 2, axis=-1)
        missing = is_unseen(result)
        result = result * factor if power and nside_out > nside else result
    if missing.any() and dtype.kind not in "fc":
        raise ValueError(f"the result has missing pixels, which {dtype} cannot mark: give dtype=float")
    result = (np.where(missing, UNSEEN, result) if missing.any() else result).astype(dtype, copy=False)
    return like(map_in, result if nested_out else from_nested(result, nside_out))


def stacked(maps: Any) -> tuple[Array, int]:
    """One map or a stack in its own type, with UNSEEN where it was masked, and its nside."""
    if isinstance(maps, list | tuple) and any(np.ndim(item) for item in maps[:1]):
        rows = [_filled(item) for item in maps]
        if len({row.shape for row in rows}) > 1:
            raise ValueError(f"expected maps of one size, but got shapes {[row.shape for row in rows]}")
        array = np.array(rows)
    else:
        array = _filled(maps)
    nside = math.isqrt(array.shape[-1] // 12) if array.ndim in (1, 2) and array.size else 0
    if nside == 0 or array.shape[-1] != 12 * nside**2 or array.dtype.kind not in "biufc":
        raise ValueError(
            f"expected HEALPix maps of 12·nside² numbers, but got {array.dtype} of {array.shape}"
        )
    return array, nside


def zeroed(maps: Array) -> tuple[Array, Array | None]:
    """Rows of float64 with zero for UNSEEN, and where that was, if anywhere. `maps` is left as it is."""
    if maps.dtype.kind == "c":
        raise ValueError(f"expected real maps, but got {maps.dtype.name}")
    rows = native(np.atleast_2d(maps), np.float64)
    if not check_marks(rows):
        return rows, None
    missing = is_unseen(rows)
    return np.where(missing, 0.0, rows), missing


def check_marks(maps: Array) -> bool:
    """Whether any pixel may be UNSEEN. Warns of those that were, before some arithmetic."""
    if maps.dtype.kind != "f" or (float(maps.min()) > -1e15 and float(maps.max()) < 1e15):
        return False
    texts = (core.scaled_marks(native(row, np.float64)) for row in np.atleast_2d(maps))
    if text := next(filter(None, texts), None):
        warn(text.replace("to NaN", "to UNSEEN again"))
    return True


def is_unseen(maps: Array) -> Array:
    return np.asarray(abs(maps - UNSEEN) <= -1e-5 * UNSEEN)


def like(given: Any, maps: Array) -> Array:
    """Masked at UNSEEN, if what was given was masked."""
    items = given[:3] if isinstance(given, list | tuple) else [given]
    if not any(np.ma.isMaskedArray(item) for item in items):
        return maps
    return np.ma.MaskedArray(maps, is_unseen(maps), fill_value=UNSEEN if maps.dtype.kind in "fc" else None)


def ring_indices(nside: int) -> Array:
    """The RING index of each NESTED pixel."""
    return to_nested(np.arange(12.0 * nside**2)).astype(np.intp)


def from_nested(maps: Array, nside: int) -> Array:
    result = np.empty_like(maps)
    result[..., ring_indices(nside)] = maps
    return result


def _filled(item: Any) -> Array:
    array = np.asarray(item)
    if isinstance(item, Map):
        if item.grid.nside is None:
            raise ValueError(f"expected a HEALPix map, but it is on {item.grid}")
        missing = np.isnan(array)
    else:
        missing = np.ma.getmask(item)
    return np.where(missing, UNSEEN, array) if missing.any() else array


def _is_nested(order: str) -> bool:
    if str(order).upper() not in ("RING", "NEST", "NESTED"):
        raise ValueError(f"the order is {order!r}, but must be RING or NESTED")
    return str(order).upper() != "RING"
