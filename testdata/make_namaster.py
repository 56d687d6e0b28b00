"""Remakes namaster.json: NaMaster's (Alonso, Sanchez & Slosar 2019) results for a small survey.

Run it with a Python that has pymaster 3. The tests import `survey` from here, which needs only numpy, healpy
and fullsky.
"""

import json
from pathlib import Path
from typing import Any

import fullsky
import healpy
import numpy as np
from numpy.typing import NDArray

NSIDE, LMAX = 64, 128
EDGES = [2, *range(17, LMAX + 2, 14)]
SPINS = {"a": 0, "b": 0, "P": 2, "S": 2, "V": 1, "pure": 2}
FWHM = {"a": 1.0, "b": 0.5, "P": 1.0, "S": 0.0, "V": 0.7, "pure": 1.0}
SPECTRA = [
    ("a", "a"),
    ("a", "b"),
    ("a", "P"),
    ("b", "S"),
    ("P", "P"),
    ("P", "S"),
    ("a", "V"),
    ("P", "V"),
    ("pure", "pure"),
]
COVARIANCES = [
    (("a", "a"), ("a", "a")),
    (("a", "b"), ("a", "b")),
    (("a", "a"), ("a", "b")),
    (("a", "P"), ("a", "P")),
    (("a", "a"), ("a", "P")),
    (("P", "P"), ("P", "P")),
    (("P", "S"), ("P", "S")),
]
Array = NDArray[Any]


def survey() -> tuple[dict[str, Array], dict[str, Array], dict[str, Array], dict[tuple[str, str], Array]]:
    """Each field's mask, beam and noisy maps, and the spectra of the sky. Masks are tapered discs."""
    directions, ell = np.array(healpy.pix2vec(NSIDE, np.arange(12 * NSIDE**2))), np.arange(LMAX + 1)

    def disc(longitude: float, latitude: float, radius: float) -> Array:
        centre = healpy.ang2vec(longitude, latitude, lonlat=True)
        x = np.clip((radius - np.degrees(np.arccos(centre @ directions))) / 25, 0, 1)
        return np.asarray(x - np.sin(2 * np.pi * x) / (2 * np.pi))

    masks = {"a": disc(0, 10, 80), "b": disc(30, 25, 70), "P": disc(-10, 0, 70), "S": disc(15, -20, 85)}
    masks |= {"V": masks["b"], "pure": masks["P"]}
    beams = {}
    for name, spin in SPINS.items():
        sigma = np.radians(FWHM[name]) / np.sqrt(8 * np.log(2))
        beams[name] = np.exp(-0.5 * (ell * (ell + 1) - spin**2) * sigma**2)

    shape = (ell >= 2) / (ell + 10.0)
    correlated = ["a", "b", "P.E", "S.E", "V.E"]
    theory = {
        (x, y): shape * 0.6 ** abs(j - i) for i, x in enumerate(correlated) for j, y in enumerate(correlated)
    }
    theory |= {(name, name): 0.1 * shape for name in ("P.B", "S.B", "V.B")}
    alms, grid, maps = fullsky.synalm(theory, LMAX, 1), fullsky.Grid.healpix(NSIDE), {}
    noise = np.random.RandomState(2)
    for name, spin in list(SPINS.items())[:-1]:
        parts = [fullsky.almxfl(alms[name + part], beams[name]) for part in components(spin)]
        sky = fullsky.Transform(grid, LMAX).synthesis(np.array(parts), spin=spin)
        maps[name] = sky + noise.standard_normal(sky.shape)
    return masks, beams, maps | {"pure": maps["P"]}, theory


def components(spin: int) -> list[str]:
    return [".E", ".B"] if spin else [""]


def main() -> None:
    import pymaster

    masks, beams, maps, theory = survey()
    fields = {
        name: pymaster.NmtField(
            masks[name],
            maps[name].copy(),
            spin=spin,
            beam=beams[name],
            purify_b=name == "pure",
            n_iter=0,
            lmax=LMAX,
            n_iter_mask=3 if name == "pure" else 0,
            lmax_mask=2 * NSIDE if name == "pure" else 2 * LMAX,
        )
        for name, spin in SPINS.items()
    }
    bins = pymaster.NmtBin.from_edges(EDGES[:-1], EDGES[1:])

    def pairs(x: str, y: str) -> list[tuple[str, str]]:
        return [(x + i, y + j) for i in components(SPINS[x]) for j in components(SPINS[y])]

    def workspace(x: str, y: str) -> Any:
        return pymaster.NmtWorkspace.from_fields(fields[x], fields[y], bins)

    def coupled(x: str, y: str) -> Array:
        cl = [theory.get(pair, np.zeros(LMAX + 1)) for pair in pairs(x, y)]
        return np.asarray(workspace(x, y).couple_cell(np.array(cl)) / np.mean(masks[x] * masks[y]))

    spectra: dict[str, Array] = {}
    covariances: dict[str, Array] = {}
    for x, y in SPECTRA:
        bands = workspace(x, y).decouple_cell(pymaster.compute_coupled_cell(fields[x], fields[y]))
        spectra |= {" ".join(pair): cl for pair, cl in zip(pairs(x, y), bands, strict=True)}
    for (a, b), (c, d) in COVARIANCES:
        products = pymaster.NmtCovarianceWorkspace.from_fields(*(fields[name] for name in (a, b, c, d)))
        cls = [coupled(x, y) for x, y in ((a, c), (a, d), (b, c), (b, d))]
        matrix = products.gaussian_covariance(*cls, workspace(a, b), workspace(c, d))
        blocks = matrix.reshape(len(EDGES) - 1, len(pairs(a, b)), len(EDGES) - 1, len(pairs(c, d)))
        for k in {0, len(pairs(a, b)) - 1} if (a, b) == (c, d) else {0}:
            covariances[" ".join(pairs(a, b)[k] + pairs(c, d)[k])] = blocks[:, k, :, k]

    rounded = np.vectorize(lambda value: float(f"{value:.10g}"))
    lines = [f'"{name}": {json.dumps(rounded(it).tolist())}' for name, it in (spectra | covariances).items()]
    text = ",\n".join([f'"NaMaster": "{pymaster.__version__}"', *lines])
    Path(__file__).with_name("namaster.json").write_text(f"{{\n{text}\n}}\n")


if __name__ == "__main__":
    main()
