"""Taking foregrounds off by an internal linear combination, and a toy Galaxy to try it on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike, DTypeLike

from ._arguments import Angle, is_single, radians, whole
from ._arrays import Array, double, native
from ._data import Map, given_map, given_mask, labelled
from ._grid import Grid, checked_grid
from ._options import options
from ._simulation import model
from ._spectrum import Theory

if TYPE_CHECKING:
    from _fullsky.core import _Sky


class IlcWeights:
    """The weights that `ilc` found, with the channels' beams and frequencies. They can be pickled.

    Each of T, E and B has bands of multipoles, and in each band a weight for every channel, which applies
    once the channels share a beam. Bands and channels count from 0.
    """

    _core: core.IlcPlan

    def __init__(self) -> None:
        raise TypeError("weights come from fullsky.ilc(...).weights, or from IlcWeights.read")

    @classmethod
    def _wrap(cls, plan: core.IlcPlan) -> IlcWeights:
        weights = object.__new__(cls)
        weights._core = plan
        return weights

    def __getstate__(self) -> Any:
        return self._core.state()

    def __setstate__(self, state: Any) -> None:
        self._core = core.IlcPlan(*state)

    def __repr__(self) -> str:
        return f"<IlcWeights of {len(self.frequencies)} channels for {', '.join(self.fields)}>"

    @classmethod
    def read(cls, path: str | PathLike[str]) -> IlcWeights:
        """What `save`, or the command's --weights-out, wrote."""
        return cls._wrap(core.IlcPlan.read(path))

    def save(self, path: str | PathLike[str]) -> None:
        """Write them as a .npy."""
        self._core.write(path)

    def plot(self, path: str | PathLike[str]) -> None:
        """Draw `by_multipole` into a .png or .svg."""
        self._core.plot(path)

    @property
    def frequencies(self) -> tuple[float | None, ...]:
        """Each channel's frequency in GHz, where it was known."""
        return tuple(self._core.frequencies())

    @property
    def fields(self) -> tuple[str, ...]:
        """Those of "T", "E" and "B" that were cleaned."""
        return tuple(self._core.fields())

    @property
    def bias(self) -> float:
        """The largest share of the signal that any band is expected to lose by chance correlation."""
        return self._core.bias()

    def beam(self, field: str = "T") -> Array:
        """The result's B_l, up to its lmax."""
        return np.array(self._core.beam(field))

    def windows(self, field: str = "T") -> Array:
        """The bands' windows, (bands, lmax + 1). Their squares sum to 1."""
        return self._core.windows(field)

    def by_multipole(self, field: str = "T") -> Array:
        """Each channel's weight at each l, averaged over the sky: (channels, lmax + 1)."""
        return self._core.by_multipole(field)

    def map(self, band: int, channel: int, field: str = "T") -> Map:
        """One channel's weight over the sky in one band, on a coarse ECP grid."""
        made: Map = labelled(self._core.map(field, whole("band", band), whole("channel", channel)))
        return made

    def apply(
        self,
        maps: Iterable[ArrayLike],
        grid: Grid | Sequence[Grid] | None = None,
        *,
        units: str | Sequence[str] | None = None,
        threads: int | None = 0,
    ) -> Map:
        """The same combination of other maps, such as the channels' noise, given as to `ilc`."""
        chosen = options(units=_texts(units), threads=threads)
        made: Map = labelled(core.ilc(_channels(maps, grid), self._core, chosen)[0])
        return made


@dataclass(frozen=True, eq=False)
class Cleaned:
    """What `ilc` gives: the `map`, on the finest of the channels' grids, and the `weights` that made it."""

    map: Map
    weights: IlcWeights

    @property
    def notes(self) -> tuple[str, ...]:
        """How it came about: units, bands, where each channel ends, and the bias."""
        return self.map.notes


