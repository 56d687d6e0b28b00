"""Gaussian skies from NumPy's global generator."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from _fullsky import core

from .._arguments import whole
from .._arrays import Array
from .._data import degrees_and_orders
from ._coefficients import by_diagonal, padded
from ._transforms import alm2map

# How far a correlation may pass 1, since tables are often written with four or five digits.
_ROUNDING = 1e-3


def synalm(
    cls: Any, lmax: int | None = None, mmax: int | None = None, new: bool = False, verbose: bool = True
) -> Array:
    """Draw the coefficients of one spectrum, or of n fields from 4 or n(n + 1)/2 spectra, where None is zero.

    They are by row (TT, TE, EE, BB; or TT, TE, TB, EE, EB, BB), or if `new` by diagonal (TT, EE, BB, TE, then
    EB, TB). Spectra that no sky has are refused. `numpy.random.seed` repeats a draw, which is not healpy's.
    """
    spectra, last = _listed(cls)
    lmax = last if lmax is None or lmax < 0 else whole("lmax", lmax)
    mmax = lmax if mmax is None or mmax < 0 else min(whole("mmax", mmax), lmax)
    roots = _roots(_covariance(spectra, lmax, new))
    if isinstance(roots, int):
        hint = f"; they seem to need new={not new}"
        fits = not isinstance(_roots(_covariance(spectra, lmax, not new)), int)
        raise ValueError(
            f"no sky has these spectra: at l = {roots}, a power is negative or not finite, or a correlation "
            f"is above 1{hint if fits else ''}"
        )
    core.ensure_memory(16 * core.alm_count(lmax, mmax) * (len(roots) + 3))
    degrees = degrees_and_orders(lmax, mmax)[0]
    alms = np.zeros((len(roots), len(degrees)), np.complex128)
    for source in range(len(roots)):
        normal = np.random.standard_normal(2 * len(degrees)).view(np.complex128)
        normal[: lmax + 1].imag = 0
        normal[lmax + 1 :] *= math.sqrt(0.5)
        for field in range(source, len(roots)):
            alms[field] += roots[field, source][degrees] * normal
    return alms if spectra is cls else alms[0]


def synfast(
    cls: Any,
    nside: int,
    lmax: int | None = None,
    mmax: int | None = None,
    alm: bool = False,
    pol: bool = True,
    pixwin: bool = False,
    fwhm: float = 0.0,
    sigma: float | None = None,
    new: bool = False,
    verbose: bool = True,
) -> Any:
    """`alm2map` of `synalm`, up to 3·nside − 1 by default. With `alm`, the smoothed coefficients follow."""
    if lmax is None or lmax < 0:
        lmax = min(_listed(cls)[1], 3 * whole("nside", nside) - 1)
    alms = synalm(cls, lmax, mmax, new)
    maps = alm2map(alms, nside, lmax, mmax, pixwin, fwhm, sigma, pol, inplace=True)
    return (maps, alms) if alm else maps


def _listed(cls: Any) -> tuple[Any, int]:
    """The spectra, which are `cls` itself if there are several, and the last l of the longest."""
    is_list = len(cls) > 0 and (cls[0] is None or np.ndim(cls[0]) > 0)
    spectra = cls if is_list else [cls]
    longest = max((len(cl) for cl in spectra if cl is not None), default=0)
    if longest == 0:
        raise ValueError("the spectrum is empty")
    return spectra, longest - 1


def _covariance(spectra: Any, lmax: int, new: bool) -> Array:
    """Fields × fields × l."""
    fields = math.isqrt(2 * len(spectra))
    if len(spectra) == 4:
        fields, pairs = 3, by_diagonal(3)[:4] if new else [(0, 0), (0, 1), (1, 1), (2, 2)]
    elif fields * (fields + 1) == 2 * len(spectra):
        pairs = by_diagonal(fields) if new else sorted(by_diagonal(fields))
    else:
        raise ValueError(f"expected 4 spectra or n(n + 1)/2, but got {len(spectra)}")
    covariance = np.zeros((fields, fields, lmax + 1))
    for (a, b), cl in zip(pairs, spectra, strict=True):
        covariance[a, b] = covariance[b, a] = 0 if cl is None else padded("a spectrum", cl, lmax)
    return covariance


def _roots(covariance: Array) -> Array | int:
    """The lower-triangular A with A·Aᵀ = C at each l, even if C is singular; or the first l with none."""
    roots, rest = np.zeros_like(covariance), covariance.copy()
    with np.errstate(invalid="ignore"):
        sigma = np.sqrt(np.einsum("aal->al", covariance))
        for a in range(len(roots)):
            is_left = rest[a, a] > 1e-12 * covariance[a, a]
            roots[a:, a, is_left] = rest[a:, a, is_left] / np.sqrt(rest[a, a, is_left])
            rest -= roots[:, None, a] * roots[None, :, a]
        fits = (abs(rest) <= 2 * _ROUNDING * sigma[:, None] * sigma).all(axis=(0, 1))
    return roots if fits.all() else int(np.argmin(fits))
