"""Each job gives the same numbers and the same notes in Rust, in Python and on the command line."""

import json
import logging
import os
import shutil
import subprocess
import warnings
from pathlib import Path

import fullsky
import numpy as np
import pytest
from fullsky import Grid

# A job, its input, its options, and words that what it says must have.
JOBS = [
    ("simulate", "lcdm", dict(nside=8, seed=1, pol=True, fwhm="5deg", noise="100uK-arcmin"), ""),
    ("simulate", "kelvin.fits", dict(rings=16, seed=2, noise="0.1mK-arcmin"), "read as"),
    ("simulate", "kelvin.fits", dict(rings=16, seed=2, lmax=50), "warning: kelvin.fits ends at l = 40"),
    ("simulate", "lcdm", dict(nside=16, seed=1, pol=True, noise_map="levels.fits", channel=2), ""),
    ("simulate", "lcdm", dict(nside=16, seed=1, noise_map="counts.fits"), "counts.fits is in counts"),
    ("synthesize", "teb.fits", dict(nside=4), "will alias"),
    ("analyze", "iqu.fits", {}, "least squares converged"),
    ("analyze", "iqu.fits", dict(lmax=47), "regularised"),
    ("analyze", "qu.fits", {}, "Q, U on"),
    ("analyze", "q.fits", {}, "warning: q.fits: Q alone"),
    ("analyze", "holes.fits", {}, "error: holes.fits: missing"),
    ("analyze", "holes.fits", dict(zero_missing=True), "taken as zero"),
    ("analyze", "infinite.fits", dict(zero_missing=True), "error: infinite.fits: pixel 7 is inf"),
    ("simulate", "lcdm", dict(nside=8, seed=1, pol=True, arithmetic="f32"), "are in f32"),
    ("synthesize", "teb.fits", dict(nside=16, arithmetic="f32"), "are in f32"),
    ("analyze", "iqu.fits", dict(arithmetic="f32"), "are in f32"),
    ("smooth", "iqu.fits", dict(fwhm="10deg", arithmetic="f32"), "are in f32"),
    ("spectrum", "holes.fits", dict(bin=8, arithmetic="f32"), "are in f32"),
    ("ensemble", "lcdm", dict(rings=16, count=4, seed=3, arithmetic="f32"), "are in f32"),
    ("smooth", "kelvin_map.fits", dict(fwhm="10deg"), ""),
    ("smooth", "holes.fits", dict(fwhm="15deg", from_fwhm="5deg"), "stay missing"),
    ("smooth", "q.fits", dict(fwhm="10deg"), "Q alone"),
    ("project", "iqu.fits", dict(rings=16), "dropped the multipoles l = 16 to"),
    ("project", "holes.fits", dict(nside=4, sampling="mean"), ""),
    ("project", "holes.fits", dict(nside=32), "missing pixels stay missing"),
    ("project", "infinite.fits", dict(nside=4, sampling="nearest"), "error: cannot project infinite.fits"),
    ("project", "iqu.fits", dict(rings=32, frame="ecliptic"), "dropped the multipoles"),
    ("rotate", "iqu.fits", dict(to="equatorial"), "on finer scales"),
    ("rotate", "holes.fits", dict(to="ecliptic"), "has missing pixels, so"),
    ("rotate", "mask.fits", dict(to="equatorial"), "the nearest pixel's"),
    ("rotate", "teb.fits", dict(to="galactic"), "error: teb.fits does not say its frame"),
    ("rotate", "teb.fits", dict(to="galactic", from_frame="ecliptic"), ""),
    ("rotate", "q.fits", dict(to="galactic", from_frame="ecliptic"), "error: q.fits: Q alone cannot"),
    ("lens", "teb.fits", dict(nside=16, potential="teb_potential.fits"), "the rms deflection is"),
    ("lens", "teb.fits", dict(nside=16, potential="teb.fits"), "error: teb.fits has 3 fields"),
    ("simulate", "lcdm", dict(nside=8, seed=1, pol=True, lensed=True, unlensed_lmax=40), "ends at l = 40"),
    ("simulate", "scdm", dict(nside=8, seed=1, lensed=True), "error: scdm has no usable"),
    ("ensemble", "lcdm", dict(rings=16, count=4, seed=3, lensed=True, unlensed_lmax=40), "ends at l = 40"),
    ("spectrum", "iqu.fits", dict(other="kelvin_map.fits"), "kelvin_map.fits is converted from K to uK"),
    ("spectrum", "kelvin_map.fits", dict(other="iqu.fits", bin=8), "iqu.fits is converted from uK to K"),
    ("spectrum", "kelvin_map.fits", dict(other="counts.fits"), "in K times counts"),
    ("spectrum", "iqu.fits", dict(other="equatorial.fits"), "until `fullsky rotate` with --to galactic"),
    ("spectrum", "equatorial.fits", dict(mask="mask.fits"), "error: mask.fits: its frame is Galactic"),
    ("spectrum", "iqu.fits", dict(mask="mask.fits", bin=8, fwhm="3deg", remove="dipole"), "MASTER"),
    ("spectrum", "iqu.fits", dict(mask="mask.fits", bin_edges="2,10,30", weight="dl"), "MASTER"),
    ("spectrum", "counts.fits", dict(mask="mask.fits", bin=8), "--remove monopole"),
    ("spectrum", "holes.fits", {}, "warning: missing pixels make this an estimate in bands"),
    ("spectrum", "holes.fits", dict(pseudo=True), "not corrected for missing pixels"),
    ("spectrum", "qu.fits", dict(remove="dipole"), "qu.fits, which has no temperature"),
    ("spectrum", "iqu.fits", dict(other="teb.fits"), "iqu.fits reaches l = 32, but is cut to lmax 20"),
    ("ensemble", "lcdm", dict(nside=16, count=4, seed=3, mask="mask.fits"), "were chosen"),
    ("ensemble", "lcdm", dict(nside=16, count=4, seed=3, mask="mask.fits", bin=15), "--weight dl"),
    ("ensemble", "lcdm", dict(rings=16, count=4, seed=3, bin_edges="2,5,16", weight="dl"), ""),
    ("ensemble", "lcdm", dict(nside=16, count=4, seed=3, noise_map="levels.fits", splits=True), ""),
]


