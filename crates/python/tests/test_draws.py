"""Correlated fields, noise from a map of its level, and channels."""

import fullsky
import numpy as np
import pytest
from fullsky import FullskyWarning, Grid, Map
from skies import error

GRID = Grid.healpix(8)
LEVELS = np.linspace(5.0, 50.0, 768)
FLAT = np.ones(41)


def noise_of(**options):
    sky = {"seed": 1, "pol": True}
    return fullsky.simulate("lcdm", GRID, **sky, **options) - fullsky.simulate("lcdm", GRID, **sky)


def test_named_fields_have_their_names_and_keep_exact_relations():
    # T is I + k, and P.B has no power.
    theory = {("I", "I"): FLAT, ("k", "k"): 4 * FLAT, ("T", "T"): 5 * FLAT, ("P.B", "P.B"): 0 * FLAT}
    theory |= {("I", "T"): FLAT, ("T", "k"): 4 * FLAT}
    alms = fullsky.synalm(theory, 30, 1)
    assert list(alms) == ["I", "k", "T", "P.B"] and alms["k"].shape == (496,)
    assert error(alms["T"], alms["I"] + alms["k"]) < 1e-15 and not alms["P.B"].any()
    assert np.array_equal(alms["I"], fullsky.synalm(FLAT, 30, 1))
    single = fullsky.synalm(theory, 30, 1, mmax=2, dtype=np.complex64)["k"]
    assert np.array_equal(single, alms["k"][:90].astype(np.complex64))
    assert not np.array_equal(fullsky.synalm(theory, 30, 1, realization=1)["k"], alms["k"])


@pytest.mark.parametrize(
    ("theory", "options", "words"),
    [
        ({("a", "a"): FLAT, ("a", "b"): 2 * FLAT, ("b", "b"): FLAT}, {}, 'l = 0.*"a" and "b"'),
        ({("a", "b"): FLAT, ("b", "a"): 2 * FLAT}, {}, "given twice"),
        ({("a", "a"): FLAT, "TT": FLAT}, {}, "pair of names"),
        ({("a", "a"): np.ones((2, 5))}, {}, "shape"),
        ({("a", "a"): FLAT * np.nan}, {}, "finite"),
        ({("a", "a"): FLAT}, {"fwhm": "1deg"}, "fwhm is for a CMB sky"),
    ],
)
def test_named_spectra_that_make_no_sense_are_refused(theory, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fullsky.synalm(theory, 10, 1, **options)


def test_a_named_spectrum_that_ends_early_gives_a_warning():
    with pytest.warns(FullskyWarning, match='"b" and "b" ends at l = 4'):
        fullsky.synalm({("a", "a"): FLAT, ("b", "b"): FLAT[:5]}, seed=1)


def test_channels_share_the_sky_and_channel_0_has_the_usual_noise():
    usual = noise_of(noise=3000)
    assert np.array_equal(noise_of(noise=3000, channel=0), usual)
    other = noise_of(noise=3000, channel=1)
    assert abs(other.std() / usual.std() - 1) < 0.05
    assert abs(np.corrcoef(other.ravel(), usual.ravel())[0, 1]) < 0.07
    with pytest.warns(FullskyWarning, match="channel"):
        assert not noise_of(channel=1).any()
    with pytest.raises(ValueError, match="channel is 4294967296"):
        noise_of(noise=1, channel=2**32)


def test_a_noise_map_is_a_level_in_its_own_unit():
    expected = noise_of(noise=1) * LEVELS
    assert error(noise_of(noise_map=LEVELS), expected) < 1e-10
    assert error(noise_of(noise_map=Map(LEVELS / 1e3, GRID, unit="mK-arcmin")), expected) < 1e-10
    with pytest.warns(FullskyWarning, match="each pixel's standard deviation"):
        assert error(noise_of(noise_map=Map(LEVELS, GRID, unit="uK")), expected) < 1e-10
    for options, words in [
        ({"noise_map": Map(LEVELS, GRID, unit="K^2")}, "root of each pixel's variance"),
        ({"noise_map": Map(LEVELS, GRID, unit="hits")}, "is in hits"),
        ({"noise_map": LEVELS, "noise": 1}, "not both"),
        ({"noise_map": -LEVELS}, "not negative"),
        ({"noise_map": LEVELS[:192]}, "noise map"),
    ]:
        with pytest.raises(ValueError, match=words):
            noise_of(**options)


def test_the_command_reads_levels_in_microkelvin_and_keeps_their_gaps_and_frame(cli, tmp_path):
    fullsky.write_map(tmp_path / "levels.fits", np.where(LEVELS < 6, np.nan, LEVELS), frame="ecliptic")
    fullsky.write_spectrum(tmp_path / "kelvin.fits", fullsky.lcdm(40)[0] * 1e-12, unit="K")
    flags = "simulate --cl kelvin.fits --nside 8 --seed 1 --channel 2 --noise-map levels.fits -o".split()
    cli(*flags, "sky.fits", cwd=tmp_path)
    sky = fullsky.read_map(tmp_path / "sky.fits")
    expected = fullsky.simulate("lcdm", GRID, seed=1, channel=2, noise_map=LEVELS) / 1e6
    assert np.array_equal(np.isnan(sky.values), LEVELS < 6) and (sky.unit, sky.frame) == ("K", "ecliptic")
    assert error(sky.values[LEVELS >= 6], expected[LEVELS >= 6]) < 1e-14
    assert cli(*flags, "levels.fits", cwd=tmp_path, check=False).returncode != 0
