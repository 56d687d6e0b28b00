"""Coefficients to maps, and back."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, overload

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import whole
from ._arrays import Array, coefficients
from ._data import Alm, batch_shape, each_scalar, given_alm, given_map, pixels, values_of
from ._grid import Grid, checked_grid
from ._mistakes import SCALARS_OR_STOKES, check_stokes
from ._notes import Convergence, tell
from ._options import options

_R = TypeVar("_R")


@dataclass(frozen=True)
class Compression:
    """What a plan's compressed tables hold and took.

    They take `bytes` of the `budget`, and were made in so many `seconds`. Of the `panels` of 16 orders, so
    many are `compressed`: the others would not gain, or do not fit.

    >>> held = fullsky.Transform(fullsky.Grid.ecp(1024), mmax=200, compress="4MiB").compression
    >>> held.bytes <= held.budget and 0 < held.compressed < held.panels
    True
    """

    budget: int
    bytes: int
    panels: int
    compressed: int
    seconds: float


class Transform:
    """A plan for transforms between one grid and one band limit.

    `lmax` defaults to `grid.max_lmax`, and `mmax` to lmax. The `rule` of analysis is "exact" (a quadrature,
    or least squares where the grid has none), "trapezoid" (one inexact pass) or "least_squares", which
    stops at the relative residual `tolerance` (1e-12, or 1e-7 in float32) or after `max_iterations` (100).
    `arithmetic="f32"` makes the sums over l faster, with errors of about 3e-7 of the field's rms.

    `compress=True` plans tables that make large transforms faster, in at most half of the free memory, or
    give a budget such as "2GiB", or bytes. That pays after some dozens of transforms. A given budget gives
    the same bits whatever the threads, and tables that do not fit in memory raise MemoryError.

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
        arithmetic: str = "f64",
        compress: bool | str | int | None = False,
    ) -> None:
        self._grid = checked_grid(grid)
        self._lmax = grid.max_lmax if lmax is None else whole("lmax", lmax)
        self._mmax = self._lmax if mmax is None else whole("mmax", mmax)
        self._options = options(
            threads=threads,
            rule=rule,
            tolerance=tolerance,
            max_iterations=max_iterations,
            arithmetic=arithmetic,
            compress=compress,
        )
        self._core = core.Transform(grid._core, self._lmax, self._mmax, self._options)
        if held := self.compression:
            # A pickled copy then makes the same tables, whatever memory is free there.
            self._options["compress"] = held.budget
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
        return str(self._options["rule"])

    @property
    def arithmetic(self) -> str:
        """The precision of its sums over l."""
        return str(self._options["arithmetic"])

    @property
    def compression(self) -> Compression | None:
        """What its compressed tables hold and took, or None if it was not asked to compress."""
        held = self._core.compression()
        return None if held is None else Compression(*held)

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
        alm, end = _run(self._core.analysis, spin, *self._pixels(sky), self._alm_shape, out)
        iterations, residual, converged, notes = end or (0, 0.0, True, [])
        tell(notes)
        return (alm, Convergence(iterations, residual, converged)) if return_convergence else alm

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
        how = self.rule + ("" if self.arithmetic == "f64" else f", {self.arithmetic} arithmetic")
        if held := self.compression:
            how += f", {held.compressed} of {held.panels} panels compressed"
        return f"<fullsky.Transform: {self._grid}, lmax {self._lmax}, mmax {self._mmax}, {how}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"grid": self._grid, "lmax": self._lmax, "mmax": self._mmax, **self._options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Transform.__init__(self, **state)


def synthesize(
    alm: ArrayLike, grid: Grid, *, mmax: int | None = None, arithmetic: str = "f64", threads: int | None = 0
) -> Array:
    """I from T; Q, U from E, B; or I, Q, U from T, E, B. lmax follows from the array's length.

    >>> teb = fullsky.synalm(fullsky.lcdm(), lmax=16, seed=1)
    >>> fullsky.synthesize(teb, fullsky.Grid.healpix(8)).shape
    (3, 768)
    """
    given, fields = given_alm("the coefficients", alm, mmax)
    chosen = options(arithmetic=arithmetic, threads=threads)
    return values_of(core.synthesize(given, checked_grid(grid)._core, chosen), fields)


def analyze(
    sky: ArrayLike,
    grid: Grid | None = None,
    *,
    lmax: int | None = None,
    mmax: int | None = None,
    rule: str = "exact",
    zero_missing: bool = False,
    pol: bool | None = None,
    arithmetic: str = "f64",
    threads: int | None = 0,
) -> Array:
    """The inverse of `synthesize`. A HEALPix array and a `Map` need no grid.

    Missing pixels raise ValueError, unless `zero_missing` takes them as zero. Two or three maps end in Q and
    U, but with `pol=False` any number are scalars.

    >>> fullsky.analyze(numpy.ones((3, 768)), lmax=2).shape
    (3, 6)
    """
    chosen = options(lmax=lmax, mmax=mmax, rule=rule, zero_missing=zero_missing, threads=threads)
    chosen |= options(arithmetic=arithmetic)
    if pol is not None and not pol:
        return each_scalar(sky, grid, lambda given: core.analyze(given, chosen))
    given, grid, fields = given_map("the map", sky, grid)
    if pol is None:
        check_stokes("the map", sky, given[0], grid, SCALARS_OR_STOKES)
    return values_of(core.analyze(given, chosen), fields)


def empty(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    core.ensure_memory(math.prod(shape) * dtype.itemsize)
    return np.empty(shape, dtype)


def _run(
    work: Callable[[int, Array, Array], _R],
    spin: int,
    source: Array,
    batch: tuple[int, ...],
    field_shape: tuple[int, ...],
    out: Array | None,
) -> tuple[Array, _R | None]:
    """The result, and what `work` returned, which an empty batch never calls."""
    spin = whole("spin", spin)
    if spin > 0 and batch[-1:] != (2,):
        wanted = ", ".join(map(str, source.shape[len(batch) :]))
        raise ValueError(
            f"expected a pair of shape (..., 2, {wanted}) for spin {spin}, but got {source.shape}"
        )
    shape = (*batch, *field_shape)
    dtype = source.real.dtype if source.dtype.kind == "c" else np.result_type(source, np.complex64)
    target = np.asarray(out) if _serves(out, shape, dtype, source) else empty(shape, dtype)
    count = math.prod(batch)
    end = work(spin, source.reshape(count, -1), target.reshape(count, -1)) if count else None
    if out is None:
        return target, end
    if target.flags.owndata and target is not out:
        np.asarray(out)[...] = target
    return out, end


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