@pytest.fixture(scope="module")
def rust():
    """The program that runs a job through the Rust library: $FULLSKY_JOBS, or else built here."""
    if built := os.environ.get("FULLSKY_JOBS"):
        return built
    # With the features of the Rust tests, so that their build serves.
    build = "build --locked --workspace --features fullsky-data/serde --example jobs --message-format json"
    cargo = [os.environ.get("CARGO", "cargo"), *build.split()]
    lines = subprocess.run(cargo, cwd=Path(__file__).parents[3], stdout=subprocess.PIPE, check=True).stdout
    return next(it["executable"] for it in map(json.loads, lines.splitlines()) if it.get("executable"))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, grid = tmp_path_factory.mktemp("inputs"), Grid.healpix(16)
    iqu = fullsky.simulate("lcdm", grid, lmax=60, seed=1, pol=True, noise=300)
    pixel = np.arange(3072)
    for name, values, unit, frame, fields in [
        ("iqu", iqu, "uK", "galactic", ()),
        ("qu", iqu[1:], "uK", "galactic", ()),
        ("q", iqu[1], "uK", None, ("Q",)),
        ("kelvin_map", iqu[0] * 1e-6, "K", None, ()),
        ("counts", iqu[0] > 0, "counts", None, ()),
        ("equatorial", iqu[0], "uK", "equatorial", ()),
        ("holes", np.where(pixel % 41 == 5, np.nan, iqu), "uK", "galactic", ()),
        ("infinite", np.where(pixel == 7, np.inf, iqu[0]), "uK", None, ()),
        ("levels", 100.0 + pixel, "uK-arcmin", None, ()),
        ("mask", fullsky.latitude_mask(grid, "15deg"), None, "galactic", ()),
    ]:
        fullsky.write_map(
            folder / f"{name}.fits", fullsky.Map(values, grid, unit=unit, frame=frame, fields=fields)
        )
    fullsky.write_alm(folder / "teb.fits", fullsky.synalm("lcdm", 20, 1, pol=True), unit="uK")
    fullsky.write_alm(folder / "teb_potential.fits", fullsky.draw_potential("lcdm", 30, 1))
    fullsky.write_spectrum(folder / "kelvin.fits", fullsky.lcdm(40)[0] * 1e-12, unit="K")
    return folder


