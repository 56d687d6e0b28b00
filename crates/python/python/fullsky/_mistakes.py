"""Arrays whose shape allows two meanings, and whose values suggest the one that is not taken."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, double
from ._grid import Grid
from ._labels import Labelled
from ._notes import warn

SCALARS_OR_STOKES = "give pol=False for scalar maps, or pol=True if it is polarisation"


def check_stokes(name: str, sky: object, maps: Array, grid: Grid, remedy: str) -> None:
    """Warns if two or three `maps`, fields × pixels, do not seem to end in Q and U."""
    if len(maps) == 1:
        return
    expected = ("I", "Q", "U")[-len(maps) :]
    fields = sky.fields if isinstance(sky, Labelled) else ()
    if tuple(field[:1].upper() for field in fields[-2:]) == ("Q", "U"):
        return
    if fields and set(fields) <= {"I", "Q", "U"}:
        reason = f"its fields are {', '.join(fields)}"
    elif _are_one_sky(maps):
        reason = "Q and U are nearly the same map"
    elif _are_level_at_the_poles(maps[-2:], grid):
        reason = "Q and U do not turn about the poles as polarisation does"
    else:
        return
    warn(f"{name} is taken as {', '.join(expected)}, but {reason}: {remedy}")


def check_beam(beam: ArrayLike | None, lmax: int | None, remedy: str) -> None:
    """For a call with two maps: warns if the rows of `beam` differ more than those for T and for E, B do."""
    if beam is None or (table := double("the beam", beam)).shape[:-1] != (2,):
        return
    first, second = table[:, 2 : None if lmax is None else lmax + 1]
    seen = (first > 0.01) & (second > 0.01)
    # One Gaussian has a constant ratio between its rows, and a pixel window or a real beam nearly so.
    if seen.any() and np.ptp(np.log(first[seen] / second[seen])) > 0.05:
        warn(f"the two rows of beam are taken for T and for E and B, not one for each map: {remedy}")


def _are_one_sky(maps: Array) -> bool:
    """As frequency maps and splits are: Q follows U, and is not far smaller than it, or than I."""
    sample: Array = maps[:, :: 1 + 2 * (maps.shape[1] >> 16)].astype(np.float64)
    sample = sample[:, (abs(sample) < 1e15).all(axis=0)]
    if sample.shape[1] < 192:
        return False
    spreads = sample.std(axis=1)
    if spreads.min() <= 1e-6 * abs(sample).max() or spreads[-2:].min() < 0.4 * spreads.max():
        return False
    return bool(np.asarray(np.corrcoef(sample[-2:]))[0, 1] > 0.7)


def _are_level_at_the_poles(pair: Array, grid: Grid) -> bool:
    """Near a pole a scalar is constant on a ring, but Q + iU goes as exp(±2iφ).

    The mean of a ring holds J₂²(lθ) < 0.24 of the power of polarisation, and at most as much of noise.
    """
    counts = grid._rings()[1]
    if grid.kind == "rings" or len(counts) < 15 or counts.max() < 16:
        return False
    north, south = np.cumsum([0, *counts[:2]]), pair.shape[1] - np.cumsum([0, *counts[:-3:-1]])
    ends = [*zip(north, north[1:], strict=False), *zip(south[1:], south, strict=False)]
    rings = [pair[:, start:end].astype(np.float64) for start, end in ends]
    # Missing, masked and constant rings say nothing.
    rings = [ring for ring in rings if (abs(ring) < 1e15).all() and (np.ptp(ring, axis=1) > 0).all()]
    shares = [(ring.mean(axis=1) ** 2).sum() / max((ring**2).mean(axis=1).sum(), 1e-300) for ring in rings]
    return len(shares) >= 3 and bool(np.mean(shares) > 0.62)
