"""Coefficients, their spectra, and beams."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from .. import _data, _directions
from .._arguments import whole
from .._arrays import Array, coefficients, double, native
from .._beam import pixel_window
from .._harmonics import order, resized, scale

_FWHM_IN_SIGMAS = math.sqrt(8 * math.log(2))


class Alm:
    """Where each (l, m) is in an array of coefficients."""

    @staticmethod
    def getlm(lmax: int, i: Any = None) -> tuple[Any, Any]:
        """l and m at the index `i`, or at every index."""
        if i is None:
            return _data.degrees_and_orders(lmax, lmax)
        if np.any(np.less(i, 0) | np.greater_equal(i, Alm.getsize(lmax))):
            raise ValueError(f"an index for lmax {lmax} must be from 0 to {Alm.getsize(lmax) - 1}")
        orders = np.arange(lmax + 1)
        m = np.searchsorted(Alm.getidx(lmax, orders, orders), i, side="right") - 1
        return i - Alm.getidx(lmax, 0, m), m

    @staticmethod
    def getidx(lmax: int, l: Any, m: Any) -> Any:
        """The index of (l, m)."""
        return m * (2 * lmax + 1 - m) // 2 + l

    @staticmethod
    def getsize(lmax: int, mmax: int | None = None) -> int:
        """How many coefficients there are."""
        return int(Alm.getidx(lmax, lmax, _within(mmax, lmax))) + 1

    @staticmethod
    def getlmax(s: int, mmax: int | None = None) -> int:
        """The lmax of `s` coefficients, or −1 if there is none."""
        if mmax is None or mmax < 0:
            lmax = (math.isqrt(8 * int(s) + 1) - 3) // 2
            return lmax if lmax >= 0 and Alm.getsize(lmax) == s else -1
        lmax, rest = divmod(int(s) - 1 + mmax * (mmax - 1) // 2, mmax + 1)
        return -1 if rest else lmax


def almxfl(alm: ArrayLike, fl: ArrayLike, mmax: int | None = None, inplace: bool = False) -> Array:
    """Each a_lm times `fl[l]`, or zero where `fl` has ended. `inplace` changes an array of complex128."""
    rows, lmax, mmax = rows_of(alm, None, mmax)
    if np.ndim(alm) != 1:
        raise ValueError(f"expected one array of coefficients, but got {len(rows)}")
    result: Any = alm if inplace and is_writable(alm) else rows[0].copy()
    scale(np.asarray(result), padded("fl", fl, lmax), lmax, mmax)
    return result  # type: ignore[no-any-return]


def smoothalm(
    alms: Any,
    fwhm: float = 0.0,
    sigma: float | None = None,
    beam_window: ArrayLike | None = None,
    pol: bool = True,
    mmax: int | None = None,
    verbose: bool = True,
    inplace: bool = True,
) -> Any:
    """Coefficients times a Gaussian beam, of `fwhm` or else `sigma` in radians, or times `beam_window`.

    With `pol`, all but the first array have spin 2. Arrays of complex128 are changed `inplace`.
    """
    rows, lmax, mmax = rows_of(alms, None, mmax)
    if inplace and beam_window is None and (fwhm if sigma is None else sigma) == 0:
        return alms
    is_one = np.ndim(alms[0]) == 0
    given = [alms] if is_one else alms
    in_place = inplace and all(is_writable(alm) for alm in given)
    result = given if in_place else rows.copy()
    for row, factors in zip(result, beams(len(rows), lmax, fwhm, sigma, beam_window, pol), strict=True):
        scale(np.asarray(row), factors, lmax, mmax)
    return result[0] if is_one else result


def alm2cl(
    alms1: Any,
    alms2: Any = None,
    lmax: int | None = None,
    mmax: int | None = None,
    lmax_out: int | None = None,
    nspec: int | None = None,
) -> Array:
    """The spectrum of one array, or the n(n + 1)/2 of n by diagonal: TT, EE, BB, TE, EB, TB.

    With `alms2`, the second letter is its field.
    """
    first, lmax, mmax = rows_of(alms1, lmax, mmax)
    second = first if alms2 is None else rows_of(alms2, lmax, mmax)[0]
    if len(first) != len(second):
        raise ValueError(f"expected as many arrays in alms2 as in alms1, {len(first)}, but got {len(second)}")
    pairs = by_diagonal(len(first))
    sums = np.zeros((len(pairs), 2 * lmax + 2))
    for m in range(mmax + 1):
        ours, theirs = (rows[:, order(lmax, m)].view(np.float64) for rows in (first, second))
        for row, (a, b) in zip(sums, pairs, strict=True):
            row[2 * m :] += ours[a] * theirs[b]
        if m == 0:
            # It has no partner at −m, and no imaginary part.
            sums[:, ::2] /= 2
            sums[:, 1::2] = 0
    cl = (sums[:, ::2] + sums[:, 1::2]) / (np.arange(lmax + 1) + 0.5)
    cl = cl[:, : _within(lmax_out, lmax) + 1]
    return np.asarray((cl[0] if np.ndim(alms1[0]) == 0 else cl)[:nspec])


def resize_alm(alm: Any, lmax: int, mmax: int, lmax_out: int, mmax_out: int) -> Any:
    """A copy, cut or padded with zeros. Several arrays give a list."""
    if np.ndim(alm[0]) > 0:
        return [resize_alm(row, lmax, mmax, lmax_out, mmax_out) for row in alm]
    _, lmax, mmax = rows_of(alm, whole("lmax", lmax), min(whole("mmax", mmax), lmax))
    new = whole("lmax_out", lmax_out), min(whole("mmax_out", mmax_out), lmax_out)
    return resized(np.asarray(alm), (lmax, mmax), new)


def rotate_alm(
    alm: Any,
    psi: float = 0.0,
    theta: float = 0.0,
    phi: float = 0.0,
    matrix: ArrayLike | None = None,
    lmax: int | None = None,
    mmax: int | None = None,
) -> None:
    """Rotate complex128 arrays in place: by `psi` about z, `theta` about y and `phi` about z, or `matrix`."""
    rows, lmax, mmax = rows_of(alm, lmax, mmax)
    given = [alm] if np.ndim(alm[0]) == 0 else alm
    if not all(is_writable(row) for row in given):
        raise ValueError(
            "rotate_alm works in place on arrays of complex128: fullsky.rotate_alm returns a copy"
        )
    if mmax != lmax:
        raise ValueError(f"mmax is {mmax}, but a rotation in place needs every order up to lmax {lmax}")
    angles = (psi, theta, phi) if matrix is None else _euler_angles(double("matrix", matrix))
    turns = (math.remainder(float(angle), math.tau) for angle in angles)
    for row, rotated in zip(given, _directions.rotate_alm(rows, *turns), strict=True):
        row[...] = rotated


def gauss_beam(fwhm: float, lmax: int = 512, pol: bool = False) -> Array:
    """B_l of a Gaussian, with `fwhm` in radians. With `pol`, columns for T, E, B and T × E."""
    sigma = fwhm / _FWHM_IN_SIGMAS
    beam = _gaussian(sigma, whole("lmax", int(lmax)), 0)
    return np.outer(beam, np.exp(sigma**2 * np.array([0, 2, 2, 1]))) if pol else beam


def pixwin(nside: int, pol: bool = False, lmax: int | None = None, datapath: str | None = None) -> Any:
    """The pixel window, and with `pol` polarisation's too. It is computed, so `datapath` is not read."""
    window = pixel_window(nside, lmax, pol=pol)
    return tuple(window) if pol else window


