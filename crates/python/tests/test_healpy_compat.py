"""`fullsky.healpy_compat` against healpy itself, on maps that are noisy, masked and not band-limited."""

import copy
import inspect

import fullsky
import healpy
import numpy as np
import pytest
from fullsky import healpy_compat as ours

RANDOM = np.random.default_rng(1)
NSIDE, LMAX = 8, 14
IQU = fullsky.simulate("lcdm", fullsky.Grid.healpix(NSIDE), lmax=40, seed=1, pol=True, noise=3000)
HOLES = RANDOM.random(IQU.shape) < 0.2
GAPPED = np.where(HOLES, healpy.UNSEEN, IQU)
SKIES = {
    "one": IQU[0],
    "three": IQU,
    "a list": list(IQU),
    "f32": IQU.astype(np.float32),
    "big-endian": IQU[0].astype(">f4"),
    "counts": RANDOM.poisson(20, IQU.shape[1]),
    "UNSEEN": GAPPED,
    "f32 UNSEEN": GAPPED[0].astype(np.float32),
    "masked": healpy.ma(GAPPED),
    "masked over data": np.ma.array(IQU[0], mask=HOLES[0], fill_value=healpy.UNSEEN),
    "a list of masked": [healpy.ma(sky) for sky in GAPPED],
}
TEB = healpy.map2alm(IQU, LMAX) + healpy.map2alm(IQU, LMAX, pol=False)
NARROW = np.array(healpy.resize_alm(TEB, LMAX, LMAX, LMAX, 5))
WINDOW = np.linspace(1, 0.2, 12)


def assert_same(got, expected):
    assert np.ma.isMaskedArray(got) == np.ma.isMaskedArray(expected)
    if isinstance(expected, list | tuple):
        assert type(got) is type(expected)
        for pair in zip(got, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, np.ndarray):
        assert (got.shape, got.dtype.name) == (expected.shape, expected.dtype.name)
        assert np.array_equal(np.ma.getmaskarray(got), np.ma.getmaskarray(expected))
        got, expected = np.atleast_2d(np.asarray(got), np.asarray(expected))
        missing = healpy.mask_bad(expected.real)
        assert np.array_equal(got[missing], expected[missing])
        got, expected = np.where(missing, 0, got), np.where(missing, 0, expected)
        assert (abs(got - expected).max(axis=1) <= 1e-11 * abs(expected).max(axis=1)).all()
    else:
        assert got is expected or got == pytest.approx(expected, rel=1e-9, abs=1e-14)


def check(name, *args, **options):
    """The results agree, and so does what became of the arguments."""
    mine, theirs = copy.deepcopy(args), copy.deepcopy(args)
    assert_same(getattr(ours, name)(*mine, **options), getattr(healpy, name)(*theirs, **options))
    assert_same(mine, theirs)


@pytest.mark.parametrize("name", [name for name in ours.__all__ if name.islower()])
def test_arguments_and_defaults_are_healpys(name):
    def arguments(module):
        return [(it.name, it.default) for it in inspect.signature(getattr(module, name)).parameters.values()]

    assert arguments(ours) == arguments(healpy)
    assert getattr(ours, name).__doc__


@pytest.mark.parametrize("sky", SKIES.values(), ids=SKIES)
def test_analysis_and_smoothing_take_every_form_of_map(sky):
    for options in [{}, {"iter": 0}, {"iter": 7, "lmax": 9, "mmax": 4}, {"lmax": 30}, {"pol": False}]:
        check("map2alm", sky, **options)
        check("anafast", sky, **options)
        check("smoothing", sky, 0.2, **options)
    for cut in (20, 30):
        check("map2alm", sky, gal_cut=cut)
    check("anafast", sky, nspec=4, alm=True, gal_cut=10)
    for options in [{}, {"fwhm": 1, "sigma": 0.1}, {"beam_window": WINDOW}]:
        check("smoothing", sky, **options)


def test_a_nested_map_keeps_its_gaps_where_they_are():
    check("smoothing", IQU, 0.3, nest=True)
    expected = healpy.reorder(healpy.smoothing(healpy.reorder(GAPPED, n2r=True), 0.3), r2n=True)
    assert_same(ours.smoothing(GAPPED, 0.3, nest=True), np.array(expected))


@pytest.mark.parametrize("count", [2, 5])
def test_any_number_of_scalars_and_cross_spectra(count):
    first, second = RANDOM.normal(size=(2, count, IQU.shape[1]))
    check("anafast", first, second, pol=False, alm=True)
    check("smoothing", first, 0.3, pol=False)
    check("alm2map", healpy.map2alm(first, pol=False), 5, pol=False, fwhm=0.1)
    check("anafast", IQU, GAPPED[::-1])
    check("anafast", IQU[0], first[0, :192], lmax=7)


