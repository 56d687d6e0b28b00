"""What `Map`, `Image` and `Alm` share: their labels, and how those pass through arithmetic and indexing."""

from __future__ import annotations

import copy
import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np
from _fullsky import core
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from ._arrays import Annotated, Array
from ._notes import warn

# The inputs of these have one unit, which is the result's too if that is a sky.
_IN_ONE_UNIT = {
    *(np.add, np.subtract, np.hypot, np.maximum, np.minimum, np.fmax, np.fmin),
    *(np.positive, np.negative, np.absolute, np.fabs, np.conjugate),
    *(np.less, np.less_equal, np.greater, np.greater_equal),
}


class _Comparison(Annotated):
    """Two skies compared value by value. Its truth is that they are one object, which lists search by."""

    def __bool__(self) -> bool:
        return bool(np.asarray(self) if self.note is None else self.note)


@dataclass(frozen=True, eq=False, repr=False)
class Labelled(NDArrayOperatorsMixin):
    values: Array = field(repr=False)
    _: KW_ONLY
    unit: str | None = None
    frame: str | None = None
    notes: tuple[str, ...] = ()
    fields: tuple[str, ...] = ()
    name: str | None = None
    frame_is_assumed: bool = False
    frequency: float | None = None

    # A file's records that jobs act on, as keys and values. An instance may have its own.
    _records: ClassVar[tuple[tuple[str, str], ...]] = ()
    # The kind of the values' dtype.
    _KIND: ClassVar[str] = "f"

    def __post_init__(self) -> None:
        object.__setattr__(self, "frame", self.frame and core.frame_name(self.frame))
        if self.frequency is not None:
            given: Any = self.frequency
            gigahertz = float(given.to_value("GHz") if hasattr(given, "to_value") else given)
            if not 0 < gigahertz < math.inf:
                raise ValueError(f"the frequency is {given}, but must be a positive number of GHz")
            object.__setattr__(self, "frequency", gigahertz)

    def _layout(self) -> tuple[object, int]:
        """Where the values are, and how many axes one field has."""
        raise NotImplementedError

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the values."""
        return tuple(self.values.shape)

    def copy(self) -> Any:
        """The same, with values of its own."""
        return self._with(values=self.values.copy())

    def astype(self, dtype: DTypeLike, **options: Any) -> Any:
        """The values in another type: with their labels, if it is only another precision."""
        return self._holding(self.values.astype(dtype, **options))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self.values, name)

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Any:
        return (self[k] for k in range(len(self))) if self._leading() else iter(self.values)

    def __getitem__(self, key: Any) -> Any:
        values, leading = self.values[_bare(key)], self._leading()
        keys = list(key) if isinstance(key, tuple) else [key]
        while keys and isinstance(keys[-1], slice) and keys[-1] == slice(None):
            keys.pop()
        if keys and keys[-1] is ...:
            keys.pop()
        axes = sum(np.ndim(k) if np.asarray(k).dtype == bool else k is not None for k in keys)
        if axes > len(leading) or any(k is ... for k in keys):
            return values
        named = len(self.fields) == math.prod(leading)
        fields = np.reshape(self.fields, leading)[tuple(keys)].ravel().tolist() if named else ()
        return self._holding(values, fields=tuple(fields))

    def __setitem__(self, key: Any, value: Any) -> None:
        self.values[_bare(key)] = _bare(value)

    def __eq__(self, other: object) -> Any:
        return self._compared(np.equal, other, self is other)

    def __ne__(self, other: object) -> Any:
        return self._compared(np.not_equal, other, self is not other)

    def __hash__(self) -> int:
        return object.__hash__(self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        result = getattr(ufunc, method)(*_bare(inputs), **{name: _bare(it) for name, it in options.items()})
        skies = [it for it in inputs if isinstance(it, Labelled)]
        into = options.get("out", [None])[0]
        if method != "__call__" or ufunc.nout > 1 or ufunc.signature or not skies:
            return result
        first, (layout, axes) = skies[0], skies[0]._layout()
        for other in skies[1:]:
            if other._layout()[0] != layout:
                warn(f"values on {layout} are combined with values on {other._layout()[0]}")
                return result
        labels = _combined(skies) | {"unit": _unit(ufunc, inputs)}
        if result.shape[-axes:] != first.shape[-axes:] or isinstance(into, np.ndarray):
            return result
        names = {sky.fields for sky in skies if sky.fields and sky.shape == result.shape}
        return first._holding(result, fields=names.pop() if len(names) == 1 else (), **labels)

    def __repr__(self) -> str:
        count = " × ".join(map(str, self._leading()))
        fields = ", ".join(self.fields) or (count and f"{count} fields")
        frequency = self.frequency and f"{self.frequency:g} GHz"
        missing = np.count_nonzero(np.isnan(self.values)) if self._shows_missing() else 0
        parts = [fields, self._layout()[0], self.values.dtype, self.unit, self.frame, frequency]
        parts += [missing and f"{100 * missing / self.values.size:.3g} % missing", self.name]
        told = "; ".join(str(part) for part in parts if isinstance(part, np.dtype) or part)
        return f"<fullsky.{type(self).__name__}: {told}>"

    def _shows_missing(self) -> bool:
        return False

    def _leading(self) -> tuple[int, ...]:
        return self.shape[: -self._layout()[1]]

    def _with(self, **changes: Any) -> Any:
        result = copy.copy(self)
        vars(result).update(changes)
        return result

    def _holding(self, values: Any, **labels: Any) -> Any:
        """`values` with these labels, or by themselves if they are no sky of this kind."""
        if type(values) is not np.ndarray or values.dtype.kind != self._KIND or values.size == 0:
            return values
        if values.dtype.name not in ("float32", "float64", "complex64", "complex128"):
            return values
        result = self._with(values=values, **labels)
        try:
            result.__post_init__()
        except ValueError:
            return values
        # A view in another order stays a view, so that writing to it writes to the whole.
        return result if result.values is values else values

    def _compared(self, ufunc: np.ufunc, other: object, truth: bool) -> Any:
        if isinstance(other, Labelled):
            alike = (self._layout(), self.shape) == (other._layout(), other.shape)
            return _Comparison.of(ufunc(self.values, other.values), truth) if alike else truth
        is_numeric = isinstance(other, int | float | complex | np.number | np.ndarray | list)
        return ufunc(self.values, np.asanyarray(other)) if is_numeric else NotImplemented


def _bare(item: Any) -> Any:
    if isinstance(item, tuple):
        return tuple(map(_bare, item))
    return item.values if isinstance(item, Labelled) else item


def _combined(skies: list[Labelled]) -> dict[str, Any]:
    """The labels, but for fields and unit, that stay true of any function of these skies."""
    frames, frequencies = ({getattr(sky, key) for sky in skies} - {None} for key in ("frame", "frequency"))
    if len(frames) > 1:
        warn(f"skies in different frames are combined: {' and '.join(sorted(frames))}")
    return {
        "frame": frames.pop() if len(frames) == 1 else None,
        "frame_is_assumed": {sky.frame_is_assumed for sky in skies if sky.frame} == {True},
        "frequency": frequencies.pop() if len(frequencies) == 1 else None,
        "name": None,
        "notes": (),
        "_records": tuple(
            {key: it for sky in skies for key, it in sky._records if key != "spectrum"}.items()
        ),
    }


def _unit(ufunc: np.ufunc, inputs: tuple[Any, ...]) -> str | None:
    units = [it.unit if isinstance(it, Labelled) else None for it in inputs]
    stated = [unit for unit in units if unit]
    if ufunc in _IN_ONE_UNIT and stated:
        if len({unit.replace("µ", "u").replace("μ", "u").removesuffix("_CMB") for unit in stated}) == 1:
            return stated[0]
        warn(f"skies in {' and '.join(stated)} are combined, and neither is converted")
    elif len(stated) == 1 and (ufunc is np.multiply or (ufunc is np.divide and units[0])):
        factor = np.asarray(inputs[units.index(None)] if None in units else 1)
        # A factor of a thousand or more is how a unit is changed.
        if factor.size > 3 or np.all((factor == 0) | ((abs(factor) > 1e-3) & (abs(factor) < 1e3))):
            return stated[0]
    return None
