"""Where the pixels are."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, many_radians, optional, radians, whole
from ._arrays import Array, double


class Grid:
    """Rings of pixels that cover the sphere. Make one with `ecp`, `healpix` or another class method.

    Grids are immutable, comparable and picklable. The limits are 65 536 rings and nside 8192.

    >>> grid = fullsky.Grid.ecp(256)
    >>> grid.shape, grid.max_lmax
    ((256, 512), 255)
    """

    __slots__ = ("_core",)
    _core: core.Grid

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError(
            "make a Grid with Grid.ecp, .ecp_with_poles, .gauss_legendre, .healpix or .from_rings"
        )

    @classmethod
    def ecp(cls, n_theta: int, n_phi: int | None = None, *, first_longitude: Angle = 0.0) -> Grid:
        """The equidistant cylindrical grid, θ = (j + ½)π/n_theta. `n_phi` defaults to 2·n_theta."""
        return cls._rectangular("ecp", n_theta, n_phi, first_longitude)

    @classmethod
    def ecp_with_poles(cls, n_theta: int, n_phi: int | None = None, *, first_longitude: Angle = 0.0) -> Grid:
        """The same with a ring on each pole, θ = jπ/(n_theta − 1). `n_phi` defaults to 2(n_theta − 1)."""
        return cls._rectangular("ecp_with_poles", n_theta, n_phi, first_longitude)

    @classmethod
    def gauss_legendre(cls, n_theta: int, n_phi: int | None = None, *, first_longitude: Angle = 0.0) -> Grid:
        """Rings at the Gauss–Legendre nodes. `n_phi` defaults to 2·n_theta."""
        return cls._rectangular("gauss_legendre", n_theta, n_phi, first_longitude)

    @classmethod
    def healpix(cls, nside: int) -> Grid:
        """HEALPix in RING order. `nside` need not be a power of two."""
        return cls._wrap(core.Grid.healpix(whole("nside", nside)))

    @classmethod
    def from_rings(cls, theta: ArrayLike, n_phi: ArrayLike, first_longitude: ArrayLike = 0.0) -> Grid:
        """Any rings, with angles in radians. Maps are flat, ring after ring in this order.

        >>> fullsky.Grid.from_rings([0.5, 1.5, 2.5], [4, 8, 4]).shape
        (16,)
        """
        given = np.atleast_1d(
            double("theta", theta), np.asarray(n_phi), double("first_longitude", first_longitude)
        )
        if any(column.ndim > 1 for column in given) or len({column.size for column in given} - {1}) > 1:
            shapes = ", ".join(str(column.shape) for column in given)
            raise ValueError(f"expected one value, or one for each ring, but got shapes {shapes}")
        rings = zip(*np.broadcast_arrays(*given), strict=True)
        return cls._wrap(core.Grid.from_rings([(t, whole("n_phi", n), phi) for t, n, phi in rings]))

    @classmethod
    def _rectangular(cls, kind: str, n_theta: int, n_phi: int | None, first_longitude: Angle) -> Grid:
        first = radians("first_longitude", first_longitude, 2 * math.pi)
        return cls._wrap(
            core.Grid.rectangular(kind, whole("n_theta", n_theta), optional("n_phi", n_phi), first)
        )

    @classmethod
    def _wrap(cls, inner: core.Grid) -> Grid:
        grid = object.__new__(cls)
        grid._core = inner
        return grid

    @property
    def kind(self) -> str:
        """The constructor's name: "ecp", "ecp_with_poles", "gauss_legendre", "healpix", or else "rings"."""
        return self._core.kind()

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one map: (n_theta, n_phi), or (pixels,) for HEALPix and custom rings."""
        return tuple(self._core.shape())

    @property
    def nside(self) -> int | None:
        """The resolution of a HEALPix grid, and None for any other."""
        return self._core.nside()

    @property
    def max_lmax(self) -> int:
        """The largest lmax that the grid determines: n_theta − 1 (− 2 with poles), or 2·nside."""
        return self._core.max_lmax()

    def angles(self) -> tuple[Array, Array]:
        """θ and φ of each pixel's centre, in radians, each with the shape of a map."""
        theta, counts, first, _ = self._rings()
        phi = [start + np.arange(n) * (2 * np.pi) / n for start, n in zip(first, counts, strict=True)]
        return np.repeat(theta, counts).reshape(self.shape), np.concatenate(phi).reshape(self.shape)

    def pixel(self, theta: ArrayLike, phi: ArrayLike) -> Array:
        """The pixel that holds each direction, as an index into the flattened map: `sky.ravel()[index]`.

        HEALPix has its own edges. Elsewhere it is the nearest pixel of the nearest ring. θ is from 0 to π.

        >>> fullsky.Grid.healpix(2).pixel([0.1, 3.0], 0.0).tolist()
        [0, 44]
        """
        angles = np.broadcast_arrays(
            many_radians("theta", theta, math.pi), many_radians("phi", phi, math.inf)
        )
        index: Array = self._core.pixels(*(it.flatten() for it in angles)).reshape(angles[0].shape)[()]
        return index

    def areas(self) -> Array:
        """Each pixel's solid angle, in steradians, with the shape of a map."""
        _, counts, _, areas = self._rings()
        return np.repeat(areas, counts).reshape(self.shape)

    def _rings(self) -> list[Array]:
        return [np.array(column) for column in zip(*self._core.rings(), strict=True)]

    def __eq__(self, other: object) -> bool:
        return self._core == other._core if isinstance(other, Grid) else NotImplemented

    def __hash__(self) -> int:
        return hash((self.kind, self.shape))

    def __str__(self) -> str:
        return str(self._core)

    def __repr__(self) -> str:
        return f"<fullsky.Grid: {self}>"

    def __reduce__(self) -> tuple[Any, ...]:
        if self.nside is not None:
            return Grid.healpix, (self.nside,)
        if self.kind == "rings":
            return Grid.from_rings, tuple(self._rings()[:3])
        return Grid._rectangular, (self.kind, *self.shape, f"{self._core.rings()[0][2]!r}rad")


def checked_grid(grid: Grid) -> Grid:
    if not isinstance(grid, Grid):
        raise TypeError(
            f"expected a Grid, such as Grid.ecp(256) or Grid.healpix(64), but got {type(grid).__name__}"
        )
    return grid
