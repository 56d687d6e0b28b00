"""Against ducc0: every spin, grid and direction."""

import ducc0
import fullsky
import numpy as np
import pytest
from skies import error, random_alm

LMAX = 60
GRIDS = {
    "F1": fullsky.Grid.ecp(61),
    "CC": fullsky.Grid.ecp_with_poles(62, 125),
    "GL": fullsky.Grid.gauss_legendre(61, first_longitude=0.3),
}
every_spin = pytest.mark.parametrize("spin", [0, 1, 2, 3])
every_grid = pytest.mark.parametrize("geometry", GRIDS)


def layout(geometry):
    return {"geometry": geometry, "lmax": LMAX, "phi0": 0.3 if geometry == "GL" else 0.0}


def their_map(alm, geometry, **options):
    ntheta, nphi = GRIDS[geometry].shape
    return ducc0.sht.synthesis_2d(alm=alm, ntheta=ntheta, nphi=nphi, **layout(geometry), **options)


@every_spin
@every_grid
@pytest.mark.parametrize("mmax", [LMAX, 17])
def test_each_inverts_the_others_synthesis(geometry, spin, mmax):
    alm = random_alm(LMAX, 2 if spin else 1, spin=spin, mmax=mmax)
    t = fullsky.Transform(GRIDS[geometry], LMAX, mmax=mmax)
    ours, theirs = t.synthesis(alm, spin), their_map(alm, geometry, spin=spin, mmax=mmax)
    assert error(ours, theirs) < 1e-12
    assert error(t.analysis(theirs, spin), alm) < 1e-12
    assert error(ducc0.sht.analysis_2d(map=ours, spin=spin, mmax=mmax, **layout(geometry)), alm) < 1e-12


@every_spin
@every_grid
def test_the_adjoint_is_ducc0s(geometry, spin):
    sky = np.random.default_rng(1).normal(size=(2 if spin else 1, *GRIDS[geometry].shape))
    expected = ducc0.sht.adjoint_synthesis_2d(map=sky, spin=spin, **layout(geometry))
    assert error(fullsky.Transform(GRIDS[geometry], LMAX).adjoint_synthesis(sky, spin), expected) < 1e-12


@every_grid
def test_the_gradient_is_ducc0s(geometry):
    alm = random_alm(LMAX, 5)
    expected = [their_map(field[None], geometry, spin=1, mode="DERIV1") for field in alm]
    assert error(fullsky.Transform(GRIDS[geometry], LMAX).gradient(alm), expected) < 1e-12


@every_spin
def test_custom_rings_are_ducc0s(spin):
    rng = np.random.default_rng(1)
    theta, nphi, phi0 = rng.uniform(0, np.pi, 40), rng.integers(1, 200, 40), rng.uniform(-3, 3, 40)
    alm = random_alm(LMAX, 2 if spin else 1, spin=spin)
    counts = {"nphi": nphi.astype(np.uint64), "ringstart": (np.cumsum(nphi) - nphi).astype(np.uint64)}
    expected = ducc0.sht.synthesis(alm=alm, theta=theta, phi0=phi0, lmax=LMAX, spin=spin, **counts)
    assert (
        error(
            fullsky.Transform(fullsky.Grid.from_rings(theta, nphi, phi0), LMAX).synthesis(alm, spin), expected
        )
        < 1e-12
    )


def test_single_precision_keeps_six_digits():
    alm, t = random_alm(LMAX, 2, spin=2), fullsky.Transform(GRIDS["F1"])
    sky = t.synthesis(alm.astype(np.complex64), spin=2)
    back = t.analysis(sky, spin=2)
    assert (sky.dtype, back.dtype) == (np.float32, np.complex64)
    assert error(sky, their_map(alm, "F1", spin=2)) < 2e-6
    assert error(back, alm) < 2e-6


@pytest.mark.parametrize("projection", ["mollweide", "cea"])
def test_an_image_holds_the_sky_at_its_pixel_centres(projection):
    alm, grid = random_alm(LMAX, 1), GRIDS["F1"]
    image = fullsky.project(their_map(alm, "F1", spin=0)[0], grid, to=projection, shape=(20, 41))
    theta, phi = image.angles()
    inside = np.isfinite(theta)
    where = np.stack([theta[inside], phi[inside]], axis=1)
    expected = ducc0.sht.synthesis_general(alm=alm, spin=0, lmax=LMAX, loc=where, epsilon=3e-13)[0]
    assert np.array_equal(inside, np.isfinite(image.values))
    assert error(image.values[inside], expected) < 1e-11
    assert error(image.position(*where.T), np.nonzero(inside)) < 1e-13
