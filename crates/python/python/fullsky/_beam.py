"""Beams and smoothing."""

from __future__ import annotations

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, radians, whole
from ._arrays import Array
from ._data import each_scalar, given_map, values_of
from ._grid import Grid
from ._mistakes import SCALARS_OR_STOKES, check_beam, check_stokes
from ._options import options


def gaussian_beam(fwhm: Angle, lmax: int, *, pol: bool = False) -> Array:
    """B_l of a Gaussian beam. With `pol`, two rows: for T, and for E and B.

    >>> round(float(fullsky.gaussian_beam("1deg", 200)[159]), 3)
    0.497
    """
    return _factors(None, radians("fwhm", fwhm), lmax, pol)


def pixel_window(nside: int, lmax: int | None = None, *, pol: bool = False) -> Array:
    """HEALPix's pixel window, computed from the pixels' shapes, in the form of `gaussian_beam`.

    `lmax` defaults to 3·nside − 1, as in healpy, and can reach 4·nside.

    >>> fullsky.pixel_window(16, pol=True).shape
    (2, 48)
    """
    return _factors(Grid.healpix(nside)._core, 0.0, 3 * nside - 1 if lmax is None else lmax, pol)


def smooth(
    sky: ArrayLike,
    grid: Grid | None = None,
    *,
    fwhm: Angle | None = None,
    beam: ArrayLike | None = None,
    from_fwhm: Angle | None = None,
    from_beam: ArrayLike | None = None,
    lmax: int | None = None,
    pol: bool | None = None,
    arithmetic: str = "f64",
    threads: int | None = 0,
) -> Array:
    """A sky smoothed by a Gaussian of this `fwhm`, or by a `beam` table in the form of `gaussian_beam`.

    `from_fwhm` or `from_beam` is the beam that the sky has now, which the new one replaces. `lmax` defaults
    to the most that the grid holds: 3·nside − 1 on HEALPix. Missing pixels stay NaN, and the sky beside them
    keeps its level. Two or three maps end in Q and U, but with `pol=False` any number are scalars.

    >>> numpy.allclose(fullsky.smooth(numpy.ones(768), fwhm="10deg"), 1)
    True
    """
    chosen = options(
        fwhm=fwhm,
        beam=beam,
        from_fwhm=from_fwhm,
        from_beam=from_beam,
        lmax=lmax,
        threads=threads,
        arithmetic=arithmetic,
    )
    remedy = "smooth each map by itself"
    if pol is not None and not pol:
        check_beam(beam, None, remedy)
        return each_scalar(sky, grid, lambda given: core.smooth(given, chosen))
    given, grid, fields = given_map("the map", sky, grid)
    if pol is None:
        check_stokes("the map", sky, given[0], grid, SCALARS_OR_STOKES)
        check_beam(beam if fields == (2,) else None, None, f"{remedy}, or give pol=True for Q and U")
    return values_of(core.smooth(given, chosen), fields)


def _factors(grid: core.Grid | None, fwhm: float, lmax: int, pol: bool) -> Array:
    factors = core.beam_factors(grid, fwhm, whole("lmax", lmax))
    return np.array(factors if pol else factors[0])
