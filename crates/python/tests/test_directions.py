"""Values at directions, rotation and lensing, against ducc0, healpy, astropy and CAMB's own table."""

import ducc0
import fullsky
import healpy
import numpy as np
import pytest
from astropy import coordinates, units
from astropy.io import fits
from astropy.table import Table
from fullsky import FullskyWarning, Grid

FRAMES = {"galactic": "galactic", "equatorial": "icrs", "ecliptic": "barycentricmeanecliptic"}


def error(ours, right):
    assert np.shape(ours) == np.shape(right)
    return np.linalg.norm(np.ravel(ours - right)) / np.linalg.norm(np.ravel(right))


def white(lmax, fields, spin=0):
    alm = np.array([fullsky.synalm(np.ones(lmax + 1), seed=seed) for seed in range(fields)])
    return alm * (healpy.Alm.getlm(lmax)[0] >= spin)


def directions(count):
    rng = np.random.default_rng(1)
    theta, phi = np.arccos(rng.uniform(-1, 1, count)), rng.uniform(0, 2 * np.pi, count)
    theta[:2], phi[2:4] = [0, np.pi], [0, 2 * np.pi]
    return theta, phi


def sky_in(frame, lmax=24):
    teb = fullsky.synalm("lcdm", lmax, 1, pol=True)
    return fullsky.Alm(teb, lmax, lmax, unit="uK", frame=frame)


@pytest.mark.parametrize("spin", range(4))
@pytest.mark.parametrize("tolerance", [1e-4, 1e-8, 1e-12])
def test_values_and_their_adjoint_are_ducc0s(spin, tolerance):
    alm, (theta, phi) = white(200, 1 + (spin > 0), spin), directions(5000)
    same = dict(spin=spin, lmax=200, loc=np.c_[theta, phi], epsilon=3e-13)
    right = ducc0.sht.synthesis_general(alm=alm, **same)
    assert error(fullsky.evaluate(alm, theta, phi, spin, tolerance), right) < tolerance
    back = ducc0.sht.adjoint_synthesis_general(map=right, **same)
    assert error(fullsky.adjoint_evaluate(right, theta, phi, 200, spin, tolerance), back) < tolerance


def test_directions_take_any_shape_and_a_labelled_sky_knows_its_spins():
    grid, alm = Grid.ecp(25), sky_in(None)
    iqu, (theta, phi) = fullsky.synthesize(alm, grid), grid.angles()
    assert error(fullsky.evaluate(alm, theta[:, :1], phi[0]), iqu) < 1e-10
    assert error(fullsky.evaluate(fullsky.Map(iqu, grid), theta, phi), iqu) < 1e-10
    assert fullsky.evaluate(alm.values[0], theta[3, 4], phi[3, 4]) == pytest.approx(iqu[0, 3, 4], 1e-13)
    assert fullsky.evaluate(alm.values.astype(np.complex64), [], []).shape == (3, 0)
    assert not fullsky.adjoint_evaluate([], [], [], 3).any()
    with pytest.raises(ValueError, match="direction 1 is θ = 45"):
        fullsky.evaluate(alm, [1, 45], 0)
    with pytest.raises(ValueError, match=r"pass fullsky\.Map"):
        fullsky.evaluate(np.ones(300), 1, 1)


def test_rotation_is_ducc0s_keeps_the_spectrum_and_comes_back():
    alm, angles = white(300, 4), (0.4, 2.1, -1.3)
    rotated = fullsky.rotate_alm(alm, *angles)
    assert abs(rotated[3] - ducc0.sht.rotate_alm(alm[3], 300, *angles)).max() < 2e-12
    assert error(fullsky.alm2cl(rotated[:3]), fullsky.alm2cl(alm[:3])) < 1e-13
    assert error(fullsky.rotate_alm(rotated, *-np.array(angles[::-1])), alm) < 2e-13


@pytest.mark.parametrize("old", FRAMES)
@pytest.mark.parametrize("new", FRAMES)
def test_frames_are_astropys(old, new):
    grid = Grid.ecp(4)
    theta, phi = grid.angles()
    where = coordinates.SkyCoord(phi * units.rad, (np.pi / 2 - theta) * units.rad, frame=FRAMES[new])
    # The three dipoles x, y and z, once rotated, give each direction's place in the old frame.
    axes = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    ours = np.array([fullsky.rotate(axis, grid, from_frame=old, to=new).values for axis in axes])
    off = np.linalg.norm(ours - where.transform_to(FRAMES[old]).cartesian.xyz.value, axis=0).max()
    assert np.degrees(off) * 3600 < 0.03


