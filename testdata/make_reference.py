"""Remakes legendre.txt and wigner.txt with mpmath: `python testdata/make_reference.py`.

The values come from the hypergeometric series of Jacobi polynomials, so they share nothing with a recurrence.
"""

import math
from collections.abc import Iterator
from pathlib import Path

import mpmath as mp  # type: ignore[import-untyped]

mp.mp.dps = 40


def hypergeometric(n: int, b: int, c: int, z: mp.mpf) -> mp.mpf:
    """2F1(-n, b; c; z), summed in integers with bits enough for all its cancellation."""
    bits, shift = 3 * (n + b) + 200, 200
    total = term = 1 << bits
    fixed = int(mp.ldexp(z, shift))
    for k in range(n):
        term = (term * fixed * (k - n) * (k + b) >> shift) // ((k + c) * (k + 1))
        total += term
    return mp.ldexp(total, -bits)


def harmonic(spin: int, l: int, m: int, theta: float) -> float:
    """sY_lm(theta, 0) = (-1)^s sqrt((2l + 1) / 4 pi) d^l_{m,-s}(theta)."""
    a, b = abs(m + spin), abs(m - spin)
    n, half = l - (a + b) // 2, mp.mpf(theta) / 2
    square = mp.binomial(n + a + b, a) / mp.binomial(n + a, a) * (2 * l + 1) / (4 * mp.pi)
    jacobi = mp.binomial(n + a, a) * hypergeometric(n, n + a + b + 1, a + 1, mp.sin(half) ** 2)
    sign = -1 if (spin + (a if m > -spin else 0)) % 2 else 1
    return float(sign * mp.sqrt(square) * mp.sin(half) ** a * mp.cos(half) ** b * jacobi)


def colatitudes(l: int, m: int) -> Iterator[float]:
    """The poles and their nearest rings, the equator, and the turning point with a point on each side."""
    turning, first_ring = math.asin(m / (l + 0.5)), math.pi / (2 * l + 6)
    yield from (0.0, first_ring, 5 * first_ring, 1.0, 1.1, math.pi / 2, math.pi - first_ring)
    if m > 0:
        yield from (0.95 * turning, turning, 1.05 * turning, math.pi - turning)


def main() -> None:
    folder = Path(__file__).parent
    lines = ["# lambda_l^m(theta), from mpmath by make_reference.py", "# l m theta value"]
    for l in (0, 1, 2, 7, 100, 1023, 2048, 8192):
        for m in sorted({0, 1, 30, l // 8, l // 2 + 1, l - 1, l} & set(range(l + 1))):
            lines += [f"{l} {m} {theta!r} {harmonic(0, l, m, theta)!r}" for theta in colatitudes(l, m)]
    (folder / "legendre.txt").write_text("\n".join(lines) + "\n")

    lines = [
        "# Spin-weighted harmonics at phi = 0, from mpmath by make_reference.py: "
        "plus is sY_lm, minus is -sY_lm.",
        "# E_lm = 1 alone gives rings with "
        "Q_m = -(plus + (-1)^s minus)/2 and U_m = i(plus - (-1)^s minus)/2.",
        "# spin l m theta plus minus",
    ]
    for spin in (1, 2, 3):
        for l in (3, 100, 4096):
            for m in sorted({0, 1, 2, 3, l // 2 + 1, l}):
                for theta in colatitudes(l, m):
                    plus, minus = harmonic(spin, l, m, theta), harmonic(-spin, l, m, theta)
                    lines.append(f"{spin} {l} {m} {theta!r} {plus!r} {minus!r}")
    (folder / "wigner.txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
