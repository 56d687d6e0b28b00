"""Against healpy, in both directions."""

import fullsky
import healpy as hp
import numpy as np
import pytest
from skies import error, random_alm


@pytest.mark.parametrize(("nside", "lmax"), [(1, 2), (12, 30), (64, 128), (32, 150)])
def test_synthesis_is_alm2map(nside, lmax):
    teb = random_alm(lmax, 3, spin=2)
    found, expected = fullsky.synthesize(teb, fullsky.Grid.healpix(nside)), hp.alm2map(teb, nside, lmax=lmax)
    assert error(found[0], expected[0]) < 2e-12
    assert error(found[1:], expected[1:]) < 2e-12


def test_analysis_recovers_the_coefficients_of_healpys_map():
    teb = random_alm(128, 3, spin=2)
    assert error(fullsky.analyze(hp.alm2map(teb, 64, lmax=128)), teb) < 1e-9


def test_healpy_recovers_the_coefficients_of_our_map():
    teb = random_alm(32, 3, spin=2)
    iqu = fullsky.synthesize(teb, fullsky.Grid.healpix(32))
    assert error(hp.map2alm(iqu, lmax=32, iter=10), teb) < 1e-12


def test_the_trapezoid_rule_is_map2alm_with_no_iterations():
    iqu = np.random.default_rng(1).normal(size=(3, 3072))
    assert error(fullsky.analyze(iqu, lmax=47, rule="trapezoid"), hp.map2alm(iqu, lmax=47, iter=0)) < 1e-12


def test_a_lower_mmax_is_stored_as_healpy_stores_it():
    alm = random_alm(20, mmax=7)
    assert error(fullsky.synthesize(alm, fullsky.Grid.healpix(8), mmax=7), hp.alm2map(alm, 8, 20, 7)) < 1e-13
    assert error(fullsky.alm2cl(alm, mmax=7), hp.alm2cl(alm, lmax=20, mmax=7)) < 1e-14


@pytest.mark.parametrize("fields", [(), (2,), (3,)])
def test_alm2cl_has_healpys_rows(fields):
    alm = random_alm(30, *fields)
    assert error(fullsky.alm2cl(alm), hp.alm2cl(alm)) < 1e-14


def test_cross_spectra_name_the_first_sky_first():
    a, b = random_alm(30, 3), random_alm(30, 3, seed=1)
    pairs = "TT EE BB TE EB TB ET BE BT".split()
    expected = [hp.alm2cl(a["TEB".index(x)], b["TEB".index(y)]) for x, y in pairs]
    assert error(fullsky.alm2cl(a, b), expected) < 1e-14
    grid = fullsky.Grid.ecp(31)
    cross = fullsky.spectrum(fullsky.synthesize(a, grid), grid, other=fullsky.synthesize(b, grid))
    assert list(cross.pairs) == pairs
    assert error(cross.cl[:, 2:], np.array(expected)[:, 2:]) < 1e-13


def test_synalm_takes_rows_in_healpys_new_order():
    levels = np.array([9.0, 4.0, 1.0, -3.0, 0.5, 1.0])
    cl = hp.alm2cl(fullsky.synalm(np.outer(levels, np.ones(301)), seed=1))
    mean = np.average(cl[:, 2:], axis=1, weights=2 * np.arange(2, 301) + 1)
    scatter = np.sqrt(np.array([2 * 81, 2 * 16, 2, 36 + 9, 4.25, 10]) / 301**2)
    assert np.abs((mean - levels) / scatter).max() < 3.5


def test_pixels_are_where_healpy_has_them():
    grid = fullsky.Grid.healpix(6)
    assert error(grid.angles(), hp.pix2ang(6, np.arange(432))) < 1e-14
    assert grid.areas() == pytest.approx(hp.nside2pixarea(6), rel=1e-14)


def test_reordering_is_healpys():
    sky = np.random.default_rng(1).normal(size=(3, 3072))
    assert np.array_equal(fullsky.to_nested(sky), hp.reorder(sky, r2n=True))
    assert np.array_equal(fullsky.from_nested(sky[0]), hp.reorder(sky[0], n2r=True))


def test_beams_and_smoothing_are_healpys():
    fwhm, teb = np.radians(5), random_alm(32, 3, spin=2)
    beam = hp.gauss_beam(fwhm, 32, pol=True).T[:2]
    assert error(fullsky.gaussian_beam("5deg", 32, pol=True)[:, 2:], beam[:, 2:]) < 1e-14
    iqu = hp.alm2map(teb, 32, lmax=32)
    expected = hp.alm2map(hp.smoothalm(teb, fwhm, inplace=False), 32, lmax=32)
    assert error(fullsky.smooth(iqu, fwhm=fwhm, lmax=32), expected) < 1e-10
    assert error(fullsky.smooth(iqu, beam=beam, lmax=32), expected) < 1e-10


def test_the_dipole_is_healpys_fit():
    sky = np.random.default_rng(1).normal(size=3072)
    sky[:700] = hp.UNSEEN
    rest, monopole, dipole = fullsky.remove_dipole(sky)
    expected = hp.fit_dipole(sky)
    assert error([monopole, *dipole], [expected[0], *expected[1]]) < 1e-12
    assert error(rest[700:], hp.remove_dipole(sky)[700:]) < 1e-12
    assert np.isnan(rest[:700]).all()


def test_the_pseudo_spectrum_of_healpys_masked_array_is_anafasts():
    sky = hp.ma(np.random.default_rng(1).normal(size=3072))
    sky.mask = np.arange(3072) < 900
    found = fullsky.spectrum(sky, pseudo=True, rule="trapezoid")
    assert error(found.cl, hp.anafast(sky, lmax=32, iter=0)) < 1e-12


def test_files_pass_to_healpy_and_back(tmp_path):
    iqu, teb, cl = np.random.default_rng(1).normal(size=(3, 192)), random_alm(9, 3, mmax=4), fullsky.lcdm(20)
    ours, theirs = ([str(tmp_path / f"{who}{k}.fits") for k in range(3)] for who in "ab")
    fullsky.write_map(ours[0], iqu)
    fullsky.write_alm(ours[1], teb, mmax=4)
    fullsky.write_spectrum(ours[2], cl)
    assert np.array_equal(hp.read_map(ours[0], field=None), iqu)
    assert np.array_equal(hp.read_alm(ours[1], hdu=(1, 2, 3)), teb)
    assert np.array_equal(hp.read_cl(ours[2]), cl)

    hp.write_map(theirs[0], hp.reorder(iqu, r2n=True), nest=True, coord="G", column_units="mK", dtype=float)
    hp.write_alm(theirs[1], teb, mmax_in=4)
    hp.write_cl(theirs[2], cl)
    sky, alm = fullsky.read_map(theirs[0]), fullsky.read_alm(theirs[1])
    assert np.array_equal(sky, iqu) and (sky.unit, sky.frame) == ("mK", "galactic")
    assert np.array_equal(alm, teb) and (alm.lmax, alm.mmax) == (9, 4)
    assert np.array_equal(fullsky.read_spectrum(theirs[2]), cl)
