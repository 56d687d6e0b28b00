"""Natural mistakes are caught, and the legitimate inputs that resemble them are not."""

import fullsky
import numpy as np
import pytest
from fullsky import FullskyWarning, Grid, healpy_compat

GRID = Grid.healpix(16)
IQU = fullsky.simulate("lcdm", GRID, seed=1, pol=True, noise=100)
NOISE = np.random.default_rng(1).normal(size=IQU.shape)
CUT = fullsky.latitude_mask(GRID, "20deg")
UNSEEN = np.where(CUT == 0, healpy_compat.UNSEEN, IQU[0])


def test_two_beams_meant_for_two_maps():
    beams = [fullsky.gaussian_beam(fwhm, 47) for fwhm in ("2deg", "4deg")]
    with pytest.warns(FullskyWarning, match="not one for each map"):
        fullsky.spectrum(IQU[0], other=IQU[0], beam=beams)
    with pytest.warns(FullskyWarning, match="not one for each map"):
        fullsky.Estimator(GRID, beam=beams)(IQU, IQU)
    with pytest.warns(FullskyWarning, match="not one for each map"):
        fullsky.smooth(NOISE[:2], beam=np.power(beams, 9))
    with pytest.raises(TypeError, match="sqrt"):
        fullsky.spectrum(IQU[0], other=IQU[0], fwhm=["2deg", "4deg"])
    one = fullsky.gaussian_beam("4deg", 47, pol=True) * fullsky.pixel_window(16, pol=True)
    assert fullsky.spectrum(IQU, other=IQU, beam=one).cl.shape == (9, 33)


@pytest.mark.parametrize("count", [2, 3])
def test_scalar_maps_taken_for_q_and_u(count):
    for stack in (IQU[0] + 20 * NOISE[:count], 20 + 4 * NOISE[:count]):
        for call in (fullsky.spectrum, fullsky.analyze, lambda maps: fullsky.smooth(maps, fwhm="9deg")):
            with pytest.warns(FullskyWarning, match="scalar maps"):
                call(stack)
        apart = [fullsky.smooth(sky, fwhm="9deg") for sky in stack]
        assert np.array_equal(fullsky.smooth(stack, fwhm="9deg", pol=False), apart)
        assert np.array_equal(fullsky.analyze(stack, pol=False)[1], fullsky.analyze(stack[1]))
        named = fullsky.Map(stack, GRID, fields=("I", "Q", "U")[-count:])
        assert np.array_equal(fullsky.analyze(stack, pol=True), fullsky.analyze(named))


def test_true_polarisation_and_noise_pass():
    for grid in (GRID, Grid.ecp(24), Grid.ecp_with_poles(24)):
        for seed in range(10):
            iqu = fullsky.simulate("lcdm", grid, seed=seed, pol=True, noise=30 * (seed % 3))
            assert len(fullsky.analyze(iqu[seed % 2 :], grid, lmax=4, rule="trapezoid")) == 3 - seed % 2


@pytest.mark.parametrize("edges", [[2, 10, 30], [2, 30], [(2, 10), (10, 30)]])
def test_edges_given_as_bin(edges):
    with pytest.raises(ValueError, match="bin_edges"):
        fullsky.spectrum(IQU, bin=edges)


@pytest.mark.parametrize("model", [fullsky.lcdm, fullsky.scdm])
@pytest.mark.parametrize("lmax", [2, 3, 5, 10, 23, 47, 55, 64, 300])
def test_rows_in_healpys_old_order(model, lmax):
    for cl in (model(lmax), model()):
        six = np.concatenate([cl, 0 * cl[:2]])
        for old in (cl[[0, 3, 1, 2]], six[[0, 3, 5, 1, 4, 2]]):
            with pytest.raises((ValueError, FullskyWarning), match="old order"):
                fullsky.synalm(old, lmax, seed=1)
            assert np.array_equal(fullsky.synalm(old, lmax, 1, pol=False), fullsky.synalm(cl, lmax, 1)[0])
        assert np.array_equal(fullsky.synalm(six, lmax, seed=1), fullsky.synalm(cl, lmax, seed=1))


def test_uncorrelated_and_flat_spectra_are_not_taken_for_the_old_order():
    for cl in (fullsky.lcdm(47) * [[1], [1], [1], [0]], np.outer([1, 0.1, 0.02, 0], np.ones(20))):
        assert len(fullsky.synalm(cl, seed=1)) == 3


@pytest.mark.parametrize(
    "sky",
    [1e6 * UNSEEN, 1e-6 * UNSEEN, UNSEEN + UNSEEN, UNSEEN * NOISE[0], UNSEEN**2, np.float32(UNSEEN / 2)],
)
def test_unseen_that_was_multiplied(sky, cli, tmp_path):
    calls = [fullsky.spectrum, fullsky.analyze, fullsky.remove_dipole, healpy_compat.anafast]
    for call in [*calls, lambda m: fullsky.plot(m, width=200), lambda m: fullsky.smooth(m, fwhm="9deg")]:
        with pytest.warns(FullskyWarning) as caught:
            call(sky)
        assert sum(f"huge pixels ({(CUT == 0).sum()})" in str(it.message) for it in caught) == 1
    fullsky.write_map(tmp_path / "sky.fits", sky)
    assert "were UNSEEN" in cli("spectrum", tmp_path / "sky.fits").stderr


def test_a_sky_that_is_huge_throughout_passes():
    theta, _ = GRID.angles()
    for sky in (1e30 * IQU[0], 1e40 * CUT * NOISE[0], 1e35 * np.cos(theta), 1e30 * np.exp(-9 * theta**2)):
        assert np.isfinite(fullsky.analyze(sky)).all()
