"""What a Spectrum knows of its bands and of its quantity survives a file."""

import fullsky
import numpy as np
import pytest


@pytest.mark.parametrize("name", ["cl.txt", "cl.fits", "cl.npy"])
def test_the_weight_and_the_errors_that_are_too_small_come_back(name, tmp_path):
    grid = fullsky.Grid.ecp(64)
    sky, mask = fullsky.simulate("lcdm", grid, seed=1, pol=True), fullsky.latitude_mask(grid, "30deg")
    edges = np.array([2, 12, 30, 62])
    measured = fullsky.spectrum(sky, grid, mask=mask, bin_edges=edges, weight="dl", simulations=0)
    assert measured.bands.tolist() == [[2, 11], [12, 29], [30, 61]]
    with pytest.warns(fullsky.FullskyWarning, match="none is simulated"):
        assert measured.errors_too_small[2].all() and not measured.errors_too_small[0, -1]
    fullsky.write_spectrum(tmp_path / name, measured)
    back = fullsky.read_spectrum(tmp_path / name)
    assert back.weight == "dl" and np.array_equal(back.errors_too_small, measured.errors_too_small)


def test_a_dl_band_is_the_mean_of_dl():
    sky = np.random.default_rng(1).normal(size=768)
    banded = fullsky.spectrum(sky, bin_edges=[2, 9, 17], weight="dl")
    dl = fullsky.spectrum(sky).dl
    assert banded.dl == pytest.approx([dl[2:9].mean(), dl[9:17].mean()], rel=1e-14)
    with pytest.raises(ValueError, match="there are no bands"):
        fullsky.spectrum(sky, weight="dl")
    with pytest.raises(ValueError, match="not both"):
        fullsky.spectrum(sky, bin=5, bin_edges=[2, 9])


def test_a_galaxy_spectrum_keeps_its_name(tmp_path):
    ell = np.arange(2, 50)
    np.savetxt(tmp_path / "gg.txt", np.c_[ell, 1e-5 / ell], header="ell cl_gg")
    fullsky.write_spectrum(tmp_path / "copy.fits", fullsky.read_spectrum(tmp_path / "gg.txt"))
    copy = fullsky.read_spectrum(tmp_path / "copy.fits")
    assert (copy.quantity, copy.unit) == ("gg", None) and np.array_equal(copy.cl[2:], 1e-5 / ell)
