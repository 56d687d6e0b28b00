"""Moving a sky between grids, equal-area images and HEALPix's two orders."""

from __future__ import annotations

from typing import Literal, overload

from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import optional, thread_count, whole
from ._arrays import Array
from ._data import PROJECTIONS, Image, Map, common_labels, sky_pixels
from ._grid import Grid, checked_grid
from ._notes import convergence_notes, tell

_KINDS = ("ecp", "ecp_with_poles", "gauss_legendre", "healpix")


@overload
def project(
    sky: ArrayLike,
    grid: Grid | None = None,
    *,
    to: Grid | Literal["ecp", "ecp_with_poles", "gauss_legendre", "healpix"],
    sampling: str = "harmonic",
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
    sampling: str = "harmonic",
    lmax: int | None = None,
    threads: int | None = 0,
) -> Image: ...


def project(
    sky: ArrayLike,
    grid: Grid | None = None,
    *,
    to: Grid | str,
    shape: tuple[int, int] | None = None,
    sampling: str = "harmonic",
    lmax: int | None = None,
    threads: int | None = 0,
) -> Map | Image:
    """A sky that is on `grid`, or is a `Map` or an `Image`, in another layout.

    `to` is a Grid; a `Grid.kind`, for that grid at a matching resolution; or "mollweide" or "cea", for an
    Image of this `shape`. "harmonic" sampling is exact for a band-limited map, and keeps the multipoles up
    to `lmax`, by default all that both grids hold; the notes name those it drops. The others are "bilinear"
    and "nearest". Q and U move as a spin-2 field, and missing pixels stay missing.

    >>> grid = fullsky.Grid.ecp(32)
    >>> sky = fullsky.simulate("lcdm", grid, seed=1)
    >>> healpix = fullsky.project(sky, grid, to="healpix")
    >>> healpix.grid.nside, bool(abs(fullsky.project(healpix, to=grid).values - sky).max() < 1e-7)
    (16, True)
    """
    resampler = core.Resampler(sampling, optional("lmax", lmax), thread_count(threads))
    unit, frame = common_labels(sky)
    if shape is not None and to not in PROJECTIONS:
        raise ValueError("shape is for a mollweide or cea image: for a map, give its Grid as `to`")
    if isinstance(sky, Image):
        if to in PROJECTIONS:
            raise ValueError("an image can only be projected to a grid")
        *fields, rows, columns = sky.values.shape
        target = _target(to, Grid.ecp(rows))
        array = sky.values.reshape(-1, rows * columns)
        values, report = resampler.unproject(array, sky.projection, rows, target._core)
    else:
        array, grid, leading = sky_pixels("the map", sky, grid)
        fields = list(leading)
        if isinstance(to, str) and to in PROJECTIONS:
            rows, columns = (
                grid._core.matching_shape() if shape is None else (whole("shape", n) for n in shape)
            )
            values, report = resampler.project(array, grid._core, to, (rows, columns))
            return Image(
                values.reshape(*fields, rows, columns), to, unit=unit, frame=frame, notes=_notes(*report)
            )
        target = _target(to, grid)
        values, report = resampler.regrid(array, grid._core, target._core)
    return Map(values.reshape(*fields, *target.shape), target, unit=unit, frame=frame, notes=_notes(*report))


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
    array, grid, fields = sky_pixels("the map", sky, None)
    return core.reorder(array, grid._core, nested).reshape(*fields, -1)


def _target(to: Grid | str, source: Grid) -> Grid:
    if not isinstance(to, str):
        return checked_grid(to)
    if to not in _KINDS:
        raise ValueError(
            f"cannot project to {to!r}: give a Grid, or one of {', '.join(_KINDS + PROJECTIONS)}"
        )
    return Grid._wrap(source._core.matching(to))


def _notes(
    dropped: tuple[int, int] | None, power: float, end: tuple[int, float, bool] | None
) -> tuple[str, ...]:
    notes = convergence_notes(end)
    if dropped is not None:
        notes.append(
            (f"dropped l = {dropped[0]} to {dropped[1]}, which held {power:.3g} of the variance", False)
        )
    return tell(notes)
