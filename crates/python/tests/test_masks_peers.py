"""Mask coupling and band powers, against ducc0 and healpy."""

import ducc0
import fullsky
import healpy
import numpy as np
import pytest

LMAX = 1024


def ducc0_coupling(mask_cl, lmax):
    """Each (output, input) pair's matrix, with the 2l′ + 1 that ducc0 leaves to its caller."""
    matrices = np.empty((4, lmax + 1, lmax + 1))
    ducc0.misc.experimental.coupling_matrix_rect(np.array([mask_cl] * 3), (0, 1, 4), matrices, nthreads=2)
    scalar, mixed, even, odd = matrices * (2 * np.arange(lmax + 1) + 1)
    return {
        ("TT", "TT"): scalar,
        ("TE", "TE"): mixed,
        ("EE", "EE"): even,
        ("EB", "EB"): even,
        ("BB", "EE"): odd,
        ("EB", "BE"): -odd,
    }


def ragged_mask(nside):
    """A wavy cut with a sharp edge, and 300 holes."""
    theta, phi = healpy.pix2ang(nside, np.arange(12 * nside**2))
    mask = 1.0 * (np.abs(np.cos(theta)) > 0.3 + 0.1 * np.sin(3 * phi))
    for centre in np.random.default_rng(1).normal(size=(300, 3)):
        mask[healpy.query_disc(nside, centre / np.linalg.norm(centre), 0.02)] = 0
    return mask


def test_coupling_matrices_are_ducc0s_at_lmax_1024():
    mask = ragged_mask(512)
    # With no iterations, anafast sums the pixels as the estimator does.
    mask_cl = healpy.anafast(mask, lmax=LMAX + 512, iter=0)
    for (output, source), expected in ducc0_coupling(mask_cl, LMAX).items():
        found = fullsky.coupling_matrix(mask, lmax=LMAX, output=output, input=source)
        assert np.abs(found - expected).max() < 2e-11 * np.abs(expected).max(), (output, source)


def test_band_powers_are_those_of_master_built_from_the_peers():
    nside, lmax, width = 64, 121, 10
    grid, mask = fullsky.Grid.healpix(nside), ragged_mask(nside)
    sky = fullsky.simulate("lcdm", grid, seed=1, lmax=lmax, pol=True, fwhm="1deg")
    with pytest.warns(fullsky.FullskyWarning, match="flat C_l"):
        found = fullsky.spectrum(sky, lmax=lmax, mask=mask, bin=width, fwhm="1deg", band_limited=True).cl

    pseudo = healpy.anafast(sky * mask, lmax=lmax, iter=0)
    coupling = ducc0_coupling(healpy.anafast(mask, lmax=2 * lmax, iter=0), lmax)
    t, e = healpy.gauss_beam(np.radians(1), lmax, pol=True).T[:2]
    member = 1.0 * ((np.arange(lmax + 1) - 2) // width == np.arange(lmax // width)[:, None])

    def binned(pair, beam):
        return member @ (coupling[pair] * beam) @ member.T

    even, odd = binned(("EE", "EE"), e * e), binned(("BB", "EE"), e * e)
    sums = pseudo @ member.T
    expected = [
        np.linalg.solve(binned(("TT", "TT"), t * t), sums[0]),
        *np.linalg.solve(np.block([[even, odd], [odd, even]]), sums[1:3].ravel()).reshape(2, -1),
        np.linalg.solve(binned(("TE", "TE"), t * e), sums[3]),
        np.linalg.solve(even - odd, sums[4]),
        np.linalg.solve(binned(("TE", "TE"), t * e), sums[5]),
    ]
    np.testing.assert_allclose(found, expected, rtol=5e-10)
