"""Spectra as users hold them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import whole
from ._arrays import Annotated, Array, double
from ._named import is_named
from ._notes import tell

if TYPE_CHECKING:
    from _fullsky.core import _Columns, _Measured

PAIRS = ("TT", "EE", "BB", "TE", "EB", "TB", "ET", "BE", "BT")
_POTENTIAL = ("PP", "TP", "EP")
_LABELS = ("weight", "unit", "name", "quantity", "power_unit")


class _ByPair(Annotated):
    """A row for each pair, which its name picks too."""

    def __getitem__(self, key: Any) -> Any:
        return (
            _row(np.asarray(self), self.note or (), key) if isinstance(key, str) else super().__getitem__(key)
        )


def _row(rows: Array, pairs: tuple[str, ...], pair: str) -> Array:
    if not isinstance(pair, str) or pair.upper() not in pairs:
        raise KeyError(f"{pair!r} is not one of the spectrum's pairs, {', '.join(pairs)}; .cl has all")
    return np.asarray(np.atleast_2d(rows)[pairs.index(pair.upper())])


class Scatter:
    """The core's covariance, which says how it was found when it is first used."""

    def __init__(self, inner: Any) -> None:
        self._inner, self._is_told = inner, False

    def used(self) -> Any:
        if not self._is_told:
            tell(self._inner.notes())
            self._is_told = True
        return self._inner


class _OnDemand:
    """A field of a Spectrum that an estimate's covariance fills in when it is first read."""

    def __set_name__(self, _: type, name: str) -> None:
        self._name = name

    def __get__(self, spectrum: Spectrum | None, _: type | None = None) -> Array | None:
        if spectrum is None:
            return None
        spectrum._find_errors()
        rows: Array | None = vars(spectrum).get(self._name)
        return rows

    def __set__(self, spectrum: Spectrum, rows: Array | None) -> None:
        is_plain = rows is not None and type(rows) in (np.ndarray, _ByPair)
        vars(spectrum)[self._name] = (
            _ByPair.of(rows, spectrum.pairs) if rows is not None and is_plain else rows
        )


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Spectrum:
    """Raw C_l, at every l from 0 or in bands, as `spectrum` and `read_spectrum` return it.

    Attributes:
        pairs: The names of the rows, in healpy's order: TT, EE, BB, TE, EB, TB, then ET, BE, BT.
        cl: One row for each pair, or a single axis if there is only TT. `spectrum["EE"]` picks a row.
        bands: The first and last l of each band, or None if there is a value at every l.
        errors: Gaussian errors of band powers, shaped as `cl`, where known. An estimate's come from its
            `covariance` when they are first read, written, drawn or pickled, which may take simulations.
            These, `dl` and `dl_errors` take a pair's name too: `spectrum.dl["EE"]`.
        errors_too_small: Shaped likewise, and true where an error is known to be too small.
        weight: Whether bands average "cl" or "dl". With "dl", `dl` is each band's mean D_l.
        windows: How band powers depend on the true spectrum, where known. A pickle leaves them out.
        unit: The unit of the maps, where known. C_l is in its square.
        quantity: The name of a spectrum that is not the CMB's, such as "gg". Its values are in TT's place.
        power_unit: The unit of C_l itself, where that is no square.
        potential: Rows PP, TP and EP of the lensing potential's raw C_l from l = 0, where known.
        name: What messages call it: usually its file.
        notes: What the command line would have said.

    >>> measured = fullsky.spectrum(numpy.ones(768), bin=5)
    >>> measured.l.tolist(), measured.bands.tolist(), measured["TT"].shape
    ([4.0, 9.0, 14.0], [[2, 6], [7, 11], [12, 16]], (3,))
    """

    pairs: tuple[str, ...]
    cl: Array = field(repr=False)
    bands: Array | None = field(default=None, repr=False)
    errors: _OnDemand = _OnDemand()
    windows: Windows | None = field(default=None, repr=False)
    unit: str | None = None
    name: str | None = None
    notes: tuple[str, ...] = ()
    errors_too_small: _OnDemand = _OnDemand()
    weight: str = field(default="cl", repr=False)
    quantity: str | None = field(default=None, repr=False)
    power_unit: str | None = field(default=None, repr=False)
    potential: Array | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.potential is not None:
            potential = double("potential", self.potential)
            if potential.shape[:-1] != (3,):
                raise ValueError(f"expected potential to be rows PP, TP, EP, but got shape {potential.shape}")
            object.__setattr__(self, "potential", potential)

    @property
    def l(self) -> Array:  # noqa: E743
        """The multipoles, or each band's mean l."""
        return np.arange(self.cl.shape[-1]) if self.bands is None else np.asarray(self.bands.mean(axis=1))

    @property
    def dl(self) -> Array:
        """l(l + 1)C_l/2π, shaped as `cl`."""
        return self._as_dl(self.cl)

    @property
    def dl_errors(self) -> Array | None:
        """The errors of `dl`, where known."""
        return None if self.errors is None else self._as_dl(self.errors)

    def covariance(self, first: str = "TT", second: str | None = None) -> Array:
        """Bands × bands: the Gaussian covariance of C_l between two pairs, or of one with itself.

        It is that of a sky like the smoothed estimate. Only an estimate in bands has one, and a pickle leaves
        it out.
        """
        if (scatter := vars(self).get("_scatter")) is None:
            raise ValueError(
                "only an estimate in bands has a covariance, and files and pickles do not keep it"
            )
        return np.asarray(scatter.used().between(first, second or first))

    def _find_errors(self) -> None:
        if (powers := vars(self).get("_pending")) is not None:
            for name, rows in _errors(vars(self)["_scatter"].used().as_errors_of(powers)).items():
                object.__setattr__(self, name, rows)
            vars(self).pop("_pending", None)

    def __getstate__(self) -> dict[str, Any]:
        self._find_errors()
        return {name: value for name, value in vars(self).items() if name != "_scatter"}

    def _as_dl(self, rows: Array) -> Array:
        scaled: Array = _ByPair.of(rows * (self.l * (self.l + 1) / (2 * np.pi)), self.pairs)
        return scaled

    def __getitem__(self, pair: str) -> Array:
        if self.potential is not None and str(pair).upper() in _POTENTIAL:
            return _row(self.potential, _POTENTIAL, pair)
        return _row(self.cl, self.pairs, pair)

    def __repr__(self) -> str:
        count = np.shape(self.cl)[-1]
        span = f"l = 0 to {count - 1}"
        if self.bands is not None:
            span = f"{count} bands of l = {self.bands[0][0]} to {self.bands[-1][1]}"
        names = self.quantity or ", ".join((*self.pairs, *(() if self.potential is None else _POTENTIAL)))
        unit = f"({self.unit})²" if self.unit else self.power_unit
        extras = " and ".join(name for name in ("errors", "windows") if vars(self)[name] is not None)
        parts = (names, span, unit, extras and f"with {extras}", self.name)
        return f"<fullsky.Spectrum: {'; '.join(filter(None, parts))}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.cl, dtype) if copy else np.asarray(self.cl, dtype)


