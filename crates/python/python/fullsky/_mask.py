"""Masks, which are arrays of weights from 0 (hidden) to 1 (seen)."""

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, optional, radians, thread_count
from ._arrays import Array
from ._data import common_labels, mask_on, sky_pixels
from ._grid import Grid, checked_grid


def latitude_mask(grid: Grid, latitude: Angle) -> Array:
    """0 within `latitude` of the equator, and 1 elsewhere.

    >>> fullsky.latitude_mask(fullsky.Grid.ecp(6), "30deg")[:, 0].tolist()
    [1.0, 1.0, 0.0, 0.0, 1.0, 1.0]
    """
    cut = core.Mask.latitude_cut(checked_grid(grid)._core, radians("latitude", latitude))
    return cut.weights().reshape(grid.shape)


def apodize(mask: ArrayLike, grid: Grid | None = None, *, width: Angle, threads: int | None = 0) -> Array:
    """The mask, tapered to zero by a cosine over `width` from the nearest hidden pixel.

    >>> grid = fullsky.Grid.ecp(6)
    >>> fullsky.apodize(fullsky.latitude_mask(grid, "30deg"), grid, width="60deg")[:3, 0].round(2).tolist()
    [1.0, 0.53, 0.0]
    """
    weights, grid = mask_on(mask, grid)
    return weights.apodized(radians("width", width), thread_count(threads)).weights().reshape(grid.shape)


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
    weights, grid = mask_on(mask, grid)
    lmax = optional("lmax", lmax)
    return weights.coupling(
        grid.max_lmax if lmax is None else lmax, output, input or output, thread_count(threads)
    )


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
    common_labels(sky, mask)
    array, grid, fields = sky_pixels("the map", sky, grid)
    if len(array) == 2:
        raise ValueError("expected I, or I, Q, U, but got Q, U, which have no monopole or dipole")
    weights = None if mask is None else mask_on(mask, grid)[0]
    rest, monopole, dipole = core.Mask.remove(
        array, grid._core, "monopole" if monopole_only else "dipole", weights
    )
    return rest.reshape(*fields, *grid.shape), monopole, np.array(dipole)
