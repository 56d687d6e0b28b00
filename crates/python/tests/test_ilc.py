"""The internal linear combination and the toy Galaxy, from Python and from the command."""

import pickle
import warnings

import fullsky
import healpy
import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy.modeling.physical_models import BlackBody

pytestmark = pytest.mark.filterwarnings("error::fullsky.FullskyWarning")

GHZ = [30, 70, 100, 143, 217, 353]
ARCMIN = [150, 110, 90, 80, 70, 70]
FWHM = [f"{width}arcmin" for width in ARCMIN]
GRID = fullsky.Grid.healpix(64)
LATITUDE = abs(90 - np.degrees(GRID.angles()[0]))
KELVIN = 2.7255 * units.K


def observed(ghz, fwhm, grid=GRID, **options):
    """A noisy channel, with power far past what its grid determines."""
    options = {"lmax": 250, "noise": 2, "pol": True} | options
    return fullsky.galaxy(ghz, grid, cmb="lcdm", seed=1, fwhm=fwhm, **options)


@pytest.fixture(scope="module")
def maps():
    return [observed(ghz, fwhm) for ghz, fwhm in zip(GHZ, FWHM, strict=True)]


@pytest.fixture(scope="module")
def intensities(maps):
    return [sky[0] for sky in maps]


@pytest.fixture(scope="module")
def truth():
    return fullsky.simulate("lcdm", GRID, seed=1, fwhm=FWHM[-1], pol=True)


@pytest.fixture(scope="module")
def cleaned(maps):
    return fullsky.ilc(maps, fwhm=FWHM)


@pytest.fixture(scope="module")
def files(maps, tmp_path_factory):
    folder = tmp_path_factory.mktemp("channels")
    for ghz, sky in zip(GHZ, maps, strict=True):
        fullsky.write_map(folder / f"{ghz}.fits", sky)
    return [folder / f"{ghz}.fits" for ghz in GHZ]


def error(sky, truth, where=slice(None)):
    """The rms difference over the truth's rms."""
    return np.sqrt(np.mean((np.asarray(sky) - truth)[..., where] ** 2) / np.mean(truth**2))


def per_microkelvin(unit, ghz):
    """How many of a unit one µK of CMB temperature is."""
    frequency = ghz * units.GHz
    intensity = (1 * units.uK).to("MJy/sr", units.thermodynamic_temperature(frequency, KELVIN))
    if unit.endswith("_RJ"):
        return intensity.to_value(unit.removesuffix("_RJ"), units.brightness_temperature(frequency))
    return intensity.to_value(unit) if "Jy" in unit else units.uK.to(unit.removesuffix("_CMB"))


@pytest.mark.parametrize("method", ["harmonic", "needlet"])
def test_six_channels_give_the_cmb_from_l_20_to_200_as_healpy_measures_it(method):
    grid, widths = fullsky.Grid.healpix(128), [f"{it}arcmin" for it in (32, 13, 9.7, 7.3, 5, 4.9)]
    sky = [
        observed(ghz, fwhm, grid, lmax=256, noise=5, pol=False) for ghz, fwhm in zip(GHZ, widths, strict=True)
    ]
    result = fullsky.ilc(np.array(sky), grid, frequencies=GHZ, fwhm=widths, to_fwhm="10arcmin", method=method)
    found = healpy.map2alm(result.map.values, lmax=256)
    true = healpy.almxfl(fullsky.synalm("lcdm", 256, seed=1), healpy.gauss_beam(np.radians(10 / 60), 256))
    power = healpy.alm2cl(true)[20:200]
    # In bands of 10, since a single l near 20 scatters by more than its mean.
    assert (healpy.alm2cl(found - true)[20:200] / power).reshape(-1, 10).mean(axis=1).max() < 0.005
    assert abs((healpy.alm2cl(found, true)[20:200] / power).reshape(-1, 10).mean(axis=1) - 1).max() < 0.005


def test_noisy_maps_with_power_past_lmax_are_cleaned_in_i_q_and_u(maps, cleaned, truth):
    assert (cleaned.map.unit, cleaned.map.frame, cleaned.map.frequency) == ("uK", "galactic", None)
    assert error(maps[3][0], truth[0]) > 3 and error(maps[3][1:], truth[1:]) > 10
    assert error(cleaned.map[0], truth[0]) < 0.06
    assert error(cleaned.map[1:], truth[1:], LATITUDE > 20) < 0.2
    assert any("past l = 128 is dropped" in note for note in cleaned.notes)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-11), (np.float32, 1e-6)])
