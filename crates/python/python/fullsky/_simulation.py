"""Gaussian skies."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike, DTypeLike

from ._arguments import Angle, chosen_seed, is_single, optional, thread_count, whole
from ._arrays import Array
from ._beam import chosen_beam
from ._grid import Grid
from ._notes import tell
from ._spectrum import Spectrum, Theory, columns
from ._transform import Transform

if TYPE_CHECKING:
    from _fullsky.core import _Columns


def synalm(
    cl: Theory,
    lmax: int | None = None,
    seed: int | None = None,
    *,
    realization: int = 0,
    mmax: int | None = None,
    pol: bool | None = None,
    fwhm: Angle | None = None,
    beam: ArrayLike | None = None,
    dtype: DTypeLike = np.complex128,
    threads: int | None = 0,
) -> Array:
    """Draw the coefficients of a Gaussian sky: (n,) for T, or (3, n) for T, E, B.

    `cl` is raw C_l from l = 0: an array of TT; rows TT, EE, BB, TE and perhaps EB, TB; a dict by pair; a
    `Spectrum`; or "lcdm" or "scdm". Rows and dicts with EE or BB give a polarised sky unless `pol` is False;
    the other two give T unless it is True. `lmax` defaults to the spectrum's.

    A `seed` and `realization` give the same sky here, in Rust and on the command line, on any number of
    threads, and the same T with and without polarisation. With no seed, each call gives a new sky.

    >>> teb = fullsky.synalm(fullsky.lcdm(), lmax=10, seed=1)
    >>> teb.shape, numpy.array_equal(teb[0], fullsky.synalm("lcdm", lmax=10, seed=1))
    ((3, 66), True)
    """
    rows, lmax, pol = model(cl, lmax, pol)
    seed, smoothing = chosen_seed(seed), chosen_beam(fwhm, beam)
    simulation = core.Simulation(rows, lmax, seed, pol, smoothing, None, 0.0, thread_count(threads))
    alm = simulation.alm(whole("realization", realization), optional("mmax", mmax), is_single(dtype))
    return alm if pol else alm.reshape(-1)


def simulate(
    cl: Theory,
    grid: Grid,
    *,
    lmax: int | None = None,
    seed: int | None = None,
    realization: int = 0,
    pol: bool | None = None,
    fwhm: Angle | None = None,
    beam: ArrayLike | None = None,
    pixel_window: bool = False,
    noise: float = 0.0,
    dtype: DTypeLike = np.float64,
    threads: int | None = 0,
) -> Array:
    """Spectrum to map: I, or I, Q, U, of the sky that `synalm` draws. `lmax` defaults to the grid's.

    The sky is smoothed as by `smooth`, and by HEALPix's `pixel_window` if asked. `noise` is white, in map
    units × arcmin for I, and √2 times that in Q and U.

    >>> fullsky.simulate("lcdm", fullsky.Grid.ecp(16), seed=1, pol=True, fwhm="10deg", noise=30).shape
    (3, 16, 32)
    """
    transform = Transform(grid, lmax, threads=threads)
    rows, lmax, pol = model(cl, transform.lmax, pol)
    smoothing = (chosen_beam(fwhm, beam), grid._core if pixel_window else None)
    simulation = core.Simulation(rows, lmax, chosen_seed(seed), pol, *smoothing, noise, thread_count(threads))
    maps = simulation.maps(transform._core, whole("realization", realization), is_single(dtype))
    return maps.reshape((3, *grid.shape) if pol else grid.shape)


def model(cl: Theory, lmax: int | None, pol: bool | None) -> tuple[_Columns, int, bool]:
    """The spectrum to draw from, with lmax and pol settled."""
    rows = columns(cl)
    end = max((len(row) for _, row in rows), default=0) - 1
    if end < 0:
        raise ValueError("the spectrum is empty")
    if pol is None:
        listed = not isinstance(cl, str | Spectrum)
        pol = listed and any(pair.upper() in ("EE", "BB") for pair, _ in rows)
    lmax = end if lmax is None else whole("lmax", lmax)
    core.alm_count(lmax, 0)
    if lmax > end:
        tell([(f"the spectrum ends at l = {end}: the power from there to lmax {lmax} is zero", True)])
    return rows, lmax, bool(pol)
