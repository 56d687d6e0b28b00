"""Spectra of coefficients and of maps."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, optional
from ._arrays import Array
from ._data import Alm, given_alm, given_map, given_mask, labelled, same_precision
from ._grid import Grid, checked_grid
from ._mistakes import check_beam, check_stokes
from ._notes import tell
from ._options import options
from ._spectrum import Spectrum, Windows, from_core

if TYPE_CHECKING:
    from _fullsky.core import _Sky

_ONE_SCALAR = (
    "give scalar maps one at a time, or a second as `other`; if it is polarisation, give a Map whose "
    "fields end in 'Q', 'U'"
)
_ONE_BEAM = "two maps with different beams need beam=numpy.sqrt(first * second)"


def alm2cl(alm: ArrayLike, other: ArrayLike | None = None, *, mmax: int | None = None) -> Array:
    """C_l from l = 0, in healpy's row order.

    T gives one axis; E, B give rows EE, BB, EB; T, E, B give TT, EE, BB, TE, EB, TB. With an `other` sky
    they are cross-spectra, and ET, BE, BT follow, where the first letter is the first sky's.

    >>> fullsky.alm2cl(fullsky.synalm(fullsky.lcdm(), lmax=10, seed=1)).shape
    (6, 11)
    """
    first, fields = given_alm("the coefficients", alm, mmax)
    second = None if other is None else given_alm("the other coefficients", other, mmax)[0]
    if second is not None and (first[0].shape[-1], first[1]) != (second[0].shape[-1], second[1]):
        counts = " and ".join(f"{sky[0].shape[-1]} coefficients to mmax {sky[1]}" for sky in (first, second))
        raise ValueError(f"expected both skies to have one lmax and mmax, but they have {counts}")
    cl = from_core(core.spectrum(*same_precision(first, second), {"raw": True})).cl
    return np.atleast_2d(cl) if fields else cl


class Estimator:
    """Estimates the spectra of maps on one grid. A mask's coupling is computed once, and serves every call.

    Args:
        lmax: The largest multipole. The default is the grid's.
        mask: Weights for the maps, corrected for by MASTER. Missing pixels are masked too, at the cost of a
            new coupling in each call, so put them in the mask if they never move.
        bin: The width of bands from l = 2, or the first and last l of each band. A mask needs bands, and
            chooses a width if none is given.
        bin_edges: In place of `bin`, the first l of each band, and then one past the last band.
        weight: Whether bands average "cl" or "dl", and take it to be flat under a mask. "dl" suits the CMB.
        pseudo: Leave the mask uncorrected, as anafast does.
        fwhm, beam, pixel_window: What to divide out, as `simulate` takes them.
        remove: First fit and subtract the "monopole", or both it and the "dipole".
        mask_lmax: How far to take the mask's own spectrum. 2·lmax makes the coupling exact. The default is
            that or lmax + 512, whichever is less, and more for a mask with fine structure.
        band_limited: The maps have no power past lmax, not even noise, so any mask gets standard MASTER.

    It can be shared by threads and pickled. Bands too narrow for the mask raise ValueError.

    >>> grid = fullsky.Grid.ecp(64)
    >>> estimator = fullsky.Estimator(grid, mask=fullsky.latitude_mask(grid, "20deg"), bin=10, weight="dl")
    >>> [estimator(fullsky.simulate("lcdm", grid, seed=seed)).cl.shape for seed in (1, 2)]
    [(6,), (6,)]
    """

    def __init__(
        self,
        grid: Grid,
        lmax: int | None = None,
        *,
        mask: ArrayLike | None = None,
        bin: int | ArrayLike | None = None,
        bin_edges: ArrayLike | None = None,
        weight: str = "cl",
        pseudo: bool = False,
        fwhm: Angle | None = None,
        beam: ArrayLike | None = None,
        pixel_window: bool = False,
        remove: str | None = None,
        mask_lmax: int | None = None,
        band_limited: bool = False,
        rule: str = "exact",
        arithmetic: str = "f64",
        threads: int | None = 0,
    ) -> None:
        chosen: dict[str, Any]
        chosen = dict(lmax=lmax, bin=bin, pseudo=pseudo, fwhm=fwhm, beam=beam, pixel_window=pixel_window)
        chosen |= dict(remove=remove, mask_lmax=mask_lmax, rule=rule, arithmetic=arithmetic, threads=threads)
        chosen |= dict(bin_edges=bin_edges, weight=weight, band_limited=band_limited)
        self._grid, self._options = checked_grid(grid), copy.deepcopy(chosen)
        self._core = core.Estimator(grid._core, options(mask=given_mask(mask, grid), **chosen))
        self._is_masked = mask is not None
        tell(self._core.notes())

    @property
    def windows(self) -> Windows | None:
        """The bands' windows, or None if there are no bands or a mask is left uncorrected."""
        inner = self._core.windows()
        return inner and Windows(inner)

    def __call__(self, sky: ArrayLike, other: ArrayLike | None = None) -> Spectrum:
        """The spectra of I; Q, U; or I, Q, U. With an `other` sky, cross-spectra in the first's unit."""
        first, second = _given_maps("the map", sky, self._grid)[0], None
        if other is not None:
            second = _given_maps("the other map", other, self._grid)[0]
            check_beam(self._options["beam"], self._options["lmax"], _ONE_BEAM)
        return from_core(self._core.estimate(*same_precision(first, second)))

    def __repr__(self) -> str:
        given = {name: it for name, it in self._options.items() if name not in ("threads", "beam")}
        parts = [
            name if it is True or np.ndim(it) else f"{name} {it}"
            for name, it in given.items()
            if np.ndim(it) or it not in (None, False, "cl", "exact", "f64")
        ]
        extras = ["beam"] * (self._options["beam"] is not None) + ["mask"] * self._is_masked
        return f"<fullsky.Estimator: {', '.join([str(self._grid), *extras, *parts])}>"

    def __getstate__(self) -> dict[str, Any]:
        mask = self._core.mask()
        return {"grid": self._grid, "mask": mask and labelled(mask), **self._options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Estimator.__init__(self, **state)


def spectrum(
    sky: ArrayLike,
    grid: Grid | None = None,
    *,
    other: ArrayLike | None = None,
    lmax: int | None = None,
    mask: ArrayLike | None = None,
    bin: int | ArrayLike | None = None,
    bin_edges: ArrayLike | None = None,
    weight: str = "cl",
    pseudo: bool = False,
    fwhm: Angle | None = None,
    beam: ArrayLike | None = None,
    pixel_window: bool = False,
    remove: str | None = None,
    mask_lmax: int | None = None,
    band_limited: bool = False,
    rule: str = "exact",
    arithmetic: str = "f64",
    threads: int | None = 0,
) -> Spectrum:
    """Map to spectrum: one call of an `Estimator`, which describes the options.

    A HEALPix array and a `Map` need no grid, and either sky may be an `Alm`. Missing pixels (NaN, UNSEEN, or
    masked in a masked array) are corrected for, which gives band powers: without `bin` or `mask`, it warns.

    >>> iqu = fullsky.simulate("lcdm", fullsky.Grid.healpix(8), seed=1, pol=True)
    >>> fullsky.spectrum(iqu).cl.shape
    (6, 17)
    """

    def given(name: str, item: ArrayLike) -> _Sky:
        nonlocal grid
        if isinstance(item, Alm):
            return given_alm(name, item, None)[0]
        maps, grid = _given_maps(name, item, grid)
        return maps

    skies = same_precision(given("the map", sky), None if other is None else given("the other map", other))
    check_beam(None if other is None else beam, optional("lmax", lmax), _ONE_BEAM)
    chosen = options(lmax=lmax, mask=given_mask(mask, grid), bin=bin, pseudo=pseudo, remove=remove, rule=rule)
    chosen |= options(fwhm=fwhm, beam=beam, pixel_window=pixel_window, mask_lmax=mask_lmax, threads=threads)
    chosen |= options(arithmetic=arithmetic)
    return from_core(
        core.spectrum(*skies, chosen | options(bin_edges=bin_edges, weight=weight, band_limited=band_limited))
    )


def _given_maps(name: str, sky: ArrayLike, grid: Grid | None) -> tuple[_Sky, Grid]:
    maps, grid, _ = given_map(name, sky, grid)
    check_stokes(name, sky, maps[0], grid, _ONE_SCALAR)
    return maps, grid
