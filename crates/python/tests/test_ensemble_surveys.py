"""Ensembles with splits, pure B modes, known noise, named fields and compression."""

from concurrent.futures import ThreadPoolExecutor

import fullsky
import numpy as np
import pytest
from fullsky import Field, FullskyWarning, Grid
from skies import error

GRID, ECP = Grid.healpix(16), Grid.ecp(40)
MASK = fullsky.latitude_mask(GRID, "10deg")
TAPERED = fullsky.apodize(fullsky.latitude_mask(GRID, "25deg"), GRID, width="35deg")
LEVELS = np.linspace(20.0, 200.0, 3072)
SKY = {"seed": 3, "pol": True, "fwhm": "3deg"}
BANDS = {"bin": 10, "weight": "dl"}
POLARISATION = {"mask": MASK, "pol_mask": TAPERED, "purify_b": True, **BANDS}
# These pixels are too coarse to purify the lowest band of a sky with no noise.
COARSE = pytest.mark.filterwarnings("ignore:in spite of purification")
WHITE = np.full(33, np.radians(100 / 60) ** 2)

CL = 1 / (10.0 + np.arange(33))
THEORY = {("g", "g"): 4 * CL, ("g", "s.E"): CL, ("s.E", "s.E"): CL, ("k", "k"): CL, ("k", "g"): CL}
THEORY |= {("s.B", "s.B"): CL / 2}
FIELDS = {
    "s": Field(2, TAPERED, purify_b=True, fwhm="3deg"),
    "g": Field(0, MASK, shot_noise=0.01, fwhm="2deg"),
    "k": Field(0, grid=ECP, pixel_window=True),
}


@COARSE
def test_splits_are_the_cross_spectra_of_two_channels():
    result = fullsky.ensemble(
        "lcdm", GRID, 2, **SKY, **POLARISATION, noise_map=LEVELS, channel=2, splits=True, statistic=np.copy
    )
    maps = [fullsky.simulate("lcdm", GRID, **SKY, noise_map=LEVELS, channel=k, realization=1) for k in (2, 3)]
    crossed = fullsky.Estimator(GRID, **POLARISATION, fwhm="3deg")(*maps)
    assert np.array_equal(result.statistics[1], maps) and result.pairs == crossed.pairs
    assert np.array_equal(result.spectra[1], crossed.cl)


@COARSE
def test_known_noise_is_subtracted_as_spectrum_does_and_must_be_the_noise_that_is_drawn():
    known = {"noise_cl": {"TT": WHITE, "EE": 2 * WHITE, "BB": 2 * WHITE}, **POLARISATION}
    result = fullsky.ensemble("lcdm", GRID, 1, **SKY, **known, noise=100)
    sky = fullsky.simulate("lcdm", GRID, **SKY, noise=100)
    assert np.array_equal(result.spectra[0], fullsky.Estimator(GRID, **known, fwhm="3deg")(sky).cl)
    with pytest.warns(FullskyWarning, match="is not the noise that is drawn"):
        fullsky.ensemble("lcdm", GRID, 1, **SKY, **known)
    with pytest.raises(ValueError, match="no noise to subtract"):
        fullsky.ensemble("lcdm", GRID, 1, **SKY, **known, noise=100, splits=True)


def test_the_command_makes_the_same_splits_and_saves_both(cli, tmp_path):
    levels = np.where(np.arange(3072) < 60, np.nan, LEVELS)
    for name, values in [("levels", levels), ("pol", fullsky.latitude_mask(GRID, "25deg"))]:
        fullsky.write_map(tmp_path / f"{name}.fits", values)
    sky = "--nside 16 --pol --seed 3 --noise-map levels.fits".split()
    estimate = "--pol-mask pol.fits --apodize 30deg --purify-b --bin 15 --weight dl".split()
    ensemble = ["ensemble", *sky, *estimate, *"--splits --count 2 --out-dir skies --save-maps".split()]
    cli(*ensemble, cwd=tmp_path)
    cli("simulate", *sky, *"--channel 1 --realization 1 -o second.fits".split(), cwd=tmp_path)
    second = tmp_path / "skies/map-000001-2.fits"
    maps = [fullsky.read_map(path).values for path in (second, tmp_path / "second.fits")]
    assert np.array_equal(*maps, equal_nan=True)
    cli("spectrum", "skies/map-000001.fits", second, *estimate, "-o", "crossed.fits", cwd=tmp_path)
    cli(*"merge skies -o mean.txt --spectra all.npy --expected to.txt --plot mean.png".split(), cwd=tmp_path)
    assert np.array_equal(
        np.load(tmp_path / "all.npy")[1], fullsky.read_spectrum(tmp_path / "crossed.fits").cl
    )
    second.unlink()
    assert "1 made" in cli(*ensemble, cwd=tmp_path).stderr and second.exists()


