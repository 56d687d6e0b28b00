"""Masks, which are arrays of weights from 0 (hidden) to 1 (seen)."""

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle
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
