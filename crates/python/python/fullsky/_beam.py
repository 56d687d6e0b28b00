"""Beams and smoothing."""

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, radians, whole
from ._arrays import Array, double
from ._data import sky_pixels
from ._grid import Grid
from ._notes import convergence_notes, tell
from ._transform import Transform


def gaussian_beam(fwhm: Angle, lmax: int, *, pol: bool = False) -> Array:
    """B_l of a Gaussian beam. With `pol`, two rows: for T, and for E and B.

    >>> round(float(fullsky.gaussian_beam("1deg", 200)[159]), 3)
    0.497
    """
    return _factors(core.Beam.gaussian(radians("fwhm", fwhm)), lmax, pol)


def pixel_window(nside: int, lmax: int | None = None, *, pol: bool = False) -> Array:
    """HEALPix's pixel window, computed from the pixels' shapes, in the form of `gaussian_beam`.

    `lmax` defaults to 3·nside − 1, as in healpy, and can reach 4·nside.

    >>> fullsky.pixel_window(16, pol=True).shape
    (2, 48)
    """
    return _factors(
        core.Beam.pixel_window(Grid.healpix(nside)._core), 3 * nside - 1 if lmax is None else lmax, pol
    )


def smooth(
    sky: ArrayLike,
    grid: Grid | None = None,
    *,
    fwhm: Angle | None = None,
    beam: ArrayLike | None = None,
    lmax: int | None = None,
    threads: int | None = 0,
) -> Array:
    """A sky smoothed by a Gaussian of this `fwhm`, or by a `beam` table in the form of `gaussian_beam`.

    Missing pixels count as zero, and are NaN in the result.

    >>> numpy.allclose(fullsky.smooth(numpy.ones(768), fwhm="10deg"), 1)
    True
    """
    chosen = chosen_beam(fwhm, beam)
    if chosen is None:
        raise ValueError("give fwhm or beam to smooth with")
    array, grid, fields = sky_pixels("the map", sky, grid)
    smoothed, end = chosen.smooth(Transform(grid, lmax, threads=threads)._core, array)
    tell(convergence_notes(end))
    return smoothed.reshape(*fields, *grid.shape)


def chosen_beam(fwhm: Angle | None, beam: ArrayLike | None) -> core.Beam | None:
    if beam is None:
        return None if fwhm is None else core.Beam.gaussian(radians("fwhm", fwhm))
    if fwhm is not None:
        raise ValueError("give fwhm or beam, not both")
    table = double("the beam", beam)
    if table.ndim == 0 or table.shape[:-1] not in ((), (2,)):
        raise ValueError(
            f"expected B_l of shape (lmax + 1,), or (2, lmax + 1) for T and for E, B, but got {table.shape}"
        )
    return core.Beam.tabulated(*np.broadcast_to(table, (2, table.shape[-1])))


def _factors(beam: core.Beam, lmax: int, pol: bool) -> Array:
    core.alm_count(whole("lmax", lmax), 0)
    factors = beam.factors(lmax)
    return np.array(factors if pol else factors[0])
