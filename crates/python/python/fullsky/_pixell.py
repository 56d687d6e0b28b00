"""pixell's maps, which carry their own orientation in a WCS. pixell itself is never imported."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, real
from ._data import Map, batch_shape, pixels
from ._grid import Grid

# How far, in pixels, a WCS with rounded numbers may miss the grid.
_SLACK = 0.01
_FRAMES = {"RA--": "equatorial", "GLON": "galactic", "ELON": "ecliptic"}


def from_pixell(ndmap: Any) -> Map:
    """A pixell `ndmap` in the CAR projection, turned north first and eastward, with its grid.

    Any orientation and first longitude will do, with or without rings on the poles. A band or patch of a
    full-sky grid comes back as the full sky, with NaN elsewhere. Other geometries raise ValueError.

    The frame is that of the WCS. pixell labels any map equatorial by default, so it counts as assumed.
    """
    grid, rings, columns = _placement(ndmap)
    given = real("the ndmap", np.asarray(ndmap))
    values = np.full((*given.shape[:-2], *grid.shape), np.nan, given.dtype)
    values[..., rings[:, None], columns] = given
    frame = _FRAMES[str(ndmap.wcs.wcs.ctype[0])[:4]]
    return Map(values, grid, frame=frame, frame_is_assumed=True)


def to_pixell(sky: ArrayLike, like: Any) -> Any:
    """A sky on the grid of `from_pixell(like)`, as an `ndmap` with the geometry of `like`."""
    grid, rings, columns = _placement(like)
    array, _ = pixels("the map", sky, grid)
    batch_shape("a map", array, grid.shape, grid)
    return type(like)(np.ascontiguousarray(array[..., rings[:, None], columns]), like.wcs.deepcopy())


def _placement(ndmap: Any) -> tuple[Grid, Array, Array]:
    """The full-sky grid, and the ring of each row and the column of each column on it."""
    if not hasattr(ndmap, "wcs"):
        raise TypeError(f"expected a pixell ndmap, but got {type(ndmap).__name__}")
    wcs = ndmap.wcs.wcs
    axes = [str(name) for name in wcs.ctype]
    if len(axes) != 2 or axes[0][:4] not in _FRAMES or not all(a.endswith("-CAR") for a in axes):
        raise ValueError(f"expected longitude and latitude in the CAR projection, but the WCS has {axes}")
    matrix = wcs.get_cdelt()[:, None] * wcs.get_pc()
    if matrix[0, 1] or matrix[1, 0] or wcs.crval[1] or wcs.lonpole % 360 or wcs.latpole < 0:
        raise ValueError("expected rows along parallels, but the WCS is rotated, or has CRVAL2 other than 0")
    longitude, latitude = (
        wcs.crval[axis] + matrix[axis, axis] * (np.arange(ndmap.shape[-1 - axis]) + 1 - wcs.crpix[axis])
        for axis in (0, 1)
    )
    n_phi, intervals = (
        max(1, round(turn / abs(step))) for turn, step in ((360, matrix[0, 0]), (180, matrix[1, 1]))
    )

    x, y = longitude * n_phi / 360, (90 - latitude) * intervals / 180
    # The reference pixel is where rounding has moved the longitudes least.
    anchor = wcs.crval[0] * n_phi / 360 + np.sign(matrix[0, 0]) * (1 - wcs.crpix[0])
    shift = 0.0 if abs(anchor - round(anchor)) < 1e-6 else float(anchor % 1)
    columns = _whole(x - shift)
    for make, n_theta, rings in (
        (Grid.ecp, intervals, _whole(y - 0.5)),
        (Grid.ecp_with_poles, intervals + 1, _whole(y)),
    ):
        if columns is not None and rings is not None and 0 <= rings.min() and rings.max() < n_theta:
            return make(n_theta, n_phi, first_longitude=2 * np.pi * shift / n_phi), rings, columns % n_phi
    raise ValueError(
        f"pixels of {abs(matrix[0, 0]):g}° × {abs(matrix[1, 1]):g}° from latitude {latitude[0]:g}° are on no "
        "full-sky grid: they must divide 360° and 180°, with a ring on each pole or half a pixel from it"
    )


def _whole(positions: Array) -> Array | None:
    nearest = np.rint(positions).astype(int)
    return nearest if abs(positions - nearest).max() < _SLACK else None
