"""Fixtures that every test file may use."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

# healpy, pixell and MPICH have no Windows wheels. Everywhere else a missing peer is an error.
PEERS = ("healpy", "pixell", "ducc0", "mpi4py")


def pytest_pycollect_makemodule(module_path, parent):
    if sys.platform == "win32" and any(
        f"import {p}" in module_path.read_text("utf-8") or f"from {p}" in module_path.read_text("utf-8")
        for p in PEERS
    ):
        return NeedsPeers.from_parent(parent, path=module_path)


class NeedsPeers(pytest.Module):
    def collect(self):
        pytest.skip(f"{self.name} compares with packages that have no Windows wheel")


@pytest.fixture(scope="session")
def program():
    """The path of the `fullsky` command: $FULLSKY, or the one installed beside this Python."""
    installed = Path(sysconfig.get_path("scripts")) / (
        "fullsky.exe" if sys.platform == "win32" else "fullsky"
    )
    return os.environ.get("FULLSKY") or str(installed)


@pytest.fixture(scope="session")
def cli(program):
    """Runs `fullsky` with these arguments, and returns the CompletedProcess with its output as text."""

    def run(*args, check=True, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", **options}
        options.pop("capture_output", None)
        done = subprocess.run([program, *map(str, args)], **options)
        assert not check or done.returncode == 0, f"{done.args} exited with {done.returncode}:\n{done.stderr}"
        return done

    return run
