"""`fullsky.ensemble` on mpi4py's executor, under a real mpirun."""

import subprocess
import sys
import sysconfig
from pathlib import Path

import fullsky
import numpy as np

SCRIPT = """
import os

import fullsky
import numpy
from mpi4py.futures import MPIPoolExecutor


def peak_and_process(sky):
    return sky.max(), os.getpid()


if __name__ == "__main__":
    with MPIPoolExecutor() as executor:
        grid = fullsky.Grid.ecp(16)
        result = fullsky.ensemble("lcdm", grid, 40, seed=1, statistic=peak_and_process, executor=executor)
    assert os.getpid() not in result.statistics[:, 1]
    numpy.savez("result.npz", mean=result.mean, scatter=result.scatter, peaks=result.statistics[:, 0])
"""


def test_mpi4pys_workers_give_one_processs_bits(tmp_path):
    (tmp_path / "job.py").write_text(SCRIPT)
    mpirun = [Path(sysconfig.get_path("scripts")) / "mpirun", "-launcher", "fork", "-n", "3"]
    loopback = ["-localhost", "127.0.0.1", "-hosts", "127.0.0.1"]
    job = [sys.executable, "-m", "mpi4py.futures", "job.py"]
    subprocess.run([*mpirun, *loopback, *job], cwd=tmp_path, check=True, timeout=300)

    expected = fullsky.ensemble("lcdm", fullsky.Grid.ecp(16), 40, seed=1, statistic=np.max)
    with np.load(tmp_path / "result.npz") as found:
        assert np.array_equal(found["mean"], expected.mean)
        assert np.array_equal(found["scatter"], expected.scatter)
        assert np.array_equal(found["peaks"], expected.statistics)
