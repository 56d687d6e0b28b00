"""Pictures of skies and spectra."""

from __future__ import annotations

import io
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from _fullsky import core
from numpy.typing import ArrayLike

from ._arguments import Angle, optional, radians
from ._arrays import double, real
from ._data import Alm, given_alm, given_pixels
from ._grid import Grid
from ._labels import Labelled
from ._notes import tell
from ._options import options
from ._spectrum import Spectrum, Theory, from_core, to_table


class Picture:
    """What `plot` drew. A notebook shows it, and it no longer depends on the data."""

    def __init__(self, drawing: core.Drawing, inline: bool) -> None:
        self._core, self._inline = drawing, inline

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as .png or .svg."""
        self._core.save(path)

    def png(self) -> bytes:
        """The bytes of a PNG file."""
        return self._core.render(False)

    def svg(self) -> str:
        """The text of an SVG file."""
        return self._core.render(True).decode()

    def _repr_png_(self) -> tuple[bytes, dict[str, int]] | None:
        if not self._inline:
            return None
        # At half its size, it is sharp on a dense screen too.
        png = self.png()
        width = int.from_bytes(png[16:20], "big")
        return png, {"width": max(width // 2, min(width, 400))}

    def __repr__(self) -> str:
        return "<fullsky.Picture: .save('name.png') writes it>"


def plot(
    data: ArrayLike | Theory,
    grid: Grid | None = None,
    *,
    ax: Any = None,
    title: str | None = None,
    unit: str | None = None,
    width: int | None = None,
    log: bool = False,
    scale: str | None = None,
    range: float | tuple[float, float] | None = None,
    projection: str | None = None,
    graticule: bool = False,
    centre: tuple[Angle, Angle] | None = None,
    zoom: Angle | None = None,
    power: str | None = None,
    model: Theory | None = None,
    lmax: int | None = None,
    threads: int | None = 0,
) -> Picture:
    """Draw a sky, as maps or coefficients, or spectra, as `fullsky plot` does. `width` is in pixels.

    For a sky, `scale` is "linear", "log" or "equalised", and `range` is the ends of the colour bar, or ± one
    number. `projection` is "mollweide" or "ecp". `centre`, a longitude and a latitude, and `zoom`, a width,
    show a square of sky instead.

    Spectra are drawn as the `power` "dl" or "cl", up to `lmax`, beside any `model`, on `log` axes or not. A
    bare array that could be either is a spectrum if one of the first three is given.

    On a matplotlib axis `ax`, a sky is drawn as an image, and spectra as lines and error bars to add to.

    >>> sky = fullsky.simulate("lcdm", fullsky.Grid.healpix(16), seed=1)
    >>> fullsky.plot(sky, unit="uK", centre=("209deg", "-57deg"), zoom="60deg", width=300).save("spot.png")
    >>> fullsky.plot(fullsky.spectrum(sky), model="lcdm", power="cl", log=True).svg()[:5]
    '<?xml'
    """
    chosen = options(title=title, unit=unit, log=log, scale=scale, projection=projection, graticule=graticule)
    chosen |= options(zoom=zoom, power=power, lmax=lmax, threads=threads, pixels=optional("width", width))
    chosen |= options(range=_ends(range), centre=_direction(centre))
    beside = None if model is None else to_table(model)
    sky: Any = data
    if not (grid is None and _is_spectrum(data, not (power is None and model is None and lmax is None))):
        is_alm = isinstance(data, Alm) or np.iscomplexobj(sky)
        given = given_alm("the coefficients", sky, None)[0] if is_alm else given_pixels(sky, grid)[0]
        drawing, notes = core.plot_sky(given, beside, chosen)
        if ax is not None:
            _show_image(ax, drawing.render(False))
    else:
        if ax is not None and model is not None:
            raise ValueError("model does not apply on a matplotlib axis: draw it there with a second call")
        table, windows = to_table(data), data.windows if isinstance(data, Spectrum) else None
        drawing, notes = core.plot_power(table, None if windows is None else windows._core, beside, chosen)
        if ax is not None:
            _show_spectra(ax, from_core((table, None, None, [])), chosen)
    tell(notes)
    return Picture(drawing, ax is None)


def _is_spectrum(data: Any, has_its_options: bool) -> bool:
    if isinstance(data, Labelled | Spectrum | str | Mapping) or np.iscomplexobj(data):
        return isinstance(data, Spectrum | str | Mapping)
    values = real("the data", data)
    if values.ndim != 1:
        return values.shape[:-1] in ((4,), (6,), (9,)) and values.shape[1] != 2 * len(values)
    if has_its_options or 12 * math.isqrt(values.size // 12) ** 2 != values.size:
        return True
    # To lmax 3·nside − 1, a spectrum is often as long as a small map. But it is positive, and falls steeply.
    if not (48 <= values.size <= 12288 and (values[2:] > 0).all()):
        return False
    return bool(np.median(values[: values.size // 8]) > 10 * np.median(values[values.size // 2 :]))


def _ends(given: ArrayLike | None) -> tuple[float, float] | None:
    if given is None:
        return None
    ends = double("range", given)
    if ends.shape not in ((), (2,)):
        raise ValueError(f"expected range to be (low, high) or one number, but got shape {ends.shape}")
    return (float(ends[0]), float(ends[1])) if ends.ndim else (-float(ends), float(ends))


def _direction(centre: Any) -> list[float] | None:
    if centre is None:
        return None
    if isinstance(centre, str) or not hasattr(centre, "__len__") or len(centre) != 2:
        raise ValueError(
            f"centre is {centre!r}, but must be a longitude and a latitude: ('209deg', '-57deg')"
        )
    return [radians("the longitude", centre[0], 2 * math.pi), radians("the latitude", centre[1])]


def _show_image(ax: Any, png: bytes) -> None:
    # Only a caller who has an axis gets here.
    from matplotlib.image import imread  # type: ignore[import-not-found, unused-ignore]

    ax.imshow(imread(io.BytesIO(png), format="png"))
    ax.set_axis_off()


def _show_spectra(ax: Any, spectrum: Spectrum, chosen: dict[str, Any]) -> None:
    is_dl = chosen.get("power", "dl").lower() == "dl"
    values, errors = (spectrum.dl, spectrum.dl_errors) if is_dl else (spectrum.cl, spectrum.errors)
    last = spectrum.l if spectrum.bands is None else spectrum.bands[:, 1]
    shown = (last >= 2) & (last <= chosen.get("lmax", math.inf))
    rows = np.atleast_2d(values)[:, shown]
    drawn = [k for k, row in enumerate(rows) if row.any()] or [0]
    for k in drawn:
        name = spectrum.quantity or spectrum.pairs[k]
        if spectrum.bands is None:
            ax.plot(spectrum.l[shown], rows[k], label=name)
        else:
            bars = None if errors is None else np.atleast_2d(errors)[k, shown]
            ax.errorbar(spectrum.l[shown], rows[k], bars, fmt="o", markersize=3, label=name)
    unit = chosen.get("unit", spectrum.unit)
    unit = f"({unit.replace('uK', 'µK')})²" if unit else spectrum.power_unit
    quantity = r"$\ell(\ell+1)C_\ell/2\pi$" if is_dl else r"$C_\ell$"
    ax.set(xlabel=r"multipole $\ell$", ylabel=f"{quantity}  [{unit}]" if unit else quantity)
    if "title" in chosen:
        ax.set_title(chosen["title"])
    if chosen["log"]:
        ax.set(xscale="log", yscale="log" if (rows[drawn] > 0).all() else "linear")
    if len(drawn) > 1:
        ax.legend()
