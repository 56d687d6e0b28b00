"""Least squares by LSQR (Paige and Saunders 1982), whose steps and stopping point are healpy's."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import whole
from .._arrays import Array
from ._pixels import stacked, zeroed
from ._transforms import parts, plan, synthesis

# Iteration ends once the estimated condition number reaches this.
_WORST_CONDITION = 1e8


def map2alm_lsq(
    maps: ArrayLike, lmax: int, mmax: int, pol: bool = True, tol: float = 1e-10, maxiter: int = 20
) -> tuple[Array, float, int]:
    """The coefficients whose map is nearest to `maps`, |map − that|/|map|, and the number of iterations.

    They end at the accuracy `tol` or after `maxiter`. Missing pixels count as zero.
    """
    array, nside = stacked(maps)
    rows, transform = zeroed(array)[0], plan(nside, lmax, mmax)
    fields, zonal = parts(len(rows), pol), transform.lmax + 1

    def forward(alms: Array) -> Array:
        return synthesis(transform, alms, fields)

    def adjoint(pixels: Array) -> Array:
        return np.concatenate([transform.adjoint_synthesis(pixels[part], spin) for spin, part in fields])

    def size(alms: Array) -> float:
        # Each m > 0 stands for −m too.
        return math.sqrt(2 * _norm(alms) ** 2 - _norm(alms[:, :zonal]) ** 2)

    alms, total = adjoint(rows) * (4 * np.pi / rows.shape[1]), _norm(rows)
    step, residual, iterations = _lsqr(
        forward, adjoint, size, rows - forward(alms), total, tol, whole("maxiter", maxiter)
    )
    alms += step
    return alms[0] if len(alms) == 1 else alms, residual / total if total else math.nan, iterations


def _lsqr(
    forward: Callable[[Array], Array],
    adjoint: Callable[[Array], Array],
    size: Callable[[Array], float],
    u: Array,
    total: float,
    tolerance: float,
    most: int,
) -> tuple[Array, float, int]:
    """The x that brings forward(x) nearest to `u`, the norm of what is left, and the iterations."""
    residual = _norm(u)
    u = u / (residual or 1)
    v = adjoint(u)
    alpha, x = size(v), np.zeros_like(v)
    if alpha == 0:
        return x, residual, 0
    v /= alpha
    w, diagonal = v.copy(), alpha
    # The squared Frobenius norms of the operator and of its inverse, as far as they have been explored.
    norm2 = inverse2 = 0.0
    for iteration in range(1, most + 1):
        u = forward(v) - alpha * u
        beta = _norm(u)
        u /= beta or 1
        norm2 += alpha**2 + beta**2
        v = adjoint(u) - beta * v
        alpha = size(v)
        v /= alpha or 1
        rho = math.hypot(diagonal, beta)
        cos, sin = diagonal / rho, beta / rho
        x += cos * residual / rho * w
        inverse2 += (size(w) / rho) ** 2
        w, diagonal, residual = v - sin * alpha / rho * w, -cos * alpha, sin * residual
        norm, accuracy = math.sqrt(norm2), max(tolerance, 1e-16)
        fits = residual <= accuracy * (total + norm * size(x))
        if fits or alpha * abs(cos) <= accuracy * norm or norm2 * inverse2 >= _WORST_CONDITION**2:
            return x, residual, iteration
    return x, residual, most


def _norm(values: Array) -> float:
    return float(np.linalg.norm(values))
