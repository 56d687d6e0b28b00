"""Maps to coefficients and spectra, and back."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import whole
from .._arrays import Array
from .._beam import pixel_window
from .._grid import Grid
from .._harmonics import scale
from .._transform import Transform, empty
from ._coefficients import alm2cl, beams, is_writable, rows_of
from ._pixels import UNSEEN, from_nested, like, ring_indices, stacked, zeroed


def map2alm(
    maps: ArrayLike,
    lmax: int | None = None,
    mmax: int | None = None,
    iter: int = 3,
    pol: bool = True,
    use_weights: bool = False,
    datapath: str | None = None,
    gal_cut: float = 0,
    use_pixel_weights: bool = False,
    verbose: bool = True,
) -> Array:
    """T from a map, and T, E, B from I, Q, U; or without `pol`, the coefficients of any number of scalars.

    `lmax` defaults to 3·nside − 1. The sum over pixels is refined `iter` times. Either kind of weights gives
    the exact analysis instead, and reads nothing from `datapath`. Pixels that are UNSEEN, masked or within
    `gal_cut` degrees of the equator count as zero, and NaN is refused.
    """
    array, nside = stacked(maps)
    rows, transform = zeroed(array)[0], plan(nside, lmax, mmax)
    if gal_cut > 0:
        rows = np.where(_beyond(transform.grid, gal_cut), rows, 0.0)
    alms = _analysis(transform, rows, pol, None if use_weights or use_pixel_weights else iter)
    return alms[0] if len(alms) == 1 else alms


def anafast(
    map1: ArrayLike,
    map2: ArrayLike | None = None,
    nspec: int | None = None,
    lmax: int | None = None,
    mmax: int | None = None,
    iter: int = 3,
    alm: bool = False,
    pol: bool = True,
    use_weights: bool = False,
    datapath: str | None = None,
    gal_cut: float = 0,
    use_pixel_weights: bool = False,
) -> Any:
    """`alm2cl` of `map2alm`, of one sky or between two. With `alm`, each sky's coefficients follow.

    Nothing corrects for a mask: `fullsky.spectrum` does.
    """
    choices = lmax, mmax, iter, pol, use_weights, datapath, gal_cut, use_pixel_weights
    alms = [map2alm(sky, *choices) for sky in (map1, map2) if sky is not None]
    cl = alm2cl(alms[0], None if map2 is None else alms[1], lmax, mmax, None, nspec)
    return (cl, *alms) if alm else cl


def alm2map(
    alms: Any,
    nside: int,
    lmax: int | None = None,
    mmax: int | None = None,
    pixwin: bool = False,
    fwhm: float = 0.0,
    sigma: float | None = None,
    pol: bool = True,
    inplace: bool = False,
    verbose: bool = True,
) -> Array:
    """A map from T, and I, Q, U from T, E, B; or without `pol`, the maps of any number of scalars.

    A Gaussian beam of `fwhm` or `sigma`, and the pixel window, are applied first: to `alms` if `inplace`.
    """
    rows, lmax, mmax = rows_of(alms, lmax, mmax)
    transform, fields = plan(nside, lmax, mmax), parts(len(rows), pol)
    if pixwin or fwhm or sigma:
        factors = beams(len(rows), lmax, fwhm, sigma, None, pol)
        if pixwin:
            windows = pixel_window(nside, lmax, pol=True)
            factors *= windows[[int(pol and field > 0) for field in range(len(rows))]]
        rows = rows.copy()
        scale(rows, factors, lmax, mmax)
        for given, row in zip([alms] if np.ndim(alms[0]) == 0 else alms, rows, strict=True):
            if inplace and is_writable(given):
                given[...] = row
    maps = synthesis(transform, rows, fields)
    return maps[0] if len(maps) == 1 else maps


def alm2map_der1(alm: ArrayLike, nside: int, lmax: int | None = None, mmax: int | None = None) -> Array:
    """A scalar's map, ∂/∂θ of it, and (∂/∂φ)/sin θ."""
    rows, lmax, mmax = rows_of(alm, lmax, mmax)
    if len(rows) != 1:
        raise ValueError(f"expected one array of coefficients, but got {len(rows)}")
    transform = plan(nside, lmax, mmax)
    return np.concatenate([transform.synthesis(rows), transform.gradient(rows[0])])


