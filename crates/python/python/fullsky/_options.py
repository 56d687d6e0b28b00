"""Keyword arguments, checked for their types and put as the core takes them."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arguments import radians, whole
from ._arrays import Array, double


def options(**given: Any) -> dict[str, Any]:
    """Those that are not None. A keyword that takes two kinds of value gets a second name here."""
    if np.ndim(given.get("bin", 0)) > 0:
        given["bands"] = given.pop("bin")
    if not isinstance(given.get("noise"), str):
        given["bare_noise"] = given.pop("noise", None) or None
    if given.get("compress") is False or given.get("compress") is np.False_:
        del given["compress"]
    return {name: _CHECKS.get(name, _as_it_is)(name, it) for name, it in given.items() if it is not None}


def _as_it_is(_: str, value: Any) -> Any:
    return value


def _beam(name: str, beam: Any) -> list[Array]:
    table = double(f"the {name}", beam)
    if table.ndim == 0 or table.shape[:-1] not in ((), (2,)):
        raise ValueError(
            f"expected B_l of shape (lmax + 1,), or (2, lmax + 1) for T and for E, B, but got {table.shape}"
        )
    return list(np.broadcast_to(table, (2, table.shape[-1])))


def _budget(name: str, budget: Any) -> str:
    if budget is True or budget is np.True_:
        return "auto"
    if isinstance(budget, str):
        return budget
    if not isinstance(budget, int | np.integer):
        raise TypeError(
            f"{name} is {budget!r}, but must be True, a size such as '2GiB', or a whole number of bytes"
        )
    return str(whole(name, budget))


def _wholes(name: str, values: Any) -> list[int]:
    return [whole(name, value) for value in (values if np.ndim(values) else [values])]


def _bands(_: str, bands: Any) -> list[tuple[int, int]]:
    if np.ndim(bands) == 1:
        raise ValueError(
            f"expected bin to be a width, or each band's first and last l, but got shape {np.shape(bands)}: "
            "give the edges of bands as bin_edges"
        )
    if np.shape(bands)[1:] != (2,):
        raise ValueError(
            f"expected bin to be a width, or each band's first and last l, but got shape {np.shape(bands)}"
        )
    limits = [(whole("a band's first l", first), whole("a band's last l", last)) for first, last in bands]
    if len(limits) > 1 and all(one[1] == following[0] for one, following in itertools.pairwise(limits)):
        raise ValueError(
            "the bands in bin overlap, since each holds its last l: give the edges of bands as bin_edges"
        )
    return limits


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("lmax", "mmax", "mask_lmax", "bin", "seed", "realization", "count"), whole),
    **dict.fromkeys(("threads", "max_iterations", "rows", "columns"), whole),
    **dict.fromkeys(("fwhm", "from_fwhm", "latitude", "width", "zoom"), radians),
    **dict.fromkeys(
        ("field", "cl_columns", "array"), lambda _, names: ",".join(map(str, np.atleast_1d(names)))
    ),
    **dict.fromkeys(("beam", "from_beam"), _beam),
    **dict.fromkeys(("hdu", "bin_edges"), _wholes),
    "bands": _bands,
    "compress": _budget,
}