def test_polarised_maps_rotate_alike_by_harmonics_and_by_pixels_and_gaps_stay_gaps():
    grid, alm = Grid.healpix(64), sky_in("galactic")
    sky = fullsky.Map(fullsky.synthesize(alm, grid), grid, frame="galactic")
    right = fullsky.synthesize(fullsky.rotate(alm, to="equatorial"), grid)
    assert error(fullsky.rotate(sky, to="equatorial").values[1:], right[1:]) < 1e-9
    assert error(healpy.Rotator(coord="GC").rotate_map_pixel(sky.values)[1:], right[1:]) < 0.01

    seen = fullsky.Map(fullsky.latitude_mask(grid, "20deg"), grid, frame="galactic")
    mask = fullsky.rotate(seen, to="equatorial").values
    assert set(mask) == {0, 1} and mask.mean() == pytest.approx(seen.values.mean(), abs=1e-3)
    holes = fullsky.Map(np.where(seen.values, sky.values, np.nan), grid, frame="galactic")
    for sampling, limit in (None, 0.004), ("harmonic", 0.004):
        turned = fullsky.rotate(holes, to="equatorial", sampling=sampling).values
        assert np.array_equal(np.isnan(turned), [mask == 0] * 3)
        assert error(turned[1:, mask == 1], right[1:, mask == 1]) < limit
    ecp = fullsky.project(sky, to=Grid.ecp(32), frame="equatorial")
    assert ecp.frame == "equatorial"
    assert error(ecp.values, fullsky.synthesize(fullsky.rotate(alm, to="equatorial"), ecp.grid)) < 1e-9


def test_a_mask_for_each_of_i_q_and_u_rotates_as_three_scalars():
    grid = Grid.healpix(16)
    masks = np.array([fullsky.latitude_mask(grid, cut) for cut in ("10deg", "20deg", "30deg")])
    for given in masks, [fullsky.apodize(mask, width="15deg") for mask in masks]:
        sky = fullsky.Map(given, grid, frame="galactic")
        apart = [fullsky.rotate(mask, to="ecliptic").values for mask in sky]
        assert np.array_equal(fullsky.rotate(sky, to="ecliptic").values, apart)
        np.testing.assert_allclose(fullsky.evaluate(sky, *grid.angles(), frame="ecliptic"), apart, atol=1e-12)


def test_lensed_skies_are_the_lensed_draws_and_have_the_expected_spectrum():
    # A potential 10 times too strong makes lensing large at a small lmax.
    model = fullsky.lcdm_unlensed()
    strong = {pair: model[pair][:97] for pair in model.pairs}
    strong |= {"PP": 100 * model["PP"][:97], "TP": 10 * model["TP"][:97], "EP": 10 * model["EP"][:97]}
    same, fine = dict(lmax=48, seed=1, lensed=True, unlensed_lmax=96), Grid.gauss_legendre(400)
    maps = fullsky.lens(fullsky.synalm(strong, 96, 1), fullsky.draw_potential(strong, 96, 1), fine)
    assert error(fullsky.synalm(strong, **same), fullsky.analyze(maps, fine, lmax=48)) < 1e-6

    skies = fullsky.ensemble(strong, Grid.ecp(49), 100, bin_edges=[10, 30, 49], **same)
    assert abs((skies.mean - skies.expected) / (skies.scatter / 10)).max() < 3.5
    assert (skies.expected[2] > 20 * skies.scatter[2] / 10).all()


def test_the_potential_has_its_spectra():
    model, lmax = fullsky.lcdm_unlensed(), 30
    draws = [
        (
            fullsky.synalm(model, lmax, 1, realization=k, pol=True),
            fullsky.draw_potential(model, lmax, 1, realization=k),
        )
        for k in range(300)
    ]
    found = np.array([[fullsky.alm2cl(phi, it) for it in (phi, teb[0], teb[1])] for teb, phi in draws])[
        ..., 2:
    ]
    pulls = (found.mean(0) - model.potential[:, 2 : lmax + 1]) / (found.std(0) / 300**0.5)
    assert abs(pulls).max() < 4 and (abs(found.mean(0) / found.std(0))[:, 2] * 300**0.5 > 5).all()


