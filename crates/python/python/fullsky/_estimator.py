"""Spectra of coefficients and of maps."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, optional, whole
from ._arrays import Array
from ._data import Alm, Map, given_alm, given_map, given_mask, labelled, one_precision, same_precision
from ._fields import Field, FieldSpectra, FieldWindows, checked_pair, described
from ._grid import Grid, checked_grid
from ._mistakes import check_beam, check_stokes
from ._named import NamedTheory, Names, refuse_for_named, to_named
from ._notes import tell
from ._options import options
from ._spectrum import Scatter, Spectrum, Theory, Windows, from_core, to_table

if TYPE_CHECKING:
    from _fullsky.core import _Sky

_ONE_SCALAR = (
    "give scalar maps one at a time, or a second as `other`; if it is polarisation, give a Map whose "
    "fields end in 'Q', 'U'"
)
_TABLES = ("pol_mask", "mask2", "pol_mask2", "noise_cl")
_FOR_A_CMB_SKY = (
    *("pol_mask", "purify_b", "pseudo", "fwhm", "beam", "pixel_window", "remove"),
    *("mask2", "pol_mask2", "fwhm2", "beam2"),
)
_ONE_BEAM = "give the second map its own as beam2"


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
    """Estimates the spectra of CMB skies, or of named fields. Couplings are computed once, and serve every call.

    Args:
        lmax: The largest multipole. The default is the grid's.
        mask: Weights for the maps, corrected for by MASTER. Missing pixels are masked too, at the cost of a
            new coupling in each call, so put them in the mask if they never move.
        pol_mask: Weights for Q and U, in place of `mask`.
        purify_b: Measure pure B modes, into which the mask leaks no E. The mask must be apodised.
        bin: The width of bands from l = 2, or the first and last l of each band. A mask needs bands, and
            chooses a width if none is given.
        bin_edges: In place of `bin`, the first l of each band, and then one past the last band.
        weight: Whether bands average "cl" or "dl", and take it to be flat under a mask. "dl" suits the CMB.
        pseudo: Leave the mask uncorrected, as anafast does.
        fwhm, beam, pixel_window: What to divide out, as `simulate` takes them. An ECP has a pixel window too.
        mask2, pol_mask2, fwhm2, beam2: The `other` sky's, where they differ from the first's.
        noise_cl: N_l to subtract, which no beam has smoothed, given as a spectrum is to `synalm`.
        remove: First fit and subtract the "monopole", or both it and the "dipole".
        mask_lmax: How far to take the mask's own spectrum. 2·lmax makes the coupling exact. The default is
            that or lmax + 512, whichever is less, and more for a mask with fine structure.
        band_limited: The maps have no power past lmax, not even noise, so any mask gets standard MASTER.
        simulations: How many skies a covariance simulates for the bands where its analytic form fails. The
            default is from 200 to 1000, by their cost. 0 keeps the analytic form, with a warning.
        fields: A dict from names to `Field`s, each with its own mask and beam, in place of a CMB sky.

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
        pol_mask: ArrayLike | None = None,
        purify_b: bool = False,
        mask2: ArrayLike | None = None,
        pol_mask2: ArrayLike | None = None,
        fwhm2: Angle | None = None,
        beam2: ArrayLike | None = None,
        noise_cl: Theory | NamedTheory | None = None,
        simulations: int | None = None,
        fields: Mapping[str, Field] | None = None,
    ) -> None:
        chosen: dict[str, Any]
        chosen = dict(lmax=lmax, bin=bin, pseudo=pseudo, fwhm=fwhm, beam=beam, pixel_window=pixel_window)
        chosen |= dict(remove=remove, mask_lmax=mask_lmax, rule=rule, arithmetic=arithmetic, threads=threads)
        chosen |= dict(bin_edges=bin_edges, weight=weight, band_limited=band_limited)
        chosen |= dict(pol_mask=pol_mask, purify_b=purify_b, noise_cl=noise_cl, simulations=simulations)
        chosen |= dict(mask2=mask2, pol_mask2=pol_mask2, fwhm2=fwhm2, beam2=beam2)
        self._grid, self._options = checked_grid(grid), copy.deepcopy(chosen)
        self._is_masked, self._fields = mask is not None, None if fields is None else dict(fields)
        self._scatter: tuple[object, Scatter] | None = None
        self._core: core.Estimator | core.FieldEstimator
        if fields is None:
            self._core = core.Estimator(grid._core, _cmb_options(chosen | dict(mask=mask), grid, grid))
        else:
            each = described(fields, grid)
            self._grids = {name: own for name, own, _ in each}
            own = {name: chosen.pop(name) for name in _FOR_A_CMB_SKY} | dict(mask=mask)
            refuse_for_named(**own, rule=None if rule == "exact" else rule)
            chosen["noise_cl"] = None if noise_cl is None else to_named(chosen["noise_cl"])
            limit = min((own.max_lmax for own in self._grids.values()), default=0)
            given = [(name, own._core, it) for name, own, it in each]
            self._core = core.FieldEstimator(
                given, limit if lmax is None else whole("lmax", lmax), options(**chosen)
            )
        tell(self._core.notes())

    @property
    def windows(self) -> Any:
        """The bands' `Windows`, or None if there are no bands or a mask is left uncorrected.

        Those of named fields are `FieldWindows`.
        """
        inner = self._core.windows()
        return FieldWindows(inner) if isinstance(inner, core.FieldWindows) else inner and Windows(inner)

    @overload
    def __call__(self, sky: Mapping[str, ArrayLike]) -> FieldSpectra: ...
    @overload
    def __call__(self, sky: ArrayLike, other: ArrayLike | None = None) -> Spectrum: ...
    def __call__(self, sky: Any, other: ArrayLike | None = None) -> Spectrum | FieldSpectra:
        """The spectra of I; Q, U; or I, Q, U. With an `other` sky, cross-spectra in the first's unit.

        For named fields, `sky` is a dict from each name to its maps, and no unit is converted.
        """
        if isinstance(self._core, core.FieldEstimator):
            refuse_for_named(other=other)
            if not isinstance(sky, Mapping) or set(sky) != set(self._grids):
                found = list(sky) if isinstance(sky, Mapping) else type(sky).__name__
                raise ValueError(f"expected a dict with the maps of {list(self._grids)}, but got {found}")
            maps = [given_map(f"the map of {name!r}", sky[name], own)[0] for name, own in self._grids.items()]
            powers, windows, scatter, notes = self._core.estimate(
                [*zip(self._grids, one_precision(maps), strict=True)]
            )
            return FieldSpectra(powers, FieldWindows(windows), Scatter(scatter), tell(notes))
        first, second = _given_maps("the map", sky, self._grid)[0], None
        if other is not None:
            second = _given_maps("the other map", other, self._grid)[0]
            check_beam(self._options["beam"], self._options["lmax"], _ONE_BEAM)
        return from_core(self._core.estimate(*same_precision(first, second)))

    def covariance(self, cl: Any, first: str | Names = "TT", second: str | Names | None = None) -> Array:
        """Bands × bands: the Gaussian covariance of C_l between two spectra, or of one with itself.

        `cl` is the total power before the beam, C_l + N_l/B_l², given as to `windows.apply`. A spectrum is a
        pair such as "TE", or for named fields ("T", "P.E"). The work for the last theory is kept.
        """
        pairs: list[Any] = [first, second or first]
        theory: Any
        if self._fields is None:
            theory = to_table(cl)
            key = [(pair, row.tobytes()) for pair, row in theory["cl"]]
        else:
            theory, pairs = to_named(cl), [checked_pair(pair) for pair in pairs]
            key = [(pair, row.tobytes()) for pair, row in theory]
        if (kept := self._scatter) is None or kept[0] != key:
            kept = self._scatter = key, Scatter(self._core.covariance(theory))
        return np.asarray(kept[1].used().between(*pairs))

    def __repr__(self) -> str:
        given = {name: it for name, it in self._options.items() if name != "threads" and it is not None}
        parts = [
            name if it is True or name in _TABLES or np.ndim(it) else f"{name} {it}"
            for name, it in given.items()
            if name != "beam" and (name in _TABLES or np.ndim(it) or it not in (False, "cl", "exact", "f64"))
        ]
        extras = ["beam"] * ("beam" in given) + ["mask"] * self._is_masked + list(self._fields or ())
        return f"<fullsky.Estimator: {', '.join([str(self._grid), *extras, *parts])}>"

    def __getstate__(self) -> dict[str, Any]:
        mask = self._core.mask() if isinstance(self._core, core.Estimator) else None
        return {"grid": self._grid, "mask": mask and labelled(mask), "fields": self._fields, **self._options}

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
    pol_mask: ArrayLike | None = None,
    purify_b: bool = False,
    mask2: ArrayLike | None = None,
    pol_mask2: ArrayLike | None = None,
    fwhm2: Angle | None = None,
    beam2: ArrayLike | None = None,
    noise_cl: Theory | None = None,
    simulations: int | None = None,
) -> Spectrum:
    """Map to spectrum: one call of an `Estimator`, which describes the options.

    A HEALPix array and a `Map` need no grid, and either sky may be an `Alm`, or on its own grid. Missing pixels (NaN, UNSEEN, or
    masked in a masked array) are corrected for, which gives band powers: without `bin` or `mask`, it warns.

    >>> iqu = fullsky.simulate("lcdm", fullsky.Grid.healpix(8), seed=1, pol=True)
    >>> fullsky.spectrum(iqu).cl.shape
    (6, 17)
    """

    def given(name: str, item: ArrayLike, grid: Grid | None) -> tuple[_Sky, Grid | None]:
        return (
            (given_alm(name, item, None)[0], grid) if isinstance(item, Alm) else _given_maps(name, item, grid)
        )

    (first, own), second = given("the map", sky, grid), None
    others = own
    if other is not None:
        # Unless one grid was given for both, a Map knows its own, as does a HEALPix array beside another.
        knows = grid is None and (isinstance(other, Map) or own is None or own.nside is not None)
        second, others = given("the other map", other, None if knows else own)
    check_beam(None if other is None else beam, optional("lmax", lmax), _ONE_BEAM)
    chosen: dict[str, Any] = dict(lmax=lmax, mask=mask, bin=bin, pseudo=pseudo, remove=remove, rule=rule)
    chosen |= dict(fwhm=fwhm, beam=beam, pixel_window=pixel_window, mask_lmax=mask_lmax, threads=threads)
    chosen |= dict(arithmetic=arithmetic, bin_edges=bin_edges, weight=weight, band_limited=band_limited)
    chosen |= dict(pol_mask=pol_mask, purify_b=purify_b, noise_cl=noise_cl, simulations=simulations)
    chosen |= dict(mask2=mask2, pol_mask2=pol_mask2, fwhm2=fwhm2, beam2=beam2)
    return from_core(
        core.spectrum(*same_precision(first, second), _cmb_options(chosen, own or others, others))
    )


def _cmb_options(chosen: dict[str, Any], grid: Grid | None, second: Grid | None) -> dict[str, Any]:
    grids = dict(mask=grid, pol_mask=grid, mask2=second, pol_mask2=second)
    masks = {name: given_mask(chosen[name], own, f"the {name}") for name, own in grids.items()}
    noise = None if chosen["noise_cl"] is None else to_table(chosen["noise_cl"])
    return options(**chosen | masks | dict(noise_cl=noise))


def _given_maps(name: str, sky: ArrayLike, grid: Grid | None) -> tuple[_Sky, Grid]:
    maps, grid, _ = given_map(name, sky, grid)
    check_stokes(name, sky, maps[0], grid, _ONE_SCALAR)
    return maps, grid
