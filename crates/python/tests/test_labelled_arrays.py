"""Maps, coefficients and spectra behave as arrays, and keep the labels that stay true."""

import copy
import dataclasses
import inspect
import pickle

import fullsky
import numpy as np
import pytest
from fullsky import FullskyWarning, Grid, Map

GRID = Grid.healpix(8)
IQU = fullsky.simulate("lcdm", GRID, seed=1, pol=True)
TEB = fullsky.synalm("lcdm", 12, seed=1, pol=True, mmax=7)


@pytest.fixture
def sky():
    return Map(IQU.copy(), GRID, unit="uK", frame="G", fields=("I", "Q", "U"), frequency=143, name="a.fits")


def labels(sky):
    return sky.unit, sky.frame, sky.fields, sky.frequency


@pytest.mark.parametrize(
    "compute",
    [lambda m: 2 * m, lambda m: m / 2 - m, lambda m: IQU[0] * m, lambda m: -abs(m), lambda m: m.astype("f4")],
)
def test_linear_arithmetic_keeps_the_labels(sky, compute):
    assert np.array_equal(compute(sky).values, compute(IQU)) and labels(compute(sky)) == labels(sky)


@pytest.mark.parametrize(
    "compute",
    [lambda m: m**2, lambda m: m * m, lambda m: 1 / m, lambda m: m * 1e-6, lambda m: m / 1e3, np.tanh],
)
def test_a_unit_that_is_no_longer_true_is_dropped(sky, compute):
    assert np.array_equal(compute(sky).values, compute(IQU))
    assert labels(compute(sky)) == (None, *labels(sky)[1:])


def test_what_is_no_sky_is_a_plain_array(sky):
    for compute in [
        *(lambda m: m > 0, lambda m: m == 0, np.isnan, lambda m: m * 1j, lambda m: m @ IQU.T, np.mean),
        *(
            lambda m: m[0, :5],
            lambda m: m[:, ::-1],
            lambda m: m[..., 3],
            lambda m: m[m > 0],
            lambda m: m.std(1),
        ),
        *(lambda m: m[:, np.arange(768)[::-1]], lambda m: m.astype(int), lambda m: m.shape, len),
    ]:
        assert type(compute(sky)) is type(compute(IQU)) and np.array_equal(compute(sky), compute(IQU))


def test_fields_are_picked_with_their_names_and_written_through(sky):
    assert [it.fields for it in (*sky, sky[1:], sky[-1, :], sky[[2, 0]])] == [
        *(("I",), ("Q",), ("U",), ("Q", "U"), ("U",), ("U", "I"))
    ]
    sky[0][sky[0] > 0] = np.nan
    sky[1] *= 2
    np.negative(sky[2], out=sky[2])
    assert np.array_equal(sky, [np.where(IQU[0] > 0, np.nan, IQU[0]), 2 * IQU[1], -IQU[2]], equal_nan=True)
    with pytest.warns(FullskyWarning, match="Q alone"):
        fullsky.analyze(sky[1])
    with pytest.warns(FullskyWarning, match="its fields are I, Q"):
        fullsky.analyze(sky[:2], zero_missing=True)


def test_a_row_of_a_rectangular_map_is_no_map():
    sky = Map(np.ones((4, 4, 8)), Grid.ecp(4))
    assert [type(it) for it in (sky[0], sky[0][0], sky[0][:], sky[:, 0])] == [
        Map,
        np.ndarray,
        Map,
        np.ndarray,
    ]


@pytest.mark.parametrize(
    ("change", "words"), [({"unit": "K"}, "uK and K"), ({"frame": "C"}, "equatorial and galactic")]
)
def test_clashing_labels_are_warned_of_and_dropped(sky, change, words):
    with pytest.warns(FullskyWarning, match=words):
        assert getattr(sky - dataclasses.replace(sky, **change), *change) is None
    assert (sky - dataclasses.replace(sky, frequency=217)).frequency is None
    with pytest.warns(FullskyWarning, match="Gauss"):
        Map(np.ones((4, 8)), Grid.ecp(4)) + Map(np.ones((4, 8)), Grid.gauss_legendre(4))


def test_a_map_is_still_found_by_identity_and_pickled(sky):
    twin = pickle.loads(pickle.dumps(sky))
    assert (twin == sky).all() and labels(twin) == labels(sky) == labels(copy.deepcopy(sky))
    assert [None, "a", sky[0], twin, sky].index(sky) == 4 and {sky: 1, twin: 2}[sky] == 1 and sky != twin


