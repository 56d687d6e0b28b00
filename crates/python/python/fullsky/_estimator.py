"""Spectra of coefficients and of maps."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, optional, thread_count, whole
from ._arrays import Array, same_precision
from ._beam import chosen_beam
from ._data import Map, common_labels, mask_on, sky_coefficients, sky_pixels
from ._grid import Grid
from ._notes import tell
from ._spectrum import Spectrum, Windows, from_table
from ._transform import Transform


def alm2cl(alm: ArrayLike, other: ArrayLike | None = None, *, mmax: int | None = None) -> Array:
    """C_l from l = 0, in healpy's row order.

    T gives one axis; E, B give rows EE, BB, EB; T, E, B give TT, EE, BB, TE, EB, TB. With an `other` sky
    they are cross-spectra, and ET, BE, BT follow, where the first letter is the first sky's.

    >>> fullsky.alm2cl(fullsky.synalm(fullsky.lcdm(), lmax=10, seed=1)).shape
    (6, 11)
    """
    common_labels(alm, other)
    first, lmax, held = sky_coefficients("the coefficients", alm, mmax)
    second = None
    if other is not None:
        second, *limits = sky_coefficients("the other coefficients", other, mmax)
        if limits != [lmax, held]:
            raise ValueError(
                f"expected both skies to have lmax and mmax {[lmax, held]}, but one has {limits}"
            )
        first, second = same_precision(first, second)
    rows = core.alm2cl(np.atleast_2d(first), None if second is None else np.atleast_2d(second), held)
    return rows[0][1] if len(rows) == 1 and first.ndim == 1 else np.array([cl for _, cl in rows])


class Estimator:
    """Estimates the spectra of maps on one grid. A mask's coupling is computed once, and serves every call.

    Args:
        lmax: The largest multipole. The default is the grid's.
        mask: Weights for the maps, corrected for by MASTER. Missing pixels are masked too, at the cost of a
            new coupling in each call, so put them in the mask if they never move.
        bin: The width of bands from l = 2, or the first and last l of each band. A mask needs bands, and
            chooses a width if none is given.
        pseudo: Leave the mask uncorrected, as anafast does.
        fwhm, beam, pixel_window: What to divide out, as `simulate` takes them.
        remove: First fit and subtract the "monopole", or both it and the "dipole".
        mask_lmax: How far to take the mask's own spectrum. 2·lmax makes the coupling exact. The default is
            that or lmax + 512, whichever is less.

    It can be shared by threads and pickled. Bands too narrow for the mask raise ValueError.

    >>> grid = fullsky.Grid.ecp(64)
    >>> estimator = fullsky.Estimator(grid, mask=fullsky.latitude_mask(grid, "20deg"), bin=10)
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
        pseudo: bool = False,
        fwhm: Angle | None = None,
        beam: ArrayLike | None = None,
        pixel_window: bool = False,
        remove: str | None = None,
        mask_lmax: int | None = None,
        rule: str = "exact",
        threads: int | None = 0,
    ) -> None:
        self._transform = Transform(grid, lmax, rule=rule, threads=threads)
        self._transform._core.check_analysis()
        self._mask = None if mask is None else mask_on(mask, grid)[0]
        self._frame = common_labels(mask)[1]
        self._core = core.Estimator(
            self._transform.lmax,
            self._mask,
            optional("mask_lmax", mask_lmax),
            chosen_bins(bin),
            bool(pseudo),
            chosen_beam(fwhm, beam),
            grid._core if pixel_window else None,
            remove,
            thread_count(threads),
        )
        self._options = copy.deepcopy(
            dict(bin=bin, pseudo=pseudo, fwhm=fwhm, beam=beam, pixel_window=pixel_window, remove=remove)
            | dict(lmax=lmax, mask_lmax=mask_lmax, rule=rule, threads=threads)
        )

    @property
    def windows(self) -> Windows | None:
        """The bands' windows, or None if there are no bands or a mask is left uncorrected."""
        return _windows(self._core.windows())

    def __call__(self, sky: ArrayLike, other: ArrayLike | None = None) -> Spectrum:
        """The spectra of I; Q, U; or I, Q, U. With an `other` sky, their cross-spectra."""
        unit, _ = common_labels(sky, other, frame=self._frame)
        if other is not None and common_labels(other)[0] != unit:
            unit = None
        first, second = sky_pixels("the map", sky, self._transform.grid)[0], None
        if other is not None:
            first, second = same_precision(first, sky_pixels("the other map", other, self._transform.grid)[0])
        table, windows, notes = self._core.of_maps(self._transform._core, first, second)
        return from_table(table, windows=_windows(windows), unit=unit, notes=tell(notes))

    def __getstate__(self) -> dict[str, Any]:
        grid = self._transform.grid
        mask = self._mask and Map(self._mask.weights().reshape(grid.shape), grid, frame=self._frame)
        return {"grid": grid, "mask": mask, **self._options}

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
    pseudo: bool = False,
    fwhm: Angle | None = None,
    beam: ArrayLike | None = None,
    pixel_window: bool = False,
    remove: str | None = None,
    mask_lmax: int | None = None,
    rule: str = "exact",
    threads: int | None = 0,
) -> Spectrum:
    """Map to spectrum: one call of an `Estimator`, which describes the options.

    A HEALPix array and a `Map` need no grid. Missing pixels (NaN, UNSEEN, or masked in a masked array) are
    corrected for, which gives band powers; the result's notes say so.

    >>> iqu = fullsky.simulate("lcdm", fullsky.Grid.healpix(8), seed=1, pol=True)
    >>> fullsky.spectrum(iqu).cl.shape
    (6, 17)
    """
    array, grid, _ = sky_pixels("the map", sky, grid)
    estimator = Estimator(
        grid,
        lmax,
        mask=mask,
        bin=bin,
        pseudo=pseudo,
        fwhm=fwhm,
        beam=beam,
        pixel_window=pixel_window,
        remove=remove,
        mask_lmax=mask_lmax,
        rule=rule,
        threads=threads,
    )
    return estimator(sky if isinstance(sky, Map) else array.reshape(-1, *grid.shape), other)


def chosen_bins(bin: Any) -> int | list[tuple[int, int]] | None:
    if np.ndim(bin) == 0:
        return optional("bin", bin)
    if np.shape(bin)[1:] != (2,):
        raise ValueError(
            f"expected bin to be a width, or each band's first and last l, but got shape {np.shape(bin)}"
        )
    return [(whole("a band's first l", first), whole("a band's last l", last)) for first, last in bin]


def _windows(inner: core.Windows | None) -> Windows | None:
    return None if inner is None else Windows(inner)
