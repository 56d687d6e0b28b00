"""Threads, pickles, forks and Ctrl-C."""

import _thread
import multiprocessing
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import fullsky
import numpy as np
import pytest
from fullsky import Grid, Transform
from skies import random_alm

GRIDS = [
    Grid.ecp(9),
    Grid.ecp(9, 21, first_longitude="400deg"),
    Grid.ecp_with_poles(10, 19, first_longitude=-0.1),
    Grid.gauss_legendre(9, 18),
    Grid.healpix(4),
    Grid.from_rings(np.linspace(0.1, 3, 20), 20, np.linspace(0, 1, 20)),
]


@pytest.fixture
def voluntary_switches():
    """Other threads then run only while this one has released the GIL."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.parametrize("grid", GRIDS, ids=str)
def test_a_pickled_transform_gives_the_same_bits(grid):
    t = Transform(grid, 8, mmax=6, threads=3, rule="least_squares", tolerance=1e-3, max_iterations=50)
    twin, sky = pickle.loads(pickle.dumps(t)), np.random.default_rng(1).normal(size=grid.shape)
    assert (twin.grid, hash(twin.grid), twin.threads) == (grid, hash(grid), 3)
    assert [other == grid for other in GRIDS].count(True) == 1
    assert np.array_equal(twin.analysis(sky), t.analysis(sky))


def test_a_pickled_estimator_gives_the_same_bits():
    grid = Grid.ecp(32)
    estimator = fullsky.Estimator(
        grid, 30, mask=fullsky.latitude_mask(grid, "10deg"), bin=7, fwhm="3deg", remove="dipole"
    )
    sky = fullsky.simulate("lcdm", grid, seed=1, pol=True)
    ours, twins = estimator(sky), pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(estimator))(sky)))
    assert np.array_equal(twins.cl, ours.cl) and np.array_equal(twins.errors, ours.errors)
    assert twins.windows is None and ours.windows is not None


def test_threads_share_a_transform():
    t, alm = Transform(Grid.ecp(100), threads=2), random_alm(99, 24)
    expected = [Transform(t.grid, threads=1).analysis(t.synthesis(field)) for field in alm]
    with ThreadPoolExecutor(6) as pool:
        assert np.array_equal(list(pool.map(lambda field: t.analysis(t.synthesis(field)), alm)), expected)


def test_threads_may_fill_parts_of_one_array():
    t, alm, out = Transform(Grid.ecp(100)), random_alm(99, 24), np.empty((24, 100, 200))
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda k: t.synthesis(alm[k], out=out[k]), range(24)))
    assert np.array_equal(out, [t.synthesis(field) for field in alm])


def test_two_calls_overlap_in_time_and_may_not_write_to_one_array(voluntary_switches):
    t, alm, out = Transform(Grid.ecp(512), threads=1), np.ones(131328, complex), np.empty((512, 1024))
    refusals = set()

    def work(_):
        for _ in range(200):
            try:
                t.synthesis(alm, out=out)
            except ValueError as refusal:
                refusals.add(str(refusal))
            if refusals:
                return

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(work, range(2)))
    assert refusals == {"an array is being written by one call while another call uses it"}


def test_ctrl_c_stops_a_batch_between_transforms(voluntary_switches):
    t, out = Transform(Grid.ecp(256)), np.zeros((400, 256, 512), np.float32)
    alm = np.ones((400, 32896), np.complex64)

    def interrupt():
        while out[0, 0, 0] == 0:
            threading.Event().wait(0.001)
        _thread.interrupt_main()

    other = threading.Thread(target=interrupt, daemon=True)
    with pytest.raises(KeyboardInterrupt):
        other.start()
        t.synthesis(alm, out=out)
        other.join()
    assert out[0].any() and not out[-1].any()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_plans_work_after_a_fork():
    t, alm = Transform(Grid.ecp(128), threads=3), random_alm(127)
    estimator = fullsky.Estimator(t.grid, mask=fullsky.latitude_mask(t.grid, "10deg"), threads=3)
    expected = estimator(t.synthesis(alm)).cl

    def child():
        sys.exit(0 if np.array_equal(estimator(t.synthesis(alm)).cl, expected) else 1)

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(120)
    assert process.exitcode == 0
