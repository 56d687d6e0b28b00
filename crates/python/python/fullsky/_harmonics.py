"""Coefficients by their l and m: filters, and other band limits."""

from __future__ import annotations

from typing import overload

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import optional, whole
from ._arrays import Array, coefficients, double
from ._data import Alm, degrees_and_orders


def alm_lm(lmax: int, mmax: int | None = None) -> tuple[Array, Array]:
    """l and m of each coefficient. An `Alm` has them as `.l` and `.m`.

    >>> [index.tolist() for index in fullsky.alm_lm(2)]
    [[0, 1, 2, 1, 2, 2], [0, 0, 0, 1, 1, 2]]
    """
    return degrees_and_orders(whole("lmax", lmax), whole("mmax", lmax if mmax is None else mmax))


@overload
def almxfl(alm: Alm, factors: ArrayLike, *, mmax: int | None = None) -> Alm: ...
@overload
def almxfl(alm: ArrayLike, factors: ArrayLike, *, mmax: int | None = None) -> Array: ...
def almxfl(alm: ArrayLike, factors: ArrayLike, *, mmax: int | None = None) -> Alm | Array:
    """New coefficients: each a_lm times `factors[l]`, which must reach lmax. An `Alm` gives an Alm.

    `factors` is one row, or a row for each field. T, E, B also take two, as `gaussian_beam` gives them.

    >>> fullsky.almxfl(numpy.ones(6), [1, 2, 3]).real.tolist()
    [1.0, 2.0, 3.0, 2.0, 3.0, 3.0]
    """
    values, lmax, mmax = with_limits(alm, mmax)
    table = coefficients("factors", factors) if np.iscomplexobj(factors) else double("factors", factors)
    if table.ndim == 0 or table.shape[-1] <= lmax:
        raise ValueError(
            f"expected factors for l = 0 to {lmax} on the last axis, but got shape {table.shape}"
        )
    table = table[..., : lmax + 1]
    if table.shape[:-1] == (2,) and values.shape[-2:-1] == (3,):
        table = table[[0, 1, 1]]
    if table.shape[:-1] not in ((), (1,), values.shape[-2:-1], values.shape[:-1]) or table.ndim > values.ndim:
        raise ValueError(
            f"expected one row of factors, or one for each field of {values.shape}, but got {table.shape}"
        )
    if not np.isfinite(table).all():
        raise ValueError(f"the factor at l = {np.argwhere(~np.isfinite(table))[0, -1]} is not finite")
    result = values.copy()
    scale(result, table, lmax, mmax)
    if not isinstance(alm, Alm):
        return result
    # A filter that does not peak near 1, such as l(l + 1), makes another quantity.
    is_window = 0.5 <= abs(table).max() <= 2
    filtered: Alm = alm._with(values=result, name=None, notes=(), unit=alm.unit if is_window else None)
    return filtered


@overload
def resize_alm(alm: Alm, lmax: int, mmax: int | None = None, *, from_mmax: int | None = None) -> Alm: ...
@overload
def resize_alm(
    alm: ArrayLike, lmax: int, mmax: int | None = None, *, from_mmax: int | None = None
) -> Array: ...
def resize_alm(
    alm: ArrayLike, lmax: int, mmax: int | None = None, *, from_mmax: int | None = None
) -> Alm | Array:
    """New coefficients, cut or padded with zeros to `lmax` and `mmax`. An `Alm` gives an Alm.

    `mmax` defaults to lmax. A bare array whose own mmax is below its lmax needs `from_mmax`.

    >>> fullsky.resize_alm(numpy.ones(3), 2).real.tolist()
    [1.0, 1.0, 0.0, 1.0, 0.0, 0.0]
    """
    values, *old = with_limits(alm, from_mmax)
    lmax, mmax = whole("lmax", lmax), whole("mmax", lmax if mmax is None else mmax)
    result = resized(values, (old[0], old[1]), (lmax, mmax))
    if not isinstance(alm, Alm):
        return result
    cut: Alm = alm._with(values=result, lmax=lmax, mmax=mmax)
    return cut


def order(lmax: int, m: int) -> slice:
    """Where l = m to lmax are."""
    start = m * (2 * lmax + 3 - m) // 2
    return slice(start, start + lmax + 1 - m)


def scale(values: Array, factors: Array, lmax: int, mmax: int) -> None:
    """In place, by factors for l = 0 to lmax."""
    for m in range(mmax + 1):
        values[..., order(lmax, m)] *= factors[..., m:]


def resized(values: Array, old: tuple[int, int], new: tuple[int, int]) -> Array:
    """From one lmax and mmax to another."""
    count = core.alm_count(*new)
    core.ensure_memory(count * values[..., 0].nbytes)
    result, lmax = np.zeros((*values.shape[:-1], count), values.dtype), min(old[0], new[0])
    for m in range(min(old[1], new[1]) + 1):
        result[..., order(new[0], m)][..., : lmax + 1 - m] = values[..., order(old[0], m)][
            ..., : lmax + 1 - m
        ]
    return result


def with_limits(alm: ArrayLike, mmax: int | None) -> tuple[Array, int, int]:
    """The array, with its lmax and mmax."""
    if isinstance(alm, Alm):
        if mmax not in (None, alm.mmax):
            raise ValueError(f"expected coefficients with mmax {mmax}, but they have mmax {alm.mmax}")
        return alm.values, alm.lmax, alm.mmax
    values = np.atleast_1d(coefficients("the coefficients", alm))
    lmax = core.alm_lmax(values.shape[-1], optional("mmax", mmax))
    return values, lmax, lmax if mmax is None else mmax
