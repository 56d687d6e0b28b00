"""healpy and `fullsky.healpy_compat` in `cargo xtask bench healpy-compat`, run on request as in peers.py.

Usage: peers_healpy.py NSIDE THREADS FOLDER. A check answers the largest difference between the two, over the
largest value of its field or spectrum.
"""

import os
import sys
from functools import partial
from importlib import import_module

import numpy as np
from peers import best_time


def main() -> None:
    nside, os.environ["OMP_NUM_THREADS"] = int(sys.argv[1]), sys.argv[2]
    modules = {"ours": import_module("fullsky.healpy_compat"), "healpy": import_module("healpy")}
    iqu = np.random.default_rng(1).normal(size=(3, 12 * nside**2))
    tasks = {
        (side, name): partial(getattr(module, name), iqu, **options)
        for side, module in modules.items()
        for name, options in {"anafast": {}, "smoothing": {"fwhm": 0.01}}.items()
    }
    print("=0", flush=True)
    for line in sys.stdin:
        match line.split():
            case ["check", name]:
                ours, theirs = tasks["ours", name](), tasks["healpy", name]()
                answer = float((abs(ours - theirs).max(axis=1) / abs(theirs).max(axis=1)).max())
            case ["time", side, name, seconds]:
                answer = best_time(tasks[side, name], float(seconds))
            case _:
                raise ValueError(f"unknown request {line!r}")
        print(f"={answer}", flush=True)


if __name__ == "__main__":
    main()
