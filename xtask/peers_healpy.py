"""healpy and `fullsky.healpy_compat` in `cargo xtask bench healpy-compat`, run on request as in peers.py.

Usage: peers_healpy.py NSIDE THREADS FOLDER. A check answers the largest difference between the two, over the
largest value of its field or spectrum.
"""

import os
import sys
from functools import partial
from importlib import import_module

import numpy as np
from peers import Tasks, serve


def main() -> None:
    nside, os.environ["OMP_NUM_THREADS"] = int(sys.argv[1]), sys.argv[2]
    modules = {"ours": import_module("fullsky.healpy_compat"), "healpy": import_module("healpy")}
    iqu = np.random.default_rng(1).normal(size=(3, 12 * nside**2))
    tasks: Tasks = {
        f"{side}-{name}": partial(getattr(module, name), iqu, **options)
        for side, module in modules.items()
        for name, options in {"anafast": {}, "smoothing": {"fwhm": 0.01}}.items()
    }

    def check(name: str) -> float:
        ours, theirs = tasks[f"ours-{name}"](), tasks[f"healpy-{name}"]()
        return float((abs(ours - theirs).max(axis=1) / abs(theirs).max(axis=1)).max())

    serve(tasks, check)


if __name__ == "__main__":
    main()
