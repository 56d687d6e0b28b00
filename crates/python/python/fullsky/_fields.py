"""Named fields of any spin, and their spectra."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, whole
from ._arrays import Array, double
from ._data import Map, given_mask
from ._grid import Grid, checked_grid
from ._named import ByPair, NamedTheory, Names, to_named
from ._options import options
from ._spectrum import Scatter

if TYPE_CHECKING:
    from _fullsky.core import _Powers


@dataclass(frozen=True, eq=False)
class Field:
    """How one of an `Estimator`'s named fields was observed.

    Attributes:
        spin: 0 for one map, such as a temperature or an overdensity. Any other has two, such as Q and U or
            γ₁ and γ₂ in HEALPix's convention, and its components are `name.E` and `name.B`.
        mask: Weights for its maps, corrected for by MASTER.
        grid: Where its pixels are. The default is the grid of a mask that is a `Map`, or the estimator's.
        already_masked: Its maps come multiplied by the mask, as weighted sums over a catalogue do.
        fwhm, beam: A Gaussian beam, or a table of B_l, to divide out.
        pixel_window: Divide out its grid's too: HEALPix's, or the mean under the mask of an ECP's cells.
        purify_b: Measure pure B modes, into which the mask leaks no E. It needs spin 2 and an apodised mask.
        noise_cl: N_l from l = 0, with no beam, to subtract from its spectrum, or from EE and BB.
        shot_noise: The noise to subtract for a catalogue whose density follows the mask. With n̄ objects in a
            steradian where the mask is 1, it is 1/n̄ for an overdensity, and σ²/n̄ for a shear whose
            components each scatter by σ.
        remove: First fit and subtract the "monopole", or both it and the "dipole".

    >>> grid = fullsky.Grid.healpix(16)
    >>> fields = {"g": fullsky.Field(0), "shear": fullsky.Field(2, fullsky.latitude_mask(grid, "20deg"))}
    >>> maps = numpy.random.default_rng(1).normal(size=(3, 3072))
    >>> measured = fullsky.Estimator(grid, bin=10, fields=fields)({"g": maps[0], "shear": maps[1:]})
    >>> measured.names, measured["g", "shear.E"].shape
    (('g', 'shear.E', 'shear.B'), (3,))
    """

    spin: int = 0
    mask: ArrayLike | None = field(default=None, repr=False)
    _: KW_ONLY
    grid: Grid | None = None
    already_masked: bool = False
    fwhm: Angle | None = None
    beam: ArrayLike | None = field(default=None, repr=False)
    pixel_window: bool = False
    purify_b: bool = False
    noise_cl: ArrayLike | None = field(default=None, repr=False)
    shot_noise: float = 0.0
    remove: str | None = None


def described(fields: Mapping[str, Field], default: Grid) -> list[tuple[str, Grid, dict[str, Any]]]:
    """Each field's name, its grid, and its options as the core takes them."""
    if not (isinstance(fields, Mapping) and all(type(it) is str for it in fields)):
        raise TypeError("expected fields to be a dict from names to fullsky.Field")
    all_fields = []
    for name, it in fields.items():
        if not isinstance(it, Field):
            raise TypeError(f"expected field {name!r} to be a fullsky.Field, but got {type(it).__name__}")
        grid = checked_grid(it.grid or (it.mask.grid if isinstance(it.mask, Map) else default))
        noise = None if it.noise_cl is None else double(f"the noise of {name!r}", it.noise_cl)
        if noise is not None and noise.ndim != 1:
            raise ValueError(
                f"expected the noise of {name!r} to have one axis, but got shape {noise.shape}: "
                "give the Estimator a dict as noise_cl where EE and BB differ"
            )
        chosen = options(mask=given_mask(it.mask, grid, f"the mask of {name!r}"), noise_cl=noise)
        chosen |= options(spin=whole("spin", it.spin), fwhm=it.fwhm, beam=it.beam, remove=it.remove)
        chosen |= options(pixel_window=it.pixel_window, purify_b=it.purify_b, shot_noise=it.shot_noise)
        all_fields.append((name, grid, chosen | options(already_masked=it.already_masked)))
    return all_fields


def checked_pair(pair: object) -> Names:
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and all(isinstance(it, str) for it in pair)):
        raise TypeError(f"expected a pair of names, as ('T', 'P.E'), but got {pair!r}")
    return pair[0], pair[1]