Theory = str | Spectrum | Mapping[str, ArrayLike] | ArrayLike


class Windows:
    """How the mean band powers of an `Estimator` depend on the true spectrum.

    >>> grid = fullsky.Grid.ecp(32)
    >>> windows = fullsky.Estimator(grid, mask=fullsky.latitude_mask(grid, "20deg"), bin=10).windows
    >>> windows.matrix("TT").shape, windows.apply("lcdm").l.tolist()
    ((3, 32), [6.5, 16.5, 26.5])
    """

    def __init__(self, inner: core.Windows) -> None:
        self._core = inner

    def matrix(self, output: str = "TT", input: str | None = None) -> Array:
        """Bands × multipoles: how much of the true `input` is in the mean of `output`, by default its own."""
        return self._core.matrix(output, input or output)

    def apply(self, cl: Theory) -> Spectrum:
        """The mean band powers of skies with this spectrum, given as to `synalm`, before any beam."""
        return from_core(self._core.apply(to_table(cl)))

    def __repr__(self) -> str:
        bands, multipoles = self.matrix().shape
        return f"<fullsky.Windows: {bands} bands, from l = 0 to {multipoles - 1}>"

    def __deepcopy__(self, memo: object) -> Windows:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        # They hold the mask's whole coupling, so a pickled Spectrum comes back with None in their place.
        return type(None), ()


def lcdm(lmax: int | None = None) -> Array:
    """Lensed ΛCDM from CAMB: rows TT, EE, BB and TE of raw C_l in µK², from l = 0 to `lmax` or 10 000.

    >>> fullsky.lcdm(100).shape
    (4, 101)
    """
    return _built_in("lcdm", lmax)


