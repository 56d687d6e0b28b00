"""One sky, written by pixell, astropy, healpy and NumPy in every form, gives the same coefficients."""

import healpy as hp
import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from ducc0.sht import synthesis_general
from pixell import curvedsky, enmap
from skies import error, orders, random_alm

LMAX, NSIDE = 12, 16
ALM = random_alm(LMAX, 3, seed=7)
ALM[1:, orders(LMAX)[0] < 2] = 0
HEALPIX = hp.alm2map(ALM, NSIDE)
IAU = np.array([1, 1, -1])


@pytest.fixture
def analyze(cli, tmp_path):
    def run(path, *options):
        cli("analyze", path, "--lmax", LMAX, "-o", tmp_path / "alm.npy", *options)
        return np.load(tmp_path / "alm.npy")

    return run


@pytest.fixture
def path(tmp_path):
    return tmp_path / "map.fits"


def pixell_sky(variant="fejer1", shape=(24, 48)):
    shape, wcs = enmap.fullsky_geometry(shape=shape, variant=variant)
    return curvedsky.alm2map(ALM, enmap.zeros((3, *shape), wcs))


def astropy_sky(shape=(24, 48), **changes):
    """A header, and I, Q, U wherever astropy says that its pixels are."""
    cards = dict(CTYPE1="RA---CAR", CTYPE2="DEC--CAR", CRVAL1=0.0, CRVAL2=0.0)
    cards |= dict(CDELT1=-360 / shape[1], CDELT2=180 / shape[0])
    cards |= dict(CRPIX1=(shape[1] + 1) / 2, CRPIX2=(shape[0] + 1) / 2)
    header = fits.Header({key: value for key, value in (cards | changes).items() if value is not None})
    wcs = WCS(header)
    wcs.wcs.bounds_check(False, False)
    world = wcs.wcs_pix2world(*np.indices(shape)[::-1], 0)
    lon, lat = world[wcs.wcs.lng], world[wcs.wcs.lat]
    where = np.radians([np.clip(90 - lat.ravel(), 0, 180), lon.ravel() % 360]).T
    options = dict(lmax=LMAX, loc=np.ascontiguousarray(where), epsilon=3e-13)
    parts = [synthesis_general(alm=alm, spin=spin, **options) for alm, spin in [(ALM[:1], 0), (ALM[1:], 2)]]
    return header, np.concatenate(parts).reshape(3, *shape)


@pytest.mark.parametrize(
    "variant, shape", [("fejer1", (24, 48)), ("cc", (25, 48)), ("fejer1", (17, 27)), ("cc", (16, 51))]
)
def test_pixells_maps_give_the_sky(analyze, path, variant, shape):
    enmap.write_map(str(path), pixell_sky(variant, shape))
    assert error(analyze(path), ALM) < 1e-11


@pytest.mark.parametrize("rows, columns", [(-1, 1), (1, -1), (-1, -1)])
def test_pixells_flipped_maps_give_the_sky(analyze, path, rows, columns):
    enmap.write_map(str(path), pixell_sky()[:, ::rows, ::columns])
    assert error(analyze(path), ALM) < 1e-11


