"""Pixels by direction, and masks of discs and boxes, against plain geometry."""

import fullsky
import numpy as np
import pytest
from astropy import units
from fullsky import Grid

GRIDS = [
    Grid.healpix(12),
    Grid.ecp(30, first_longitude="-170deg"),
    Grid.ecp_with_poles(25),
    Grid.gauss_legendre(20),
    Grid.from_rings(np.linspace(3, 0.1, 20), np.arange(20, 40), 0.3),
]


def cosines(grid, longitude, latitude):
    theta, phi = (angle[..., None] for angle in grid.angles())
    return np.cos(theta) * np.sin(latitude) + np.sin(theta) * np.cos(latitude) * np.cos(phi - longitude)


@pytest.mark.parametrize("grid", GRIDS, ids=str)
def test_each_centre_is_in_its_own_pixel(grid):
    theta, phi = grid.angles()
    assert np.array_equal(grid.pixel(theta, phi - 4 * np.pi).ravel(), np.arange(theta.size))


@pytest.mark.parametrize("grid", GRIDS, ids=str)
def test_discs_hold_the_centres_within_them_or_else_the_nearest(grid):
    random = np.random.default_rng(1)
    longitude, radius = random.uniform(-6, 6, 40), random.uniform(0, 1.2, 40) ** 3 * 0.9
    latitude, radius[:2] = np.r_[np.pi / 2, -np.pi / 2, np.arcsin(random.uniform(-1, 1, 38))], 0.31
    near = cosines(grid, longitude, latitude)
    inside = near >= np.minimum(np.cos(radius), near.reshape(-1, 40).max(axis=0))
    for k in range(40):
        assert np.array_equal(fullsky.disc_mask(grid, longitude[k], latitude[k], radius[k]), ~inside[..., k])
    catalogue = fullsky.disc_mask(grid, np.degrees(longitude) * units.deg, latitude, radius, keep=True)
    assert np.array_equal(catalogue, inside.any(axis=-1))
    assert fullsky.disc_mask(grid, [], [], "1deg").all()


@pytest.mark.parametrize("grid", GRIDS, ids=str)
def test_a_box_runs_up_from_its_first_longitude(grid):
    theta, phi = grid.angles()
    band, arc = abs(theta - 1.3) < np.pi / 2 - 1.3 + 0.21, np.cos(phi) > np.cos(0.7)
    latitude = (-0.21, np.pi - 2.6 + 0.21)
    for longitude, expected in [((-0.7, 0.7), arc), ((2 * np.pi - 0.7, 0.7), arc), ((0.7, -0.7), ~arc)]:
        assert np.array_equal(fullsky.box_mask(grid, longitude, latitude, keep=True), band & expected)
    for whole in (None, ("-180deg", "180deg")):
        assert np.array_equal(fullsky.box_mask(grid, whole, latitude), ~band)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda grid: grid.pixel(120, 0), "degrees"),
        (lambda grid: grid.pixel(-0.1, 0), "-0.1"),
        (lambda grid: fullsky.disc_mask(grid, [184.6, 83.6], [-5.8, 22.0], "1deg"), "degrees"),
        (lambda grid: fullsky.disc_mask(grid, [0, np.nan], 0, 0.1), "disc 1"),
        (lambda grid: fullsky.disc_mask(grid, [0, 1], [0, 1, 1], 0.1), "shapes"),
        (lambda grid: fullsky.disc_mask(grid, 0, 0, "180deg"), "no sky"),
        (lambda grid: fullsky.box_mask(grid, latitude=("30deg", "10deg")), "rise"),
    ],
)
def test_bad_directions_are_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(GRIDS[0])
