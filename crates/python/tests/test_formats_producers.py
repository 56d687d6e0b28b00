"""Less usual files, as astropy, NumPy and pixell really write them."""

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
