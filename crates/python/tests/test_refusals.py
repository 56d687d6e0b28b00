"""Mistakes raise ordinary exceptions that name what was expected."""

import fullsky
import numpy as np
import pytest
from astropy import units
from fullsky import Grid, Transform

GRID = Grid.ecp(8)
T, SKY, ALM = Transform(GRID), np.ones((8, 16)), np.ones(36, complex)

WRONG_VALUES = [
    (lambda: Grid.ecp(0), "from 1 to 65536"),
    (lambda: Grid.ecp(-1), "n_theta is -1"),
    (lambda: Grid.ecp(10**30), "n_theta"),
    (lambda: Grid.healpix(10**7), "from 1 to 8192"),
    (lambda: Grid.from_rings([4.0], 8), "from 0 to π"),
    (lambda: Grid.from_rings([1.0, 2.0], [8, 8, 8]), "one for each ring"),
    (lambda: Transform(GRID, 10**6), "65535"),
    (lambda: Transform(GRID, 4, mmax=5), "mmax is 5"),
    (lambda: Transform(GRID, threads=-1), "threads"),
    (lambda: Transform(GRID, rule="simpson"), "exact, trapezoid or least_squares"),
    (lambda: Transform(GRID, 8).analysis(SKY), "the limit is 7"),
    (lambda: T.synthesis(ALM[1:]), r"\(\.\.\., 36\) for lmax 7"),
    (lambda: T.synthesis(1.0), r"\(\.\.\., 36\)"),
    (lambda: T.synthesis(ALM, spin=2), r"\(\.\.\., 2, 36\)"),
    (lambda: T.synthesis([ALM] * 4, spin=2), r"\(\.\.\., 2, 36\)"),
    (lambda: T.synthesis([ALM] * 2, spin=-2), "spin is -2"),
    (lambda: T.analysis(SKY.T), r"\(\.\.\., 8, 16\)"),
    (lambda: T.analysis(SKY.ravel()), r"\(\.\.\., 8, 16\)"),
    (lambda: T.analysis(SKY + 0j), "real numbers"),
    (lambda: T.analysis(fullsky.Map(SKY, Grid.gauss_legendre(8))), "it is on Gauss"),
    (lambda: fullsky.alm2cl(ALM[1:]), "for some lmax"),
    (lambda: fullsky.alm2cl([]), "for some lmax"),
    (lambda: fullsky.alm2cl([ALM] * 4), "T, E, B"),
    (lambda: fullsky.alm2cl(ALM, ALM[:28]), "lmax"),
    (lambda: fullsky.synalm(np.ones((3, 10))), "TT EE BB TE"),
    (lambda: fullsky.synalm([]), "empty"),
    (lambda: fullsky.synalm([1, 1, -1]), "l = 2"),
    (lambda: fullsky.synalm([1, np.nan]), "l = 1"),
    (lambda: fullsky.synalm(np.outer([1, 1, 1, 2], np.ones(5))), "l = 2"),
    (lambda: fullsky.synalm("cl.txt"), "read_spectrum"),
    (lambda: fullsky.synalm("lcdm", 4, seed=-1), "seed"),
    (lambda: fullsky.synalm("lcdm", 4, dtype=int), "dtype"),
    (lambda: fullsky.synalm(fullsky.spectrum(SKY, GRID, bin=2)), "in bands"),
    (lambda: fullsky.spectrum(SKY), "give its grid"),
    (lambda: fullsky.spectrum(np.ones((24, 48))), "give its grid"),
    (lambda: fullsky.spectrum(SKY, GRID, mask=0 * SKY), "no sky is left"),
    (lambda: fullsky.spectrum(SKY, GRID, mask=[SKY, 2 * SKY]), "2 that differ"),
    (lambda: fullsky.spectrum(SKY, GRID, bin=[2, 4, 6]), "first and last l"),
    (
        lambda: fullsky.spectrum(fullsky.Map(SKY, GRID, frame="G"), mask=fullsky.Map(SKY, GRID, frame="C")),
        "equatorial and galactic",
    ),
    (lambda: fullsky.smooth(SKY, GRID), "fwhm or beam"),
    (lambda: fullsky.smooth(SKY, GRID, fwhm=5), "'5arcmin' or '5deg'"),
    (lambda: fullsky.smooth(SKY, GRID, fwhm="5"), "a number and a unit"),
    (lambda: fullsky.smooth(SKY, GRID, beam=[1, 1]), "beam"),
    (lambda: fullsky.project(SKY, GRID, to="aitoff"), "mollweide"),
    (lambda: fullsky.project(SKY, GRID, to="cea", shape=(0, 4)), "0"),
    (lambda: fullsky.to_nested(np.ones(108)), "power of two"),
    (lambda: fullsky.simulate("lcdm", GRID, pixel_window=True), "HEALPix"),
]


@pytest.mark.parametrize(("call", "text"), WRONG_VALUES, ids=range(len(WRONG_VALUES)))
def test_a_wrong_value_is_named(call, text):
    with pytest.raises(ValueError, match=text):
        call()


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: Grid(8), "Grid.ecp"),
        (lambda: Grid.ecp(8.5), "whole number"),
        (lambda: Transform(64, 100), "expected a Grid"),
        (lambda: T.analysis("sky.fits"), "array of numbers"),
        (lambda: T.synthesis(None), "array of numbers"),
    ],
)
def test_a_wrong_type_is_named(call, text):
    with pytest.raises(TypeError, match=text):
        call()


def test_an_impossible_batch_is_a_memory_error_with_its_size():
    with pytest.raises(MemoryError, match="TiB"):
        Transform(Grid.ecp(65536), 0).synthesis(np.zeros((4096, 1), complex))


def test_least_squares_that_falls_short_warns_at_the_callers_line():
    t = Transform(Grid.healpix(8), 23, max_iterations=2)
    with pytest.warns(fullsky.FullskyWarning, match="after 2 iterations") as caught:
        _, end = t.analysis(np.random.default_rng(1).normal(size=768), return_convergence=True)
    assert (end.iterations, end.converged, caught[0].filename) == (2, False, __file__)
    assert end.residual > 1e-6


def test_power_past_the_end_of_a_spectrum_is_zero_with_a_warning():
    with pytest.warns(fullsky.FullskyWarning, match="ends at l = 2"):
        cl = fullsky.alm2cl(fullsky.synalm(np.ones(3), lmax=5, seed=1))
    assert cl[:3].all() and not cl[3:].any()


@pytest.mark.parametrize("angle", ["30arcmin", "30'", 0.5 * units.deg, np.radians(0.5)])
def test_angles_come_in_any_stated_unit(angle):
    l, sigma = np.arange(301), np.radians(0.5) / np.sqrt(8 * np.log(2))
    assert fullsky.gaussian_beam(angle, 300) == pytest.approx(np.exp(-l * (l + 1) * sigma**2 / 2), rel=1e-14)