def rows_of(alms: Any, lmax: int | None, mmax: int | None) -> tuple[Array, int, int]:
    """Rows of complex128, which may be `alms` itself, with their lmax and mmax. Negative limits are none."""
    if isinstance(alms, list | tuple) and len({np.shape(alm) for alm in alms}) > 1:
        raise ValueError("expected arrays of coefficients of one size")
    rows = native(np.atleast_2d(coefficients("the coefficients", alms)), np.complex128)
    if rows.ndim > 2 or rows.size == 0:
        raise ValueError(f"expected one array of coefficients or a list of them, but got shape {rows.shape}")
    lmax, mmax = (None if it is None or it < 0 else whole("a limit", it) for it in (lmax, mmax))
    if isinstance(alms, _data.Alm) and mmax is None:
        mmax = alms.mmax
    if lmax is None:
        lmax = core.alm_lmax(rows.shape[1], mmax)
    mmax = _within(mmax, lmax)
    if (count := core.alm_count(lmax, mmax)) != rows.shape[1]:
        raise ValueError(
            f"expected {count} coefficients for lmax {lmax}, mmax {mmax}, but got {rows.shape[1]}"
        )
    return rows, lmax, mmax


def beams(
    fields: int, lmax: int, fwhm: float, sigma: float | None, window: ArrayLike | None, pol: bool
) -> Array:
    """A row of factors for each field."""
    if window is not None:
        return np.tile(padded("beam_window", window, lmax), (fields, 1))
    width = fwhm / _FWHM_IN_SIGMAS if sigma is None else sigma
    return np.array([_gaussian(width, lmax, 2 if pol and field else 0) for field in range(fields)])


def padded(name: str, values: ArrayLike, lmax: int) -> Array:
    """A function of l, cut or continued with zeros."""
    row = coefficients(name, values) if np.iscomplexobj(values) else double(name, values)
    if row.ndim != 1:
        raise ValueError(f"expected {name} to be one row from l = 0, but got shape {row.shape}")
    return np.pad(row[: lmax + 1], (0, max(lmax + 1 - len(row), 0)))


def by_diagonal(fields: int) -> list[tuple[int, int]]:
    return [(a, a + step) for step in range(fields) for a in range(fields - step)]


def is_writable(alm: object) -> bool:
    array = alm.values if isinstance(alm, _data.Alm) else alm
    return isinstance(array, np.ndarray) and array.dtype == np.complex128 and array.flags.writeable


def _within(limit: int | None, most: int) -> int:
    return most if limit is None or limit < 0 else min(limit, most)


def _gaussian(sigma: float, lmax: int, spin: int) -> Array:
    degrees = np.arange(lmax + 1.0)
    return np.asarray(np.exp(-0.5 * (degrees * (degrees + 1) - spin**2) * sigma**2))


def _euler_angles(r: Array) -> tuple[float, float, float]:
    """ψ, θ and φ of r = R_z(φ) R_y(θ) R_z(ψ)."""
    if r.shape != (3, 3) or not (np.allclose(r @ r.T, np.eye(3), atol=1e-5) and np.linalg.det(r) > 0):
        raise ValueError("expected matrix to be a rotation: 3 × 3, orthogonal, and with determinant 1")
    theta, phi = math.atan2(math.hypot(r[0, 2], r[1, 2]), r[2, 2]), math.atan2(r[1, 2], r[0, 2])
    # Near θ = 0 only φ + ψ is determined, and near π only φ − ψ.
    if r[2, 2] >= 0:
        return math.atan2(r[1, 0] - r[0, 1], r[0, 0] + r[1, 1]) - phi, theta, phi
    return phi - math.atan2(-r[1, 0] - r[0, 1], r[1, 1] - r[0, 0]), theta, phi
