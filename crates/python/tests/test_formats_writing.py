"""pixell, healpy, astropy and NumPy open what the command writes, and a failed write harms nothing."""

import resource
import signal
import subprocess

import healpy as hp
import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from ducc0.sht import synthesis_general
from pixell import curvedsky, enmap
from skies import error, orders, random_alm

LMAX = 15
ALM = random_alm(LMAX, 3, seed=8)
ALM[1:, orders(LMAX)[0] < 2] = 0


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hp.write_alm("alm.fits", list(ALM))
    return tmp_path


def verified(path):
    """The last header of a file in which astropy finds no fault."""
    with fits.open(path) as hdus:
        hdus.verify("exception")
        return hdus[-1].header


def test_a_car_map_has_pixells_geometry_and_gives_it_the_coefficients(cli):
    cli("synthesize", "alm.fits", "--rings", 21, "-o", "map.fits")
    sky = enmap.read_map("map.fits")
    shape, wcs = enmap.fullsky_geometry(shape=(21, 42))
    assert sky.shape == (3, *shape) and verified("map.fits")["POLCCONV"] == "COSMO"
    for name in ["crpix", "crval", "cdelt"]:
        assert error(getattr(sky.wcs.wcs, name), getattr(wcs.wcs, name)) < 1e-15
    assert error(curvedsky.map2alm(sky, lmax=LMAX), ALM) < 1e-13


@pytest.mark.parametrize(
    "variant, shape, turn", [("cc", (19, 36), 0), ("fejer1", (17, 33), 0), ("fejer1", (17, 35), 3.21)]
)
def test_poles_odd_widths_and_first_longitudes_are_written_as_they_are(cli, variant, shape, turn):
    shape, wcs = enmap.fullsky_geometry(shape=shape, variant=variant)
    wcs.wcs.crval[0] += turn
    enmap.write_map("in.fits", curvedsky.alm2map(ALM, enmap.zeros((3, *shape), wcs)))
    cli("smooth", "in.fits", "--fwhm", "1e-6arcsec", "--lmax", LMAX, "-o", "out.fits")
    before, after = enmap.read_map("in.fits"), enmap.read_map("out.fits")
    assert error(after.posmap(), before.posmap()) < 1e-12
    assert error(after, before) < 1e-11


@pytest.mark.parametrize("nside", [3, 16])
@pytest.mark.parametrize("options, dtype, tolerance", [([], "f8", 1e-12), (["--f32"], "f4", 1e-6)])
def test_healpy_and_numpy_read_healpix_maps(cli, nside, options, dtype, tolerance):
    for name, load in [("map.fits", lambda name: hp.read_map(name, field=None)), ("map.npy", np.load)]:
        cli("synthesize", "alm.fits", "--nside", nside, "-o", name, *options)
        assert load(name).dtype.str[1:] == dtype
        assert error(load(name), hp.alm2map(ALM, nside)) < tolerance
    assert verified("map.fits")["POLCCONV"] == "COSMO"
    assert np.array_equal(np.load("map.npy", mmap_mode="r"), np.load("map.npy"))


def test_healpy_reads_coefficients_and_the_unit_and_frame_carry_through(cli):
    hp.write_map("map.fits", hp.alm2map(ALM, 16), coord="G", column_units="K_CMB")
    cli("analyze", "map.fits", "--lmax", LMAX, "-o", "out.fits")
    assert error(hp.read_alm("out.fits", hdu=(1, 2, 3)), ALM) < 1e-10
    assert (verified("out.fits")["COORDSYS"], verified("out.fits")["TUNIT2"]) == ("G", "K_CMB")
    cli("synthesize", "out.fits", "--rings", 16, "-o", "car.fits.gz")
    assert (verified("car.fits.gz")["CTYPE1"], verified("car.fits.gz")["BUNIT"]) == ("GLON-CAR", "K_CMB")
    assert error(curvedsky.map2alm(enmap.read_map("car.fits.gz"), lmax=LMAX), ALM) < 1e-10


def test_healpy_and_numpy_read_spectra(cli):
    for name in ["cl.fits", "cl.npy", "cl.txt"]:
        cli("spectrum", "alm.fits", "-o", name)
    table = np.loadtxt("cl.txt")
    assert error(table[:, 1:].T, hp.alm2cl(ALM)) < 1e-14
    assert np.array_equal(np.load("cl.npy"), table) and np.array_equal(hp.read_cl("cl.fits"), table[:, 1:].T)
    assert [verified("cl.fits")[key] for key in ["TTYPE5", "TTYPE6"]] == ["C-G", "C-T"]


@pytest.mark.parametrize("projection, code", [("mollweide", "MOL"), ("cea", "CEA")])
def test_astropy_puts_each_equal_area_pixel_where_the_sky_has_its_value(cli, projection, code):
    cli("synthesize", "alm.fits", "--rings", 32, "-o", "map.fits")
    cli("project", "map.fits", "--to", projection, "-o", "image.fits")
    header, image = verified("image.fits"), fits.getdata("image.fits")
    lon, lat = WCS(header, naxis=2).wcs_pix2world(*np.indices(image.shape[1:])[::-1], 0)
    inside = np.isfinite(lon)
    assert header["CTYPE1"].endswith(code) and inside.mean() > 0.75
    assert np.array_equal(inside, np.isfinite(image[0]))
    where = np.ascontiguousarray(np.radians([90 - lat[inside], lon[inside] % 360]).T)
    for fields, spin in [(np.s_[:1], 0), (np.s_[1:], 2)]:
        exact = synthesis_general(alm=ALM[fields], spin=spin, lmax=LMAX, loc=where, epsilon=3e-13)
        assert error(image[fields, inside], exact) < 1e-10


@pytest.mark.parametrize("name", ['it\'s a "cl" & more ' * 7 + ".txt", "é\nEND     = 1.txt"])
def test_an_odd_file_name_stays_one_value_in_the_header(cli, folder, name):
    (folder / name).write_text("0\n0\n3\n2\n1\n")
    cli("simulate", "--rings", 5, "--cl", name, "--seed", 2**64 - 1, "-o", "map.fits")
    header = verified("map.fits")
    assert header["SPECTRUM"] == name.replace("é", r"\u{e9}").replace("\n", r"\u{a}")
    assert (header["SEED"], header["LMAX"]) == (2**64 - 1, 4) and header["CREATOR"].startswith("fullsky ")
    assert enmap.read_map("map.fits").shape == (5, 10)


def test_a_disk_that_fills_leaves_the_earlier_output_and_nothing_else(cli, folder):
    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    (folder / "map.fits").write_text("earlier")
    done = cli("synthesize", "alm.fits", "--rings", 64, "-o", "map.fits", check=False, preexec_fn=small_disk)
    assert done.returncode == 1 and "map.fits: cannot write" in done.stderr
    assert (folder / "map.fits").read_text() == "earlier"
    assert sorted(path.name for path in folder.iterdir()) == ["alm.fits", "map.fits"]


def test_a_kill_in_mid_write_leaves_the_earlier_output(program, folder):
    def partly_written():
        try:
            return any(path.stat().st_size for path in folder.glob(".fullsky-*"))
        except FileNotFoundError:
            return False

    # Compression makes the write last for seconds.
    (folder / "map.fits.gz").write_text("earlier")
    with subprocess.Popen([program, "synthesize", "alm.fits", "--rings", "1500", "-o", "map.fits.gz"]) as run:
        while not partly_written():
            assert run.poll() is None
        run.kill()
    assert run.returncode == -signal.SIGKILL and (folder / "map.fits.gz").read_text() == "earlier"
