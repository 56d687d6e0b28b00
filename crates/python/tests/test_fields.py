"""Named fields, and two skies that differ in mask, beam or grid."""

import pickle

import fullsky
import numpy as np
import pytest
from fullsky import Field, Grid

GRID = Grid.healpix(16)
CUTS = [fullsky.apodize(fullsky.latitude_mask(GRID, f"{k}deg"), GRID, width="25deg") for k in (5, 10, 15, 20)]
BANDS = dict(bin=10, weight="dl")
SKIES = [
    fullsky.simulate("lcdm", GRID, lmax=47, seed=1, pol=True, fwhm=fwhm, noise=100, channel=k)
    for k, fwhm in enumerate(("2deg", "4deg"))
]
NAMES = {"T": "T", "E": "P.E", "B": "P.B"}


def test_two_skies_are_four_named_fields_in_python_and_on_the_command_line(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = dict(zip(("mask", "pol_mask", "mask2", "pol_mask2"), CUTS, strict=True))
    crossed = fullsky.spectrum(
        SKIES[0], other=SKIES[1], fwhm="2deg", fwhm2="4deg", purify_b=True, **options, **BANDS
    )
    fields, maps = {}, {}
    for k, fwhm in enumerate(("2deg", "4deg")):
        fields[f"{k}T"], maps[f"{k}T"] = Field(0, CUTS[2 * k], fwhm=fwhm), SKIES[k][0]
        fields[f"{k}P"], maps[f"{k}P"] = Field(2, CUTS[2 * k + 1], fwhm=fwhm, purify_b=True), SKIES[k][1:]
    named = fullsky.Estimator(GRID, fields=fields, **BANDS)(maps)
    for pair in crossed.pairs:
        names = "0" + NAMES[pair[0]], "1" + NAMES[pair[1]]
        assert np.array_equal(crossed[pair], named[names]) and np.array_equal(
            named[names], named[names[::-1]]
        )
        assert np.array_equal(crossed.errors[pair], named.errors[names])

    for name, values in (options | dict(first=SKIES[0], second=SKIES[1])).items():
        fullsky.write_map(f"{name}.fits", values, GRID)
    flags = [word for name in options for word in ("--" + name.replace("_", "-"), f"{name}.fits")]
    flags += "--fwhm 2deg --fwhm2 4deg --purify-b --bin 10 --weight dl --errors --covariance c.npy".split()
    said = cli("spectrum", "first.fits", "second.fits", *flags, "-o", "cl.fits").stderr
    table, covariance = fullsky.read_spectrum("cl.fits"), np.load("c.npy")
    assert np.array_equal(table.cl, crossed.cl) and np.array_equal(table.errors, crossed.errors)
    assert np.array_equal(covariance[:3, 9:12], crossed.covariance("TT", "TE")) and "simulations" in said
    cli("spectrum", "first.fits", "second.fits", *flags, "--dl", "-o", "dl.fits")
    assert np.sqrt(np.diag(np.load("c.npy"))) == pytest.approx(crossed.dl_errors.ravel(), rel=1e-14)


def test_skies_on_two_grids_cross_as_those_on_one_do():
    fine = Grid.ecp(96)
    first, second = (fullsky.simulate("lcdm", grid, lmax=32, seed=2) for grid in (GRID, fine))
    other = fullsky.Map(second, fine)
    assert fullsky.spectrum(first, other=other).cl == pytest.approx(fullsky.spectrum(first).cl, abs=1e-6)
    masks = [np.sin(grid.angles()[0]) ** 4 for grid in (GRID, fine)]
    crossed = fullsky.spectrum(first, other=other, mask=masks[0], mask2=masks[1], **BANDS)
    own = fullsky.spectrum(first, mask=masks[0], **BANDS)
    assert crossed.cl == pytest.approx(own.cl, rel=2e-3) and crossed.errors == pytest.approx(
        own.errors, rel=0.05
    )
    with pytest.raises(ValueError, match="give it its own with mask2"):
        fullsky.spectrum(first, other=other, mask=masks[0])


@pytest.mark.parametrize("spin", [0, 2])
def test_an_ecps_pixel_window_undoes_the_mean_over_its_cells(spin):
    coarse, fine = Grid.ecp(48), Grid.ecp(48 * 9)
    white = np.ones(41)
    alms = fullsky.synalm({("e", "e"): white, ("b", "b"): white}, 40, 3)
    alm = np.array([alms["e"], alms["b"]][: 1 + spin // 2])
    sharp, detailed = (fullsky.Transform(grid, 40).synthesis(alm, spin=spin) for grid in (coarse, fine))
    areas = np.sin(fine.angles()[0]).reshape(48, 9, 96, 9)
    shift = round(np.interp(coarse.angles()[1][0, 0], fine.angles()[1][0], 4 - np.arange(864)))
    means = (np.roll(detailed, shift, -1).reshape(-1, 48, 9, 96, 9) * areas).sum((2, 4)) / areas.sum((1, 3))
    for mask in (np.sin(coarse.angles()[0]) ** 8, np.cos(coarse.angles()[0]) ** 4):
        pair = ("x.E", "x.E") if spin else ("x", "x")

        def last_band(maps, mask=mask, pair=pair, **options):
            fields = {"x": Field(spin, mask, **options)}
            return fullsky.Estimator(coarse, 40, bin_edges=[2, 21, 41], fields=fields)({"x": maps})[pair][1]

        assert last_band(means) / last_band(sharp) < 0.85
        assert last_band(means, pixel_window=True) / last_band(sharp) == pytest.approx(1, abs=0.02)


def test_noise_is_subtracted_in_the_skys_unit(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noise = np.array([1, 2, 2, 0])[:, None] * (1e-3 + 1 / (1.0 + np.arange(60)))
    plain, less = (fullsky.spectrum(SKIES[0], fwhm="2deg", noise_cl=it) for it in (None, noise))
    assert (plain.cl - less.cl)[0] == pytest.approx(noise[0, :33] / fullsky.gaussian_beam("2deg", 32) ** 2)
    fullsky.write_map("kelvin.fits", SKIES[0] * 1e-6, GRID, unit="K")
    fullsky.write_spectrum("noise.txt", noise, unit="uK")
    said = cli("spectrum", "kelvin.fits", "--fwhm", "2deg", "--noise-cl", "noise.txt", "-o", "cl.fits").stderr
    assert (
        fullsky.read_spectrum("cl.fits").cl * 1e12 == pytest.approx(less.cl, abs=1e-6) and "converted" in said
    )
    with pytest.warns(fullsky.FullskyWarning, match="has no EE or BB"):
        fullsky.spectrum(SKIES[0], noise_cl=noise[0])
    with pytest.raises(ValueError, match="does not bias the cross-spectra"):
        fullsky.spectrum(SKIES[0], other=SKIES[1], noise_cl=noise)


def test_missing_pixels_widen_only_the_mask_of_their_own_field():
    gaps = np.where(np.arange(3072) % 50 == 0, np.nan, SKIES[0])
    estimator = fullsky.Estimator(GRID, fields={"T": Field(0, CUTS[0]), "P": Field(2, CUTS[1])}, **BANDS)
    whole, holed = (estimator({"T": SKIES[0][0], "P": sky[1:]}) for sky in (SKIES[0], gaps))
    assert holed["T", "T"] == pytest.approx(whole["T", "T"], rel=1e-12)
    assert any(note.startswith("P: ") and "missing" in note for note in holed.notes)
    assert not np.array_equal(holed["P.E", "P.E"], whole["P.E", "P.E"])


def test_an_estimator_of_fields_is_pickled_and_gives_the_same_bits_on_any_threads():
    fields, maps = {"P": Field(2, CUTS[1], purify_b=True)}, {"P": SKIES[0][1:]}
    one, two = (fullsky.Estimator(GRID, fields=fields, threads=k, **BANDS) for k in (1, 2))
    first, second = one(maps), pickle.loads(pickle.dumps(two))(maps)
    assert np.array_equal(first.covariance(("P.B", "P.B")), second.covariance(("P.B", "P.B")))
    assert np.array_equal(pickle.loads(pickle.dumps(first))["P.B", "P.B"], second["P.B", "P.B"])


def test_mistakes_with_fields_are_named():
    fields, maps, ones = (
        {"T": Field(0, CUTS[0]), "P": Field(2)},
        {"T": SKIES[0][0], "P": SKIES[0][1:]},
        np.ones(33),
    )
    estimator = fullsky.Estimator(GRID, fields=fields, **BANDS)
    frames = {
        name: fullsky.Map(it, GRID, frame=frame) for (name, it), frame in zip(maps.items(), "GC", strict=True)
    }
    too_close = {("T", "T"): ones, ("P.E", "P.E"): ones, ("T", "P.E"): 2 * ones}
    for call, words in [
        (lambda: estimator({"T": maps["T"]}), "expected a dict with the maps of"),
        (lambda: estimator(maps | {"P": maps["T"]}), 'field "P": spin 2 has two maps, but got 1'),
        (lambda: fullsky.write_spectrum("cl.txt", estimator(maps)), "those of named fields"),
        (lambda: estimator(frames), "its frame is"),
        (lambda: estimator.windows.apply({("T", "P"): ones}), "components: T, P.E, P.B"),
        (lambda: estimator.covariance({("T", "T"): ones[:20]}, ("T", "T")), "has 20 values"),
        (lambda: estimator.covariance(too_close, ("T", "T")), "P.E has negative power, or is correlated"),
        (lambda: fullsky.Estimator(GRID, fields=fields, fwhm="1deg"), "fwhm is for a CMB sky"),
        (lambda: fullsky.Estimator(GRID, fields=fields, simulations=3), "from 20 to"),
        (lambda: fullsky.Estimator(GRID, mask=CUTS[0] > 0, purify_b=True), "apodise it"),
        (lambda: fullsky.Estimator(GRID, fwhm2="1deg")(SKIES[0]), "there is only one"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
    with pytest.raises(KeyError, match="give a pair of 'T', 'P.E', 'P.B'"):
        estimator(maps)["T", "P"]
