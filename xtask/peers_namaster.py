"""NaMaster and fullsky in `cargo xtask bench namaster`, run on request as in peers.py.

Usage: peers_namaster.py NSIDE THREADS FOLDER. A check answers the largest difference between the two from
l = 100, over the error bar. Two more checks measure ten fields at twice that nside.
"""

import os
import resource
import sys
import time
import warnings
from importlib import import_module
from typing import Any

import numpy as np
from peers import Tasks, serve

FWHM, WIDTH = "10arcmin", 30


def ten_fields(fullsky: Any, nside: int, threads: int) -> float:
    """The seconds for the 120 spectra of five fields of spin 0 and five of spin 2, each with its own mask."""
    grid, random = fullsky.Grid.healpix(nside), np.random.default_rng(1)
    fields, maps = {}, {}
    for k in range(10):
        mask = fullsky.apodize(fullsky.latitude_mask(grid, f"{10 + k}deg"), grid, width="3deg")
        fields[f"f{k}"] = fullsky.Field(2 * (k % 2), mask, pixel_window=True)
        maps[f"f{k}"] = random.standard_normal((1 + k % 2, 12 * nside**2))
    start = time.perf_counter()
    fullsky.Estimator(grid, bin=WIDTH, fields=fields, threads=threads)(maps)
    return time.perf_counter() - start


def main() -> None:
    (nside, threads), os.environ["OMP_NUM_THREADS"] = map(int, sys.argv[1:3]), sys.argv[2]
    fullsky, nmt = import_module("fullsky"), import_module("pymaster")
    warnings.simplefilter("ignore", fullsky.FullskyWarning)
    lmax, grid = 2 * nside // WIDTH * WIDTH + 1, fullsky.Grid.healpix(nside)
    iqu = fullsky.simulate("lcdm", grid, lmax=3 * nside - 1, seed=1, pol=True, fwhm=FWHM, noise=5)
    masks = [
        fullsky.apodize(fullsky.latitude_mask(grid, cut), grid, width="8deg") for cut in ("20deg", "25deg")
    ]
    beams = fullsky.gaussian_beam(FWHM, lmax, pol=True)
    theory = fullsky.lcdm(lmax) + np.radians(5 / 60) ** 2 * np.array([[1], [2], [2], [0]]) / beams[0] ** 2
    bins, zero = nmt.NmtBin.from_lmax_linear(lmax, WIDTH), np.zeros(lmax + 1)

    def estimator(**options: Any) -> Any:
        own = dict(mask=masks[0], pol_mask=masks[1], beam=beams, bin=WIDTH, threads=threads)
        return fullsky.Estimator(grid, lmax, **own, **options)

    def field(k: int, maps: Any, pure: bool = False) -> Any:
        # With no iterations, and the mask's spectrum only to lmax, it is at its fastest.
        quickest = dict(n_iter=0, n_iter_mask=0, lmax=lmax, lmax_mask=lmax, lite=True)
        return nmt.NmtField(masks[k], maps, spin=2 * k, beam=beams[k], purify_b=pure, **quickest)

    def their_spectra(pure: bool) -> Any:
        t, p = field(0, iqu[:1]), field(1, iqu[1:], pure)
        tt, tp, pp = (
            nmt.NmtWorkspace.from_fields(a, b, bins).decouple_cell(nmt.compute_coupled_cell(a, b))
            for a, b in ((t, t), (t, p), (p, p))
        )
        return np.array([tt[0], pp[0], pp[3], tp[0], pp[1], tp[1]])

    def their_covariance() -> Any:
        p = field(1, None)
        coupling = nmt.NmtWorkspace.from_fields(p, p, bins)
        cl = coupling.couple_cell([theory[1], zero, zero, theory[2]]) / np.mean(masks[1] ** 2)
        matrix = nmt.NmtCovarianceWorkspace.from_fields(p, p).gaussian_covariance(cl, cl, cl, cl, coupling)
        return np.array([matrix[::4, ::4], matrix[3::4, 3::4], matrix[::4, 3::4]])

    def our_covariance(simulations: int | None) -> Any:
        fields = {"P": fullsky.Field(2, masks[1], beam=beams[1])}
        own = fullsky.Estimator(
            grid, lmax, bin=WIDTH, fields=fields, simulations=simulations, threads=threads
        )
        ee, eb, bb = ("P.E", "P.E"), ("P.E", "P.B"), ("P.B", "P.B")
        blocks = ((ee, ee), (bb, bb), (ee, bb), (eb, eb), (ee, eb), (eb, bb))
        return np.array([own.covariance({ee: theory[1], bb: theory[2]}, p, q) for p, q in blocks])

    tasks: Tasks = {
        "ours-spectra": lambda: estimator()(iqu).cl,
        "theirs-spectra": lambda: their_spectra(False),
        "ours-purified": lambda: estimator(purify_b=True)(iqu).cl,
        "theirs-purified": lambda: their_spectra(True),
        "ours-covariance": lambda: our_covariance(0),
        "theirs-covariance": their_covariance,
        "ours-simulated": lambda: our_covariance(None),
        "theirs-simulated": their_covariance,
    }

    def check(name: str) -> float:
        if name == "ten-fields":
            return ten_fields(fullsky, 2 * nside, threads)
        if name == "peak":
            return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        ours, theirs = (np.asarray(tasks[f"{side}-{name}"]()) for side in ("ours", "theirs"))
        if ours.ndim == 3:
            off = np.sqrt(ours[:2].diagonal(0, 1, 2) / theirs[:2].diagonal(0, 1, 2)) - 1
        else:
            off = (ours - theirs) / estimator(purify_b=name == "purified", simulations=0)(iqu).errors
        return float(abs(off[:, 100 // WIDTH + 1 :]).max())

    serve(tasks, check)


if __name__ == "__main__":
    main()