class FieldSpectra(Mapping[Names, Array]):
    """Raw C_l in bands, between every two components of named fields: `spectra["T", "P.E"]`, in either order.

    Attributes:
        names: The components, in the order of their fields.
        cl: A dict with each pair once. `dl`, `errors` and `dl_errors` are looked up likewise.
        bands: The first and last l of each band.
        weight: Whether bands average "cl" or "dl". With "dl", `dl` is each band's mean D_l.
        windows: How an estimate's band powers depend on the true spectra.
        notes: What a reader of an estimate should know.

    A pickle keeps the band powers, but not the windows, errors or covariance. `Field` has an example.
    """

    def __init__(
        self,
        powers: _Powers,
        windows: FieldWindows | None = None,
        scatter: Scatter | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        self.cl, self.bands, self.weight = ByPair(powers[0]), np.array(powers[1]), powers[2]
        self.names = tuple(dict.fromkeys(name for pair in self.cl for name in pair))
        self.windows, self._scatter, self.notes = windows, scatter, notes

    @property
    def l(self) -> Array:  # noqa: E743
        """Each band's mean l."""
        return np.asarray(self.bands.mean(axis=1))

    @property
    def dl(self) -> Mapping[Names, Array]:
        """l(l + 1)C_l/2π."""
        return ByPair((pair, cl * self._dl_factor()) for pair, cl in self.cl.items())

    @property
    def errors(self) -> Mapping[Names, Array]:
        """The roots of the `covariance`'s diagonal. Each is computed when it is looked up."""
        return _Errors(self, 1.0)

    @property
    def dl_errors(self) -> Mapping[Names, Array]:
        """The errors of `dl`."""
        return _Errors(self, self._dl_factor())

    def covariance(self, first: Names, second: Names | None = None) -> Array:
        """Bands × bands: the Gaussian covariance of C_l between two pairs, or of one with itself.

        It is that of fields like the smoothed estimate, noise included.
        """
        return np.asarray(self._used().between(checked_pair(first), checked_pair(second or first)))

    def _used(self) -> Any:
        if self._scatter is None:
            raise ValueError("only an estimate has errors and a covariance, and a pickle does not keep them")
        return self._scatter.used()

    def _dl_factor(self) -> Array:
        return np.asarray(self.l * (self.l + 1) / (2 * np.pi))

    def __getitem__(self, pair: Names) -> Array:
        return self.cl[pair]

    def __iter__(self) -> Iterator[Names]:
        return iter(self.cl)

    def __len__(self) -> int:
        return len(self.cl)

    def __repr__(self) -> str:
        span = f"{len(self.bands)} bands of l = {self.bands[0][0]} to {self.bands[-1][1]}"
        return f"<fullsky.FieldSpectra: {', '.join(self.names)}; {span}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"windows": None, "_scatter": None}


class _Errors(Mapping[Names, Array]):
    def __init__(self, spectra: FieldSpectra, factor: Array | float) -> None:
        self._spectra, self._factor = spectra, factor

    def __getitem__(self, pair: Names) -> Array:
        self._spectra[pair]
        return np.asarray(np.array(self._spectra._used().errors(pair)) * self._factor)

    def __iter__(self) -> Iterator[Names]:
        return iter(self._spectra)

    def __len__(self) -> int:
        return len(self._spectra)


class FieldWindows:
    """How the mean band powers of named fields depend on the true spectra.

    >>> windows = fullsky.Estimator(fullsky.Grid.ecp(16), bin=7, fields={"g": fullsky.Field(0)}).windows
    >>> windows.apply({("g", "g"): numpy.arange(16)})["g", "g"].tolist(), windows.matrix(("g", "g")).shape
    ([5.0, 12.0], (2, 16))
    """

    def __init__(self, inner: core.FieldWindows) -> None:
        self._core = inner

    def matrix(self, output: Names, input: Names | None = None) -> Array:
        """Bands × multipoles: how much of the true `input` is in the mean of `output`, by default its own."""
        return self._core.matrix(checked_pair(output), checked_pair(input or output))

    def apply(self, cl: NamedTheory) -> FieldSpectra:
        """The mean band powers of fields with these spectra before any beam. Absent pairs are zero."""
        return FieldSpectra(self._core.apply(to_named(cl)))
