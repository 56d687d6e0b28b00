"""Random inputs, and a measure of error, made without fullsky."""

import numpy as np


def orders(lmax, mmax=None):
    """l and m of each coefficient, in healpy's order."""
    return np.array(
        [(l, m) for m in range((lmax if mmax is None else mmax) + 1) for l in range(m, lmax + 1)]
    ).T


def random_alm(lmax, *fields, spin=0, mmax=None, seed=0):
    l, m = orders(lmax, mmax)
    real, imaginary = np.random.default_rng(seed).normal(size=(2, *fields, len(l)))
    return (real + 1j * imaginary * (m > 0)) * (l >= spin)


def error(found, expected):
    """The largest difference, as a fraction of the expected rms."""
    assert np.shape(found) == np.shape(expected)
    return np.abs(np.asarray(found) - np.asarray(expected)).max() / np.sqrt(
        np.mean(np.abs(np.asarray(expected)) ** 2)
    )