def write_theory(path, form, lensed=False, header=True):
    model, l = fullsky.lcdm_unlensed(), np.arange(2.0, 601)  # noqa: E741
    size, kelvin = l * (l + 1), 2.7255e6
    tt, ee, bb, te = (fullsky.lcdm() if lensed else model.cl)[:, 2:601] * size / (2 * np.pi)
    pp, tp, ep = model.potential[:, 2:601]
    names, columns = {
        "camb": (
            "L TT EE BB TE PP TP EP",
            [tt, ee, bb, te, *(np.array([pp * size**0.5, tp, ep]) * size**1.5 / (2 * np.pi))],
        ),
        "scalar": ("L TT EE TE PP TP", [tt, ee, te, pp * (l**2 * kelvin) ** 2, tp * l**3 * kelvin]),
        "class": (
            "dimensionless total [l(l+1)/2pi] C_l's\n1:l 2:TT 3:EE 4:TE 5:BB 6:phiphi 7:TPhi 8:Ephi",
            [
                *np.array([tt, ee, te, bb]) / kelvin**2,
                *np.array([pp, tp / kelvin, ep / kelvin]) * size / (2 * np.pi),
            ],
        ),
    }[form]
    np.savetxt(path, np.column_stack([l, *columns]), header=names if header else "")
    return model.potential[:, :601] * [[1], [1], [form != "scalar"]]


@pytest.mark.parametrize(
    ("form", "header"), [("camb", True), ("camb", False), ("scalar", True), ("class", True)]
)
def test_the_potential_is_read_as_each_program_scales_it(form, header, tmp_path):
    right = write_theory(tmp_path / "cl.dat", form, header=header)
    np.testing.assert_allclose(fullsky.read_spectrum(tmp_path / "cl.dat").potential, right, rtol=1e-12)


def test_lensing_twice_or_by_the_wrong_field_is_warned_of(tmp_path, cli):
    write_theory(tmp_path / "cl.dat", "camb", lensed=True)
    small = ["--rings", 16, "--seed", 1, "-o", tmp_path / "sky.fits"]
    said = cli("simulate", "--cl", tmp_path / "cl.dat", "--lensed", "--unlensed-lmax", 30, *small).stderr
    assert "is lensed already, by its B modes" in said
    cli("simulate", *small, "--alm-out", tmp_path / "t.fits", "--potential-out", tmp_path / "phi.fits")
    said = cli(
        "lens", tmp_path / "t.fits", "--potential", tmp_path / "phi.fits", *small[:2], *small[4:]
    ).stderr
    assert "is lensed already, by its header" in said
    phi = fullsky.read_alm(tmp_path / "phi.fits").values
    assert np.array_equal(phi, fullsky.draw_potential("lcdm", 15, 1))
    with pytest.warns(FullskyWarning, match="is it φ itself"):
        fullsky.lens(fullsky.synalm("lcdm", 15, 1), 100 * phi, Grid.ecp(16))


def test_a_lensed_ensemble_resumes_and_refuses_another(tmp_path):
    run = dict(cl="lcdm", grid=Grid.ecp(16), seed=1, pol=True, lensed=True, unlensed_lmax=40)
    fullsky.ensemble(count=2, out_dir=tmp_path, **run)
    resumed = fullsky.ensemble(count=4, out_dir=tmp_path, **run)
    assert np.array_equal(resumed.mean, fullsky.ensemble(count=4, **run).mean)
    assert fullsky.merge(tmp_path).unit == "uK" and resumed.mean[2, 5] > 0
    with pytest.raises(ValueError, match="lensed is from l ≤ 40 there, but from l ≤ 50 here"):
        fullsky.ensemble(count=4, out_dir=tmp_path, **run | {"unlensed_lmax": 50})


@pytest.fixture
def sources(tmp_path):
    """A Galactic sky, a table of equatorial sources, and the values there."""
    alm = sky_in("galactic")
    fullsky.write_alm(tmp_path / "teb.fits", alm)
    table = Table({"name": ["Crab Nebula", "pole", "a,b"], "id": [2**62 + 1, 2, 3], "i": [1.5, 2.5, 3.5]})
    table["ra"], table["dec"] = [83.63, 10.0, 360.0] * units.deg, [22.01, 90.0, -5.0] * units.deg
    theta, phi = np.radians([90 - table["dec"].value, table["ra"].value])
    return table, fullsky.evaluate(fullsky.rotate(alm, to="equatorial"), theta, phi)


