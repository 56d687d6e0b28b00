"""Moving a sky between grids, equal-area images and HEALPix's two orders."""

from __future__ import annotations

from typing import Literal, overload

from _fullsky import core
from numpy.typing import ArrayLike

from ._arrays import Array
from ._data import PROJECTIONS, Image, Map, given_map, given_pixels, labelled
from ._grid import Grid, checked_grid
from ._options import options


@overload
def project(
    sky: ArrayLike,
    grid: Grid | None = None,
    *,
    to: Grid | Literal["ecp", "ecp_with_poles", "gauss_legendre", "healpix"],
    sampling: str | None = None,
    frame: str | None = None,
    from_frame: str | None = None,
    lmax: int | None = None,
    threads: int | None = 0,
) -> Map: ...


@overload
def project(
    sky: ArrayLike,
    grid: Grid | None = None,
    *,
    to: Literal["mollweide", "cea"],
    shape: tuple[int, int] | None = None,
    sampling: str | None = None,
    frame: str | None = None,
    from_frame: str | None = None,
    lmax: int | None = None,
    threads: int | None = 0,
) -> Image: ...


def project(
    sky: ArrayLike,
    grid: Grid | None = None,
    *,
    to: Grid | str,
    shape: tuple[int, int] | None = None,
    sampling: str | None = None,
    frame: str | None = None,
    from_frame: str | None = None,
    lmax: int | None = None,
    threads: int | None = 0,
) -> Map | Image:
    """A sky that is on `grid`, or is a `Map` or an `Image`, in another layout.

    `to` is a Grid; a `Grid.kind`, for that grid at a matching resolution; or "mollweide" or "cea", for an
    Image of this `shape`. The default, "harmonic" sampling, is exact if band-limited, and keeps multipoles up
    to `lmax`, by default all that both grids hold; the notes name those it drops. The others are "bilinear",
    "nearest", and between grids "mean" (healpy's ud_grade) and "sum", which conserves counts. Q and U move as
    a spin-2 field but for those two, and missing pixels stay missing.

    `frame` also rotates the sky to that frame, as `rotate` does, from its own or from `from_frame`.

    >>> grid = fullsky.Grid.ecp(32)
    >>> sky = fullsky.simulate("lcdm", grid, seed=1)
    >>> healpix = fullsky.project(sky, grid, to="healpix")
    >>> healpix.grid.nside, bool(abs(fullsky.project(healpix, to=grid).values - sky).max() < 1e-7)
    (16, True)
    """
    if shape is not None and to not in PROJECTIONS:
        raise ValueError("shape is for a mollweide or cea image: for a map, give its Grid as `to`")
    (given, fields), (rows, columns) = given_pixels(sky, grid), (None, None) if shape is None else shape
    chosen = options(rows=rows, columns=columns, sampling=sampling, lmax=lmax, threads=threads)
    chosen |= options(frame=frame, from_frame=from_frame)
    target = to if isinstance(to, str) else checked_grid(to)._core
    result: Map | Image = labelled(core.project(given, target, chosen), fields)
    return result


def to_nested(sky: ArrayLike) -> Array:
    """A HEALPix sky in NESTED order. Every other call takes RING order.

    >>> fullsky.to_nested(numpy.arange(48))[:4].tolist()
    [13.0, 5.0, 4.0, 0.0]
    """
    return _reordered(sky, nested=True)


def from_nested(sky: ArrayLike) -> Array:
    """A NESTED HEALPix sky in RING order: the inverse of `to_nested`."""
    if isinstance(sky, Map):
        raise ValueError("a Map is always in RING order, whatever its file had")
    return _reordered(sky, nested=False)


def _reordered(sky: ArrayLike, nested: bool) -> Array:
    given, _, fields = given_map("the map", sky, None)
    return core.reorder(given, nested).reshape(*fields, -1)
