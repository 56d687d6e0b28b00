"""Arrays as users bring them, and `out=`."""

import tracemalloc

import fullsky
import numpy as np
import pytest
from astropy.io import fits
from astropy.utils.masked import Masked
from skies import error, random_alm

GRID = fullsky.Grid.ecp(12)
T = fullsky.Transform(GRID)
ALM = random_alm(11, 2, spin=2)
SKY = T.synthesis(ALM, spin=2)


def unaligned(array):
    moved = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    moved[...] = array
    return moved


LAYOUTS = {
    "native": np.copy,
    "big-endian": lambda a: a.astype(a.dtype.newbyteorder(">")),
    "Fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "unaligned": unaligned,
}
FORMS = LAYOUTS | {
    "read-only": lambda a: np.broadcast_to(a, a.shape),
    "list": lambda a: a.tolist(),
    "tuple of arrays": tuple,
    "long double": lambda a: a.astype(np.result_type(a, np.longdouble)),
    "nothing masked": np.ma.array,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_answer_and_is_left_alone(form):
    calls = [
        (ALM, lambda alm: T.synthesis(alm, spin=2)),
        (ALM, T.gradient),
        (ALM, fullsky.alm2cl),
        (SKY, lambda sky: T.analysis(sky, spin=2)),
        (SKY, lambda sky: T.adjoint_synthesis(sky, spin=2)),
        (SKY, lambda sky: fullsky.spectrum(sky, GRID, mask=form(1 + SKY[0] ** 2), pseudo=True).cl),
        (SKY, lambda sky: fullsky.smooth(sky, GRID, fwhm="20deg")),
        (SKY, lambda sky: fullsky.project(sky, GRID, to="healpix").values),
        (fullsky.lcdm(11), lambda cl: fullsky.synalm(cl, seed=1)),
    ]
    for array, call in calls:
        given = form(array.copy())
        assert np.array_equal(call(given), call(array))
        assert np.array_equal(given, array)


def test_astropys_arrays_keep_their_precision(tmp_path):
    fits.writeto(tmp_path / "sky.fits", SKY.astype(np.float32))
    alm = T.analysis(fits.getdata(tmp_path / "sky.fits"), spin=2)
    assert alm.dtype == np.complex64 and error(alm, ALM) < 1e-6


@pytest.mark.parametrize("dtype", [bool, np.uint8, ">i4", np.int64])
def test_integer_maps_are_taken_in_double_precision(dtype):
    alm = T.analysis(np.ones(GRID.shape, dtype))
    assert alm.dtype == np.complex128 and alm[0] == pytest.approx(np.sqrt(4 * np.pi), rel=1e-14)


def test_leading_axes_are_a_batch():
    alm = random_alm(11, 3, 5, 2, spin=2)
    sky = T.synthesis(alm, spin=2)
    assert error(sky, [[T.synthesis(pair, spin=2) for pair in row] for row in alm]) < 1e-14
    assert error(T.analysis(sky, spin=2), alm) < 1e-13
    assert T.analysis(T.synthesis(alm[:0], spin=2), spin=2).shape == (0, 5, 2, 78)


def test_a_batch_of_several_strides_is_whole():
    t, alm = fullsky.Transform(fullsky.Grid.ecp(300), lmax=5), random_alm(5, 5, 2, spin=1)
    assert error(t.analysis(t.synthesis(alm, spin=1), spin=1), alm) < 1e-13


HOLE = np.arange(288).reshape(12, 24) == 100
MISSING = {
    "NaN": np.where(HOLE, np.nan, 1.0),
    "UNSEEN": np.where(HOLE, -1.6375e30, 1.0),
    "single UNSEEN": np.where(HOLE, -1.6375e30, 1.0).astype(np.float32),
    "masked": np.ma.array(np.ones(HOLE.shape), mask=HOLE),
    "masked integers": np.ma.array(np.ones(HOLE.shape, int), mask=HOLE),
    "list of masked": [np.ma.array(np.ones(HOLE.shape), mask=HOLE)],
    "astropy's masked": Masked(np.ones(HOLE.shape), mask=HOLE),
}


@pytest.mark.parametrize("sky", MISSING.values(), ids=MISSING)
def test_missing_pixels_are_never_taken_for_numbers(sky):
    for call in (T.analysis, T.adjoint_synthesis, lambda sky: fullsky.analyze(sky, GRID)):
        with pytest.raises(ValueError, match="pixel 100"):
            call(sky)
    assert "1 missing pixel" in fullsky.spectrum(sky, GRID, bin=5).notes[0]
    assert np.array_equal(np.isnan(fullsky.smooth(sky, GRID, fwhm="1deg")).reshape(HOLE.shape), HOLE)


@pytest.mark.parametrize("bad", [np.nan, np.inf, np.ma.masked])
def test_missing_coefficients_are_refused(bad):
    alm = np.ma.array(ALM[0], copy=True)
    alm[5] = bad
    for call in (T.synthesis, T.gradient, fullsky.alm2cl):
        with pytest.raises(ValueError, match="coefficient 5"):
            call(alm)


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_out_is_filled_and_returned(layout):
    sky, alm = layout(np.full_like(SKY, np.nan)), layout(np.full_like(ALM, np.nan))
    assert T.synthesis(ALM, spin=2, out=sky) is sky and np.array_equal(sky, SKY)
    assert T.analysis(SKY, spin=2, out=alm) is alm and error(alm, ALM) < 1e-13


def test_out_may_overlap_the_input():
    sky = np.zeros_like(SKY)
    alm = sky.reshape(-1).view(complex)[: ALM.size].reshape(ALM.shape)
    alm[...] = ALM
    assert np.array_equal(T.synthesis(alm, spin=2, out=sky), SKY)
    assert error(T.analysis(sky, spin=2, out=alm), ALM) < 1e-13


def test_out_may_lie_beside_the_input_in_one_buffer():
    buffer = np.zeros(SKY.size + 2 * ALM.size)
    sky, alm = buffer[: SKY.size].reshape(SKY.shape), buffer[SKY.size :].view(complex).reshape(ALM.shape)
    alm[...] = ALM
    assert np.array_equal(T.synthesis(alm, spin=2, out=sky), SKY)


@pytest.mark.parametrize(
    ("out", "exception", "text"),
    [
        (np.zeros((2, 24, 12)), ValueError, r"shape \(2, 12, 24\)"),
        (np.zeros(SKY.shape, np.float32), ValueError, "float64"),
        (np.zeros(SKY.shape, np.int64), ValueError, "float64"),
        (np.broadcast_to(0.0, SKY.shape), ValueError, "read-only"),
        (np.ma.zeros(SKY.shape), TypeError, "plain NumPy array"),
        (np.zeros(SKY.shape).tolist(), TypeError, "plain NumPy array"),
    ],
)
def test_a_wrong_out_is_refused_and_untouched(out, exception, text):
    with pytest.raises(exception, match=text):
        T.synthesis(ALM, spin=2, out=out)
    assert not np.any(out)


def test_native_arrays_are_not_copied():
    t = fullsky.Transform(fullsky.Grid.ecp(256))
    alm, sky = random_alm(255), np.empty((256, 512))

    def peak(call, *args, **options):
        tracemalloc.start()
        call(*args, **options)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(t.synthesis, alm, out=sky) < alm.nbytes / 20
    assert peak(t.analysis, sky, out=alm) < alm.nbytes / 20
    assert peak(t.analysis, np.asfortranarray(sky), out=alm) >= sky.nbytes