def alm2map_spin(alms: ArrayLike, nside: int, spin: int, lmax: int, mmax: int | None = None) -> list[Array]:
    """The two maps of a field of any spin. With spin 0, they are minus those of two scalars."""
    rows, lmax, mmax = rows_of(alms, lmax, mmax)
    maps = plan(nside, lmax, mmax).synthesis(_pair(rows), spin)
    return list(maps if spin else -maps)


def map2alm_spin(maps: ArrayLike, spin: int, lmax: int | None = None, mmax: int | None = None) -> list[Array]:
    """The coefficients of such a field, by one sum over the pixels."""
    array, nside = stacked(maps)
    rows, transform = _pair(zeroed(array)[0]), plan(nside, lmax, mmax)
    alms = transform.adjoint_synthesis(rows, spin)
    return list(alms * ((4 if spin else -4) * np.pi / rows.shape[1]))


def smoothing(
    map_in: ArrayLike,
    fwhm: float = 0.0,
    sigma: float | None = None,
    beam_window: ArrayLike | None = None,
    pol: bool = True,
    iter: int = 3,
    lmax: int | None = None,
    mmax: int | None = None,
    use_weights: bool = False,
    use_pixel_weights: bool = False,
    datapath: str | None = None,
    verbose: bool = True,
    nest: bool = False,
) -> Array:
    """`map2alm`, `smoothalm` and `alm2map`, of maps in RING order or with `nest` in NESTED.

    Missing pixels count as zero, which dims the sky beside them, and are missing again in the result.
    """
    array, nside = stacked(map_in)
    rows, missing = zeroed(from_nested(array, nside) if nest else array)
    transform = plan(nside, lmax, mmax)
    factors = beams(len(rows), transform.lmax, fwhm, sigma, beam_window, pol)
    alms = _analysis(transform, rows, pol, None if use_weights or use_pixel_weights else iter)
    scale(alms, factors, transform.lmax, transform.mmax)
    maps = synthesis(transform, alms, parts(len(rows), pol))
    if missing is not None:
        maps[missing] = UNSEEN
    return like(map_in, (maps[:, ring_indices(nside)] if nest else maps).reshape(array.shape))


def plan(nside: int, lmax: int | None, mmax: int | None) -> Transform:
    lmax = 3 * nside - 1 if lmax is None else whole("lmax", lmax)
    return _plan(whole("nside", nside), lmax, lmax if mmax is None else whole("mmax", mmax))


def parts(fields: int, pol: bool) -> list[tuple[int, slice]]:
    """Each spin, with its rows."""
    if not pol or fields == 1:
        return [(0, slice(None))]
    if fields != 3:
        raise ValueError(f"expected 1 array or 3 with pol=True, but got {fields}: scalars need pol=False")
    return [(0, slice(1)), (2, slice(1, 3))]


def synthesis(transform: Transform, alms: Array, fields: list[tuple[int, slice]]) -> Array:
    maps = empty((len(alms), *transform.grid.shape), np.dtype(np.float64))
    for spin, rows in fields:
        transform.synthesis(alms[rows], spin, maps[rows])
    return maps


# A plan keeps its working memory, so few are kept.
@functools.lru_cache(maxsize=2)
def _plan(nside: int, lmax: int, mmax: int) -> Transform:
    return Transform(Grid.healpix(nside), lmax, mmax=mmax)


def _analysis(transform: Transform, maps: Array, pol: bool, iterations: int | None) -> Array:
    """With no `iterations`, the exact one."""
    alms = empty((len(maps), *transform._alm_shape), np.dtype(np.complex128))
    for spin, rows in parts(len(maps), pol):
        if iterations is None:
            transform.analysis(maps[rows], spin, alms[rows])
            continue
        step = 2 if spin else 1
        for first in range(len(maps))[rows][::step]:
            field = slice(first, first + step)
            transform._core.jacobi(spin, maps[field], alms[field], whole("iter", iterations))
    return alms


def _beyond(grid: Grid, degrees: float) -> Array:
    """Whether each pixel is outside the cut, which holds its northern edge but not its southern."""
    theta, counts, *_ = grid._rings()
    return np.repeat(abs(theta + 1e-14 - np.pi / 2) > np.radians(degrees), counts)


def _pair(rows: Array) -> Array:
    if len(rows) != 2:
        raise ValueError(f"expected the 2 arrays of a field with spin, but got {len(rows)}")
    return rows