def read(path):
    return fullsky.read_alm(path) if "teb" in path else fullsky.read_map(path)


def in_python(job, source, options):
    size = {name: options.pop(name) for name in ("rings", "nside") if name in options}
    grid = Grid.ecp(size["rings"]) if "rings" in size else Grid.healpix(size.get("nside", 1))
    if job in ("simulate", "ensemble"):
        given = [source if source.endswith("cdm") else fullsky.read_spectrum(source), grid]
    elif job == "lens":
        given = [read(source), read(options.pop("potential")), grid]
    else:
        given = [read(source), grid] if job == "synthesize" else [read(source)]
    options |= {name: read(options[name]) for name in ("other", "mask", "noise_map") if name in options}
    if "bin_edges" in options:
        options["bin_edges"] = json.loads(f"[{options['bin_edges']}]")
    result = getattr(fullsky, job)(*given, **options, **({"to": grid} if job == "project" else {}))
    return result.mean if job == "ensemble" else result


def said_in_python(job, source, options):
    said, handler, logger = [], logging.Handler(), logging.getLogger("fullsky")
    handler.emit = lambda record: said.append(f"note: {record.getMessage()}")
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            warnings.showwarning = lambda message, *_: said.append(f"warning: {message}")
            return in_python(job, source, dict(options)), said
    except ValueError as error:
        return None, [*said, f"error: {error}"]
    finally:
        logger.removeHandler(handler)


def said_by_command(cli, job, source, options):
    words = ["--cl", source] if job in ("simulate", "ensemble") else [source]
    for name, value in options.items():
        flag = [] if name == "other" else ["--" + name.replace("_", "-")]
        words += flag if value is True else [*flag, value]
    if job == "project":
        words += ["--to", "ecp" if "rings" in options else "healpix"]
    if job != "ensemble":
        return cli(job, *words, "-o", "command.fits", check=False).stderr.splitlines()
    said = cli(job, *words, "--out-dir", "skies").stderr.splitlines()[:-1]
    return said + cli("merge", "skies", "-o", "command.fits", "--quiet").stderr.splitlines()


def written(job, source, path):
    job = "analyze" if job == "rotate" and "teb" in source else job
    reader = {
        "analyze": fullsky.read_alm,
        "spectrum": fullsky.read_spectrum,
        "ensemble": fullsky.read_spectrum,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return reader.get(job, fullsky.read_map)(path)


def rows(result):
    """A table lists pairs that the skies lack as zeros."""
    if isinstance(result, fullsky.Spectrum):
        return np.array([result[pair] for pair in result.pairs if result[pair].any()]).squeeze()
    return np.asarray(result)


@pytest.mark.parametrize(
    ("job", "source", "options", "words"), JOBS, ids=[f"{k}-{it[0]}" for k, it in enumerate(JOBS)]
)
def test_a_job_is_the_same_in_every_front_end(
    job, source, options, words, rust, cli, inputs, tmp_path, monkeypatch, caplog
):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))
    caplog.set_level("INFO", "fullsky")
    call = [rust, job, source, "rust.fits", *(f"{name}={value}" for name, value in options.items())]
    lines = subprocess.run(call, stdout=subprocess.PIPE, check=True, encoding="utf-8").stdout.splitlines()
    flags, keywords = ({f"{it[0]}: {it[k]}" for it in (line.split("\t") for line in lines)} for k in (1, 2))
    python, said = said_in_python(job, source, options)
    command = set(said_by_command(cli, job, source, options))

    assert words in "\n".join(flags) and set(said) == keywords
    if python is None:
        # The command's refusal may be its only line.
        assert command <= flags and said[-1].startswith("error") and any("error: " in it for it in command)
        return
    assert command == flags
    ours, theirs = written(job, source, "rust.fits"), written(job, source, "command.fits")
    assert np.array_equal(rows(ours), rows(theirs), equal_nan=True)
    assert np.array_equal(rows(ours), rows(python), equal_nan=True)
    for label in ("unit", "frame", "fields", "weight"):
        known = [getattr(it, label) for it in (ours, theirs, python) if hasattr(it, label)]
        assert len(set(known)) <= 1, label