def ilc(
    maps: Iterable[ArrayLike],
    grid: Grid | Sequence[Grid] | None = None,
    *,
    frequencies: ArrayLike | None = None,
    units: str | Sequence[str] | None = None,
    fwhm: Angle | Sequence[Angle] | None = None,
    beam: ArrayLike | Sequence[ArrayLike] | None = None,
    pixel_window: bool = False,
    to_fwhm: Angle | None = None,
    to_beam: ArrayLike | None = None,
    method: str = "needlet",
    keep: str = "cmb",
    null: str | Sequence[str] | None = None,
    dust_index: float | None = None,
    dust_temperature: float | None = None,
    mask: ArrayLike | None = None,
    bias: float | None = None,
    lmax: int | None = None,
    threads: int | None = 0,
) -> Cleaned:
    """The sum of frequency channels that keeps the CMB, or the SZ effect, and has the least variance.

    The first axis of `maps` runs over the channels, each of which is I; Q, U; or I, Q, U. `grid`, `units`
    and `fwhm` are one for each channel, or one for all; `beam` is a list of tables like `gaussian_beam`'s.
    `frequencies` are in GHz. A Map brings its own grid, unit and frequency; maps with no unit must be in one
    unit of CMB temperature. The result has the beam `to_fwhm` or `to_beam`, by default the narrowest.

    `method` is "harmonic", for weights that vary with l, or "needlet", for ones that vary over the sky too.
    `keep` is "cmb", or "sz" for Compton y. `null` names what must vanish: "cmb", "sz", or "dust" with this
    index and temperature (1.54 and 20 K). `mask` says how much each place counts toward the weights. `bias`
    bounds the share of the signal that chance correlation takes (0.001).

    >>> grid = fullsky.Grid.ecp(64)
    >>> maps = [fullsky.galaxy(ghz, grid, cmb="lcdm", seed=1) for ghz in (30, 70, 100, 143, 217, 353)]
    >>> error = fullsky.ilc(maps).map.values - fullsky.simulate("lcdm", grid, seed=1)
    >>> bool(error.std() < 10 < 100 < maps[4].values.std())
    True
    """
    channels = _channels(maps, grid)
    chosen = options(
        frequencies=None if frequencies is None else _gigahertz(frequencies).ravel().tolist(),
        units=_texts(units),
        widths=None if fwhm is None else [radians("fwhm", it) for it in _each(fwhm)],
        beams=None if beam is None else [options(beam=table)["beam"] for table in _tables(beam)],
        to_fwhm=None if to_fwhm is None else radians("to_fwhm", to_fwhm),
        to_beam=options(beam=to_beam).get("beam"),
        mask=_mask(mask, channels),
    )
    chosen |= options(method=method, keep=keep, null=_texts(null), pixel_window=pixel_window, bias=bias)
    chosen |= options(dust_index=dust_index, dust_temperature=dust_temperature, lmax=lmax, threads=threads)
    made, weights = core.ilc(channels, None, chosen)
    return Cleaned(labelled(made), IlcWeights._wrap(weights))


def galaxy(
    frequency: float,
    grid: Grid,
    *,
    lmax: int | None = None,
    pol: bool = False,
    fwhm: Angle | None = None,
    beam: ArrayLike | None = None,
    pixel_window: bool = False,
    cmb: Theory | None = None,
    noise: float | str = 0.0,
    seed: int | None = None,
    dtype: DTypeLike = np.float64,
    threads: int | None = 0,
) -> Map:
    """A toy Galaxy of dust and synchrotron at a `frequency` in GHz, in thermodynamic µK.

    It is one fixed sky, with about the real one's brightness and none of its features: for real work use
    PySM. `cmb` adds the sky that `simulate` draws from that spectrum and `seed`. `noise`, in µK·arcmin,
    needs the seed too, and is independent between frequencies.

    >>> fullsky.galaxy(353, fullsky.Grid.healpix(8), pol=True).values.shape
    (3, 768)
    """
    chosen = options(
        lmax=lmax, pol=pol, fwhm=fwhm, beam=beam, pixel_window=pixel_window, noise=noise, seed=seed
    )
    chosen |= options(single=is_single(dtype), threads=threads)
    table = None if cmb is None else model(cmb, pol)[0]
    made: Map = labelled(core.galaxy(float(_gigahertz(frequency)), checked_grid(grid)._core, table, chosen))
    return made


def _gigahertz(frequencies: Any) -> Array:
    def plain(value: Any) -> Any:
        return value.to_value("GHz") if hasattr(value, "to_value") else value

    listed = isinstance(frequencies, list | tuple)
    return double("the frequencies", [plain(it) for it in frequencies] if listed else plain(frequencies))


def _each(value: Any) -> list[Any]:
    """One for each channel, or one for all."""
    return list(value) if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0 else [value]


def _tables(beam: Any) -> list[Any]:
    """One for each channel, or one for all."""
    return [beam] if len(beam) and np.ndim(beam[0]) == 0 else list(beam)


def _texts(value: str | Sequence[str] | None) -> list[str] | None:
    return None if value is None else [str(it) for it in _each(value)]


def _channels(maps: Iterable[ArrayLike], grid: Grid | Sequence[Grid] | None) -> list[_Sky]:
    """The first axis is always the channels', so that three of them are never taken for I, Q, U."""
    if isinstance(maps, Map | dict | str):
        raise TypeError(f"expected a list of maps, one for each channel, but got a {type(maps).__name__}")
    skies = list(maps)
    grids: list[Any] = list(grid) if isinstance(grid, list | tuple) else [grid] * len(skies)
    if len(grids) != len(skies):
        raise ValueError(
            f"there are {len(grids)} grids for {len(skies)} maps: give one for each, or one for all"
        )
    given = [
        given_map(f"map {k + 1}", sky, own)[0] for k, (sky, own) in enumerate(zip(skies, grids, strict=True))
    ]
    dtype = np.result_type(np.float32, *(sky[0].dtype for sky in given))
    return [(native(values, dtype), layout, tags) for values, layout, tags in given]


def _mask(mask: ArrayLike | None, channels: list[_Sky]) -> _Sky | None:
    """A bare array is on the first of the channels' grids that has its shape, or else on HEALPix."""
    if mask is None or isinstance(mask, Map):
        return given_mask(mask, None)
    grids = [Grid._wrap(layout) for _, layout, _ in channels if isinstance(layout, core.Grid)]
    return given_mask(mask, next((grid for grid in grids if grid.shape == np.shape(mask)), None))