@pytest.mark.parametrize("given", ["fits", "csv", "ecsv", "txt"])
@pytest.mark.parametrize("wanted", ["fits", "csv", "txt"])
def test_a_catalogue_keeps_its_columns_and_gains_the_values(given, wanted, sources, cli, tmp_path):
    (table, right), at, out = sources, tmp_path / f"at.{given}", tmp_path / f"out.{wanted}"
    table.write(at, format="ascii.commented_header" if given == "txt" else None)
    said = cli("evaluate", tmp_path / "teb.fits", "--at", at, "-o", out).stderr
    found = Table.read(out, format="fits" if wanted == "fits" else "ascii")
    assert found.colnames == [*table.colnames, "I_sky", "Q", "U"] and "are rotated to the Galactic" in said
    assert [str(name).strip() for name in found["name"]] == list(table["name"])
    assert all(np.array_equal(found[name], table[name]) for name in table.colnames[1:])
    np.testing.assert_allclose([found[name] for name in ("I_sky", "Q", "U")], right, rtol=1e-9)


def test_titles_and_empty_rows_stay_as_they_are(sources, cli, tmp_path):
    (tmp_path / "at.csv").write_text("sep=;\nSources of 2024;\nra;dec\ndeg;deg\n;\n83,63;22,01\n")
    cli("evaluate", tmp_path / "teb.fits", "--at", tmp_path / "at.csv", "-o", tmp_path / "out.csv")
    *head, row = (tmp_path / "out.csv").read_text().splitlines()
    assert head == ["sep=;", "Sources of 2024;", "ra;dec;I;Q;U", "deg;deg;uK;uK;uK", ";;;;"]
    np.testing.assert_allclose(np.array(row.replace(",", ".").split(";")[2:], float), sources[1][:, 0], 1e-9)


@pytest.mark.parametrize("kind", ["heap", "ascii"])
def test_a_fits_catalogue_keeps_its_heap_and_its_other_parts(kind, sources, cli, tmp_path):
    table, right = sources
    columns = [
        fits.Column(
            name.upper(), "D" if kind == "heap" else "D24.16", "rad", array=np.radians(table[name].value)
        )
        for name in ("ra", "dec")
    ]
    lists = fits.Column("FLUX", "PJ()", array=[[1], [2, 3], [4, 5, 6]])
    hdu = (
        fits.BinTableHDU.from_columns([lists, *columns])
        if kind == "heap"
        else fits.TableHDU.from_columns(columns)
    )
    fits.HDUList([fits.PrimaryHDU(np.eye(2)), hdu, fits.ImageHDU(np.eye(3))]).writeto(
        tmp_path / "at.fits", checksum=True
    )
    cli("evaluate", tmp_path / "teb.fits", "--at", tmp_path / "at.fits", "-o", tmp_path / "out.fits")
    with fits.open(tmp_path / "out.fits", checksum=True) as found:
        found.verify("exception")
        assert np.array_equal(found[2].data, np.eye(3)) and found[1].columns["Q"].unit == "uK"
        assert kind == "ascii" or [list(row) for row in found[1].data["FLUX"]] == [[1], [2, 3], [4, 5, 6]]
        np.testing.assert_allclose(found[1].data["Q"], right[1], rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ra dec\n10 91\n", "line 2: the latitude is 91"),
        ("ra dec\n400 0\n", "the longitude is 400"),
        ("ra,dec\n10,\n", "no angle in decimal degrees"),
        ("ra dec\n05:34:31 22:00:52\n", "no angle in decimal degrees"),
        ("ra dec\n1 2\n3\n", "line 3 has 1 cells"),
        ("x y\n1 2\n", "--lonlat RA,DEC"),
        ("# theta phi\n1 2\n", "--lonlat RA,DEC"),
        ("ra[h] dec\n1 2\n", "degrees or radians"),
        ("ra dec\n", "lists no directions"),
    ],
)
def test_a_bad_catalogue_is_refused_by_its_fault(text, words, sources, cli, tmp_path):
    (tmp_path / "at.txt").write_text(text)
    done = cli(
        "evaluate",
        tmp_path / "teb.fits",
        "--at",
        tmp_path / "at.txt",
        "-o",
        tmp_path / "out.txt",
        check=False,
    )
    assert done.returncode == 1 and words in done.stderr and not (tmp_path / "out.txt").exists()