NO_CDELT = dict(CDELT1=None, CDELT2=None)
FORMS = {
    "half a pixel from longitude 0": {},
    "eastward": dict(CDELT1=7.5),
    "north first": dict(CDELT2=-7.5),
    "reference in a corner": dict(CRPIX1=1.0, CRVAL1=45.0),
    "reference outside": dict(CRPIX1=-20.0, CRVAL1=300.0),
    "a fraction of a pixel": dict(CRVAL1=101.234),
    "CD matrix": dict(CD1_1=-7.5, CD2_2=7.5, **NO_CDELT),
    "PC matrix": dict(PC1_1=3.75, PC2_2=-7.5, CDELT1=-2.0, CDELT2=1.0),
    "axes swapped by the matrix": dict(shape=(48, 24), CD1_2=-7.5, CD2_1=7.5, **NO_CDELT),
    "latitude first": dict(shape=(48, 24), CTYPE1="DEC--CAR", CTYPE2="RA---CAR", CDELT1=7.5, CDELT2=7.5),
    "upside down": dict(LATPOLE=-90.0, CRVAL1=33.0),
    "LONPOLE": dict(LONPOLE=180.0, CRVAL1=33.0),
    "arcminutes": dict(CDELT1=-450.0, CDELT2=450.0, CUNIT1="arcmin", CUNIT2="arcmin"),
    "odd and not square": dict(shape=(15, 41)),
    "with poles": dict(shape=(25, 48), CDELT2=7.5),
    "repeated column": dict(shape=(25, 49), CDELT1=-7.5, CDELT2=7.5),
    "Galactic": dict(CTYPE1="GLON-CAR", CTYPE2="GLAT-CAR"),
}


@pytest.mark.parametrize("form", FORMS)
def test_astropys_wcs_gives_the_sky(analyze, path, form):
    header, sky = astropy_sky(**FORMS[form])
    fits.writeto(path, sky, header)
    assert error(analyze(path), ALM) < 1e-11


@pytest.mark.parametrize("digits", [2, 4, 6])
def test_a_rounded_cdelt_gives_the_sky(analyze, path, digits):
    header, sky = astropy_sky((21, 42))
    header.update({key: round(header[key], digits) for key in ["CDELT1", "CDELT2"]})
    fits.writeto(path, sky, header)
    assert error(analyze(path), ALM) < 1e-11


@pytest.mark.parametrize(
    "dtype, tolerance",
    [("uint8", 0.1), ("int16", 4e-4), ("int32", 1e-8), ("int64", 1e-11), ("float32", 1e-6)],
)
def test_any_bitpix_gives_the_sky_to_its_precision(analyze, path, dtype, tolerance):
    header, sky = astropy_sky()
    hdu = fits.PrimaryHDU(sky.astype("f4" if dtype == "float32" else "f8"), header)
    if dtype == "int64":
        hdu.scale(dtype, bscale=2.0**-44, bzero=3.0)
    elif dtype != "float32":
        hdu.scale(dtype, "minmax")
    hdu.writeto(path)
    assert error(analyze(path), ALM) < tolerance


@pytest.mark.parametrize("keyword", ["POLCCONV", "POLCONV"])
def test_an_iau_image_in_a_gzipped_extension_gives_the_sky(analyze, tmp_path, keyword):
    header, sky = astropy_sky()
    header[keyword] = "IAU"
    hdus = [fits.PrimaryHDU(), fits.ImageHDU(sky * IAU[:, None, None], header)]
    fits.HDUList(hdus).writeto(tmp_path / "map.fits.gz")
    assert error(analyze(tmp_path / "map.fits.gz"), ALM) < 1e-11


@pytest.mark.parametrize("part", [np.s_[:, 5:17], np.s_[:, 3:9, 20:31]])
def test_a_band_or_patch_is_the_sky_with_the_rest_missing(cli, analyze, path, tmp_path, part):
    sky = pixell_sky()
    enmap.write_map(str(path), sky[part])
    masked = sky * np.nan
    masked[part] = sky[part]
    enmap.write_map(str(tmp_path / "masked.fits"), masked)
    assert np.array_equal(
        analyze(path, "--zero-missing"), analyze(tmp_path / "masked.fits", "--zero-missing")
    )
    assert f"{np.isnan(masked[0]).sum()} of {24 * 48}" in cli("info", path).stdout


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(24, 48), (25, 48)])
def test_a_npy_is_north_first_from_longitude_zero(analyze, tmp_path, order, shape):
    _, sky = astropy_sky(shape, CDELT1=7.5, CRPIX1=1.0, CDELT2=-7.5)
    np.save(tmp_path / "map.npy", np.asarray(sky, order=order))
    assert error(analyze(tmp_path / "map.npy"), ALM) < 1e-11


