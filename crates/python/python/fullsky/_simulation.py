"""Gaussian skies."""

from __future__ import annotations

from typing import Any, TypedDict, Unpack, overload

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike, DTypeLike

from ._arguments import Angle, is_single
from ._arrays import Array
from ._data import given_levels, values_of
from ._grid import Grid, checked_grid
from ._named import NamedTheory, is_named, refuse_for_named, to_named
from ._notes import tell
from ._options import options
from ._spectrum import Spectrum, Theory, from_core, to_table


class _Drawing(TypedDict, total=False):
    realization: int
    mmax: int | None
    dtype: DTypeLike
    threads: int | None


class _SkyDrawing(_Drawing, total=False):
    pol: bool | None
    lensed: bool
    unlensed_lmax: int | None
    fwhm: Angle | None
    beam: ArrayLike | None


@overload
def synalm(
    cl: NamedTheory, lmax: int | None = None, seed: int | None = None, **choices: Unpack[_Drawing]
) -> dict[str, Array]: ...
@overload
def synalm(
    cl: Theory, lmax: int | None = None, seed: int | None = None, **choices: Unpack[_SkyDrawing]
) -> Array: ...
def synalm(
    cl: Theory | NamedTheory,
    lmax: int | None = None,
    seed: int | None = None,
    *,
    realization: int = 0,
    mmax: int | None = None,
    pol: bool | None = None,
    lensed: bool = False,
    unlensed_lmax: int | None = None,
    fwhm: Angle | None = None,
    beam: ArrayLike | None = None,
    dtype: DTypeLike = np.complex128,
    threads: int | None = 0,
) -> Array | dict[str, Array]:
    """Draw the coefficients of a Gaussian sky: (n,) for T, or (3, n) for T, E, B.

    `cl` is raw C_l from l = 0: an array of TT; rows TT, EE, BB, TE and perhaps EB, TB; a dict by pair; a
    `Spectrum`; or "lcdm" or "scdm". Rows and dicts with EE or BB give a polarised sky unless `pol` is False;
    the other two give T unless it is True. `lmax` defaults to the spectrum's.

    A `seed` and `realization` give the same sky here, in Rust and on the command line, on any number of
    threads, and the same T with and without polarisation. With no seed, each call gives a new sky.

    `lensed` takes `cl` as unlensed, with a potential ("lcdm" has both). It draws the two up to
    `unlensed_lmax`, by default lmax + 2000, lenses the sky, and keeps the multipoles up to lmax.

    A dict by pairs of names gives any number of correlated fields, as a dict by name. A pair that is left out
    is zero, and the spectra may be singular. A field depends on those that the dict names before it, so one
    that is added at the end leaves the others as they were.

    >>> flat = numpy.ones(11)
    >>> alms = fullsky.synalm({("a", "a"): flat, ("a", "b"): 2 * flat, ("b", "b"): 4 * flat}, seed=1)
    >>> numpy.array_equal(alms["b"], 2 * alms["a"])
    True
    >>> teb = fullsky.synalm(fullsky.lcdm(), lmax=10, seed=1)
    >>> teb.shape, numpy.array_equal(teb[0], fullsky.synalm("lcdm", lmax=10, seed=1))
    ((3, 66), True)
    """
    chosen = options(lmax=lmax, seed=seed, realization=realization, mmax=mmax)
    chosen |= options(single=is_single(dtype), threads=threads)
    if is_named(cl):
        refuse_for_named(pol=pol, lensed=lensed, unlensed_lmax=unlensed_lmax, fwhm=fwhm, beam=beam)
        (values, _, tags), notes = core.draw_fields(to_named(cl), chosen)
        tell(notes)
        return dict(zip(tags["fields"], values, strict=True))
    table, pol = model(cl, pol)
    chosen |= options(pol=pol, fwhm=fwhm, beam=beam, lensed=lensed, unlensed_lmax=unlensed_lmax)
    return values_of(core.simulate(table, None, chosen))


def draw_potential(
    cl: Theory,
    lmax: int | None = None,
    seed: int | None = None,
    *,
    realization: int = 0,
    threads: int | None = 0,
) -> Array:
    """The coefficients of the lensing potential φ that goes with the sky of `synalm`, for the same seed.

    It is correlated with that sky's unlensed T and E, and is the one that `lensed=True` lenses it by.

    >>> fullsky.draw_potential("lcdm", lmax=10, seed=1).shape
    (66,)
    """
    chosen = options(lmax=lmax, seed=seed, realization=realization, potential=True, threads=threads)
    return values_of(core.simulate(model(cl, None)[0], None, chosen))


def lcdm_unlensed() -> Spectrum:
    """The model of `lcdm` before lensing, to l = 10 000, with the PP, TP and EP of its `potential`.

    >>> bool(fullsky.lcdm_unlensed()["BB"].any())
    False
    """
    return from_core((to_table("lcdm-unlensed"), None, None, []))


def simulate(
    cl: Theory,
    grid: Grid,
    *,
    lmax: int | None = None,
    seed: int | None = None,
    realization: int = 0,
    pol: bool | None = None,
    lensed: bool = False,
    unlensed_lmax: int | None = None,
    fwhm: Angle | None = None,
    beam: ArrayLike | None = None,
    pixel_window: bool = False,
    noise: float | str = 0.0,
    noise_map: ArrayLike | None = None,
    channel: int = 0,
    dtype: DTypeLike = np.float64,
    arithmetic: str = "f64",
    threads: int | None = 0,
) -> Array:
    """Spectrum to map: I, or I, Q, U, of the sky that `synalm` draws. `lmax` defaults to the grid's.

    The sky is smoothed as by `smooth`, and by HEALPix's `pixel_window` if asked. `noise` is white, with
    √2 times its level in Q and U. It is text such as "10uK-arcmin", or a number in map units × arcmin.
    `noise_map` has that level for each pixel: one map, or three for I, Q and U. Where it is missing, so is
    the sky. Every `channel` sees the same sky, and has its own noise.

    >>> fullsky.simulate("lcdm", fullsky.Grid.ecp(16), seed=1, pol=True, fwhm="10deg", noise=30).shape
    (3, 16, 32)
    """
    table, pol = model(cl, pol)
    chosen = options(
        lmax=lmax, seed=seed, realization=realization, pol=pol, fwhm=fwhm, beam=beam, noise=noise
    )
    chosen |= options(lensed=lensed, unlensed_lmax=unlensed_lmax, arithmetic=arithmetic)
    chosen |= options(noise_map=given_levels(noise_map, grid), channel=channel)
    chosen |= options(pixel_window=pixel_window, single=is_single(dtype), threads=threads)
    return values_of(core.simulate(table, checked_grid(grid)._core, chosen))


def model(cl: Any, pol: bool | None) -> tuple[dict[str, Any], bool]:
    """The spectrum to draw from, and whether the sky is polarised."""
    if is_named(cl):
        raise ValueError("spectra by pairs of names are drawn by synalm, or by ensemble with fields")
    table = to_table(cl)
    if not any(len(row) for _, row in table["cl"]):
        raise ValueError("the spectrum is empty")
    if table["bands"] is not None:
        raise ValueError("expected C_l at every l, but the spectrum is in bands")
    listed = not isinstance(cl, str | Spectrum) and any(
        pair.upper() in ("EE", "BB") for pair, _ in table["cl"]
    )
    return table, listed if pol is None else bool(pol)