def test_identical_channels_return_the_sky_in_their_precision(truth, dtype, tolerance):
    sky = fullsky.ilc([truth.astype(dtype)] * 3).map
    assert (
        sky.dtype == dtype and error(sky[0], truth[0]) < tolerance and error(sky[1:], truth[1:]) < tolerance
    )


def test_maps_on_different_grids_with_their_pixel_windows_are_cleaned_on_the_finest():
    grids = [fullsky.Grid.healpix(32), fullsky.Grid.ecp(100), GRID, GRID, GRID, GRID]
    sky = [
        observed(ghz, fwhm, grid, lmax=128, pol=False, pixel_window=k != 1)
        for k, (ghz, fwhm, grid) in enumerate(zip(GHZ, FWHM, grids, strict=True))
    ]
    result = fullsky.ilc(sky, fwhm=FWHM, pixel_window=True)
    assert result.map.grid == GRID
    assert error(result.map, fullsky.simulate("lcdm", GRID, seed=1, fwhm=FWHM[-1], pixel_window=True)) < 0.07
    assert [np.flatnonzero(row)[-1] for row in result.weights.by_multipole()] == [64, 99, 128, 128, 128, 128]


def test_a_table_of_each_beam_does_what_its_width_does(intensities):
    tables = [healpy.gauss_beam(np.radians(width / 60), 128) for width in ARCMIN]
    by_table = fullsky.ilc(intensities, beam=tables, to_beam=tables[2])
    assert error(by_table.map, fullsky.ilc(intensities, fwhm=FWHM, to_fwhm=FWHM[2]).map.values) < 1e-9
    assert np.array_equal(by_table.weights.beam(), tables[2])


def test_a_pixel_that_any_map_lacks_is_missing_and_the_rest_is_cleaned(intensities, truth):
    sky, random = [it.copy() for it in intensities], np.random.default_rng(1)
    for channel in sky:
        channel[random.integers(len(channel), size=20)] = healpy.UNSEEN
    sky[5][LATITUDE < 5] = np.nan
    with pytest.warns(fullsky.FullskyWarning, match="missing from some map"):
        result = fullsky.ilc(sky, fwhm=FWHM).map
    assert np.array_equal(np.isnan(result.values), ~np.all(np.array(sky) > -1e30, axis=0))
    assert error(result, truth[0], np.isfinite(result.values) & (LATITUDE > 15)) < 0.1


def test_a_coarse_maps_gap_is_missing_where_healpy_puts_its_pixels(intensities):
    coarse = observed(30, FWHM[0], fullsky.Grid.healpix(32), pol=False)
    for direction in ([1, 0, 0], [-0.2, -0.3, 0.9]):
        coarse[healpy.query_disc(32, direction, 0.12)] = np.nan
    result = fullsky.ilc([coarse, *intensities[1:]], fwhm=FWHM).map.values
    share = healpy.ud_grade(1.0 * np.isnan(result), 32)
    gap = np.isnan(coarse.values)
    rim = gap[healpy.get_all_neighbours(32, np.arange(len(gap)))].any(axis=0)
    assert share[gap].mean() > 0.9 and share[gap].min() > 0 and not share[~gap & ~rim].any()


@pytest.mark.parametrize("method", ["harmonic", "needlet"])
def test_a_mask_on_another_grid_keeps_a_bright_source_from_spoiling_the_rest(intensities, truth, method):
    few = [intensities[k].copy() for k in (1, 3, 5)]
    near = GRID.angles()[0]
    few[2] += healpy.smoothing(2e5 * (near < 0.03), np.radians(ARCMIN[5] / 60))
    coarse = fullsky.Grid.ecp(30)
    mask = fullsky.Map(1.0 * (coarse.angles()[0] > 0.8), coarse)
    options = {"fwhm": FWHM[1::2], "method": method}
    before, after = (
        error(fullsky.ilc(few, mask=it, **options).map, truth[0], near > 1) for it in (None, mask)
    )
    assert after < 0.75 * before


@pytest.mark.parametrize("unit", ["K_CMB", "mK", "K_RJ", "uK_RJ", "MJy/sr", "Jy/sr"])
@pytest.mark.parametrize("ghz", [28.4, 217, 857])
def test_units_are_converted_as_astropy_converts_them(unit, ghz):
    grid = fullsky.Grid.ecp(48)
    sky = fullsky.simulate("lcdm", grid, seed=1)
    other = fullsky.Map(sky * per_microkelvin(unit, ghz), grid, unit=unit, frequency=ghz)
    weights = fullsky.ilc([fullsky.Map(sky, grid, unit="uK", frequency=100), other]).weights
    assert weights.frequencies == (100, ghz)
    # Only identical channels have equal weights.
    assert abs(weights.by_multipole() - 0.5).max() < 0.01
    assert error(weights.apply([fullsky.Map(sky, grid, unit="uK"), other]), sky) < 1e-13


