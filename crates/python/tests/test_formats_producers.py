"""Less usual files, as astropy, NumPy and pixell really write them."""

import fullsky
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from pixell import powspec
from skies import error

HEALPIX = dict(PIXTYPE="HEALPIX", ORDERING="RING", NSIDE=4)
SKY = np.random.default_rng(3).integers(0, 9, (3, 192))


@pytest.fixture
def spectrum(cli):
    return lambda path, *options: np.loadtxt(cli("spectrum", path, *options).stdout.splitlines()).T


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_an_npz_gives_what_its_arrays_do(spectrum, tmp_path, save):
    np.save(tmp_path / "sky.npy", SKY - 4.0)
    save(tmp_path / "sky.npz", U=SKY[2] - 4.0, I=SKY[0] - 4.0, Q=SKY[1] - 4.0, note="a sky")
    assert np.array_equal(spectrum(tmp_path / "sky.npz"), spectrum(tmp_path / "sky.npy"))
    l = np.arange(2, 30)
    save(tmp_path / "cl.npz", cl_tt=1 / l**2, ell=l, note="a spectrum", fsky=0.5)
    assert np.array_equal(spectrum(tmp_path / "cl.npz")[1, 2:], 1 / l**2)


def test_pixells_matrix_of_spectra_keeps_each_pair(spectrum, tmp_path):
    l = np.arange(41.0)
    cl = np.array([9, 4, 2, 1, 0.5, 0.25])[:, None] / (l + 0.5) ** 2
    np.save(tmp_path / "ps.npy", powspec.sym_expand(cl, scheme="diag"))
    assert np.array_equal(spectrum(tmp_path / "ps.npy")[1:], cl)


@pytest.mark.parametrize("dtype", ["u2", "u4", "u8"])
def test_astropys_unsigned_integers_keep_their_values(spectrum, tmp_path, dtype):
    for name, values in [("unsigned.fits", SKY[0].astype(dtype)), ("real.fits", SKY[0] * 1.0)]:
        Table({"T": values}, meta=HEALPIX).write(tmp_path / name)
    assert error(spectrum(tmp_path / "unsigned.fits"), spectrum(tmp_path / "real.fits")) == 0


def test_astropys_null_in_an_ascii_table_is_missing(cli, tmp_path):
    hdu = fits.TableHDU.from_columns([fits.Column("T", "I8", null="8", array=SKY[0])])
    hdu.header.update(HEALPIX)
    hdu.writeto(tmp_path / "map.fits")
    assert f"{(SKY[0] == 8).sum()} of 192" in cli("info", tmp_path / "map.fits").stdout


def test_the_options_that_pick_a_sky_reach_python_and_the_command(cli, tmp_path):
    iqu, grid = np.random.default_rng(1).normal(size=(3, 8, 16)), fullsky.Grid.ecp(8)
    for plane in iqu:
        fullsky.write_map(tmp_path / "one.fits", plane, grid)
        fits.append(tmp_path / "three.fits", *fits.getdata(tmp_path / "one.fits", header=True, memmap=False))
    np.savez(tmp_path / "four.npz", a=iqu[0], b=iqu[1], c=iqu[2], d=iqu[0])
    np.save(tmp_path / "dh.npy", iqu)
    for name, option, value in [
        ("three.fits", "hdu", [0, 1, 2]),
        ("four.npz", "array", ["a", "b", "c"]),
        ("dh.npy", "npy_grid", "dh"),
    ]:
        sky = fullsky.read_map(tmp_path / name, **{option: value})
        assert np.array_equal(sky.values[:, :8], iqu)
        assert sky.grid == (fullsky.Grid.ecp_with_poles(9) if value == "dh" else grid)
        flag = ["--" + option.replace("_", "-"), ",".join(map(str, np.atleast_1d(value)))]
        cli("analyze", tmp_path / name, *flag, "-o", tmp_path / "alm.fits")
        assert np.array_equal(fullsky.read_alm(tmp_path / "alm.fits").values, fullsky.analyze(sky))
