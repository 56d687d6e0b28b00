"""Monte Carlo ensembles."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, chosen_seed, optional, whole
from ._arrays import Array
from ._beam import chosen_beam
from ._data import mask_on
from ._engines import Engine, Keep, Statistic, distribute
from ._estimator import chosen_bins
from ._files import Path
from ._grid import Grid, checked_grid
from ._notes import Note, tell
from ._simulation import model
from ._spectrum import Theory


@dataclass(frozen=True, eq=False, kw_only=True)
class Ensemble:
    """What `ensemble` and `merge` return. Spectra are shaped as `Spectrum.cl`, for `pairs` at `l`.

    Attributes:
        seed: The seed, given or chosen.
        count: How many skies there are.
        bands: The first and last l of each band, or None if there is a value at every l.
        mean, scatter: Of the spectra, from sky to sky. The mean's error is scatter/√count.
        expected: What the mean tends to, or None for pseudo-spectra under a mask.
        covariance: Of all the values of `mean`, pair after pair, if it was asked for.
        spectra: Each sky's, along the first axis in order of realization, if they were kept.
        statistics: Each sky's value of the statistic, likewise, if there is one.
    """

    seed: int
    count: int
    pairs: tuple[str, ...]
    l: Array = field(repr=False)
    bands: Array | None = field(repr=False)
    mean: Array = field(repr=False)
    scatter: Array = field(repr=False)
    expected: Array | None = field(repr=False)
    covariance: Array | None = field(repr=False)
    spectra: Array | None = field(repr=False)
    statistics: Array | None = field(repr=False)
    notes: tuple[str, ...]


def ensemble(
    cl: Theory,
    grid: Grid,
    count: int,
    *,
    seed: int | None = None,
    lmax: int | None = None,
    pol: bool | None = None,
    fwhm: Angle | None = None,
    beam: ArrayLike | None = None,
    pixel_window: bool = False,
    keep_beam: bool = False,
    noise: float = 0.0,
    mask: ArrayLike | None = None,
    bin: int | ArrayLike | None = None,
    pseudo: bool = False,
    remove: str | None = None,
    statistic: Statistic | None = None,
    statistic_name: str | None = None,
    covariance: bool = False,
    keep_spectra: bool = True,
    out_dir: Path | None = None,
    executor: Executor | None = None,
    in_flight: int = 256,
    threads: int | None = None,
) -> Ensemble:
    """`simulate` realizations 0 to `count` − 1, and take the `spectrum` of each, with those calls' options.

    The result has the same bits on any engine, and as `fullsky ensemble` and `fullsky merge` give.

    Args:
        keep_beam: Leave the beam and pixel window in the spectra. Noise always stays.
        statistic: A function of each sky's array, with beam and noise but unmasked, that returns a real
            number or array. Several threads or processes may call it at once.
        statistic_name: What `out_dir` knows it by, so as to refuse another. The default is its own name.
        covariance: Also find the covariance of the spectra.
        keep_spectra: Return each sky's spectra. Without them, only the statistics grow with `count`.
        out_dir: A checkpoint folder, as on the command line. The same call resumes, a larger count reuses
            what is there, and another configuration raises ValueError. Only this process writes to it.
        executor: Any `concurrent.futures` executor, such as Dask's or mpi4py's. The default is local threads.
        in_flight: The most tasks that the executor holds at once. Make it a few times the number of workers.
        threads: The default is every core, or one for each of an executor's tasks.

    >>> result = fullsky.ensemble("lcdm", fullsky.Grid.ecp(16), 20, seed=1, statistic=numpy.max)
    >>> result.mean.shape, result.spectra.shape, result.statistics.shape
    ((16,), (20, 16), (20,))
    """
    if not 0 < whole("count", count) <= core.max_count or whole("in_flight", in_flight) == 0:
        raise ValueError(f"count must be from 1 to {core.max_count}, and in_flight at least 1")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "expected a concurrent.futures executor, such as a Dask client's get_executor(), "
            f"but got {type(executor).__name__}"
        )
    rows, lmax, pol = model(cl, checked_grid(grid).max_lmax if lmax is None else lmax, pol)
    configuration = core.Configuration(
        grid=grid._core,
        cl=rows,
        seed=chosen_seed(seed),
        lmax=lmax,
        pol=pol,
        beam=chosen_beam(fwhm, beam),
        pixel_window=bool(pixel_window),
        keep_beam=bool(keep_beam),
        noise=noise,
        mask=None if mask is None else mask_on(mask, grid)[0],
        bins=chosen_bins(bin),
        pseudo=bool(pseudo),
        remove=remove,
        statistic=_name(statistic, statistic_name, stored=out_dir is not None),
    )
    threads = int(executor is not None) if threads is None else whole("threads", threads)
    engine = Engine(configuration, threads)
    folder = None if out_dir is None else core.Folder(out_dir, configuration, count, seed is None)
    if folder is not None and folder.configuration().seed() != configuration.seed():
        engine = Engine(folder.configuration(), threads)
    tally = _Tally(engine, covariance, keep_spectra, count)

    def make(runs: list[tuple[int, int]], keep: Keep) -> None:
        realizations = chain.from_iterable(range(*run) for run in runs)
        if executor is None:
            engine.run(realizations, statistic, keep)
        else:
            left = sum(end - start for start, end in runs)
            distribute(engine, realizations, left, statistic, keep, executor, in_flight)

    if folder is None:
        make([(0, count)], tally.add_when_due)
        return tally.result()
    runs, damage = folder.pending(count)
    told = tell(damage)
    try:
        make(runs, lambda _, record: folder.append(record))
    finally:
        folder.finish()
    return tally.result(folder.merge(count, False, tally.add), told)


def merge(
    out_dir: Path,
    count: int | None = None,
    *,
    allow_missing: bool = False,
    covariance: bool = False,
    keep_spectra: bool = True,
) -> Ensemble:
    """The ensemble in a folder that `ensemble` or the command line filled, or its first `count` skies.

    Missing realizations are named in a ValueError, or with `allow_missing` in a warning.

    >>> _ = fullsky.ensemble("lcdm", fullsky.Grid.ecp(16), 20, seed=1, out_dir="skies")
    >>> fullsky.merge("skies").count
    20
    """
    folder = core.Folder.open(out_dir)
    tally = _Tally(Engine(folder.configuration(), 0), covariance, keep_spectra)
    return tally.result(folder.merge(optional("count", count), bool(allow_missing), tally.add))


def _name(statistic: Statistic | None, name: str | None, stored: bool) -> str | None:
    if statistic is None:
        return None
    if not callable(statistic):
        raise TypeError(f"expected statistic to be a function of a map, but got {type(statistic).__name__}")
    name = name or getattr(statistic, "__name__", "<lambda>")
    if stored and name == "<lambda>":
        raise ValueError("a folder cannot tell one nameless statistic from another: give statistic_name")
    return name


class _Tally:
    """Sums up records in order of realization, which is what fixes the result's last bits."""

    def __init__(self, engine: Engine, covariance: bool, keep_spectra: bool, count: int = 0) -> None:
        self._engine, self._covariance = engine, bool(covariance)
        self._sums = core.Statistics(engine.configuration, self._covariance)
        self._spectra: list[Array] | None = [] if keep_spectra else None
        self._statistics: list[Array] = []
        self._early: dict[int, bytes] = {}
        self._count = 0
        if keep_spectra:
            # The list of spectra, and then the array that is made of it.
            core.ensure_memory(2 * count * self._sums.mean().nbytes)

    def add_when_due(self, realization: int, record: bytes) -> None:
        self._early[realization] = record
        while self._count in self._early:
            self.add(self._count, self._early.pop(self._count))

    def add(self, realization: int, record: bytes) -> None:
        cl, statistic = self._sums.add(record)
        self._count += 1
        if self._spectra is not None:
            self._spectra.append(_rows(cl))
        if statistic is not None:
            self._statistics.append(statistic)
            if statistic.shape != (first := self._statistics[0].shape):
                raise ValueError(
                    f"the statistic had shape {first}, but has {statistic.shape} for sky {realization}"
                )

    def result(self, notes: list[Note] | None = None, told: tuple[str, ...] = ()) -> Ensemble:
        configuration, sums, notes = self._engine.configuration, self._sums, notes or []
        if sums.unconverged():
            notes.append((f"least squares did not converge for {sums.unconverged()} skies; lower lmax", True))
        bands, expected = configuration.bands(), self._engine.plan.expected()
        return Ensemble(
            seed=configuration.seed(),
            count=self._count,
            pairs=tuple(configuration.pairs()),
            l=np.array(configuration.l(), int if bands is None else float),
            bands=None if bands is None else np.array(bands),
            mean=_rows(sums.mean()),
            scatter=_rows(sums.scatter()),
            expected=None if expected is None else _rows(expected),
            covariance=sums.covariance() if self._covariance else None,
            spectra=None if self._spectra is None else np.array(self._spectra),
            statistics=np.array(self._statistics) if self._statistics else None,
            notes=told + tell(notes),
        )


def _rows(cl: Array) -> Array:
    return cl.reshape(-1) if len(cl) == 1 else cl
