"""Means and quoted errors against noisy skies that have power to the grid's limit.

The scatter of N skies is itself uncertain by 1/√2N, which is 2 % here.
"""

import copy
import dataclasses
import pickle

import fullsky
import numpy as np
import pytest

GRID, LMAX, COUNT, NOISE = fullsky.Grid.healpix(64), 128, 1200, 1.0
CUT = fullsky.latitude_mask(GRID, "20deg")
DISC = fullsky.disc_mask(GRID, ["30deg"], ["20deg"], radius="37deg", keep=True)
PATCH = dict(mask=fullsky.apodize(DISC, GRID, width="10deg"), bin_edges=[2, 30, 50, 70, 90, 110, 129])
SURVEYS = {
    "cut": dict(mask=CUT, pol_mask=fullsky.apodize(CUT, GRID, width="5deg"), bin=14),
    "patch": PATCH,
    "pure": PATCH | dict(purify_b=True),
}
SKY = fullsky.lcdm(191)
WHITE = np.radians(NOISE / 60) ** 2 * np.array([1, 2, 2, 0])[:, None] * np.ones(192)
pytestmark = pytest.mark.filterwarnings("ignore::fullsky.FullskyWarning")


def observe(seed):
    return fullsky.simulate(SKY, GRID, lmax=191, seed=seed, pol=True, noise=NOISE)


@pytest.fixture(scope="module")
def runs():
    estimators = {
        name: fullsky.Estimator(GRID, LMAX, weight="dl", noise_cl=WHITE, **it) for name, it in SURVEYS.items()
    }
    skies = map(observe, range(COUNT))
    estimates = zip(*([estimator(sky) for estimator in estimators.values()] for sky in skies), strict=True)
    return {name: (estimators[name], own) for name, own in zip(estimators, estimates, strict=True)}


def scatter(estimates):
    return np.std([it.cl for it in estimates], axis=0, ddof=1)


@pytest.mark.parametrize("name", SURVEYS)
def test_each_mean_is_the_windowed_theory(runs, name):
    estimator, estimates = runs[name]
    miss = np.mean([it.cl for it in estimates], axis=0) - estimator.windows.apply(SKY).cl
    deviations = miss / scatter(estimates) * np.sqrt(COUNT)
    print(f"{name}: largest deviation {abs(deviations).max():.1f}")
    assert abs(deviations).max() < 3.5 and np.mean(deviations**2) < 1.6


@pytest.mark.parametrize("name", SURVEYS)
def test_errors_from_the_theory_and_from_the_estimate_are_the_scatter(runs, name):
    estimator, estimates = runs[name]
    pairs, is_high = estimates[0].pairs, estimates[0].bands[:, 0] >= 30
    tight = np.outer([pair in ("TT", "EE", "TE") for pair in pairs], is_high)
    of_theory = np.sqrt([np.diag(estimator.covariance(SKY + WHITE, pair)) for pair in pairs])
    # One sky's own errors scatter, in its first band as much as that band does. The tight ones are analytic.
    analytic = fullsky.Estimator(GRID, LMAX, weight="dl", simulations=0, **SURVEYS[name])
    of_many = np.mean([analytic(observe(k)).errors for k in range(120)], axis=0)
    of_few = np.mean([it.errors for it in estimates[:8]], axis=0)
    theory, many, few = (abs(errors / scatter(estimates) - 1) for errors in (of_theory, of_many, of_few))
    print(name, np.round([theory[tight].max(), theory.max(), many[tight].max(), few[:, 1:].max()], 3))
    assert max(theory[tight].max(), many[tight].max()) < 0.1 and max(theory.max(), few[:, 1:].max()) < 0.25


@pytest.mark.parametrize("name", SURVEYS)
def test_the_joint_covariance_gives_the_right_chi_squared(runs, name):
    estimator, estimates = runs[name]
    pairs = ("TT", "EE", "BB", "TE")
    covariance = np.block([[estimator.covariance(SKY + WHITE, p, q) for q in pairs] for p in pairs])
    misses = (np.array([it.cl for it in estimates]) - estimator.windows.apply(SKY).cl)[:, :4].reshape(
        COUNT, -1
    )
    chi_squared = np.mean(np.linalg.solve(np.linalg.cholesky(covariance), misses.T) ** 2)
    print(f"{name}: chi-squared {chi_squared:.3f}")
    assert np.array_equal(covariance, covariance.T) and abs(chi_squared - 1) < 0.06


def test_purification_cuts_the_scatter_of_bb_on_a_patch():
    plain, pure = (fullsky.Estimator(GRID, LMAX, weight="dl", **SURVEYS[name]) for name in ("patch", "pure"))
    skies = [fullsky.simulate(SKY, GRID, lmax=191, seed=k, pol=True)[1:] for k in range(100)]
    before, after = (np.std([estimator(sky)["BB"][1] for sky in skies]) for estimator in (plain, pure))
    print(f"the scatter falls {before / after:.1f} times")
    assert before / after > 4


def test_errors_are_found_once_and_survive_copies(runs, caplog):
    caplog.set_level("INFO", "fullsky")
    estimate = runs["pure"][1][-1]
    assert "with errors" in repr(estimate) and not caplog.text
    copies = pickle.loads(pickle.dumps(estimate)), copy.deepcopy(estimate), dataclasses.replace(estimate)
    assert caplog.text.count("or more simulations") == 1 and not estimate.errors_too_small.any()
    assert all(np.array_equal(it.errors["BB"], np.sqrt(np.diag(estimate.covariance("BB")))) for it in copies)
    with pytest.raises(ValueError, match="pickles do not keep it"):
        copies[0].covariance("BB")


def test_errors_of_a_pseudo_spectrum_are_its_scatter():
    estimator = fullsky.Estimator(GRID, LMAX, mask=DISC, pseudo=True, bin=25)
    estimates = [estimator(fullsky.simulate(SKY[0], GRID, lmax=LMAX, seed=k)) for k in range(200)]
    assert abs(np.mean([it.errors for it in estimates[:12]], axis=0) / scatter(estimates) - 1)[1:].max() < 0.2
