"""One process, three under a real mpirun, and a real Dask cluster give the same bits, all on loopback."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import fullsky
import numpy as np
import pytest
from distributed import Client, LocalCluster

COUNT = 60
GRID = fullsky.Grid.ecp(32)
FLAGS = f"--rings 32 --pol --fwhm 3deg --noise 50 --latitude-cut 20deg --bin 6 --count {COUNT}".split()
OPTIONS = {"pol": True, "fwhm": "3deg", "noise": 50, "mask": fullsky.latitude_mask(GRID, "20deg"), "bin": 6}

needs_mpi = pytest.mark.skipif(sys.platform == "win32", reason="MPICH has no Windows wheel")


def assert_same(found, expected):
    assert found.count == expected.count == COUNT
    for name in ("mean", "scatter", "covariance", "spectra"):
        assert getattr(found, name).tobytes() == getattr(expected, name).tobytes(), name


def mpirun(ranks, *command):
    launcher = Path(sysconfig.get_path("scripts")) / "mpirun"
    local = ["-launcher", "fork", "-localhost", "127.0.0.1", "-hosts", "127.0.0.1", "-n", str(ranks)]
    done = subprocess.run([launcher, *local, *command], capture_output=True, encoding="utf-8", timeout=120)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def alone(cli, tmp_path_factory):
    """The folder of one process with one thread."""
    folder = tmp_path_factory.mktemp("alone")
    cli("ensemble", *FLAGS, "--seed", 1, "--threads", 1, "--out-dir", folder)
    return folder


@pytest.fixture(scope="module")
def client():
    # Without a host, Dask looks for the machine's public address.
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as connected:
        yield connected


@needs_mpi
def test_three_ranks_under_mpirun_give_one_processs_bits(cli, program, alone, tmp_path):
    done = mpirun(3, program, "ensemble", *FLAGS, "--seed", "1", "--out-dir", tmp_path)
    assert all(f"shard {rank}/3: 20 made" in done.stderr for rank in range(3)), done.stderr
    assert len(list(tmp_path.glob("records-*"))) == 3
    assert cli("merge", tmp_path).stdout == cli("merge", alone).stdout
    assert_same(fullsky.merge(tmp_path, covariance=True), fullsky.merge(alone, covariance=True))


@needs_mpi
def test_ranks_under_mpirun_agree_on_a_seed_that_nobody_gave(program, tmp_path):
    word, seed = mpirun(3, program, "ensemble", *FLAGS, "--out-dir", tmp_path).stdout.split()
    assert word == "seed"
    expected = fullsky.ensemble("lcdm", GRID, COUNT, seed=int(seed), covariance=True, **OPTIONS)
    assert_same(fullsky.merge(tmp_path, covariance=True), expected)


@pytest.mark.parametrize("stored", [False, True])
def test_dask_gives_one_processs_bits(client, alone, stored, tmp_path):
    engine = {"executor": client.get_executor(), "out_dir": tmp_path if stored else None}
    pid = {"statistic": lambda _: os.getpid(), "statistic_name": "pid"}
    found = fullsky.ensemble("lcdm", GRID, COUNT, seed=1, covariance=True, **OPTIONS, **engine, **pid)
    assert_same(found, fullsky.merge(alone, covariance=True))
    assert set(found.statistics) == set(client.run(os.getpid).values())


def test_dask_gives_those_bits_after_losing_a_worker(client, alone, tmp_path):
    calls, fuse = tmp_path / "calls", tmp_path / "fuse"
    fatal = fullsky.simulate("lcdm", GRID, seed=1, realization=40, pol=True, fwhm="3deg", noise=50).max()

    def peak(sky):
        with calls.open("a") as file:
            file.write(".")
        if sky.max() == fatal and not fuse.exists():
            fuse.write_text(str(os.getpid()))
            os.kill(os.getpid(), 9)
        return sky.max()

    before = set(client.run(os.getpid).values())
    engine = {"executor": client.get_executor(), "in_flight": COUNT, "out_dir": tmp_path / "skies"}
    found = fullsky.ensemble(
        "lcdm", GRID, COUNT, seed=1, covariance=True, statistic=peak, **OPTIONS, **engine
    )
    assert_same(found, fullsky.merge(alone, covariance=True))
    client.wait_for_workers(2, timeout=60)
    assert before - set(client.run(os.getpid).values()) == {int(fuse.read_text())}
    assert np.flatnonzero(found.statistics == fatal).tolist() == [40]
    # Only what that worker had not handed over was made twice.
    assert COUNT < len(calls.read_text()) < 2 * COUNT