def test_a_frequency_and_records_pass_through_files_and_jobs(sky, cli, tmp_path):
    fullsky.write_map(tmp_path / "a.fits", dataclasses.replace(sky, frequency=28.4))
    assert fullsky.project(fullsky.read_map(tmp_path / "a.fits"), to="ecp").frequency == 28.4
    cli("simulate", "--nside", 4, "--cl", "scdm", "-o", tmp_path / "b.fits")
    drawn = fullsky.read_map(tmp_path / "b.fits")
    for sky, kept in [(drawn, True), (2 * drawn, False)]:
        fullsky.write_map(tmp_path / "c.fits", sky)
        assert (b"scdm" in (tmp_path / "c.fits").read_bytes()) == kept
    with pytest.raises(ValueError, match="GHz"):
        Map(IQU, GRID, frequency=-1)


def test_coefficients_are_filtered_and_resized_by_l_and_m():
    alm = fullsky.Alm(TEB, 12, 7, unit="uK", fields=("T", "E", "B"))
    pairs = [(ell, m) for m in range(8) for ell in range(m, 13)]
    assert list(zip(alm.l, alm.m, strict=True)) == pairs == list(zip(*fullsky.alm_lm(12, 7), strict=True))
    assert (2j * alm[1]).fields == ("E",) and type(abs(alm)) is np.ndarray

    beam = fullsky.gaussian_beam("20deg", 20, pol=True)
    smoothed = fullsky.almxfl(alm, beam)
    assert smoothed.unit == "uK" and np.array_equal(smoothed, TEB * beam[[0, 1, 1]][:, alm.l])
    assert np.array_equal(fullsky.almxfl(TEB, np.arange(13), mmax=7), TEB * alm.l)
    assert fullsky.almxfl(alm, np.arange(13)).unit is None
    for factors, cause in [(beam[0, :12], "l = 0 to 12"), (np.ones((4, 13)), "each field")]:
        with pytest.raises(ValueError, match=cause):
            fullsky.almxfl(alm, factors)

    for lmax, mmax in [(20, None), (5, None), (15, 2)]:
        new, known = fullsky.resize_alm(alm, lmax, mmax), dict(zip(pairs, TEB[1], strict=True))
        assert list(new[1]) == [known.get(pair, 0) for pair in zip(new.l, new.m, strict=True)]
        assert np.array_equal(new, fullsky.resize_alm(TEB, lmax, mmax, from_mmax=7))


def test_a_spectrum_is_read_by_pair(sky):
    bands = pickle.loads(pickle.dumps(fullsky.spectrum(sky, bin=5)))
    factor = bands.l * (bands.l + 1) / (2 * np.pi)
    assert np.array_equal(bands.dl["EE"], bands.cl[1] * factor) and np.array_equal(
        bands.dl[3], bands.dl["te"]
    )
    assert np.array_equal(bands.dl_errors["BB"], bands.errors["BB"] * factor)
    assert {type(it) for it in (2 * bands.dl, bands.errors[::-1], bands.dl.sum(0))} == {np.ndarray}
    assert isinstance(bands.dl.max(), float) and fullsky.spectrum(sky[0]).dl["TT"].shape == (17,)
    with pytest.raises(KeyError, match="PP"):
        bands.dl["PP"]
    lensing = dataclasses.replace(bands, potential=np.arange(12).reshape(3, 4))
    assert lensing["TP"].tolist() == [4, 5, 6, 7]


def test_reprs_say_what_is_held_and_signatures_are_short(sky):
    sky[:, :192] = np.nan
    assert repr(sky) == (
        "<fullsky.Map: I, Q, U; HEALPix nside 8; float64; uK; galactic; 143 GHz; 25 % missing; a.fits>"
    )
    assert repr(fullsky.Alm(TEB, 12, 7)) == "<fullsky.Alm: 3 fields; lmax 12, mmax 7; complex128>"
    estimator = fullsky.Estimator(GRID, mask=fullsky.latitude_mask(GRID, "10deg"), bin=5)
    assert repr(estimator) == "<fullsky.Estimator: HEALPix nside 8, mask, bin 5>"
    assert "TT; 3 bands of l = 2 to 16; with errors and windows" in repr(estimator(IQU[0]))
    assert "3 bands" in repr(estimator.windows)
    for name in fullsky.__all__:
        if inspect.isfunction(call := getattr(fullsky, name)):
            assert "_Supports" not in str(inspect.signature(call)), name
