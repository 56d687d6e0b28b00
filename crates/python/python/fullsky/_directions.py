"""Values at any directions, rotation and lensing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, radians, whole
from ._arrays import Array, coefficients, double, real
from ._data import (
    Alm,
    Image,
    Map,
    batch_shape,
    given_alm,
    given_map,
    given_pixels,
    labelled,
    same_precision,
    values_of,
)
from ._grid import Grid, checked_grid
from ._harmonics import with_limits
from ._notes import tell
from ._options import options
from ._transform import _run

if TYPE_CHECKING:
    from _fullsky.core import _Sky


class Points:
    """A plan for the values of fields at a set of directions, and for the adjoint of that.

    `theta` is the colatitude and `phi` the longitude, in radians, of any shapes that broadcast. `tolerance`,
    from 1e-13 to 1e-4, bounds the rms error over the field's rms. Spins, batches, precision and `out=` are as
    for a `Transform`. It can be shared by threads.

    >>> points = fullsky.Points([0.0, 1.0], 2.0, lmax=1)
    >>> (points.evaluate([0, (4 * numpy.pi / 3) ** 0.5, 0]) - numpy.cos([0.0, 1.0])).round(12).any().item()
    False
    """

    def __init__(
        self,
        theta: ArrayLike,
        phi: ArrayLike,
        lmax: int,
        *,
        mmax: int | None = None,
        tolerance: float = 1e-10,
        threads: int | None = 0,
    ) -> None:
        theta, phi, self._shape = _directions(theta, phi)
        self._lmax = whole("lmax", lmax)
        self._mmax = self._lmax if mmax is None else whole("mmax", mmax)
        chosen = options(tolerance=tolerance, threads=threads)
        self._core = core.Points(theta, phi, self._lmax, self._mmax, chosen)
        self._alm_shape = (core.alm_count(self._lmax, self._mmax),)

    def evaluate(self, alm: ArrayLike, spin: int = 0, out: Array | None = None) -> Array:
        """Σ a_lm Y_lm at each direction, in the directions' shape after any leading axes."""
        limits = f"lmax {self._lmax}, mmax {self._mmax}"
        if isinstance(alm, Alm) and (alm.lmax, alm.mmax) != (self._lmax, self._mmax):
            raise ValueError(f"expected coefficients with {limits}, but got lmax {alm.lmax}, mmax {alm.mmax}")
        array = coefficients("the coefficients", alm)
        batch = batch_shape("coefficients", array, self._alm_shape, limits)
        if math.prod(self._shape) == 0:
            return np.zeros((*batch, *self._shape), array.real.dtype)
        return _run(self._core.evaluate, spin, array, batch, self._shape, out)[0]

    def adjoint(self, values: ArrayLike, spin: int = 0, out: Array | None = None) -> Array:
        """Σ f Y*_lm over the directions, with no weights."""
        array = real("the values", values)
        batch = batch_shape("values", array, self._shape, "the directions") if self._shape else array.shape
        if math.prod(self._shape) > 0:
            return _run(self._core.adjoint, spin, array, batch, self._alm_shape, out)[0]
        zeros = np.zeros((*batch, *self._alm_shape), np.result_type(array, np.complex64))
        if out is not None:
            out[...] = zeros
        return zeros if out is None else out

    def __repr__(self) -> str:
        return f"<fullsky.Points: {math.prod(self._shape)} directions, lmax {self._lmax}, mmax {self._mmax}>"


def evaluate(
    alm: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike,
    spin: int = 0,
    tolerance: float | None = None,
    *,
    mmax: int | None = None,
    frame: str | None = None,
    sampling: str | None = None,
    threads: int | None = 0,
) -> Array:
    """The values of coefficients at any directions: one call of `Points`. `tolerance` defaults to 1e-10.

    An `Alm` or a `Map` knows its spins, and gives I, or I, Q, U. For those, `frame` is that of the directions
    and of Q and U. A map's `sampling` is chosen as for `rotate`, and a missing pixel gives NaN.

    >>> teb = fullsky.synalm(fullsky.lcdm(), lmax=20, seed=1)
    >>> fullsky.evaluate(teb[1:], [0.5, 1.0, 1.5], 2.0, spin=2).shape
    (2, 3)
    """
    if isinstance(alm, Map | Image) or (isinstance(alm, Alm) and spin == 0 and alm.values.ndim <= 2):
        if spin != 0:
            raise ValueError("a map knows its own spins, so give no spin")
        given, fields = _labelled_sky(alm, mmax)
        theta, phi, shape = _directions(theta, phi)
        chosen = options(frame=frame, sampling=sampling, tolerance=tolerance, threads=threads)
        wide = given[0].astype(np.result_type(given[0], np.float64), copy=False)
        values, notes = core.evaluate((wide, given[1], given[2]), theta, phi, chosen)
        tell(notes)
        return values.reshape((*fields, *shape)).astype(given[0].real.dtype, copy=False)
    if frame is not None or sampling is not None:
        raise ValueError("frame and sampling are for a Map, or an Alm with no spin given")
    if isinstance(alm, np.ndarray) and alm.dtype.kind == "f":
        raise ValueError("expected complex coefficients: for pixels, pass fullsky.Map(values, grid)")
    array, lmax, mmax = with_limits(alm, mmax)
    tolerance = 1e-10 if tolerance is None else tolerance
    return Points(theta, phi, lmax, mmax=mmax, tolerance=tolerance, threads=threads).evaluate(array, spin)