def test_compton_y_comes_out_with_the_cmb_and_a_modified_black_body_nulled():
    grid, frequencies = fullsky.Grid.ecp(96), np.array([100, 143, 353])
    y, cmb, dust = (fullsky.simulate("lcdm", grid, seed=seed) for seed in (1, 2, 3))
    x = (frequencies * units.GHz).to(units.eV, units.spectral()) / KELVIN.to(
        units.eV, units.temperature_energy()
    )
    sz = 2.7255e6 * (x.value / np.tanh(x.value / 2) - 4)
    law = BlackBody(17 * units.K)(frequencies * units.GHz).value * frequencies**1.7
    sky = [
        per_microkelvin("MJy/sr", ghz) * (cmb + 1e-8 * y * sz[k]) + 1e-3 * dust * law[k] / law[-1]
        for k, ghz in enumerate(frequencies)
    ]
    options = {"keep": "sz", "null": ["cmb", "dust"], "dust_index": 1.7, "dust_temperature": 17}
    result = fullsky.ilc(sky, grid, frequencies=frequencies * units.GHz, units="MJy/sr", **options).map
    assert (result.fields, result.unit) == (("COMPTON_Y",), None)
    assert error(result, 1e-8 * y) < 1e-12


def test_the_command_and_python_agree_bit_for_bit_on_the_galaxy(cli, maps, tmp_path):
    flags = f"--frequency 70 --nside 64 --lmax 250 --pol --cmb lcdm --seed 1 --noise 2 --fwhm {FWHM[1]}"
    cli("galaxy", *flags.split(), "-o", tmp_path / "70.fits")
    values, header = healpy.read_map(tmp_path / "70.fits", field=None, h=True)
    assert np.array_equal(values, maps[1].values) and dict(header)["FREQ"] == 70


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        (
            "--method harmonic --null sz,dust --lmax 100",
            {"method": "harmonic", "null": ["sz", "dust"], "lmax": 100},
        ),
        ("--keep sz --null cmb --to-fwhm 2deg", {"keep": "sz", "null": "cmb", "to_fwhm": "2deg"}),
        ("--latitude-cut 10deg --bias 0.01", {"mask": fullsky.latitude_mask(GRID, "10deg"), "bias": 0.01}),
        ("--f32", {}),
    ],
)
def test_the_command_and_python_agree_bit_for_bit_and_stored_weights_repeat_it(
    cli, files, tmp_path, flags, options
):
    out, again, stored = tmp_path / "out.fits", tmp_path / "again.fits", tmp_path / "weights.npy"
    cli("ilc", *files, "--fwhm", ",".join(FWHM), *flags.split(), "-o", out, "--weights-out", stored)
    single = ["--f32"] if flags == "--f32" else []
    cli("ilc", *files, "--weights", stored, *single, "--threads", 1, "-o", again)
    sky = [fullsky.read_map(file).astype(np.float32 if single else np.float64) for file in files]
    result = fullsky.ilc(sky, fwhm=FWHM, **options)
    result.weights.save(tmp_path / "python.npy")
    assert np.array_equal(np.load(tmp_path / "python.npy"), np.load(stored))
    copies = [fullsky.IlcWeights.read(stored), pickle.loads(pickle.dumps(result.weights))]
    for same in [fullsky.read_map(out), fullsky.read_map(again), *(it.apply(sky) for it in copies)]:
        assert np.array_equal(same.values, result.map.values)
        assert (same.unit, same.frame) == (result.map.unit, "galactic")


def test_healpys_files_bring_their_own_units_frequencies_order_and_precision(cli, intensities, tmp_path):
    cards = [
        ("FREQ", "030"),
        ("FREQ", 70),
        ("RESTFRQ", 1e11),
        ("FREQ", "143 GHz"),
        ("FREQ", 217.0),
        ("FREQ", 353),
    ]
    names = ["K_CMB", "mK_RJ", "K_CMB", "uK_RJ", "K_CMB", "MJy/sr"]
    paths = [tmp_path / f"{ghz}.fits" for ghz in GHZ]
    for path, sky, ghz, card, unit in zip(paths, intensities, GHZ, cards, names, strict=True):
        values = healpy.reorder(sky.values * per_microkelvin(unit, ghz), r2n=True)
        healpy.write_map(path, values, nest=True, dtype=np.float32, column_units=unit, extra_header=[card])
    assert [fullsky.read_map(path).frequency for path in paths] == GHZ
    cli("ilc", *paths, "--fwhm", ",".join(FWHM), "--null", "sz", "-o", tmp_path / "cmb.fits")
    assert fits.getheader(tmp_path / "cmb.fits", 1)["TUNIT1"] == "K_CMB"
    expected = fullsky.ilc(intensities, fwhm=FWHM, null="sz").map.values
    assert error(1e6 * healpy.read_map(tmp_path / "cmb.fits"), expected) < 1e-5


