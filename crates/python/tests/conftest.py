"""Fixtures that every test file may use."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

# Windows has no wheels of these. Everywhere else a missing peer is an error.
UNIX_IMPORT = re.compile(r"(?m)^\s*(import|from) (healpy|pixell|ducc0|mpi4py|resource)\b")


class UnixOnly(pytest.Module):
    def collect(self):
        pytest.skip(f"{self.name} imports packages that Windows does not have")


def pytest_pycollect_makemodule(module_path, parent):
    if sys.platform == "win32" and UNIX_IMPORT.search(module_path.read_text("utf-8")):
        return UnixOnly.from_parent(parent, path=module_path)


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
