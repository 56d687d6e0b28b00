"""Reading and writing, as the command line does it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike, DTypeLike

from ._arguments import is_single, optional
from ._arrays import Array
from ._data import Alm, Image, Map, common_labels, sky_coefficients, sky_pixels
from ._grid import Grid
from ._notes import tell
from ._spectrum import Spectrum, Theory, from_table, to_table

if TYPE_CHECKING:
    from _fullsky.core import _Labels

Path = str | os.PathLike[str]
Names = str | int | Sequence[str | int]


def read_map(
    path: Path,
    *,
    field: Names | None = None,
    hdu: int | None = None,
    ordering: str | None = None,
    dtype: DTypeLike = np.float64,
) -> Map | Image:
    """Read I; Q, U; or I, Q, U from a FITS or .npy file. An equal-area image gives an `Image`.

    Whatever the file's conventions, the result is north first and eastward, or in RING order, with U as in
    HEALPix and NaN for missing pixels. `field` picks columns or planes by name or number, `hdu` picks the
    FITS extension, and `ordering` ("ring" or "nested") overrides the file's.

    A file that cannot be read raises OSError or ValueError, and a guess gives a `FullskyWarning`.

    >>> fullsky.write_map("sky.fits", numpy.zeros((3, 48)), unit="uK")
    >>> sky = fullsky.read_map("sky.fits")
    >>> sky.values.shape, sky.grid.nside, sky.unit
    ((3, 48), 2, 'uK')
    """
    reader = _reader(path, field=field, hdu=hdu, ordering=ordering)
    values, layout, labels = reader.map(is_single(dtype))
    fields = values.shape[:1] if len(values) > 1 else ()
    if isinstance(layout, tuple):
        return Image(values.reshape(*fields, layout[1], -1), layout[0], **_told(labels))
    grid = Grid._wrap(layout)
    return Map(values.reshape(*fields, *grid.shape), grid, **_told(labels))


def read_alm(
    path: Path, *, field: Names | None = None, mmax: int | None = None, dtype: DTypeLike = np.complex128
) -> Alm:
    """Read T; E, B; or T, E, B from healpy's FITS form, or from a .npy, which may need its `mmax`.

    >>> fullsky.write_alm("alm.fits", fullsky.synalm("lcdm", lmax=10, seed=1))
    >>> alm = fullsky.read_alm("alm.fits")
    >>> alm.values.shape, alm.lmax
    ((66,), 10)
    """
    values, lmax, mmax, labels = _reader(path, field=field, mmax=mmax).alm(is_single(dtype))
    return Alm(values if len(values) > 1 else values.reshape(-1), lmax, mmax, **_told(labels))


def read_spectrum(
    path: Path,
    *,
    cl_kind: str | None = None,
    cl_columns: str | Sequence[str] | None = None,
    cl_unit: str | None = None,
    hdu: int | None = None,
) -> Spectrum:
    """Read a spectrum or band powers as CAMB, CLASS, Planck, healpy, NumPy or a spreadsheet wrote them.

    The result is raw C_l, and its first note says how the file was read. Where a file does not say, `cl_kind`
    ("cl" or "dl"), `cl_columns` ("l,TT,EE,-,TE") and `cl_unit` ("uK", "mK", "K", "dimensionless") do.

    >>> fullsky.write_spectrum("dl.txt", fullsky.lcdm(100), dl=True)
    >>> numpy.allclose(fullsky.read_spectrum("dl.txt").cl, fullsky.lcdm(100))
    True
    """
    table, labels = _reader(path, cl_kind=cl_kind, cl_columns=cl_columns, cl_unit=cl_unit, hdu=hdu).spectrum()
    return from_table(table, unit=labels[0], notes=tell(labels[2]))


def read_beam(path: Path, *, hdu: int | None = None) -> Array:
    """Read B_l from text, .npy or healpy's FITS, in the form of `gaussian_beam`.

    >>> numpy.savetxt("beam.txt", fullsky.gaussian_beam("1deg", 10))
    >>> fullsky.read_beam("beam.txt").shape
    (11,)
    """
    rows, labels = _reader(path, hdu=hdu).beam()
    differs = len(rows) > 2 and not np.array_equal(rows[1], rows[2])
    tell(
        labels[2] + [(f"{path}: the beams of E and B differ, and that of E is used for both", True)] * differs
    )
    return rows[0] if len(rows) == 1 else np.array(rows[:2])


def info(
    path: Path,
    *,
    field: Names | None = None,
    hdu: int | None = None,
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
    spectrum = {"cl_kind": cl_kind, "cl_columns": cl_columns, "cl_unit": cl_unit}
    entries, notes = _reader(path, field=field, hdu=hdu, ordering=ordering, mmax=mmax, **spectrum).info()
    tell(notes)
    return dict(entries)


def write_map(
    path: Path, sky: ArrayLike, grid: Grid | None = None, *, unit: str | None = None, frame: str | None = None
) -> None:
    """Write a sky, in its own precision, as .fits (pixell's image, or healpy's table) or .npy.

    A `Map` or `Image` brings its own grid, `unit` and `frame`. Like every output, the file appears whole or
    not at all, and replaces any that was there.
    """
    writer = _writer(path, sky, unit, frame)
    if isinstance(sky, Image):
        rows, columns = sky.values.shape[-2:]
        writer.image(sky.values.reshape(-1, rows * columns), sky.projection, rows)
    else:
        array, grid, _ = sky_pixels("the map", sky, grid)
        writer.map(array, grid._core)


def write_alm(
    path: Path, alm: ArrayLike, *, mmax: int | None = None, unit: str | None = None, frame: str | None = None
) -> None:
    """Write T; E, B; or T, E, B, in their own precision, as healpy's .fits or as .npy."""
    array, _, mmax = sky_coefficients("the coefficients", alm, mmax)
    _writer(path, alm, unit, frame).alm(np.atleast_2d(array), mmax)


def write_spectrum(path: Path, cl: Theory, *, dl: bool = False, unit: str | None = None) -> None:
    """Write band powers, or raw C_l given as to `synalm`, as .txt, .fits or .npy: as D_l if `dl` is set.

    `unit` is that of the maps.
    """
    unit = cl.unit if unit is None and isinstance(cl, Spectrum) else unit
    core.Writer(path, unit, None).spectrum(to_table(cl), bool(dl))


def _reader(path: Path, **options: Any) -> core.Reader:
    for name, value in options.items():
        if name in ("hdu", "mmax"):
            options[name] = optional(name, value)
        elif name in ("field", "cl_columns") and value is not None:
            options[name] = ",".join(map(str, np.atleast_1d(value)))
    return core.Reader(path, **options)


def _writer(path: Path, data: object, unit: str | None, frame: str | None) -> core.Writer:
    own_unit, own_frame = common_labels(data)
    return core.Writer(path, own_unit if unit is None else unit, frame or own_frame)


def _told(labels: _Labels) -> dict[str, Any]:
    return {"unit": labels[0], "frame": labels[1], "notes": tell(labels[2])}
