"""Units, frames and the names of fields follow the data, and calls can be watched and stopped."""

import errno
import os
import signal
import subprocess
import sys

import fullsky
import numpy as np
import pytest
from astropy.io import fits
from fullsky import FullskyWarning, Grid, Map

GRID = Grid.healpix(8)
IQU = np.random.default_rng(1).normal(size=(3, 768))


@pytest.mark.parametrize(("unit", "factor"), [("K", 1e-6), ("mK_CMB", 1e-3), ("µK", 1)])
def test_a_cross_spectrum_is_in_the_first_skys_unit(unit, factor):
    first, second = Map(IQU[0], GRID, unit="uK"), Map(IQU[0] * factor, GRID, unit=unit)
    for cross in fullsky.spectrum(first, other=second), fullsky.Estimator(GRID)(first, second):
        assert cross.cl == pytest.approx(fullsky.spectrum(IQU[0]).cl, rel=1e-10) and cross.unit == "uK"
    alm = fullsky.analyze(IQU[0])
    both = fullsky.Alm(alm, 16, 16, unit="uK"), fullsky.Alm(alm * factor, 16, 16, unit=unit)
    assert fullsky.alm2cl(*both) == pytest.approx(fullsky.alm2cl(alm), rel=1e-13)


def test_noise_with_a_unit_is_converted_and_bare_noise_beside_kelvin_is_questioned():
    cl = fullsky.lcdm(16)[0]
    kelvin = fullsky.Spectrum(pairs=("TT",), cl=cl * 1e-12, unit="K")
    expected = fullsky.simulate(cl, GRID, seed=1, noise=5000) * 1e-6
    for noise in "5000uK-arcmin", "5 mK arcmin", "5e-3K*arcmin":
        assert fullsky.simulate(kelvin, GRID, seed=1, noise=noise) == pytest.approx(expected, rel=1e-9)
    with pytest.warns(FullskyWarning, match='noise="0.005K-arcmin"'):
        assert fullsky.simulate(kelvin, GRID, seed=1, noise=5e-3) == pytest.approx(expected, rel=1e-9)
    with pytest.warns(FullskyWarning, match="as large as the CMB's in K²"):
        fullsky.simulate(kelvin.cl, GRID, seed=1, noise=10)
    with pytest.raises(ValueError, match="10uK-arcmin"):
        fullsky.simulate(cl, GRID, noise="10uK")


def test_a_lone_field_keeps_its_name(tmp_path):
    fullsky.write_map(tmp_path / "iqu.fits", IQU)
    u = fullsky.project(fullsky.read_map(tmp_path / "iqu.fits", field="U"), to=GRID, sampling="nearest")
    fullsky.write_map(tmp_path / "u.fits", u)
    assert u.fields == ("U",) and fits.getval(tmp_path / "u.fits", "TTYPE1", ext=1).startswith("U")


def test_a_clash_with_an_assumed_frame_is_a_warning():
    assumed = Map(IQU[0], GRID, frame="equatorial", frame_is_assumed=True)
    with pytest.warns(FullskyWarning, match="labelled equatorial and the other sky galactic"):
        cross = fullsky.spectrum(assumed, other=Map(IQU[0], GRID, frame="galactic"))
    assert cross.cl == pytest.approx(fullsky.spectrum(IQU[0]).cl, rel=1e-12)


def test_a_keyword_that_changes_nothing_is_a_warning():
    with pytest.warns(FullskyWarning, match="rule does not apply"):
        fullsky.spectrum(IQU[0], mask=fullsky.latitude_mask(GRID, "10deg"), rule="least-squares", bin=5)


def test_a_merge_says_which_realizations_it_has(cli, tmp_path):
    cli(*"ensemble --rings 4 --seed 1 --count 7 --shard 1/3 --out-dir".split(), tmp_path)
    with pytest.warns(FullskyWarning, match="5 of 7"):
        merged = fullsky.merge(tmp_path, allow_missing=True)
    whole = fullsky.ensemble("lcdm", Grid.ecp(4), 7, seed=1)
    assert (merged.realizations.tolist(), merged.unit) == ([1, 4], "uK")
    assert np.array_equal(merged.spectra, whole.spectra[merged.realizations])


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is always full")
def test_a_refusal_by_the_system_has_its_number(tmp_path):
    (tmp_path / "full.fits").symlink_to("/dev/full")
    for name, number in ("full.fits", errno.ENOSPC), ("absent/sky.fits", errno.ENOENT):
        with pytest.raises(OSError, match=name) as caught:
            fullsky.write_map(tmp_path / name, IQU)
        assert caught.value.errno == number


@pytest.mark.parametrize(("ours", "openmp", "threads"), [("3", "5", 3), ("", "5,2", 5)])
def test_the_environment_sets_the_default_threads(ours, openmp, threads, monkeypatch):
    monkeypatch.setenv("FULLSKY_THREADS", ours)
    monkeypatch.setenv("OMP_NUM_THREADS", openmp)
    assert (fullsky.Transform(GRID).threads, fullsky.Transform(GRID, threads=1).threads) == (threads, 1)


# Each would take hours, so only Ctrl-C can end it.
ENDLESS = [
    "f.Transform(f.Grid.healpix(256), 767, rule='least-squares', tolerance=0, max_iterations=10**9)"
    ".analysis(n.random.default_rng(1).normal(size=12 << 16))",
    "f.ensemble('lcdm', f.Grid.ecp(512), 10**7, seed=1, keep_spectra=False)",
]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize("call", ENDLESS, ids=["analysis", "ensemble"])
def test_a_long_call_shows_its_progress_and_hears_ctrl_c(call):
    code = f"import fullsky as f, numpy as n, signal as s; s.signal(s.SIGINT, s.default_int_handler); {call}"
    watched = os.environ | {"FULLSKY_PROGRESS": "1"}
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, env=watched) as job:
        try:
            assert job.stderr.read(10) == b"\rfullsky: "
            job.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in job.communicate(timeout=60)[1]
        finally:
            job.kill()
