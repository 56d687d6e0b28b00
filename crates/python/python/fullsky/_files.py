"""Reading and writing, as the command line does it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike, DTypeLike

from ._arguments import is_single
from ._arrays import Array
from ._data import Alm, Image, Map, given_alm, given_pixels, labelled
from ._grid import Grid
from ._notes import tell
from ._options import options
from ._spectrum import Spectrum, Theory, from_core, to_table

if TYPE_CHECKING:
    from _fullsky.core import _Sky

Path = str | os.PathLike[str]
Names = str | int | Sequence[str | int]


def read_map(
    path: Path,
    *,
    field: Names | None = None,
    hdu: int | Sequence[int] | None = None,
    array: Names | None = None,
    npy_grid: str | None = None,
    ordering: str | None = None,
    dtype: DTypeLike = np.float64,
) -> Map | Image:
    """Read I; Q, U; or I, Q, U from a FITS, .npy or .npz file. An equal-area image gives an `Image`.

    Whatever the file's conventions, the result is north first and eastward, or in RING order, with U as in
    HEALPix and NaN for missing pixels. `field` picks columns or planes by name or number, `hdu` picks the
    FITS extension, or one for each field, and `array` picks from a .npz. `ordering` ("ring" or "nested")
    overrides the file's. `npy_grid` ("centred", "poles" or "dh") says where a bare array's rows lie.

    A file that cannot be read raises OSError or ValueError, and a guess gives a `FullskyWarning`.

    >>> fullsky.write_map("sky.fits", numpy.zeros((3, 48)), unit="uK")
    >>> sky = fullsky.read_map("sky.fits")
    >>> sky.values.shape, sky.grid.nside, sky.unit
    ((3, 48), 2, 'uK')
    """
    chosen = options(
        field=field, hdu=hdu, array=array, npy_grid=npy_grid, ordering=ordering, single=is_single(dtype)
    )
    sky: Map | Image = labelled(core.read_sky(path, False, chosen))
    return sky


def read_alm(
    path: Path,
    *,
    field: Names | None = None,
    hdu: int | Sequence[int] | None = None,
    array: Names | None = None,
    mmax: int | None = None,
    dtype: DTypeLike = np.complex128,
) -> Alm:
    """Read T; E, B; or T, E, B from healpy's FITS form, or from a .npy, which may need its `mmax`.

    >>> fullsky.write_alm("alm.fits", fullsky.synalm("lcdm", lmax=10, seed=1))
    >>> alm = fullsky.read_alm("alm.fits")
    >>> alm.values.shape, alm.lmax
    ((66,), 10)
    """
    chosen = options(field=field, hdu=hdu, array=array, mmax=mmax, single=is_single(dtype))
    alm: Alm = labelled(core.read_sky(path, True, chosen))
    return alm


def read_spectrum(
    path: Path,
    *,
    cl_kind: str | None = None,
    cl_columns: str | Sequence[str] | None = None,
    cl_unit: str | None = None,
    hdu: int | None = None,
    array: Names | None = None,
) -> Spectrum:
    """Read a spectrum or band powers as CAMB, CLASS, Planck, healpy, NumPy or a spreadsheet wrote them.

    The result is raw C_l, and its first note says how the file was read. Where a file does not say, `cl_kind`
    ("cl" or "dl"), `cl_columns` ("l,TT,EE,-,TE") and `cl_unit` ("uK", "mK", "K", "dimensionless") do.

    >>> fullsky.write_spectrum("dl.txt", fullsky.lcdm(100), dl=True)
    >>> numpy.allclose(fullsky.read_spectrum("dl.txt").cl, fullsky.lcdm(100))
    True
    """
    chosen = options(cl_kind=cl_kind, cl_columns=cl_columns, cl_unit=cl_unit, hdu=hdu, array=array)
    return from_core(core.read_power(path, chosen))


def read_beam(path: Path, *, hdu: int | None = None, array: Names | None = None) -> Array:
    """Read B_l from text, .npy or healpy's FITS, in the form of `gaussian_beam`.

    >>> numpy.savetxt("beam.txt", fullsky.gaussian_beam("1deg", 10))
    >>> fullsky.read_beam("beam.txt").shape
    (11,)
    """
    rows, notes = core.read_beam(path, options(hdu=hdu, array=array))
    tell(notes)
    return np.array(rows[0] if len(rows) == 1 else rows)


def info(
    path: Path,
    *,
    field: Names | None = None,
    hdu: int | Sequence[int] | None = None,
    array: Names | None = None,
    npy_grid: str | None = None,
    ordering: str | None = None,
    mmax: int | None = None,
    cl_kind: str | None = None,
    cl_columns: str | Sequence[str] | None = None,
    cl_unit: str | None = None,
) -> dict[str, str]:
    """What a file is and how it will be read: the lines of `fullsky info`, which are meant for people.

    >>> fullsky.write_map("sky.fits", numpy.zeros(48))
    >>> fullsky.info("sky.fits")["grid"]
    'HEALPix nside 2'
    """
    chosen = options(cl_kind=cl_kind, cl_columns=cl_columns, cl_unit=cl_unit, array=array, npy_grid=npy_grid)
    entries, notes = core.info(path, options(field=field, hdu=hdu, ordering=ordering, mmax=mmax) | chosen)
    tell(notes)
    return dict(entries)


def write_map(
    path: Path, sky: ArrayLike, grid: Grid | None = None, *, unit: str | None = None, frame: str | None = None
) -> None:
    """Write a sky, in its own precision, as .fits (pixell's image, or healpy's table) or .npy.

    A `Map` or `Image` brings its own grid, `unit` and `frame`. Like every output, the file appears whole or
    not at all, and replaces any that was there.
    """
    _write(path, given_pixels(sky, grid)[0], unit, frame)


def write_alm(
    path: Path, alm: ArrayLike, *, mmax: int | None = None, unit: str | None = None, frame: str | None = None
) -> None:
    """Write T; E, B; or T, E, B, in their own precision, as healpy's .fits or as .npy."""
    _write(path, given_alm("the coefficients", alm, mmax)[0], unit, frame)


def write_spectrum(path: Path, cl: Theory, *, dl: bool = False, unit: str | None = None) -> None:
    """Write band powers, or raw C_l given as to `synalm`, as .txt, .fits or .npy: as D_l if `dl` is set.

    `unit` is that of the maps.
    """
    core.write_power(path, to_table(cl) | options(unit=unit), bool(dl))


def _write(path: Path, sky: _Sky, unit: str | None, frame: str | None) -> None:
    core.write_sky(path, (sky[0], sky[1], sky[2] | options(unit=unit, frame=frame or None)))
