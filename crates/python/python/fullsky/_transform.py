"""Coefficients to maps, and back."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal, TypeVar, overload

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import optional, thread_count, whole
from ._arrays import Array, coefficients
from ._data import Alm, batch_shape, pixels, sky_coefficients, sky_pixels
from ._grid import Grid, checked_grid
from ._notes import Convergence, convergence_notes, tell

_R = TypeVar("_R")

# Fields that share a pass of the recurrence, and the fewest values worth a trip back to Python.
_PASS, _STRIDE = 4, 1 << 20


class Transform:
    """A plan for transforms between one grid and one band limit.

    `lmax` defaults to `grid.max_lmax`, and `mmax` to lmax. The `rule` of analysis is "exact" (a quadrature,
    or least squares where the grid has none), "trapezoid" (one inexact pass) or "least_squares", which
    stops at the relative residual `tolerance` (1e-12, or 1e-7 in float32) or after `max_iterations` (100).

    With spin > 0 the axis before the coefficients or the map has length 2: (E, B) or (Q, U). Further
    leading axes are a batch. Single precision in gives single precision out. A native C-ordered array is
    not copied, and `out=` receives the result. Wrong shapes and missing pixels raise ValueError.

    A Transform can be shared by threads, pickled, and used after a fork.

    >>> t = fullsky.Transform(fullsky.Grid.ecp(32), lmax=31)
    >>> teb = fullsky.synalm(fullsky.lcdm(), lmax=31, seed=1)
    >>> qu = t.synthesis(teb[1:], spin=2)
    >>> qu.shape, bool(abs(t.analysis(qu, spin=2) - teb[1:]).max() < 1e-14)
    ((2, 32, 64), True)
    """

    def __init__(
        self,
        grid: Grid,
        lmax: int | None = None,
        *,
        mmax: int | None = None,
        threads: int | None = 0,
        rule: str = "exact",
        tolerance: float | None = None,
        max_iterations: int | None = None,
    ) -> None:
        self._grid = checked_grid(grid)
        self._lmax = grid.max_lmax if lmax is None else whole("lmax", lmax)
        self._mmax = self._lmax if mmax is None else whole("mmax", mmax)
        self._threads, self._rule = thread_count(threads), rule
        self._stop = (tolerance, optional("max_iterations", max_iterations))
        self._core = core.Transform(grid._core, self._lmax, self._mmax, self._threads, rule, *self._stop)
        self._alm_shape, self._map_shape = (core.alm_count(self._lmax, self._mmax),), grid.shape

    @property
    def grid(self) -> Grid:
        """The grid of the maps."""
        return self._grid

    @property
    def lmax(self) -> int:
        """The largest multipole."""
        return self._lmax

    @property
    def mmax(self) -> int:
        """The largest order."""
        return self._mmax

    @property
    def threads(self) -> int:
        """How many threads work."""
        return self._core.threads()

    @property
    def rule(self) -> str:
        """The rule of analysis."""
        return self._rule

    def synthesis(self, alm: ArrayLike, spin: int = 0, out: Array | None = None) -> Array:
        """The map Σ a_lm Y_lm. Any lmax is allowed, and aliases as that sum does."""
        array, batch = self._coefficients(alm)
        return _run(self._core.synthesis, spin, array, batch, self._map_shape, out)[0]

    @overload
    def analysis(
        self,
        sky: ArrayLike,
        spin: int = 0,
        out: Array | None = None,
        *,
        return_convergence: Literal[False] = False,
    ) -> Array: ...

    @overload
    def analysis(
        self, sky: ArrayLike, spin: int = 0, out: Array | None = None, *, return_convergence: Literal[True]
    ) -> tuple[Array, Convergence]: ...

    def analysis(
        self, sky: ArrayLike, spin: int = 0, out: Array | None = None, *, return_convergence: bool = False
    ) -> Array | tuple[Array, Convergence]:
        """The coefficients of a map. An lmax that the grid does not determine raises ValueError.

        Least squares that falls short gives a `FullskyWarning`.

        >>> t = fullsky.Transform(fullsky.Grid.healpix(8), lmax=16)
        >>> alm, end = t.analysis(numpy.ones(768), return_convergence=True)
        >>> end.converged and end.iterations > 0 and end.residual < 1e-12
        True
        """
        self._core.check_analysis()
        alm, ends = _run(self._core.analysis, spin, *self._pixels(sky), self._alm_shape, out)
        iterations, residuals, converged = zip((0, 0.0, True), *ends, strict=True)
        worst = (max(iterations), max(residuals), all(converged))
        tell(convergence_notes(worst))
        return (alm, Convergence(*worst)) if return_convergence else alm

    def adjoint_synthesis(self, sky: ArrayLike, spin: int = 0, out: Array | None = None) -> Array:
        """Σ f Y*_lm over the pixels, with no weights."""
        return _run(self._core.adjoint_synthesis, spin, *self._pixels(sky), self._alm_shape, out)[0]

    def gradient(self, alm: ArrayLike, out: Array | None = None) -> Array:
        """∂f/∂θ and (∂f/∂φ)/sin θ of a scalar field, on a new axis before the map's.

        >>> t = fullsky.Transform(fullsky.Grid.ecp(8))
        >>> theta, phi = t.grid.angles()
        >>> numpy.allclose(t.gradient(t.analysis(numpy.cos(theta)))[0], -numpy.sin(theta))
        True
        """
        array, batch = self._coefficients(alm)

        def work(_: int, fields: Array, maps: Array) -> None:
            self._core.gradient(fields, maps.reshape(2 * len(maps), -1))

        return _run(work, 0, array, batch, (2, *self._map_shape), out)[0]

    def _coefficients(self, alm: ArrayLike) -> tuple[Array, tuple[int, ...]]:
        limits = f"lmax {self._lmax}, mmax {self._mmax}"
        if isinstance(alm, Alm) and (alm.lmax, alm.mmax) != (self._lmax, self._mmax):
            raise ValueError(f"expected coefficients with {limits}, but got lmax {alm.lmax}, mmax {alm.mmax}")
        array = coefficients("the coefficients", alm)
        return array, batch_shape("coefficients", array, self._alm_shape, limits)

    def _pixels(self, sky: ArrayLike) -> tuple[Array, tuple[int, ...]]:
        array, _ = pixels("the map", sky, self._grid)
        return array, batch_shape("a map", array, self._map_shape, self._grid)

    def __repr__(self) -> str:
        return f"<fullsky.Transform: {self._grid}, lmax {self._lmax}, mmax {self._mmax}, {self._rule}>"

    def __getstate__(self) -> dict[str, Any]:
        names = ("grid", "lmax", "mmax", "threads", "rule", "tolerance", "max_iterations")
        values = (self._grid, self._lmax, self._mmax, self._threads, self._rule, *self._stop)
        return dict(zip(names, values, strict=True))

    def __setstate__(self, state: dict[str, Any]) -> None:
        Transform.__init__(self, **state)


def synthesize(alm: ArrayLike, grid: Grid, *, mmax: int | None = None, threads: int | None = 0) -> Array:
    """I from T; Q, U from E, B; or I, Q, U from T, E, B. lmax follows from the array's length.

    >>> teb = fullsky.synalm(fullsky.lcdm(), lmax=16, seed=1)
    >>> fullsky.synthesize(teb, fullsky.Grid.healpix(8)).shape
    (3, 768)
    """
    array, lmax, mmax = sky_coefficients("the coefficients", alm, mmax)
    transform = Transform(grid, lmax, mmax=mmax, threads=threads)
    sky = _empty((*array.shape[:-1], *grid.shape), array.real.dtype)
    _by_spin(transform.synthesis, array.reshape(-1, array.shape[-1]), sky.reshape(-1, *grid.shape))
    return sky


def analyze(
    sky: ArrayLike,
    grid: Grid | None = None,
    *,
    lmax: int | None = None,
    mmax: int | None = None,
    rule: str = "exact",
    threads: int | None = 0,
) -> Array:
    """The inverse of `synthesize`. A HEALPix array and a `Map` need no grid.

    >>> fullsky.analyze(numpy.ones((3, 768)), lmax=2).shape
    (3, 6)
    """
    array, grid, fields = sky_pixels("the map", sky, grid)
    transform = Transform(grid, lmax, mmax=mmax, rule=rule, threads=threads)
    transform._core.check_analysis()
    alm = _empty((*fields, *transform._alm_shape), np.result_type(array, np.complex64))
    _by_spin(transform.analysis, array.reshape(-1, *grid.shape), alm.reshape(len(array), -1))
    return alm


def _by_spin(call: Callable[[Array, int, Array], object], source: Array, target: Array) -> None:
    scalars = len(source) % 2
    for spin, part in ((0, slice(scalars)), (2, slice(scalars, None))):
        if len(source[part]):
            call(source[part], spin, target[part])


def _empty(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    core.ensure_memory(math.prod(shape) * dtype.itemsize)
    return np.empty(shape, dtype)


def _run(
    work: Callable[[int, Array, Array], _R],
    spin: int,
    source: Array,
    batch: tuple[int, ...],
    field_shape: tuple[int, ...],
    out: Array | None,
) -> tuple[Array, list[_R]]:
    """Do the work a few fields at a time, so that Ctrl-C is heard between them."""
    spin = whole("spin", spin)
    if spin > 0 and batch[-1:] != (2,):
        wanted = ", ".join(map(str, source.shape[len(batch) :]))
        raise ValueError(
            f"expected a pair of shape (..., 2, {wanted}) for spin {spin}, but got {source.shape}"
        )
    shape = (*batch, *field_shape)
    dtype = source.real.dtype if source.dtype.kind == "c" else np.result_type(source, np.complex64)
    target = np.asarray(out) if _serves(out, shape, dtype, source) else _empty(shape, dtype)
    ends = []
    if count := math.prod(batch):
        inputs, outputs = source.reshape(count, -1), target.reshape(count, -1)
        step = _PASS * max(1, _STRIDE // (inputs.shape[1] + outputs.shape[1]) // _PASS)
        ends = [work(spin, inputs[k : k + step], outputs[k : k + step]) for k in range(0, count, step)]
    if out is None:
        return target, ends
    if target.flags.owndata and target is not out:
        np.asarray(out)[...] = target
    return out, ends


def _serves(out: Array | None, shape: tuple[int, ...], dtype: np.dtype[Any], source: Array) -> bool:
    """Whether the core can write straight into `out`. Raises if nothing can be written there."""
    if out is None:
        return False
    if not isinstance(out, np.ndarray) or hasattr(out, "mask") or hasattr(out, "wcs"):
        raise TypeError(f"expected out to be a plain NumPy array, but got {type(out).__name__}")
    if out.shape != shape or out.dtype.name != dtype.name:
        raise ValueError(
            f"expected out to be {dtype.name} of shape {shape}, but got {out.dtype.name} of {out.shape}"
        )
    if not out.flags.writeable:
        raise ValueError("expected out to be writeable, but it is read-only")
    native = out.flags.c_contiguous and out.flags.aligned and out.dtype.isnative
    return native and not np.may_share_memory(out, source)