@pytest.mark.parametrize("name", ["sky.fits", "sky.npy"])
@pytest.mark.parametrize("grid", [fullsky.Grid.healpix(4), fullsky.Grid.ecp(8)])
def test_a_frequency_survives_a_file(tmp_path, name, grid):
    fullsky.write_map(tmp_path / name, fullsky.galaxy(28.4, grid))
    assert fullsky.read_map(tmp_path / name).frequency == 28.4


def test_the_weights_are_drawn_and_their_maps_sum_to_one(cli, files, maps, tmp_path):
    flags = [
        "--plot",
        tmp_path / "command.svg",
        "--weight-maps",
        tmp_path / "maps",
        "-o",
        tmp_path / "cmb.fits",
    ]
    cli("ilc", *files, "--fwhm", ",".join(FWHM), "--bias", 0.01, *flags)
    weights = fullsky.ilc(maps, fwhm=FWHM, bias=0.01).weights
    weights.plot(tmp_path / "python.svg")
    picture = (tmp_path / "python.svg").read_text("utf-8")
    assert picture == (tmp_path / "command.svg").read_text("utf-8") and "353 GHz" in picture
    assert abs((weights.windows("B") ** 2).sum(axis=0) - 1).max() < 1e-15
    band = len(weights.windows("E")) - 1
    own = [weights.map(band, channel, "E").values for channel in range(6)]
    assert own[2].std() > 0.01 and abs(sum(own) - 1).max() < 1e-13
    assert np.array_equal(fullsky.read_map(tmp_path / f"maps/E-band{band + 1}-map3.fits").values, own[2])


