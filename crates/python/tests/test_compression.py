"""Plans with compressed panels."""

import os
import pickle
import subprocess
import sys

import fullsky
import numpy as np
import pytest

GRID = fullsky.Grid.ecp(1024)


def test_a_compressed_plan_gives_the_dense_analysis_of_masked_noise():
    noise = np.random.default_rng(1).normal(size=(2, *GRID.shape)) * fullsky.latitude_mask(GRID, "20deg")
    dense, compressed = (fullsky.Transform(GRID, compress=it) for it in (False, True))
    assert dense.compression is None and "compressed" not in repr(dense)
    assert compressed.compression.bytes > 0 and "of 64 panels compressed" in repr(compressed)
    expected = dense.analysis(noise, spin=2)
    assert (
        0 < np.linalg.norm(compressed.analysis(noise, spin=2) - expected) / np.linalg.norm(expected) < 1e-14
    )


@pytest.mark.parametrize("budget", [True, "6MiB", 6 << 20, 0])
def test_a_pickled_plan_keeps_its_budget_and_its_bits(budget):
    plan = fullsky.Transform(GRID, compress=budget)
    copy, alm = pickle.loads(pickle.dumps(plan)), fullsky.synalm("lcdm", 1023, seed=1)
    assert plan.compression.bytes <= plan.compression.budget == copy.compression.budget
    assert (plan.compression.compressed > 0) == bool(budget)
    assert np.array_equal(copy.synthesis(alm), plan.synthesis(alm))


@pytest.mark.parametrize(
    ("budget", "error", "words"),
    [
        ("plenty", ValueError, "a size such as 2GiB"),
        (-1, ValueError, "0 or more"),
        (1.5, TypeError, "'2GiB'"),
    ],
)
def test_a_budget_that_is_no_size_is_refused(budget, error, words):
    with pytest.raises(error, match=words):
        fullsky.Transform(GRID, compress=budget)


def test_the_default_budget_fits_in_memory_and_a_larger_one_is_refused():
    script = """
import fullsky, pytest
grid = fullsky.Grid.ecp(2048)
held = fullsky.Transform(grid, compress=True, threads=2).compression
assert 0 < held.bytes <= held.budget <= 100 << 20, held
with pytest.raises(MemoryError, match="FULLSKY_MEMORY"):
    fullsky.Transform(grid, compress="1GiB")
"""
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"FULLSKY_MEMORY": "200M"}, check=True)
