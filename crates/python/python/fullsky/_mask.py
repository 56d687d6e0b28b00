"""Masks, which are arrays of weights from 0 (hidden) to 1 (seen)."""

from __future__ import annotations

import math

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, many_radians
from ._arrays import Array
from ._data import given_map, given_mask, values_of
from ._grid import Grid, checked_grid
from ._options import options


def latitude_mask(grid: Grid, latitude: Angle) -> Array:
    """0 within `latitude` of the equator, and 1 elsewhere.

    >>> fullsky.latitude_mask(fullsky.Grid.ecp(6), "30deg")[:, 0].tolist()
    [1.0, 1.0, 0.0, 0.0, 1.0, 1.0]
    """
    return core.mask(checked_grid(grid)._core, options(latitude=latitude)).reshape(grid.shape)


def disc_mask(
    grid: Grid, longitude: ArrayLike, latitude: ArrayLike, radius: ArrayLike, *, keep: bool = False
) -> Array:
    """0 within `radius` of a direction, or of a catalogue's sources, and 1 elsewhere; `keep` reverses it.

    Each is one angle or an array. A disc holds the pixels whose centres are in it, or else the nearest.

    >>> mask = fullsky.disc_mask(fullsky.Grid.healpix(16), ["10deg", "200deg"], ["45deg", "-30deg"], "10deg")
    >>> int((mask == 0).sum())
    47
    """
    given = [many_radians("longitude", longitude, math.tau), many_radians("latitude", latitude)]
    given.append(many_radians("radius", radius))
    if len({it.shape for it in given if it.size != 1}) > 1:
        shapes = ", ".join(str(it.shape) for it in given)
        raise ValueError(f"expected one value, or one for each disc, but got shapes {shapes}")
    discs = [column.flatten() for column in np.broadcast_arrays(*given)]
    return core.region_mask(checked_grid(grid)._core, discs, bool(keep)).reshape(grid.shape)


def box_mask(
    grid: Grid, longitude: ArrayLike | None = None, latitude: ArrayLike | None = None, *, keep: bool = False
) -> Array:
    """0 in a box, and 1 elsewhere; `keep` reverses it. Each side is two angles, and by default has no limit.

    The box runs from the first longitude up to the second, through 0° if need be.

    >>> fullsky.box_mask(fullsky.Grid.ecp(4), ("300deg", "50deg"), ("0deg", "90deg"), keep=True)[0].tolist()
    [1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]
    """
    sides = [
        many_radians("longitude", (0, math.tau) if longitude is None else longitude, math.tau),
        many_radians("latitude", (-math.pi / 2, math.pi / 2) if latitude is None else latitude),
    ]
    if any(side.shape != (2,) for side in sides):
        raise ValueError("expected two longitudes and two latitudes, such as ('-30deg', '30deg')")
    box = [side.tolist() for side in sides]
    return core.region_mask(checked_grid(grid)._core, box, bool(keep)).reshape(grid.shape)


def apodize(mask: ArrayLike, grid: Grid | None = None, *, width: Angle, threads: int | None = 0) -> Array:
    """The mask, tapered to zero by a cosine over `width` from the nearest hidden pixel.

    >>> grid = fullsky.Grid.ecp(6)
    >>> fullsky.apodize(fullsky.latitude_mask(grid, "30deg"), grid, width="60deg")[:3, 0].round(2).tolist()
    [1.0, 0.53, 0.0]
    """
    grid = given_map("the mask", mask, grid)[1]
    chosen = options(mask=given_mask(mask, grid), width=width, threads=threads)
    return core.mask(grid._core, chosen).reshape(grid.shape)


def coupling_matrix(
    mask: ArrayLike,
    grid: Grid | None = None,
    *,
    lmax: int | None = None,
    output: str = "TT",
    input: str | None = None,
    threads: int | None = 0,
) -> Array:
    """How much of the true `input` at l′ (the column) the mask puts in the pseudo-spectrum `output` at l.

    `input` defaults to `output`. EE mixes with BB, and EB with BE.

    >>> whole_sky = fullsky.coupling_matrix(numpy.ones((16, 32)), fullsky.Grid.ecp(16), lmax=7)
    >>> numpy.allclose(whole_sky, numpy.eye(8))
    True
    """
    grid = given_map("the mask", mask, grid)[1]
    chosen = options(mask=given_mask(mask, grid), lmax=lmax, threads=threads)
    return core.coupling(grid._core, output, input or output, chosen)


def remove_dipole(
    sky: ArrayLike, grid: Grid | None = None, *, mask: ArrayLike | None = None, monopole_only: bool = False
) -> tuple[Array, float, Array]:
    """Fit a monopole and dipole to the pixels of I that are seen, and subtract them.

    Returns the new sky, the monopole, and the dipole's x, y and z, with x toward φ = 0 and z north.

    >>> theta, phi = fullsky.Grid.healpix(4).angles()
    >>> rest, monopole, dipole = fullsky.remove_dipole(2 + 3 * numpy.cos(theta))
    >>> round(monopole, 9), round(float(dipole[2]), 9)
    (2.0, 3.0)
    """
    given, grid, fields = given_map("the map", sky, grid)
    chosen = options(mask=given_mask(mask, grid), monopole_only=monopole_only, threads=1)
    rest, monopole, dipole = core.remove_dipole(given, chosen)
    return values_of(rest, fields), monopole, np.array(dipole)
