"""Getting an ensemble's realizations made: here, or by the workers of an executor."""

from __future__ import annotations

import hashlib
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from itertools import accumulate, chain, islice
from typing import Any

from _fullsky import core
from numpy.typing import ArrayLike

from ._arrays import Array, double
from ._progress import show

Statistic = Callable[[Any], ArrayLike]
Keep = Callable[[bytes], object]
Runs = list[tuple[int, int]]

# A larger configuration, as a mask makes it, goes only to workers that turn out to lack its plan.
_SMALL = 1 << 20

# A worker's last plan, by its configuration's digest and its threads.
_plans: dict[tuple[bytes, int], core.Plan] = {}
_lock = threading.Lock()


def run(plan: core.Plan, runs: Runs, statistic: Statistic | None, keep: Keep) -> None:
    """Make the realizations from each start up to each end."""
    shapes = dict(plan.shapes())
    ends = list(accumulate(map(math.prod, shapes.values())))

    def shaped(pixels: Array) -> Array | dict[str | None, Array]:
        parts = zip(shapes.items(), [0, *ends], ends, strict=False)
        maps = {name: pixels[start:end].reshape(shape) for (name, shape), start, end in parts}
        return maps.get(None, maps)

    observe = statistic and (lambda pixels: double("the statistic", statistic(shaped(pixels))))
    plan.run(runs, observe, keep)


def distribute(
    plan: core.Plan,
    runs: Runs,
    statistic: Statistic | None,
    keep: Keep,
    executor: Executor,
    in_flight: int,
    threads: int,
) -> None:
    """Keep each record as it arrives. Tasks run at most `in_flight` ahead of the oldest unfinished one."""
    configuration, count = plan.to_bytes(), sum(end - start for start, end in runs)
    key = (hashlib.sha256(configuration).digest(), threads)
    # Small skies go several to a task, but not so many that workers idle.
    pixels = sum(math.prod(shape) for _, shape in plan.shapes())
    size = max(1, min(64, (1 << 21) // pixels, count // in_flight))
    realizations = chain.from_iterable(range(*run) for run in runs)
    chunks, issued, kept, start = iter(lambda: tuple(islice(realizations, size)), ()), 0, 0, time.monotonic()
    running: dict[Future[list[bytes] | None], tuple[int, tuple[int, ...]]] = {}

    def submit(number: int, chunk: tuple[int, ...], whole: bool) -> None:
        task = executor.submit(_task, key, configuration if whole else None, chunk, statistic)
        running[task] = (number, chunk)

    # Threads and forked workers find the plan ready.
    _plans[key] = plan
    try:
        while True:
            oldest = min((number for number, _ in running.values()), default=issued)
            for chunk in islice(chunks, oldest + in_flight - issued):
                submit(issued, chunk, len(configuration) < _SMALL)
                issued += 1
            if not running:
                return
            done = wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done
            # A failure comes last, so that the work which finished beside it is kept.
            for future in sorted(done, key=lambda it: it.cancelled() or it.exception() is not None):
                task, records = running.pop(future), future.result()
                if records is None:
                    submit(*task, whole=True)
                for record in records or ():
                    keep(record)
                    kept += 1
            show(("skies", kept, count), time.monotonic() - start)
    finally:
        _plans.pop(key, None)
        for future in running:
            future.cancel()
        show(None, 0.0)


def _task(
    key: tuple[bytes, int], configuration: bytes | None, chunk: tuple[int, ...], statistic: Statistic | None
) -> list[bytes] | None:
    """Runs on a worker. None asks for the configuration."""
    if (plan := _plans.get(key)) is None:
        if configuration is None:
            return None
        with _lock:
            if (plan := _plans.get(key)) is None:
                _plans.clear()
                plan = _plans[key] = core.Plan(configuration, key[1])
    records: list[bytes] = []
    run(plan, [(k, k + 1) for k in chunk], statistic, records.append)
    return records
