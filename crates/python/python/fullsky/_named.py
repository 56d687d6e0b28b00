"""Spectra between named fields: a dict from pairs of names to arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeGuard

from numpy.typing import ArrayLike

from ._arrays import Array, double

Names = tuple[str, str]
NamedTheory = Mapping[Names, ArrayLike]


class ByPair(dict[Names, Array]):
    """An array for each pair of names, which may be looked up in either order."""

    def __missing__(self, pair: Any) -> Array:
        if pair in self:
            return self[pair[::-1]]
        names = dict.fromkeys(name for known in self for name in known)
        raise KeyError(f"there is no spectrum {pair!r}: give a pair of {', '.join(map(repr, names))}")

    def __contains__(self, pair: object) -> bool:
        return isinstance(pair, tuple) and (super().__contains__(pair) or super().__contains__(pair[::-1]))

    def get(self, pair: Any, default: Any = None) -> Any:
        return self[pair] if pair in self else default  # noqa: SIM401


def is_named(theory: object) -> TypeGuard[NamedTheory]:
    """Whether it is keyed by pairs of names, rather than by "TT", "TE" and so on."""
    return isinstance(theory, Mapping) and any(isinstance(key, tuple) for key in theory)


def to_named(theory: NamedTheory) -> list[tuple[Names, Array]]:
    """What the core takes."""
    if not isinstance(theory, Mapping):
        raise TypeError(f"expected a dict from pairs of names to C_l, but got {type(theory).__name__}")
    named = []
    for pair, values in theory.items():
        if not (isinstance(pair, tuple) and len(pair) == 2 and all(isinstance(it, str) for it in pair)):
            raise TypeError(f"expected each key to be a pair of names, as ('a', 'b'), but got {pair!r}")
        cl = double(f"the spectrum {pair!r}", values)
        if cl.ndim != 1:
            raise ValueError(f"expected C_l of shape (lmax + 1,) for {pair!r}, but got {cl.shape}")
        named.append((pair, cl))
    return named


def refuse_for_named(**given: object) -> None:
    """Refuse the first of these options of a CMB sky that was given."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise ValueError(f"{name} is for a CMB sky, but the spectra are those of named fields")
