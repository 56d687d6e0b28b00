"""Arrays together with what is known of them, as files and projections give them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import optional, whole
from ._arrays import Array, coefficients, double, native, real
from ._grid import Grid, checked_grid
from ._labels import Labelled
from ._notes import tell

if TYPE_CHECKING:
    from _fullsky.core import _Made, _Sky


@dataclass(frozen=True, eq=False, repr=False)
class Map(Labelled):
    """A sky's `values` with their `grid`, `unit`, coordinate `frame`, and `notes` on where they came from.

    Any call that takes an array of pixels takes a Map, and then needs no grid. NaN marks a missing pixel.
    `fields` names the arrays, so that Q alone stays Q, and `name` is what messages call it: usually its file.
    If `frame_is_assumed`, a clash with another input's frame is a warning, not an error. `frequency` is
    in GHz.

    It behaves as its array does. Arithmetic, ufuncs and picking fields give a Map, with the labels that stay
    true.

    >>> sky = fullsky.Map(numpy.zeros((3, 8, 16)), fullsky.Grid.ecp(8), unit="uK", frame="galactic")
    >>> fullsky.spectrum(sky).pairs
    ('TT', 'EE', 'BB', 'TE', 'EB', 'TB')
    >>> 2 * sky[0]
    <fullsky.Map: ECP 8 × 16; float64; uK; galactic>
    """

    grid: Grid

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "values", real("the map", self.values))
        batch_shape("a map", self.values, checked_grid(self.grid).shape, self.grid)

    def _layout(self) -> tuple[object, int]:
        return self.grid, len(self.grid.shape)

    def _shows_missing(self) -> bool:
        return True


@dataclass(frozen=True, eq=False, repr=False)
class Image(Labelled):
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

    def _layout(self) -> tuple[object, int]:
        return f"{self.projection} {self.shape[-2]} × {self.shape[-1]}", 2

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


@dataclass(frozen=True, eq=False, repr=False)
class Alm(Labelled):
    """Coefficients with their `lmax` and `mmax`, and the other attributes of a `Map`.

    Any call that takes an array of coefficients takes an Alm, and then needs no mmax.
    """

    lmax: int
    mmax: int

    _KIND: ClassVar[str] = "c"

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "values", coefficients("the coefficients", self.values))
        count = core.alm_count(whole("lmax", self.lmax), whole("mmax", self.mmax))
        batch_shape("coefficients", self.values, (count,), f"lmax {self.lmax}, mmax {self.mmax}")

    def _layout(self) -> tuple[object, int]:
        return f"lmax {self.lmax}, mmax {self.mmax}", 1

    @property
    def l(self) -> Array:  # noqa: E743
        """The multipole of each coefficient."""
        return degrees_and_orders(self.lmax, self.mmax)[0]

    @property
    def m(self) -> Array:
        """The order of each coefficient."""
        return degrees_and_orders(self.lmax, self.mmax)[1]


PROJECTIONS = ("mollweide", "cea")


def degrees_and_orders(lmax: int, mmax: int) -> tuple[Array, Array]:
    """l and m of each coefficient."""
    count = core.alm_count(lmax, mmax)
    core.ensure_memory(24 * count)
    orders = np.arange(mmax + 1)
    lengths = lmax + 1 - orders
    return np.arange(count) - np.repeat(orders * (2 * lmax + 1 - orders) // 2, lengths), np.repeat(
        orders, lengths
    )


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


def given_map(name: str, sky: ArrayLike, grid: Grid | None) -> tuple[_Sky, Grid, tuple[int, ...]]:
    """I; Q, U; or I, Q, U, as the core takes them. Also the grid, and the axes that came before the map's."""
    array, grid = pixels(name, sky, grid)
    fields = _checked_fields(name, batch_shape(name, array, grid.shape, grid), "I; Q, U; or I, Q, U")
    return (array.reshape(-1, math.prod(grid.shape)), grid._core, _tags(sky)), grid, fields


def given_pixels(sky: ArrayLike, grid: Grid | None) -> tuple[_Sky, tuple[int, ...]]:
    """`given_map` for a call that takes an Image too."""
    if not isinstance(sky, Image):
        return given_map("the map", sky, grid)[::2]
    *fields, rows, columns = sky.values.shape
    return (sky.values.reshape(-1, rows * columns), (sky.projection, rows), _tags(sky)), tuple(fields)


