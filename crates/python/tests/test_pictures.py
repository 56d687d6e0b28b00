"""`fullsky.plot`, and the notebook in the manual."""

import ast
import io
import json
import subprocess
import sys
from pathlib import Path

import fullsky
import healpy
import numpy as np
import pytest
from matplotlib import image, pyplot

pyplot.switch_backend("agg")

GRID = fullsky.Grid.healpix(16)
IQU = fullsky.simulate("lcdm", GRID, seed=1, pol=True, noise=100)
SKY = fullsky.Map(IQU, GRID, unit="uK", frame="galactic")


def pixels(picture):
    return image.imread(io.BytesIO(picture.png()), format="png")[..., :3]


@pytest.mark.parametrize(
    ("source", "options", "flags"),
    [
        ("sky.fits", {"scale": "log", "graticule": True}, "--log --graticule"),
        ("sky.fits", {"scale": "equalised", "projection": "ecp"}, "--scale equalised --projection ecp"),
        ("sky.fits", {"centre": ("30deg", "-80deg"), "zoom": "50deg"}, "--centre 30,-80 --zoom 50deg"),
        ("cl.fits", {"power": "cl", "log": True, "model": "scdm"}, "--power cl --log --model scdm"),
    ],
)
def test_a_picture_is_the_commands(source, options, flags, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Eighths are exact in the single precision in which the command draws.
    fullsky.write_map("sky.fits", np.round(8 * IQU) / 8, unit="uK", frame="galactic")
    fullsky.write_spectrum("cl.fits", fullsky.spectrum(SKY, bin=4))
    data = (fullsky.read_map if source == "sky.fits" else fullsky.read_spectrum)(source)
    picture = fullsky.plot(data, width=300, **options)
    cli("plot", source, "--width", 300, *flags.split(), "-o", "theirs.svg")
    picture.save("ours.svg")
    assert picture.svg() == Path("ours.svg").read_text("utf-8") == Path("theirs.svg").read_text("utf-8")
    assert picture.svg() != fullsky.plot(data, width=300).svg()


@pytest.mark.parametrize("centre", [(0.0, 0.0), (4.0, -1.0), (1.0, np.pi / 2)])
def test_a_zoom_is_healpys_gnomonic_view(centre):
    signs = np.sign(IQU[0])
    colours = pixels(fullsky.plot(signs, centre=centre, zoom="60deg", width=400, range=1))
    sides = colours[..., 0] - colours[..., 2]
    rows, columns = (np.flatnonzero((abs(sides) > 0.1).sum(axis) > 230) for axis in (1, 0))
    shown = np.sign(sides[rows[0] - 1 : rows[0] + 259, columns[0] - 1 : columns[0] + 259])
    step = np.degrees(2 * np.tan(np.radians(30)) / 260) * 60
    view = healpy.projector.GnomonicProj(rot=np.degrees(centre), xsize=260, reso=step)
    expected = view.projmap(signs, lambda *vector: healpy.vec2pix(16, *vector))[::-1]
    assert (shown == expected).mean() > 0.93


@pytest.mark.parametrize(("scale", "least", "most"), [("linear", 0.8, 1), ("log", 0, 0.3), ("hist", 0, 0.15)])
def test_a_dust_map_is_not_uniformly_dark(scale, least, most):
    dust = np.exp(2 * IQU[0] / IQU[0].std()) + 0.02 * IQU[1] / IQU[1].std() + 0.01
    greens = pixels(fullsky.plot(np.abs(dust), scale=scale, width=300))[40:110, 60:240, 1]
    assert least <= (greens < 0.1).mean() <= most


def test_odd_maps_are_drawn_on_every_scale():
    for sky in (0 * IQU[0], np.nan * IQU[0], 0 * IQU[0] + 3, IQU[0] > 0, -abs(IQU[0]), 1e-300 * IQU[0]):
        for options in [{"scale": "log"}, {"scale": "equalised"}, {"scale": "log", "range": (0, 1)}]:
            assert "NaN" not in fullsky.plot(sky, width=200, **options).svg().split("base64")[-1][-2000:]


def test_longitudes_and_the_frame_are_labelled():
    text = fullsky.plot(SKY[0], graticule=True, width=200).svg()
    assert all(f">{label}<" in text for label in ("Galactic", "120°", "240°", "µK"))


def test_a_bare_spectrum_as_long_as_a_map_is_a_spectrum():
    assert "multipole" in fullsky.plot(healpy.anafast(IQU[0]), width=200).svg()
    assert "multipole" not in fullsky.plot(abs(IQU[0, :48]), width=200).svg()


def test_an_axis_gets_the_image_or_the_numbers():
    _, (left, right) = pyplot.subplots(1, 2)
    picture, bands = fullsky.plot(SKY, ax=left, width=200), fullsky.spectrum(SKY, bin=4)
    assert np.array_equal(left.images[0].get_array()[..., :3], pixels(picture))
    assert picture._repr_png_() is None
    fullsky.plot(bands, ax=right, power="cl")
    assert np.array_equal(right.containers[1][0].get_ydata(), bands["EE"]) and "µK" in right.get_ylabel()
    assert np.array_equal(
        *(healpy.mollview(it, xsize=60, return_projected_map=True) for it in (SKY[0], IQU[0]))
    )
    pyplot.close("all")


def test_matplotlib_is_not_needed():
    code = (
        "import sys, fullsky; fullsky.plot('lcdm', width=200).png(); assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"zoom": "170deg"}, "120deg"),
        ({"centre": (209, -57)}, "209deg"),
        ({"zoom": "9deg", "projection": "ecp"}, "gnomonic"),
        ({"scale": "cubic"}, "equalised"),
        ({"power": "cl"}, "does not apply"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        fullsky.plot(SKY, **options)


def test_the_notebook_runs_and_shows_its_pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((Path(__file__).parents[3] / "docs/notebook.ipynb").read_text("utf-8"))
    names, shown = {}, []
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            # As in Jupyter, a last expression is the cell's output.
            code = ast.parse("".join(cell["source"]))
            last = code.body.pop().value if isinstance(code.body[-1], ast.Expr) else ast.Constant(None)
            exec(compile(code, "notebook", "exec"), names)
            shown.append(eval(ast.unparse(last), names))
    pictures = [it._repr_png_()[0] for it in shown if isinstance(it, fullsky.Picture)]
    assert len(pictures) == 4 and all(png.startswith(b"\x89PNG") for png in pictures)
    assert 0.4 < names["chi2"] < 2