def scdm(lmax: int | None = None) -> Array:
    """The standard cold dark matter of Muciaccia, Natoli & Vittorio (1997), in the form of `lcdm`."""
    return _built_in("scdm", lmax)


def _built_in(name: str, lmax: int | None) -> Array:
    rows = np.array([cl for _, cl in to_table(name)["cl"]])
    if lmax is not None and whole("lmax", lmax) >= rows.shape[1]:
        raise ValueError(f"lmax is {lmax}, but {name} ends at l = {rows.shape[1] - 1}")
    return rows if lmax is None else rows[:, : lmax + 1].copy()


def to_table(cl: Theory) -> dict[str, Any]:
    """Any form of a spectrum, as the core takes it."""
    if isinstance(cl, str):
        if (built_in := core.built_in(cl)) is None:
            raise ValueError(f"{cl!r} is not lcdm or scdm: read a file with fullsky.read_spectrum")
        return built_in
    if not isinstance(cl, Spectrum):
        columns, potential = _potential_apart(_columns(cl))
        plain = {"cl": columns, "errors": [], "errors_too_small": [], "weight": "cl", "potential": potential}
        return dict.fromkeys(("bands", *_LABELS)) | plain

    def rows(values: Array) -> _Columns:
        return list(zip(cl.pairs, np.atleast_2d(double("the spectrum", values)), strict=True))

    errors = [] if cl.errors is None else [(p, row) for p, row in rows(cl.errors) if not np.isnan(row).all()]
    bands = None if cl.bands is None else [(first, last) for first, last in cl.bands]
    marked = [] if cl.errors_too_small is None else np.atleast_2d(cl.errors_too_small).tolist()
    marks = list(zip(cl.pairs, marked, strict=False))
    values = {"cl": rows(cl.cl), "bands": bands, "errors": errors, "errors_too_small": marks}
    values["potential"] = None if cl.potential is None else list(cl.potential)
    return values | {name: getattr(cl, name) for name in _LABELS}


def _potential_apart(columns: _Columns) -> tuple[_Columns, list[Array] | None]:
    found = {name.upper(): row for name, row in columns if str(name).upper() in _POTENTIAL}
    if not found:
        return columns, None
    zeros = np.zeros(max(map(len, found.values())))
    rest = [(name, row) for name, row in columns if name.upper() not in found]
    return rest, [found.get(name, zeros) for name in _POTENTIAL]


def _columns(cl: Mapping[str, ArrayLike] | ArrayLike) -> _Columns:
    if is_named(cl):
        raise ValueError("expected a CMB sky's spectra, but got those of named fields: save those with numpy")
    if isinstance(cl, Mapping):
        rows = [(pair, double(pair, row)) for pair, row in cl.items()]
        if any(row.ndim != 1 for _, row in rows):
            raise ValueError("expected one row of C_l for each pair")
        return rows
    array = double("the spectrum", cl)
    if array.ndim == 0 or array.shape[:-1] not in ((), (1,), (4,), (6,), (9,)):
        raise ValueError(
            "expected C_l of shape (lmax + 1,) for TT, (4, lmax + 1) for TT EE BB TE, "
            f"or (6, lmax + 1) with EB TB, but got {array.shape}"
        )
    return list(zip(PAIRS, np.atleast_2d(array), strict=False))


def _stacked(table: dict[str, Any], name: str, absent: float = np.nan) -> Array:
    known, pairs = dict(table[name]), [pair for pair, _ in table["cl"]]
    array = np.array([known.get(pair, np.full(len(table["cl"][0][1]), absent)) for pair in pairs])
    return array[0] if pairs == ["TT"] else array


def _errors(table: dict[str, Any]) -> dict[str, Any]:
    if not table["errors"]:
        return {}
    return dict(errors=_stacked(table, "errors"), errors_too_small=_stacked(table, "errors_too_small", False))


def from_core(measured: _Measured) -> Spectrum:
    """What the core read or estimated. Its notes are told."""
    table, windows, covariance, notes = measured
    spectrum = Spectrum(
        pairs=tuple(pair for pair, _ in table["cl"]),
        cl=_stacked(table, "cl"),
        bands=table["bands"] and np.array(table["bands"]),
        windows=windows and Windows(windows),
        potential=table.get("potential"),
        notes=tell(notes),
        **_errors(table),
        **{name: table[name] for name in _LABELS},
    )
    if covariance is not None:
        vars(spectrum).update(_scatter=Scatter(covariance), _pending=table)
    return spectrum