def test_damaged_weights_are_refused_by_name(cli, files, cleaned, tmp_path):
    path = tmp_path / "weights.npy"
    cleaned.weights.save(path)
    whole, numbers = path.read_bytes(), np.load(path)

    def changed(place, value):
        return np.where(np.arange(len(numbers)) == place % len(numbers), value, numbers)

    cases = [
        (numbers[:-1], "damaged"),
        (changed(-1, numbers[-1] + 1e-6), "damaged"),
        (changed(50, np.nan), "damaged"),
        (changed(1, 2), "version 2"),
        (numbers.astype(np.float32), "not a set of ILC weights"),
        (np.ones((4, 8)), "not a set of ILC weights"),
    ]
    for array, cause in cases:
        np.save(path, array)
        with pytest.raises(ValueError, match=f"weights.npy.*{cause}"):
            fullsky.IlcWeights.read(path)
    path.write_bytes(whole[: len(whole) // 2])
    done = cli("ilc", *files, "--weights", path, "-o", tmp_path / "cmb.fits", check=False)
    assert done.returncode == 1 and "weights.npy" in done.stderr and not (tmp_path / "cmb.fits").exists()


def scaled(sky, channel, factor):
    return [
        fullsky.Map(it.values * factor, GRID, unit="uK") if k == channel else it for k, it in enumerate(sky)
    ]


@pytest.mark.parametrize(
    ("change", "options", "warning"),
    [
        (list, {"fwhm": None}, "disagree slightly about the CMB"),
        (lambda sky: scaled(sky, 2, 1.01), {}, "disagree slightly about the CMB"),
        (lambda sky: scaled(sky, 2, 1e-3), {}, "the weights have cancelled it"),
        (list, {"to_fwhm": "30arcmin"}, "noise is magnified"),
        (list, {"frequencies": GHZ[::-1]}, "in the right order"),
        (list, {"mask": 1.0 * (LATITUDE > 80)}, "too few modes"),
        (list, {"bias": 1e-4}, "too few modes"),
        (lambda sky: [sky[0].values, *sky[1:]], {}, "map 1 states no unit"),
        (lambda sky: scaled(sky, 0, 0), {}, "map 1 is zero everywhere"),
        (
            lambda sky: [fullsky.project(sky[0], to=fullsky.Grid.healpix(32)), sky[5]],
            {"fwhm": FWHM[::5]},
            "only map 2",
        ),
    ],
)
def test_a_result_that_may_be_wrong_comes_with_a_warning(intensities, change, options, warning):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fullsky.ilc(change(intensities), **{"fwhm": FWHM} | options)
    assert any(warning in str(it.message) for it in caught)


def test_a_zero_level_changes_only_the_mean_and_is_noted(intensities):
    plain = fullsky.ilc(intensities, fwhm=FWHM)
    shifted = fullsky.ilc([sky + 500 * (k == 3) for k, sky in enumerate(intensities)], fwhm=FWHM)
    assert (shifted.map - plain.map).std() < 1e-5
    assert [any("mean is" in note for note in it.notes) for it in (plain, shifted)] == [False, True]


def small(**labels):
    return fullsky.Map(np.arange(48.0), fullsky.Grid.healpix(2), **{"unit": "uK"} | labels)


@pytest.mark.parametrize(
    ("sky", "options", "cause"),
    [
        ([], {}, "two channels or more"),
        ([small()], {}, "two channels or more"),
        ([small(), small(unit="K_RJ")], {}, "map 2 is in K_RJ.*give frequencies"),
        ([small(), small(unit="MJy/sr")], {}, "map 2 is in MJy/sr.*give frequencies"),
        ([small(), small(unit="Jy/beam", frequency=90)], {}, "Jy/beam.*give units"),
        ([small(), small(unit="K"), small(unit=None)], {}, "map 3 states no unit"),
        ([small(frame="galactic"), small(frame="ecliptic")], {}, "(?i)galactic.*ecliptic"),
        ([small(), small(frequency=28400)], {}, "map 2 says that it is at 28400 GHz"),
        ([small(), small()], {"null": "sz"}, "map 1 does not state.*frequencies"),
        ([small(), small()], {"frequencies": [1e11, 2e11]}, "must be in GHz"),
        ([small(), small()], {"frequencies": [100]}, "frequencies has 1 value"),
        ([small(), small()], {"fwhm": ["1deg"] * 3}, "fwhm has 3 values"),
        ([small(), small()], {"frequencies": [90, 150], "null": ["sz", "dust"]}, "3 or more frequencies"),
        ([small(), small()], {"null": "cmb"}, "both kept and nulled"),
        ([small(), small()], {"method": "pixel"}, "harmonic or needlet"),
        ([small(), small()], {"dust_index": 1.6}, "dust is not nulled"),
        ([small(), small()], {"bias": float("nan")}, "bias"),
        ([small(), small()], {"lmax": 6}, "lmax 6"),
        ([small(), small()], {"lmax": 1}, "l = 2"),
        ([small(), small()], {"mask": np.zeros(48)}, "no sky is left"),
        ([small(), small() + np.inf], {}, "map 2: pixel 0 is inf"),
        ([small(), small() + np.nan], {}, "no pixel of I"),
    ],
)
def test_bad_input_is_refused_by_its_cause(sky, options, cause):
    with pytest.raises(ValueError, match=cause):
        fullsky.ilc(sky, **options)


def test_weights_refuse_maps_that_they_do_not_fit(cleaned, maps):
    with pytest.raises(ValueError, match="for 6 maps, but there are 5"):
        cleaned.weights.apply(maps[1:])
    with pytest.raises(ValueError, match="the weights need map 1 up to l = 128"):
        cleaned.weights.apply([small()] * 6)
    with pytest.raises(ValueError, match="(?i)ecliptic.*galactic"):
        cleaned.weights.apply([fullsky.Map(sky.values, GRID, unit="uK", frame="ecliptic") for sky in maps])
    with pytest.raises(ValueError, match="no band 99"):
        cleaned.weights.map(99, 0)
    with pytest.raises(TypeError, match="list of maps"):
        fullsky.ilc(maps[0])


def test_the_command_refuses_a_wrong_call_with_status_2_and_writes_nothing(cli, files, cleaned, tmp_path):
    cleaned.weights.save(stored := tmp_path / "weights.npy")
    cases = [
        (["ilc", *files, "--fwhm", "1deg,2deg"], "--fwhm has 2 values"),
        (["ilc", *files, "--keep", "dust"], "must be cmb or sz"),
        (["ilc", *files, "--weights", stored, "--to-fwhm", "3deg"], "--to-fwhm"),
        (["galaxy", "--frequency", "1e11", "--nside", 4], "must be in GHz"),
        (["galaxy", "--frequency", 100, "--nside", 4, "--cmb", "lcdm"], "--seed"),
    ]
    for arguments, cause in cases:
        done = cli(*arguments, "-o", tmp_path / "out.fits", check=False)
        assert done.returncode == 2 and cause in done.stderr, done.stderr
    assert list(tmp_path.iterdir()) == [stored]