def fields(count, **options):
    return fullsky.ensemble(THEORY, GRID, count, **{"fields": FIELDS, "seed": 3, "bin": 10} | options)


def test_named_fields_are_those_of_synalm_and_their_spectra_those_of_an_estimator():
    seen = []
    result = fields(2, threads=1, statistic=lambda maps: seen.append(maps) or 0, noise={"s": 100})
    measured = fullsky.Estimator(GRID, fields=FIELDS, bin=10)(seen[1])
    assert result.pairs == tuple(measured) and [it.shape for it in seen[1].values()][::2] == [
        (2, 3072),
        (40, 80),
    ]
    assert all(error(result.spectra[pair[::-1]][1], measured[pair]) < 1e-12 for pair in measured)

    plain = fields(2, fields={"k": Field(), "g": Field(), "s": Field(2)}, statistic=lambda maps: maps["g"])
    alms = fullsky.synalm(THEORY, 32, 3, realization=1)
    assert np.array_equal(plain.statistics[1], fullsky.Transform(GRID, 32).synthesis(alms["g"]))


def test_e_modes_that_outlive_purification_give_a_warning():
    with pytest.warns(FullskyWarning, match='E modes raise "s.B" between l = 2 and'):
        fullsky.ensemble({("s.E", "s.E"): CL, ("s.B", "s.B"): 1e-4 * CL}, GRID, 1, fields=FIELDS, bin=10)
    with pytest.warns(FullskyWarning, match="E modes raise BB between l = 2 and"):
        fullsky.ensemble("lcdm", GRID, 1, **SKY, **POLARISATION)


def test_named_fields_tend_to_their_theory_on_any_engine_and_resume(cli, tmp_path):
    with ThreadPoolExecutor(2) as executor:
        fields(30, out_dir=tmp_path, executor=executor)
    result, direct = fields(200, out_dir=tmp_path, covariance=True), fields(200)
    windowed = fullsky.Estimator(GRID, fields=FIELDS, bin=10).windows.apply(THEORY)
    merged = fullsky.merge(tmp_path)
    for pair in result.pairs:
        assert np.array_equal(result.mean[pair], direct.mean[pair])
        assert np.array_equal(merged.mean[pair], direct.mean[pair])
        assert np.allclose(result.expected[pair], windowed[pair], rtol=0, atol=1e-5)
        assert (abs(result.mean[pair] - windowed[pair]) <= 4 * result.scatter[pair] / 200**0.5).all()
    assert result.covariance.shape == (30, 30)
    assert "holds named fields" in cli("merge", tmp_path, check=False).stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fields": None}, "pairs of names"),
        ({"fields": {"g": Field()}}, 'name "s.E"'),
        ({"mask": MASK}, "mask is for a CMB sky"),
        ({"splits": True}, "splits is for a CMB sky"),
        ({"noise": 3}, "expected noise to be a dict"),
        ({"noise": {"G": 3}}, "expected noise to be a dict"),
        ({"noise": {"g": 3}, "noise_map": {"g": LEVELS}}, "not both"),
        ({"lmax": 45}, "lmax"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*ends at l")
def test_options_that_named_fields_cannot_have_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        fields(1, **options)


def test_compress_with_no_size_takes_the_folders_budget(cli, tmp_path):
    flags = ["ensemble", *"--rings 16 --seed 1 --out-dir".split(), tmp_path, "--count"]
    assert "too small to gain" in cli(*flags, 2, "--compress", "1MiB").stderr
    assert fullsky.ensemble("lcdm", Grid.ecp(16), 3, seed=1, out_dir=tmp_path, compress=True).count == 3
    assert "compress 1048576 bytes" in cli("merge", tmp_path).stdout
    assert "1048576 bytes there, but off here" in cli(*flags, 4, check=False).stderr