@pytest.mark.parametrize("sky", [IQU, IQU[0], list(IQU), healpy.alm2map(TEB, NSIDE)])
def test_least_squares_stops_where_healpys_does(sky):
    for options in [{}, {"tol": 1e-4}, {"maxiter": 2}, {"pol": False}]:
        check("map2alm_lsq", sky, LMAX, LMAX, **options)
    check("map2alm_lsq", sky, 23, 23, maxiter=8)


def test_least_squares_honours_mmax_and_missing_pixels():
    assert_same(ours.map2alm_lsq(healpy.alm2map(NARROW[0], NSIDE, LMAX, 5), LMAX, 5, tol=1e-14)[0], NARROW[0])
    assert_same(ours.map2alm_lsq(GAPPED, LMAX, LMAX), healpy.map2alm_lsq(IQU * ~HOLES, LMAX, LMAX))


@pytest.mark.parametrize("alm", [TEB, TEB[0], list(TEB), TEB.astype(np.complex64)])
def test_synthesis_and_beams_take_every_form_of_coefficients(alm):
    for options in [{}, {"fwhm": 0.2}, {"sigma": 0.1, "pol": False}, {"fwhm": 0.2, "inplace": True}]:
        check("alm2map", alm, 4, **options)
        check("smoothalm", alm, **options)
    check("smoothalm", alm, beam_window=WINDOW, inplace=False)
    for limits in [(20, 20), (20, 3), (6, 6), (6, 9)]:
        check("resize_alm", alm, LMAX, LMAX, *limits)


def test_a_lower_mmax_is_followed():
    check("alm2map", NARROW, NSIDE, LMAX, 5)
    expected = healpy.alm2map(healpy.smoothalm(NARROW.copy(), 0.1, mmax=5), NSIDE, LMAX, 5)
    assert_same(ours.alm2map(NARROW, NSIDE, LMAX, 5, fwhm=0.1), expected)
    check("alm2map_der1", NARROW[0], NSIDE, LMAX, 5)
    check("smoothalm", NARROW, 0.2, mmax=5)
    check("almxfl", NARROW[0], WINDOW, 5)
    check("alm2cl", NARROW, mmax=5)
    check("resize_alm", NARROW[0], LMAX, 5, 9, 9)


@pytest.mark.parametrize("spin", [0, 1, 2, 3])
def test_fields_of_any_spin(spin):
    check("alm2map_spin", TEB[1:], NSIDE, spin, LMAX)
    check("alm2map_spin", list(NARROW[1:].astype(np.complex64 if spin else complex)), 4, spin, LMAX, 5)
    for pair in (IQU[1:], list(GAPPED[1:]), IQU[1:].astype(np.float32), healpy.ma(GAPPED[1:])):
        check("map2alm_spin", pair, spin)
    check("map2alm_spin", IQU[1:], spin, 9, 4)


def test_filters_spectra_and_derivatives():
    for alm in (TEB[0], TEB[0].astype(np.complex64)):
        check("alm2map_der1", alm, NSIDE)
        for factors in (WINDOW, np.arange(40), 1j * WINDOW):
            check("almxfl", alm, factors)
            check("almxfl", alm, factors, inplace=True)
    for options in [{}, {"lmax_out": 5}, {"lmax_out": 50}, {"nspec": 2}, {"lmax": LMAX}]:
        check("alm2cl", TEB[0], **options)
        check("alm2cl", list(TEB), 1j * TEB[::-1], **options)
    check("alm2cl", TEB[:1])
    check("gauss_beam", 0.01)
    check("gauss_beam", 0.3, 20, True)


def test_rotation_is_in_place_by_angles_or_a_matrix():
    check("rotate_alm", TEB, 0.3, -1.2, 5.0)
    check("rotate_alm", list(TEB), theta=0.4)
    turns = [healpy.Rotator(rot=rot).mat for rot in [(0, 0, 0), (40, 0, 0), (10, 70, 160), (25, 0, 180)]]
    for matrix in [healpy.Rotator(coord="GE").mat, *turns]:
        alm, expected = TEB[0].copy(), TEB[0].copy()
        ours.rotate_alm(alm, matrix=matrix)
        healpy.rotate_alm(expected, matrix=matrix)
        assert abs(alm - expected).max() < 1e-9 * abs(expected).max()


@pytest.mark.parametrize("sky", SKIES.values(), ids=SKIES)
def test_regrading_takes_every_form_of_map(sky):
    for nside in (1, 4, 8, 16):
        for options in [{}, {"pess": True}, {"order_in": "NESTED"}, {"order_out": "NEST"}, {"dtype": float}]:
            check("ud_grade", sky, nside, **options)
    check("ud_grade", sky, 2, power=-2)
    check("ud_grade", sky, 2, power=1.5)


def test_a_power_leaves_unseen_as_it_is():
    finer, expected = ours.ud_grade(GAPPED, 16, power=-2), healpy.ud_grade(IQU, 16, power=-2)
    assert_same(finer, np.where(healpy.ud_grade(HOLES, 16), healpy.UNSEEN, expected))