def given_alm(name: str, alm: ArrayLike, mmax: int | None) -> tuple[_Sky, tuple[int, ...]]:
    """T; E, B; or T, E, B, as the core takes them, and the axes that came before the coefficients'."""
    if isinstance(alm, Alm):
        if mmax not in (None, alm.mmax):
            raise ValueError(f"expected {name} with mmax {mmax}, but it has mmax {alm.mmax}")
        mmax = alm.mmax
    array = np.atleast_1d(coefficients(name, alm))
    fields = _checked_fields(name, array.shape[:-1], "T; E, B; or T, E, B")
    lmax = core.alm_lmax(array.shape[-1], optional("mmax", mmax))
    return (np.atleast_2d(array), lmax if mmax is None else mmax, _tags(alm)), fields


def given_mask(mask: ArrayLike | None, grid: Grid | None, name: str = "the mask") -> _Sky | None:
    return None if mask is None else _doubled(given_map(name, mask, grid)[0])


def one_precision(skies: list[_Sky]) -> list[_Sky]:
    return skies if len({sky[0].real.dtype for sky in skies}) == 1 else [_doubled(sky) for sky in skies]


def given_levels(levels: ArrayLike | None, grid: Grid) -> _Sky | None:
    return None if levels is None else _doubled(given_map("the noise map", levels, grid)[0])


def same_precision(first: _Sky, second: _Sky | None) -> tuple[_Sky, _Sky | None]:
    if second is not None:
        first, second = one_precision([first, second])
    return first, second


def labelled(made: _Made, fields: tuple[int, ...] | None = None) -> Any:
    """What the core made, as a Map, an Image or an Alm with these leading axes. Its notes are told."""
    (values, layout, tags), notes = made
    leading = fields if fields is not None else values.shape[:1] if len(values) > 1 else ()
    labels: dict[str, Any] = tags | {"fields": tuple(tags["fields"]), "notes": tell(notes)}
    records = tuple(labels.pop("_records"))
    sky: Labelled
    if isinstance(layout, tuple):
        sky = Image(values.reshape(*leading, layout[1], -1), layout[0], **labels)
    elif isinstance(layout, int):
        sky = Alm(values.reshape(*leading, -1), core.alm_lmax(values.shape[-1], layout), layout, **labels)
    else:
        sky = Map(values.reshape(*leading, *layout.shape()), Grid._wrap(layout), **labels)
    return sky._with(_records=records)


def values_of(made: _Made, fields: tuple[int, ...] | None = None) -> Array:
    return np.asarray(labelled(made, fields).values)


def each_scalar(sky: ArrayLike, grid: Grid | None, job: Callable[[_Sky], _Made]) -> Array:
    """What `job` makes of each map of a stack by itself."""
    if grid is None and not isinstance(sky, Labelled):
        sky = stack = real("the map", sky)
        grid = pixels("the map", stack[0] if stack.ndim == 2 and len(stack) else stack, None)[1]
    array, grid = pixels("the map", sky, grid)
    leading = batch_shape("a map", array, grid.shape, grid)
    rows, tags = array.reshape(-1, 1, math.prod(grid.shape)), _tags(sky) | {"fields": ()}
    results = np.stack([values_of(job((row, grid._core, tags)), ()) for row in rows])
    return results.reshape(*leading, *results.shape[1:])


def _doubled(sky: _Sky) -> _Sky:
    return native(sky[0], np.result_type(sky[0], np.float64)), sky[1], sky[2]


def _tags(data: object) -> dict[str, Any]:
    source = data if isinstance(data, Labelled) else Labelled
    keys = ("name", "unit", "frame", "frame_is_assumed", "fields", "frequency", "_records")
    return {key: getattr(source, key) for key in keys}


def _checked_fields(name: str, fields: tuple[int, ...], choices: str) -> tuple[int, ...]:
    if fields not in ((), (1,), (2,), (3,)):
        raise ValueError(f"expected {name} to hold {choices}, but its leading axes are {fields}")
    return fields
