"""Getting an ensemble's realizations made: here, or by the workers of an executor."""

from __future__ import annotations

import hashlib
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from itertools import islice

from _fullsky import core
from numpy.typing import ArrayLike

from ._arrays import Array, double
from ._grid import Grid

Statistic = Callable[[Array], ArrayLike]
Keep = Callable[[int, bytes], object]
_Records = list[tuple[int, bytes]]

# A larger configuration, as a mask makes it, goes only to workers that turn out to lack its plan.
_SMALL = 1 << 20


class Engine:
    """A plan, and the shape that its maps have for a statistic."""

    def __init__(self, configuration: core.Configuration, threads: int) -> None:
        self.configuration, self.threads = configuration, threads
        self.plan = core.Plan(configuration, threads)
        fields = (3,) if len(configuration.pairs()) > 1 else ()
        self.shape = (*fields, *Grid._wrap(configuration.grid()).shape)

    def run(self, realizations: Iterable[int], statistic: Statistic | None, keep: Keep) -> None:
        def observe(maps: Array) -> Array:
            assert statistic is not None
            return double("the statistic", statistic(maps.reshape(self.shape)))

        for chunk in _chunks(realizations, 4096):
            self.plan.run(chunk, None if statistic is None else observe, keep)


# A worker's last engine, by its configuration's digest and its threads.
_engines: dict[tuple[bytes, int], Engine] = {}
_lock = threading.Lock()


def distribute(
    engine: Engine,
    realizations: Iterable[int],
    count: int,
    statistic: Statistic | None,
    keep: Keep,
    executor: Executor,
    in_flight: int,
) -> None:
    """Keep each record as it arrives. Tasks run at most `in_flight` ahead of the oldest unfinished one."""
    configuration = engine.configuration.to_bytes()
    key = (hashlib.sha256(configuration).digest(), engine.threads)
    # Small skies go several to a task, but not so many that workers idle.
    size = max(1, min(64, (1 << 21) // math.prod(engine.shape), count // in_flight))
    chunks, issued = _chunks(realizations, size), 0
    running: dict[Future[_Records | None], tuple[int, tuple[int, ...]]] = {}

    def submit(number: int, chunk: tuple[int, ...], whole: bool) -> None:
        running[executor.submit(_task, key, configuration if whole else None, chunk, statistic)] = (
            number,
            chunk,
        )

    # Threads and forked workers find the plan ready.
    _engines[key] = engine
    try:
        while True:
            oldest = min((number for number, _ in running.values()), default=issued)
            for chunk in islice(chunks, oldest + in_flight - issued):
                submit(issued, chunk, len(configuration) < _SMALL)
                issued += 1
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            # A failure comes last, so that the work which finished beside it is kept.
            for future in sorted(done, key=lambda it: it.cancelled() or it.exception() is not None):
                task, records = running.pop(future), future.result()
                if records is None:
                    submit(*task, whole=True)
                for record in records or ():
                    keep(*record)
    finally:
        _engines.pop(key, None)
        for future in running:
            future.cancel()


def _task(
    key: tuple[bytes, int], configuration: bytes | None, chunk: tuple[int, ...], statistic: Statistic | None
) -> _Records | None:
    """Runs on a worker. None asks for the configuration."""
    if (engine := _engines.get(key)) is None:
        if configuration is None:
            return None
        with _lock:
            if (engine := _engines.get(key)) is None:
                _engines.clear()
                engine = _engines[key] = Engine(core.Configuration.from_bytes(configuration), key[1])
    records: _Records = []
    engine.run(chunk, statistic, lambda *record: records.append(record))
    return records


def _chunks(items: Iterable[int], size: int) -> Iterator[tuple[int, ...]]:
    rest = iter(items)
    while chunk := tuple(islice(rest, size)):
        yield chunk