@pytest.mark.parametrize("nest", [False, True])
@pytest.mark.parametrize(
    "options, tolerance",
    [({}, 1e-10), ({"fits_IDL": False}, 1e-10), ({"dtype": np.float32}, 1e-6), ({"partial": True}, 1e-10)],
)
def test_healpys_maps_give_the_sky(analyze, path, nest, options, tolerance):
    hp.write_map(path, hp.reorder(HEALPIX, r2n=True) if nest else HEALPIX, nest=nest, **options)
    assert error(analyze(path), ALM) < tolerance


def test_an_iau_table_with_more_columns_gives_the_sky_or_the_field_asked_for(analyze, tmp_path):
    path = tmp_path / "map.fits.gz"
    names = ["I_STOKES", "Q_STOKES", "U_STOKES", "HITS", "OTHER"]
    columns = [*HEALPIX * IAU[:, None], np.ones(12 * NSIDE**2), 2 * HEALPIX[0]]
    hp.write_map(path, columns, column_names=names, extra_header=[("POLCCONV", "IAU")])
    assert error(analyze(path), ALM) < 1e-10
    assert error(analyze(path, "--field", "other"), 2 * ALM[0]) < 1e-10


@pytest.mark.parametrize(
    "mark, options", [(hp.UNSEEN, {"dtype": np.float32}), (np.nan, {}), (hp.UNSEEN, {"partial": True})]
)
def test_missing_healpix_pixels_are_never_numbers(analyze, path, tmp_path, mark, options):
    missing = np.arange(12 * NSIDE**2) % 7 == 0
    hp.write_map(path, np.where(missing, mark, HEALPIX), **options)
    hp.write_map(tmp_path / "zeros.fits", np.where(missing, 0, HEALPIX))
    assert error(analyze(path, "--zero-missing"), analyze(tmp_path / "zeros.fits")) < 1e-6


@pytest.mark.parametrize(
    "mmax, dtype, tolerance", [(LMAX, "f8", 1e-12), (5, "f8", 1e-12), (LMAX, "f4", 1e-6)]
)
def test_healpys_coefficients_in_any_row_order_give_its_map(cli, tmp_path, mmax, dtype, tolerance):
    hp.write_alm(tmp_path / "alm.fits", list(ALM), out_dtype=np.dtype(dtype).type, mmax=mmax)
    with fits.open(tmp_path / "alm.fits") as hdus:
        for hdu in hdus[1:]:
            hdu.data = hdu.data[np.random.default_rng(0).permutation(len(hdu.data))]
        hdus.writeto(tmp_path / "shuffled.fits")
    cli("synthesize", tmp_path / "shuffled.fits", "--nside", NSIDE, "-o", tmp_path / "map.npy")
    expected = hp.alm2map(ALM * (orders(LMAX)[1] <= mmax), NSIDE)
    assert error(np.load(tmp_path / "map.npy"), expected) < tolerance


@pytest.mark.parametrize(
    "name, save",
    [
        ("cl.fits", hp.write_cl),
        ("cl.npy", np.save),
        ("cl.txt", np.savetxt),
        ("cl.txt", lambda path, cl: np.savetxt(path, cl.T)),
        ("cl.csv", lambda path, cl: np.savetxt(path, np.c_[np.arange(cl.shape[1]), cl.T], delimiter=",")),
    ],
)
def test_spectra_saved_by_healpy_and_numpy_keep_every_digit(cli, tmp_path, name, save):
    l = np.arange(41.0)
    cl = np.array([9, 2, 1, 3])[:, None] / (l + 0.5) ** 2 * (l >= 2)
    cl[3] *= np.cos(l)
    save(tmp_path / name, cl)
    table = np.loadtxt(cli("spectrum", tmp_path / name).stdout.splitlines())
    assert np.array_equal(table.T[:5], [l, *cl])
