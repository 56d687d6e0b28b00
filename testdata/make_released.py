"""Remakes released/files and released/results with the command of release c0df45b.

Usage: python make_released.py [PROGRAM]. With no PROGRAM, the release is taken from git and built.
"""

import os
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

RELEASE = "c0df45b"
FOLDER = Path(__file__).resolve().parent / "released"

PLAIN = "ensemble --nside 4 --seed 5 --count 4"
MASKED = (
    "ensemble --rings 16 --pol --fwhm 8deg --noise 30 --latitude-cut 15deg --apodize 20deg --bin 7"
    " --seed 6 --count 4"
)
WRITE = f"""
simulate --rings 6 --pol --seed 1 --fwhm 10deg --noise 300 -o ecp.fits --alm-out alm.fits
simulate --rings 4 --seed 2 --mmax 2 -o ecp.npy --alm-out alm-mmax.npy
simulate --rings 5 --poles --columns 9 --seed 3 --f32 -o poles-f32.fits.gz
simulate --nside 2 --pol --seed 4 --nested -o nested.fits
project foreign.fits --to healpix --sampling nearest -o gaps.fits
project foreign.fits --to healpix --sampling nearest -o gaps.npy
project ecp.fits --to mollweide -o mollweide.fits
project ecp.npy --to mollweide -o mollweide.npy
project gaps.fits --to cea --sampling nearest -o cea.fits
spectrum ecp.fits -o cl.txt
spectrum ecp.fits -o cl.npy
spectrum ecp.fits alm.fits --dl -o cross-dl.fits
spectrum ecp.fits --bin 2 --errors -o bands.fits
spectrum ecp.fits --bin 2 --errors --dl -o bands-dl.txt
{PLAIN} --out-dir plain
{PLAIN} --shard 1/2 --out-dir plain-partial
{MASKED} --out-dir masked
{MASKED} --shard 0/2 --out-dir masked-partial
"""


def foreign_map() -> bytes:
    """A HEALPix map with what `simulate` never makes: a frame, another unit, and missing pixels."""

    def header(**cards: object) -> bytes:
        def value(it: object) -> str:
            return f"'{it:<8}'" if isinstance(it, str) else f"{'T' if it is True else str(it):>20}"

        lines = [f"{key:<8}= {value(it)}" for key, it in cards.items()] + ["END"]
        return "".join(line.ljust(80) for line in lines).ljust(2880).encode()

    table = header(
        **dict(XTENSION="BINTABLE", BITPIX=8, NAXIS=2, NAXIS1=8, NAXIS2=48, PCOUNT=0, GCOUNT=1, TFIELDS=1),
        **dict(TTYPE1="TEMPERATURE", TFORM1="D", TUNIT1="mK"),
        **dict(PIXTYPE="HEALPIX", ORDERING="RING", NSIDE=2, COORDSYS="G"),
    )
    pixels = struct.pack(">48d", *(-1.6375e30 if k % 11 == 3 else (k - 20) / 7 for k in range(48)))
    return header(SIMPLE=True, BITPIX=8, NAXIS=0, EXTEND=True) + table + pixels.ljust(2880, b"\0")


def build(folder: Path) -> str:
    """Builds the release's command in an empty folder."""
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=FOLDER.parents[1])
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    subprocess.run(["cargo", "build", "--locked", "--target-dir", "target"], cwd=folder, check=True)
    return str(folder / "target" / "debug" / "fullsky")


def remake(program: str, scratch: Path) -> None:
    """Writes the files, and then what the release itself makes of them."""

    def run(line: str, folder: Path) -> bytes:
        return subprocess.check_output([program, *line.split(), "--quiet", "--threads", "1"], cwd=folder)

    files, results = FOLDER / "files", FOLDER / "results"
    for folder in files, results:
        shutil.rmtree(folder, ignore_errors=True)
    files.mkdir()
    (files / "foreign.fits").write_bytes(foreign_map())
    for line in WRITE.strip().splitlines():
        run(line, files)
    (files / "foreign.fits").unlink()

    shutil.copytree(files, scratch)
    (scratch / "results").mkdir()
    for line in (FOLDER / "checks.txt").read_text("utf-8").splitlines():
        if line[:1].isalpha():
            run(line, scratch)
    shutil.copytree(scratch / "results", results)
    names = sorted(path.name for path in files.iterdir() if path.is_file())
    (results / "info.txt").write_bytes(b"\n".join(run(f"info {name}", files) for name in names))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        program = os.path.abspath(sys.argv[1]) if sys.argv[1:] else build(Path(temporary))
        remake(program, Path(temporary) / "scratch")