def test_indices():
    for call, cases in {
        "getlm": [(9,), (9, 17), (9, np.arange(55))],
        "getidx": [(9, 5, 3), (9, np.arange(3, 9), 2)],
        "getsize": [(9,), (9, 4), (9, 12), (9, -1)],
        "getlmax": [(size, mmax) for size in range(1, 60) for mmax in (None, -1, 0, 3)],
    }.items():
        for args in cases:
            assert_same(getattr(ours.Alm, call)(*args), getattr(healpy.Alm, call)(*args))


def test_any_masked_array_and_a_map_with_gaps_are_missing_there():
    expected = healpy.smoothing(healpy.ma(GAPPED), 0.2)
    assert_same(ours.smoothing(np.ma.array(IQU, mask=HOLES), 0.2), expected)
    gapped = fullsky.Map(np.where(HOLES, np.nan, IQU), fullsky.Grid.healpix(NSIDE))
    assert_same(ours.smoothing(gapped, 0.2), expected.filled())


@pytest.mark.parametrize("weights", ["use_weights", "use_pixel_weights"])
def test_weights_give_the_exact_analysis(weights):
    alm = healpy.map2alm(IQU, LMAX)
    assert abs(ours.map2alm(healpy.alm2map(alm, NSIDE), LMAX, iter=0, **{weights: True}) - alm).max() < 1e-9


def test_the_pixel_window_is_applied_by_spin():
    temperature, polarisation = ours.pixwin(NSIDE, pol=True)
    assert temperature.shape == (3 * NSIDE,) and np.array_equal(ours.pixwin(NSIDE, lmax=5), temperature[:6])
    windowed = [healpy.almxfl(*it) for it in zip(TEB, (temperature, polarisation, polarisation), strict=True)]
    assert_same(ours.alm2map(TEB, NSIDE, pixwin=True), healpy.alm2map(windowed, NSIDE))


@pytest.mark.parametrize(("given", "new"), [((4, 1, 2, 2, -1, 5), False), ((4, 2, 5, 1, -1, 2), True)])
def test_draws_have_their_spectra_in_either_order(given, new):
    np.random.seed(1)
    alm = ours.synalm([np.full(201, float(cl)) for cl in given], new=new)
    modes = 2 * np.arange(201) + 1
    assert np.average(healpy.alm2cl(alm), 1, modes) == pytest.approx([4, 2, 5, 1, -1, 2], abs=0.1)
    assert not alm[:, :201].imag.any() and alm[2, :201].real.var() == pytest.approx(5, rel=0.3)


def test_draws_follow_numpys_seed_and_have_healpys_shapes():
    cl = fullsky.lcdm(40)
    for name, args, options, shape in [
        ("synalm", (cl[0],), {"lmax": 50, "mmax": 3}, (198,)),
        ("synalm", ([cl[0]],), {}, (1, 861)),
        ("synalm", ([cl[0], None, cl[1, :9]],), {}, (2, 861)),
        ("synfast", (cl[[0, 3, 1, 2]], 4), {"fwhm": 0.1}, (3, 192)),
        ("synfast", ([cl[0]] * 3, 16), {"pol": False}, (2, 3072)),
    ]:
        draws = [np.random.seed(seed) or getattr(ours, name)(*args, **options) for seed in (1, 1, 2)]
        assert np.array_equal(draws[0], draws[1]) and not np.array_equal(draws[0], draws[2])
        assert draws[0].shape == shape
    sky, alm = ours.synfast(cl, NSIDE, alm=True, fwhm=0.2, new=True)
    assert_same(sky, healpy.alm2map(alm, NSIDE))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ours.map2alm(IQU[1:]), "pol=False"),
        (lambda: ours.map2alm(np.where(HOLES, np.nan, IQU)), "NaN"),
        (lambda: ours.map2alm(IQU[0, :-1]), "HEALPix"),
        (lambda: ours.map2alm(IQU, 4, 6), "mmax"),
        (lambda: ours.alm2map(TEB, NSIDE, lmax=9), "expected 55 coefficients"),
        (lambda: ours.alm2cl(TEB, TEB[0]), "as many"),
        (lambda: ours.smoothing(IQU, beam_window=np.ones((24, 4))), "one row"),
        (lambda: ours.rotate_alm(TEB.astype(np.complex64), 1), "in place"),
        (lambda: ours.rotate_alm(NARROW.copy(), 1, mmax=5), "every order"),
        (lambda: ours.rotate_alm(TEB.copy(), matrix=-np.eye(3)), "rotation"),
        (lambda: ours.synalm(fullsky.lcdm(200)), "new=True"),
        (lambda: ours.synalm(-np.ones(5)), "negative"),
        (lambda: ours.ud_grade(IQU, 3), "power of two"),
        (lambda: ours.ud_grade(IQU, 4, order_in="spiral"), "RING"),
    ],
)
def test_what_cannot_be_honoured_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
