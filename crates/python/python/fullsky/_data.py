"""Arrays together with what is known of them, as files and projections give them."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import optional, whole
from ._arrays import Array, coefficients, double, native, real
from ._grid import Grid, checked_grid


@dataclass(frozen=True, eq=False)
class _Labelled:
    values: Array = field(repr=False)
    _: KW_ONLY
    unit: str | None = None
    frame: str | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "frame", self.frame and core.frame_name(self.frame))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)


@dataclass(frozen=True, eq=False)
class Map(_Labelled):
    """A sky's `values` with their `grid`, `unit`, coordinate `frame`, and `notes` on where they came from.

    Any call that takes an array of pixels takes a Map, and then needs no grid. NaN marks a missing pixel.

    >>> sky = fullsky.Map(numpy.zeros((3, 8, 16)), fullsky.Grid.ecp(8), unit="uK", frame="galactic")
    >>> fullsky.spectrum(sky).pairs
    ('TT', 'EE', 'BB', 'TE', 'EB', 'TB')
    """

    grid: Grid

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "values", real("the map", self.values))
        batch_shape("a map", self.values, checked_grid(self.grid).shape, self.grid)


@dataclass(frozen=True, eq=False)
class Image(_Labelled):
    """A sky in the equal-area `projection` "mollweide" or "cea", with the other attributes of a `Map`.

    `values` are ([fields,] rows, columns): north first, φ = 0 in the middle and growing leftward, and NaN
    outside the sky.

    >>> image = fullsky.Image(numpy.zeros((3, 5)), "cea")
    >>> [round(float(x), 9) for x in image.position(numpy.pi / 2, 0.0)]
    [1.0, 2.0]
    """

    projection: str

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "values", real("the image", self.values))
        if self.values.ndim not in (2, 3) or self.values.size == 0:
            raise ValueError(
                f"expected an image of shape ([fields,] rows, columns), but got {self.values.shape}"
            )
        if self.projection not in PROJECTIONS:
            raise ValueError(f"the projection is {self.projection!r}, but must be mollweide or cea")

    def angles(self) -> tuple[Array, Array]:
        """θ and φ of each pixel's centre, in radians, and NaN outside the sky."""
        rows, columns = self.values.shape[-2:]
        theta, phi = core.image_directions(self.projection, rows, columns).reshape(2, rows, columns)
        return theta, phi

    def position(self, theta: ArrayLike, phi: ArrayLike) -> tuple[Array, Array]:
        """The row and column of each direction. Whole numbers are pixel centres."""
        theta, phi = np.broadcast_arrays(double("theta", theta), double("phi", phi))
        x, y = core.image_positions(self.projection, theta.flatten(), phi.flatten()).reshape(2, *theta.shape)
        rows, columns = self.values.shape[-2:]
        return ((1 - y) * rows - 1) / 2, ((1 + x) * columns - 1) / 2


@dataclass(frozen=True, eq=False)
class Alm(_Labelled):
    """Coefficients with their `lmax` and `mmax`, and the `unit`, `frame` and `notes` of a `Map`.

    Any call that takes an array of coefficients takes an Alm, and then needs no mmax.
    """

    lmax: int
    mmax: int

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "values", coefficients("the coefficients", self.values))
        count = core.alm_count(whole("lmax", self.lmax), whole("mmax", self.mmax))
        batch_shape("coefficients", self.values, (count,), f"lmax {self.lmax}, mmax {self.mmax}")


PROJECTIONS = ("mollweide", "cea")


def batch_shape(what: str, array: Array, shape: tuple[int, ...], owner: object) -> tuple[int, ...]:
    """The axes before `shape`, with which the array must end."""
    if array.shape[-len(shape) :] != shape:
        wanted = ", ".join(map(str, shape))
        raise ValueError(f"expected {what} of shape (..., {wanted}) for {owner}, but got {array.shape}")
    return array.shape[: -len(shape)]


def pixels(name: str, sky: ArrayLike, grid: Grid | None) -> tuple[Array, Grid]:
    """The array and its grid, which is given, or carried by a Map, or HEALPix by the array's length."""
    if isinstance(sky, Image):
        raise ValueError(f"{name} is a {sky.projection} image: put it on a grid with fullsky.project first")
    if isinstance(sky, Map):
        if grid is not None and checked_grid(grid) != sky.grid:
            raise ValueError(f"expected {name} on {grid}, but it is on {sky.grid}")
        return sky.values, sky.grid
    array = real(name, sky)
    if grid is None:
        nside = math.isqrt(array.shape[-1] // 12) if array.ndim else 0
        if nside == 0 or array.shape[-1] != 12 * nside**2 or array.shape[:-1] not in ((), (1,), (2,), (3,)):
            raise ValueError(
                f"the shape of {name}, {array.shape}, is not HEALPix's and does not say where its rings are: "
                "give its grid, such as fullsky.Grid.ecp(n_theta, n_phi)"
            )
        grid = Grid.healpix(nside)
    return array, checked_grid(grid)


def sky_pixels(name: str, sky: ArrayLike, grid: Grid | None) -> tuple[Array, Grid, tuple[int, ...]]:
    """Fields × pixels of I; Q, U; or I, Q, U. Also the grid, and the axes that came before the map's."""
    array, grid = pixels(name, sky, grid)
    fields = batch_shape(name, array, grid.shape, grid)
    _check_fields(name, fields, "I; Q, U; or I, Q, U")
    return array.reshape(-1, math.prod(grid.shape)), grid, fields


def sky_coefficients(name: str, alm: ArrayLike, mmax: int | None) -> tuple[Array, int, int]:
    """The array of T; E, B; or T, E, B, with its lmax and mmax."""
    if isinstance(alm, Alm):
        if mmax not in (None, alm.mmax):
            raise ValueError(f"expected {name} with mmax {mmax}, but it has mmax {alm.mmax}")
        mmax = alm.mmax
    array = np.atleast_1d(coefficients(name, alm))
    _check_fields(name, array.shape[:-1], "T; E, B; or T, E, B")
    lmax = core.alm_lmax(array.shape[-1], optional("mmax", mmax))
    return array, lmax, lmax if mmax is None else mmax


def mask_on(mask: ArrayLike, grid: Grid | None) -> tuple[core.Mask, Grid]:
    weights, grid, _ = sky_pixels("the mask", mask, grid)
    if not all(np.array_equal(other, weights[0], equal_nan=True) for other in weights[1:]):
        raise ValueError(
            f"expected one mask, but got {len(weights)} that differ: pick one, as read_map's field does"
        )
    return core.Mask(native(weights[:1], np.float64), grid._core), grid


def common_labels(*inputs: object, frame: str | None = None) -> tuple[str | None, str | None]:
    """The first input's unit, and the frame of all that state one."""
    stated = [frame, *(item.frame for item in inputs if isinstance(item, _Labelled))]
    frames = sorted({name for name in stated if name})
    if len(frames) > 1:
        raise ValueError(f"the inputs are in different frames: {' and '.join(frames)}")
    return inputs[0].unit if isinstance(inputs[0], _Labelled) else None, frames[0] if frames else None


def _check_fields(name: str, fields: tuple[int, ...], choices: str) -> None:
    if fields not in ((), (1,), (2,), (3,)):
        raise ValueError(f"expected {name} to hold {choices}, but its leading axes are {fields}")