def adjoint_evaluate(
    values: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike,
    lmax: int,
    spin: int = 0,
    tolerance: float = 1e-10,
    *,
    mmax: int | None = None,
    threads: int | None = 0,
) -> Array:
    """The adjoint of `evaluate`, Σ f Y*_lm: with values of 1, the coefficients of a catalogue's points.

    >>> fullsky.adjoint_evaluate([1.0, 1.0], [0.5, 1.0], [0.0, 2.0], lmax=3).shape
    (10,)
    """
    return Points(theta, phi, lmax, mmax=mmax, tolerance=tolerance, threads=threads).adjoint(values, spin)


def rotate_alm(
    alm: ArrayLike, psi: Angle, theta: Angle, phi: Angle, *, mmax: int | None = None, threads: int | None = 0
) -> Array:
    """New coefficients of the sky turned by `psi` about z, `theta` about y, and `phi` about z, as in healpy.

    Leading axes are a batch: E and B rotate as T does. The result has every order up to lmax.

    >>> fullsky.rotate_alm([0, 1, 0], 0, "90deg", 0)[2].real.round(4).item()
    -0.7071
    """
    array, lmax, mmax = with_limits(alm, mmax)
    rows, chosen = (
        array.reshape(-1, array.shape[-1]),
        options(euler=_euler((psi, theta, phi)), threads=threads),
    )
    threes = (given_alm("the coefficients", rows[k : k + 3], mmax)[0] for k in range(0, len(rows), 3))
    turned = [values_of(core.rotate(given, chosen), given[0].shape[:1]) for given in threes]
    joined = (
        np.concatenate(turned) if len(turned) > 1 else np.asarray(turned[0] if turned else [], array.dtype)
    )
    return joined.reshape(*array.shape[:-1], core.alm_count(lmax, lmax))


def rotate(
    sky: ArrayLike,
    grid: Grid | None = None,
    *,
    to: str | None = None,
    from_frame: str | None = None,
    euler: Sequence[Angle] | None = None,
    sampling: str | None = None,
    lmax: int | None = None,
    threads: int | None = 0,
) -> Any:
    """A `Map`, `Image` or `Alm` in the frame `to`: "galactic", "equatorial" or "ecliptic".

    `from_frame` is the frame that it is in now, if it does not say. In place of a frame, `euler` takes the
    three angles of `rotate_alm`. Maps go through their harmonics, but masks, counts and maps with gaps go by
    pixels, unless `sampling` says "harmonic", "bilinear" or "nearest".

    >>> sky = fullsky.Map(numpy.ones(48), fullsky.Grid.healpix(2), frame="galactic")
    >>> fullsky.rotate(sky, to="ecliptic").frame
    'ecliptic'
    """
    if isinstance(grid, str):
        raise TypeError(f"expected a Grid, but got {grid!r}: for a frame, write to={grid!r}")
    is_alm = isinstance(sky, Alm) or (not isinstance(sky, Map | Image) and np.iscomplexobj(sky))
    given, fields = given_alm("the coefficients", sky, None) if is_alm else given_pixels(sky, grid)
    chosen = options(to=to, from_frame=from_frame, sampling=sampling, lmax=lmax, threads=threads)
    return labelled(
        core.rotate(given, chosen | options(euler=None if euler is None else _euler(euler))), fields
    )


def lens(
    alm: ArrayLike, potential: ArrayLike, grid: Grid, *, tolerance: float = 1e-10, threads: int | None = 0
) -> Array:
    """The lensed I; Q, U; or I, Q, U of unlensed coefficients, given those of the lensing potential φ.

    Each pixel is the lensed sky at its centre, to the `tolerance` of `Points`. The two may differ in lmax.

    >>> teb = fullsky.synalm(fullsky.lcdm_unlensed(), lmax=30, seed=1, pol=True)
    >>> fullsky.lens(teb, fullsky.draw_potential("lcdm", lmax=30, seed=1), fullsky.Grid.healpix(16)).shape
    (3, 3072)
    """
    given, fields = given_alm("the coefficients", alm, None)
    first, second = same_precision(given, given_alm("the potential", potential, None)[0])
    assert second is not None
    made = core.lens(first, second, checked_grid(grid)._core, options(tolerance=tolerance, threads=threads))
    return values_of(made, fields).astype(given[0].real.dtype, copy=False)


def _directions(theta: Any, phi: Any) -> tuple[Array, Array, tuple[int, ...]]:
    """Both flat, and the shape that they broadcast to."""
    given = [it.to_value("rad") if hasattr(it, "to_value") else it for it in (theta, phi)]
    both = [double(name, it) for name, it in zip(("theta", "phi"), given, strict=True)]
    shape = np.broadcast_shapes(*(it.shape for it in both))
    theta, phi = (np.ascontiguousarray(np.broadcast_to(it, shape)).reshape(-1) for it in both)
    return theta, phi, shape


def _labelled_sky(sky: Alm | Map | Image, mmax: int | None) -> tuple[_Sky, tuple[int, ...]]:
    return (
        given_alm("the coefficients", sky, mmax)
        if isinstance(sky, Alm)
        else given_map("the map", sky, None)[::2]
    )


def _euler(angles: Sequence[Angle]) -> list[float]:
    if isinstance(angles, str) or len(angles) != 3:
        raise ValueError(f"expected three Euler angles, psi, theta and phi, but got {angles!r}")
    return [radians(name, it, 4 * math.pi) for name, it in zip(("psi", "theta", "phi"), angles, strict=True)]
