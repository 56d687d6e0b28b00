"""Sums over l in single precision."""

import pickle

import fullsky
import numpy as np
import pytest

GRID = fullsky.Grid.healpix(32)
SKY = fullsky.simulate("lcdm", GRID, lmax=150, seed=1, pol=True, noise=300)
HOLES = np.random.default_rng(1).random(GRID.shape) > 0.1

CALLS = {
    "transform": lambda **how: pickle.loads(pickle.dumps(fullsky.Transform(GRID, **how))).analysis(
        SKY[1:], 2
    ),
    "simulate": lambda **how: fullsky.simulate("lcdm", GRID, seed=1, **how),
    "synthesize": lambda **how: fullsky.synthesize(fullsky.synalm("lcdm", 60, 1), GRID, **how),
    "analyze": lambda **how: fullsky.analyze(SKY, **how),
    "smooth": lambda **how: fullsky.smooth(SKY, fwhm="5deg", **how),
    "masked": lambda **how: fullsky.spectrum(SKY[0], mask=HOLES, bin=10, weight="dl", **how).cl,
    "estimator": lambda **how: fullsky.Estimator(GRID, **how)(SKY[0]).cl,
    "ensemble": lambda **how: fullsky.ensemble("lcdm", GRID, 2, seed=1, **how).mean,
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_f32_is_used_only_on_request_and_is_good_to_a_millionth(call):
    exact = call()
    assert np.array_equal(call(arithmetic="f64"), exact)
    assert 1e-9 < np.linalg.norm(call(arithmetic="f32") - exact) / np.linalg.norm(exact) < 1e-6
    with pytest.raises(ValueError, match="must be f64 or f32"):
        call(arithmetic="single")


def test_an_ensemble_records_its_arithmetic(tmp_path):
    run = dict(cl="lcdm", grid=fullsky.Grid.ecp(16), seed=1)
    fullsky.ensemble(count=2, out_dir=tmp_path, arithmetic="f32", **run)
    with pytest.raises(ValueError, match="arithmetic is f32 there, but f64 here"):
        fullsky.ensemble(count=4, out_dir=tmp_path, **run)
    resumed = fullsky.ensemble(count=4, out_dir=tmp_path, arithmetic="f32", **run)
    assert np.array_equal(resumed.mean, fullsky.ensemble(count=4, arithmetic="f32", **run).mean)


def test_a_missing_coefficient_is_refused_in_f32_too():
    plan = fullsky.Transform(GRID, 2, arithmetic="f32")
    for value in np.nan, -1.6375e30:
        with pytest.raises(ValueError, match="coefficient 4"):
            plan.synthesis([0, 0, 0, 0, value, 0])
