"""Times reading and writing large files beside astropy and healpy, on Linux: the best of five, in turn.

Run it from the top of the repository. It needs healpy, astropy and pixell, and 4 GB of temporary files.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

SETUP = """
import sys, time, numpy as np, healpy as hp
from astropy.io import fits
source, target = sys.argv[1:3]
"""
MAKE = """
from pixell import enmap
sky = np.tile(np.random.default_rng(0).normal(size=(3, 12 * 2048)).astype("f4"), 2048)
hp.write_map("ring.fits", sky, dtype=np.float32)
hp.write_map("nested.fits", sky, nest=True, dtype=np.float32)
hp.write_alm("alm.fits", list(np.ones((3, hp.Alm.getsize(4095)), complex)))
enmap.write_map("car.fits", enmap.ones(*enmap.fullsky_geometry(shape=(8192, 16384))))
"""
HEALPY = ("x = hp.read_map(source, field=None)", "hp.write_map(target, x, dtype=np.float32)")
ASTROPY = "x = fits.getdata(source, memmap=False).byteswap(inplace=True).view('f8')"
CASES = {
    "ring.fits": ("f32", *HEALPY),
    "nested.fits": ("f32", *HEALPY),
    "car.fits": ("f64", ASTROPY, "fits.writeto(target, x)"),
    "alm.fits": ("f64", "x = hp.read_alm(source, (1, 2, 3))", "hp.write_alm(target, list(x))"),
}


def measure(command: list[str], folder: str) -> list[float]:
    """CPU seconds to read and to write, and the peak memory in MiB."""
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout is not None
        seconds = [float(word) for word in run.stdout.read().split()]
        peak = os.wait4(run.pid, 0)[2].ru_maxrss / 1024
    Path(folder, "out.fits").unlink()
    return [*seconds, peak]


def main() -> None:
    subprocess.run("cargo build --release -p fullsky-formats --example time_io".split(), check=True)
    program = str(Path("target/release/examples/time_io").resolve())
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-c", SETUP + MAKE, "", ""], cwd=folder, check=True)
        for name, (precision, read, write) in CASES.items():
            now = "time.thread_time()"
            peer = f"{SETUP}a = {now}; {read}; b = {now}; {write}; print(b - a, {now} - b)"
            commands = {"fullsky": [program], "peer": [sys.executable, "-c", peer]}
            runs: dict[str, list[list[float]]] = {who: [] for who in commands}
            for who in [*commands] * 5:
                runs[who].append(measure([*commands[who], name, "out.fits", precision], folder))
            for who, results in runs.items():
                reading, writing, peak = map(min, zip(*results, strict=True))
                print(f"{name:12} {who:8} read {reading:.2f} s, write {writing:.2f} s, {peak:.0f} MiB")


if __name__ == "__main__":
    main()
