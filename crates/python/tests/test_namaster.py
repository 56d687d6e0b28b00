"""Band powers and covariances against NaMaster's, which testdata/make_namaster.py recorded."""

import json
import runpy
from pathlib import Path

import fullsky
import numpy as np
import pytest

pytest.importorskip("healpy")
TESTDATA = Path(__file__).parents[3] / "testdata"
SCRIPT = runpy.run_path(str(TESTDATA / "make_namaster.py"))
THEIRS = {tuple(key.split()): it for key, it in json.loads((TESTDATA / "namaster.json").read_text()).items()}
pytestmark = pytest.mark.filterwarnings("ignore:.*none is simulated")


@pytest.fixture(scope="module")
def survey():
    masks, beams, maps, theory = SCRIPT["survey"]()
    fields = {
        name: fullsky.Field(spin, masks[name], beam=beams[name], purify_b=name == "pure")
        for name, spin in SCRIPT["SPINS"].items()
    }
    grid = fullsky.Grid.healpix(SCRIPT["NSIDE"])
    estimator = fullsky.Estimator(
        grid, SCRIPT["LMAX"], bin_edges=SCRIPT["EDGES"], simulations=0, fields=fields
    )
    return estimator, estimator(maps), theory


@pytest.mark.parametrize("pair", [key for key in THEIRS if len(key) == 2], ids=" ".join)
def test_band_powers_are_namasters(survey, pair):
    _, measured, _ = survey
    # Its masks' derivatives come from three Jacobi steps, and it decouples EE with the pure BB.
    limits = {("pure.E", "pure.E"): 0.02, ("pure.B", "pure.B"): 2e-3}
    limit = limits.get(pair, 1e-3 if "pure" in pair[0] else 2e-8)
    assert abs((measured[pair] - THEIRS[pair]) / measured.errors[pair]).max() < limit


@pytest.mark.parametrize("key", [key for key in THEIRS if len(key) == 4], ids=" ".join)
def test_analytic_covariances_are_namasters(survey, key):
    estimator, _, theory = survey
    sigmas = [np.sqrt(np.diag(estimator.covariance(theory, pair))) for pair in (key[:2], key[2:])]
    difference = abs(estimator.covariance(theory, key[:2], key[2:]) - THEIRS[key]) / np.outer(*sigmas)
    if sum("." in name for name in key) < 2:
        assert difference.max() < 1e-9
    else:
        # Its kernels know the spins, and ours leave them to the coupled spectra. The two meet as l rises.
        assert difference[2:, 2:].max() < 0.015 and difference[-1, -1] < 1.5e-3
