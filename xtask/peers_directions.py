"""ducc0 and lenspyx in `cargo xtask bench directions`, run on request as in peers.py.

Usage: peers_directions.py NSIDE LMAX THREADS FOLDER. FOLDER holds the inputs, and fullsky's most exact answer
to each task, as raw doubles. A check answers the rms difference from that, over its rms.
"""

import sys
from pathlib import Path

import ducc0
import lenspyx
import numpy as np
from peers import Tasks, serve


def main() -> None:
    (nside, lmax, threads), folder = map(int, sys.argv[1:4]), Path(sys.argv[4])
    files = {path.name: np.fromfile(path) for path in folder.iterdir()}
    alm, teb = files["alm"].view(complex)[None], files["teb"].view(complex).reshape(3, -1)
    degree = np.concatenate([np.arange(m, lmax + 1.0) for m in range(lmax + 1)])
    deflection = files["potential"].view(complex) * np.sqrt(degree * (degree + 1))
    directions = np.c_[files["theta"], files["phi"]]
    same = {"spin": 0, "lmax": lmax, "loc": directions, "epsilon": 1e-10, "nthreads": threads}
    geometry = ("healpix", {"nside": nside})
    tasks: Tasks = {
        "evaluate": lambda: ducc0.sht.synthesis_general(alm=alm, **same),
        "adjoint": lambda: ducc0.sht.adjoint_synthesis_general(map=files["evaluate"][None], **same),
        "rotate": lambda: ducc0.sht.rotate_alm(alm[0], lmax, 0.4, 2.1, -1.3, nthreads=threads),
        "lens": lambda: lenspyx.alm2lenmap(teb, deflection, geometry, epsilon=1e-7, nthreads=threads),
    }

    def check(task: str) -> float:
        found = np.array(tasks[task]()).reshape(-1).view(float)
        return float(np.linalg.norm(found - files[task]) / np.linalg.norm(files[task]))

    serve(tasks, check)


if __name__ == "__main__":
    main()
