"""One contender of `cargo xtask bench`, in a process of its own, run on request.

Usage: peers.py PEER GRID SIZE LMAX SPIN THREADS FOLDER. FOLDER holds fullsky's coefficients and map as raw
doubles. Each line on standard input is a request, and its answer is a line that starts with "=":

    plan                 makes the plan and the output arrays; answers the plan's seconds
    check TASK           runs TASK once; answers its largest difference from fullsky, over the rms
    time TASK SECONDS    runs TASK for about that long; answers its best time
"""

import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

Tasks = dict[str, Callable[[], Any]]


@dataclass
class Case:
    """What to transform, and the arrays for it, which have one row for each field."""

    grid: str
    size: int
    lmax: int
    spin: int
    threads: int
    alm: Any
    sky: Any
    alm_out: Any
    sky_out: Any


def ducc0(module: Any, case: Case) -> Tasks:
    options = {"spin": case.spin, "lmax": case.lmax, "nthreads": case.threads}
    if case.grid == "healpix":
        options |= module.healpix.Healpix_Base(case.size, "RING").sht_info()

        def synthesis(**more: bool) -> Any:
            return module.sht.synthesis(alm=case.alm, map=case.sky_out, **options, **more)

        times = {choice: best_time(partial(synthesis, theta_interpol=choice), 1) for choice in (False, True)}
        options["theta_interpol"] = times[True] < times[False]
        return {
            "synthesis": synthesis,
            "analysis": lambda: module.sht.pseudo_analysis(
                map=case.sky, alm=case.alm_out, maxiter=100, epsilon=1e-11, **options
            )[0],
        }
    return {
        "synthesis": lambda: module.sht.synthesis_2d(
            alm=case.alm, map=case.sky_out, geometry="F1", **options
        ),
        "analysis": lambda: module.sht.analysis_2d(map=case.sky, alm=case.alm_out, geometry="F1", **options),
    }


def shtns(module: Any, case: Case) -> Tasks:
    if os.path.basename(sys.prefix).endswith("avx2") and "avx2" not in module.build_info():
        raise RuntimeError(f"SHTns was not built for AVX2: {module.build_info()}")
    plan = module.sht(case.lmax, case.lmax, 1, module.sht_orthonormal, case.threads)
    plan.set_grid(case.size, 2 * case.size, module.sht_gauss | module.SHT_PHI_CONTIGUOUS)

    def synthesis() -> Any:
        plan.SH_to_spat(case.alm[0], case.sky_out[0])
        return case.sky_out

    def analysis() -> Any:
        plan.spat_to_SH(case.sky[0], case.alm_out[0])
        return case.alm_out

    return {"synthesis": synthesis, "analysis": analysis}


def healpy(module: Any, case: Case) -> Tasks:
    return {
        "synthesis": lambda: module.alm2map(case.alm[0], case.size, lmax=case.lmax),
        "analysis": lambda: module.map2alm(case.sky[0], lmax=case.lmax),
    }


def pixell(module: Any, case: Case) -> Tasks:
    curvedsky, enmap = import_module("pixell.curvedsky"), import_module("pixell.enmap")
    shape, wcs = enmap.fullsky_geometry(shape=(case.size, 2 * case.size), variant="fejer1")
    cl = 1 / (1.0 + np.arange(case.lmax + 1)) ** 2

    def sky() -> Any:
        drawn = curvedsky.rand_map(shape, wcs, cl, lmax=case.lmax)
        return curvedsky.alm2cl(curvedsky.map2alm(drawn, lmax=case.lmax))

    return {"sky": sky}


def fullsky(module: Any, case: Case) -> Tasks:
    plan = module.Transform(module.Grid.ecp(case.size), lmax=case.lmax, threads=case.threads)
    return {
        "synthesis": lambda: plan.synthesis(case.alm[0], out=case.sky_out[0]),
        "analysis": lambda: plan.analysis(case.sky[0], out=case.alm_out[0]),
    }


def best_time(task: Callable[[], Any], seconds: float) -> float:
    best, end = float("inf"), time.perf_counter() + seconds
    while True:
        start = time.perf_counter()
        task()
        now = time.perf_counter()
        best = min(best, now - start)
        if now > end:
            return best


def serve(tasks: Tasks, check: Callable[[str], float], plan: Callable[[], None] = lambda: None) -> None:
    print("=0", flush=True)
    for line in sys.stdin:
        match line.split():
            case ["plan"]:
                answer = best_time(plan, 0)
            case ["check", task]:
                answer = check(task)
            case ["time", task, seconds]:
                answer = best_time(tasks[task], float(seconds))
            case _:
                raise ValueError(f"unknown request {line!r}")
        print(f"={answer}", flush=True)


def load(grid: str, size: int, lmax: int, spin: int, threads: int, folder: Path) -> Case:
    fields = 2 if spin else 1
    alm = np.fromfile(folder / "alm", complex).reshape(fields, -1)
    sky = np.fromfile(folder / "map").reshape((fields, -1) if grid == "healpix" else (fields, size, 2 * size))
    return Case(grid, size, lmax, spin, threads, alm, sky, np.ones_like(alm), np.ones_like(sky))


def main() -> None:
    peer, grid, size, lmax, spin, threads, folder = sys.argv[1:]
    os.environ["OMP_NUM_THREADS"] = os.environ["DUCC0_NUM_THREADS"] = threads
    module = import_module(peer)
    case = load(grid, int(size), int(lmax), int(spin), int(threads), Path(folder))
    plan = {"ducc0": ducc0, "shtns": shtns, "healpy": healpy, "pixell": pixell, "fullsky": fullsky}[peer]
    tasks: Tasks = {}

    def check(task: str) -> float:
        expected = case.sky if task == "synthesis" else case.alm
        difference = np.reshape(tasks[task](), expected.shape) - expected
        return float(np.abs(difference).max() / np.sqrt(np.mean(np.abs(expected) ** 2)))

    serve(tasks, check, lambda: tasks.update(plan(module, case)))


if __name__ == "__main__":
    main()
