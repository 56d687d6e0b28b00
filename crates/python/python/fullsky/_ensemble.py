"""Monte Carlo ensembles."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, whole
from ._arrays import Array
from ._data import given_levels, given_mask
from ._engines import Statistic, distribute, run
from ._fields import Field, described
from ._files import Path
from ._grid import Grid, checked_grid
from ._named import ByPair, NamedTheory, is_named, refuse_for_named, to_named
from ._notes import tell
from ._options import options
from ._simulation import model
from ._spectrum import Theory, to_table


@dataclass(frozen=True, eq=False, kw_only=True)
class Ensemble:
    """What `ensemble` and `merge` return. Spectra are shaped as `Spectrum.cl`, for `pairs` at `l`.

    Those of named fields are dicts by pair, in either order: `result.mean["g", "shear.E"]`.

    Attributes:
        seed: The seed, given or chosen.
        count: How many skies there are.
        realizations: Which they are, rising: all from 0, unless a merge let some be missing.
        unit: That of the maps, where known.
        bands: The first and last l of each band, or None if there is a value at every l.
        weight: Whether they average "cl" or "dl". The arrays hold C_l either way.
        mean, scatter: Of the spectra, from sky to sky. The mean's error is scatter/√count.
        expected: What the mean tends to, or None for pseudo-spectra under a mask.
        covariance: Of all the values of `mean`, pair after pair, if it was asked for.
        spectra: Each sky's, along the first axis in order of realization, if they were kept.
        statistics: Each sky's value of the statistic, likewise, if there is one.
    """

    seed: int
    count: int
    pairs: tuple[Any, ...]
    l: Array = field(repr=False)
    bands: Array | None = field(repr=False)
    mean: Any = field(repr=False)
    scatter: Any = field(repr=False)
    expected: Any = field(repr=False)
    covariance: Array | None = field(repr=False)
    spectra: Any = field(repr=False)
    statistics: Array | None = field(repr=False)
    notes: tuple[str, ...]
    realizations: Array = field(default_factory=lambda: np.arange(0), repr=False)
    unit: str | None = None
    weight: str = field(default="cl", repr=False)


def ensemble(
    cl: Theory | NamedTheory,
    grid: Grid,
    count: int,
    *,
    seed: int | None = None,
    lmax: int | None = None,
    pol: bool | None = None,
    lensed: bool = False,
    unlensed_lmax: int | None = None,
    fwhm: Angle | None = None,
    beam: ArrayLike | None = None,
    pixel_window: bool = False,
    keep_beam: bool = False,
    noise: float | str | Mapping[str, float | str] = 0.0,
    noise_map: ArrayLike | Mapping[str, ArrayLike] | None = None,
    channel: int = 0,
    splits: bool = False,
    mask: ArrayLike | None = None,
    pol_mask: ArrayLike | None = None,
    purify_b: bool = False,
    noise_cl: Theory | None = None,
    fields: Mapping[str, Field] | None = None,
    bin: int | ArrayLike | None = None,
    bin_edges: ArrayLike | None = None,
    weight: str = "cl",
    pseudo: bool = False,
    remove: str | None = None,
    statistic: Statistic | None = None,
    statistic_name: str | None = None,
    covariance: bool = False,
    keep_spectra: bool = True,
    out_dir: Path | None = None,
    executor: Executor | None = None,
    in_flight: int = 256,
    arithmetic: str = "f64",
    compress: bool | str | int = False,
    threads: int | None = None,
) -> Ensemble:
    """`simulate` realizations 0 to `count` − 1, and take the `spectrum` of each, with those calls' options.

    The result has the same bits on any engine, and as `fullsky ensemble` and `fullsky merge` give.

    Args:
        keep_beam: Leave the beam and pixel window in the spectra.
        splits: `channel` and the next both observe each sky, each with the whole of the noise, and the
            spectra are those between the two.
        noise_cl: N_l to subtract. It draws none: that is for `noise` or `noise_map`.
        fields: A dict from names to `Field`s, in place of a CMB sky. `cl` is then by pairs of names, as
            `synalm` takes it, and `noise` and `noise_map` are dicts by name, with the level in each of a
            field's maps. A field with neither has its `shot_noise` drawn.
        statistic: A function of each sky's array, with beam and noise but unmasked, that returns a real
            number or array. Splits are its first axis, and named fields come as a dict. Several threads or
            processes may call it at once.
        statistic_name: What `out_dir` knows it by, so as to refuse another. The default is its own name.
        covariance: Also find the covariance of the spectra.
        keep_spectra: Return each sky's spectra. Without them, only the statistics grow with `count`.
        out_dir: A checkpoint folder, as on the command line. The same call resumes, a larger count reuses
            what is there, and another configuration raises ValueError. Only this process writes to it.
        executor: Any `concurrent.futures` executor, such as Dask's or mpi4py's. The default is local threads.
        in_flight: The most tasks that the executor holds at once. Make it a few times the number of workers.
        compress: Plan tables that make large transforms faster, as `Transform` does. A folder records the
            budget, and True then takes the folder's.
        threads: The default is every core, or one for each of an executor's tasks.

    >>> result = fullsky.ensemble("lcdm", fullsky.Grid.ecp(16), 20, seed=1, statistic=numpy.max)
    >>> result.mean.shape, result.spectra.shape, result.statistics.shape
    ((16,), (20, 16), (20,))
    """
    if whole("in_flight", in_flight) == 0:
        raise ValueError("in_flight must be at least 1")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "expected a concurrent.futures executor, such as a Dask client's get_executor(), "
            f"but got {type(executor).__name__}"
        )
    threads = int(executor is not None) if threads is None else whole("threads", threads)
    chosen = options(seed=seed, lmax=lmax, channel=channel, bin=bin, bin_edges=bin_edges, weight=weight)
    chosen |= options(covariance=covariance, keep_spectra=keep_spectra, out_dir=out_dir, threads=threads)
    chosen |= options(arithmetic=arithmetic, compress=compress)
    chosen |= options(statistic=_name(statistic, statistic_name, stored=out_dir is not None))
    of_sky: dict[str, Any] = dict(lensed=lensed, unlensed_lmax=unlensed_lmax, fwhm=fwhm, beam=beam)
    of_sky |= dict(pixel_window=pixel_window, keep_beam=keep_beam, splits=splits, purify_b=purify_b)
    of_sky |= dict(pseudo=pseudo, remove=remove)
    if fields is not None:
        refuse_for_named(**of_sky, pol=pol, mask=mask, pol_mask=pol_mask, noise_cl=noise_cl)
        batch = _of_fields(cl, described(fields, checked_grid(grid)), noise, noise_map, count, chosen)
    else:
        table, pol = model(cl, pol)
        if isinstance(noise, Mapping) or isinstance(noise_map, Mapping):
            raise ValueError("noise by name is for named fields, but there are no fields")
        chosen |= options(**of_sky, pol=pol, noise=noise, noise_map=given_levels(noise_map, grid))
        chosen |= options(mask=given_mask(mask, grid), pol_mask=given_mask(pol_mask, grid, "pol_mask"))
        chosen |= options(noise_cl=None if noise_cl is None else to_table(noise_cl))
        batch = core.Batch(table, checked_grid(grid)._core, whole("count", count), chosen)
    plan, runs, notes = batch.work()
    earlier, told = tell(batch.earlier()), tell(notes)
    try:
        if executor is None:
            run(plan, runs, statistic, batch.keep)
        else:
            distribute(plan, runs, statistic, batch.keep, executor, in_flight, threads)
    finally:
        batch.flush()
    found = batch.finish()
    return _result(found | {"notes": found["notes"][len(told) :]}, earlier + told)


def merge(
    out_dir: Path,
    count: int | None = None,
    *,
    allow_missing: bool = False,
    covariance: bool = False,
    keep_spectra: bool = True,
) -> Ensemble:
    """The ensemble in a folder that `ensemble` or the command line filled, or its first `count` skies.

    Missing realizations are named in a ValueError, or with `allow_missing` in a warning. The result's
    `realizations` are those that it has.

    >>> _ = fullsky.ensemble("lcdm", fullsky.Grid.ecp(16), 20, seed=1, out_dir="skies")
    >>> fullsky.merge("skies").count
    20
    """
    chosen = options(
        count=count, allow_missing=allow_missing, covariance=covariance, keep_spectra=keep_spectra
    )
    return _result(core.merge(out_dir, chosen), ())


def _of_fields(
    cl: object,
    fields: list[tuple[str, Grid, dict[str, Any]]],
    noise: object,
    noise_map: object,
    count: int,
    chosen: dict[str, Any],
) -> core.Batch:
    if not is_named(cl):
        raise ValueError("named fields need spectra by pairs of names, as {('g', 'g'): cl}")
    names = [name for name, _, _ in fields]

    def by_name(option: str, given: object) -> Mapping[str, Any]:
        if given is None or (isinstance(given, int | float) and given == 0):
            return {}
        if not isinstance(given, Mapping) or any(name not in names for name in given):
            found = list(given) if isinstance(given, Mapping) else type(given).__name__
            raise ValueError(f"expected {option} to be a dict for some of {names}, but got {found}")
        return given

    levels, maps = by_name("noise", noise), by_name("noise_map", noise_map)
    each = [
        (
            name,
            grid._core,
            own | options(noise=levels.get(name), noise_map=given_levels(maps.get(name), grid)),
        )
        for name, grid, own in fields
    ]
    return core.Batch.of_fields(to_named(cl), each, whole("count", count), chosen)


def _name(statistic: Statistic | None, name: str | None, stored: bool) -> str | None:
    if statistic is None:
        return None
    if not callable(statistic):
        raise TypeError(f"expected statistic to be a function of a map, but got {type(statistic).__name__}")
    name = name or getattr(statistic, "__name__", "<lambda>")
    if stored and name == "<lambda>":
        raise ValueError("a folder cannot tell one nameless statistic from another: give statistic_name")
    return name


def _result(found: dict[str, Any], told: tuple[str, ...]) -> Ensemble:
    """Its notes are told, and follow those that were `told` already."""
    named, bands = found.pop("field_pairs"), found["bands"]
    for name in ("mean", "scatter", "expected", "spectra"):
        if found[name] is not None and named:
            found[name] = ByPair(zip(named, np.moveaxis(found[name], -2, 0), strict=True))
        elif found[name] is not None and len(found["pairs"]) == 1:
            found[name] = found[name][..., 0, :]
    found |= {
        "pairs": tuple(named or found["pairs"]),
        "l": np.array(found["l"], int if bands is None else float),
        "bands": None if bands is None else np.array(bands),
        "notes": told + tell(found["notes"]),
    }
    return Ensemble(**found)
