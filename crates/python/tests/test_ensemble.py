"""`fullsky.ensemble` on the standard library's executors."""

import _thread
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import fullsky
import numpy as np
import pytest
from skies import error

GRID = fullsky.Grid.ecp(24)
MASK = fullsky.latitude_mask(GRID, "10deg")
SKY = {"seed": 3, "pol": True, "fwhm": "3deg", "noise": 50.0}
FIELDS = ("mean", "scatter", "covariance", "spectra", "statistics")


def peaks(iqu):
    return iqu.max(axis=(1, 2))


def run(count=30, **options):
    return fullsky.ensemble(
        "lcdm",
        GRID,
        count,
        **SKY | {"mask": MASK, "bin": 7, "statistic": peaks, "covariance": True} | options,
    )


def same(a, b, fields=FIELDS):
    return all(np.array_equal(getattr(a, name), getattr(b, name)) for name in fields)


def test_each_sky_is_that_of_simulate_and_the_sums_are_numpys():
    result, estimator = run(), fullsky.Estimator(GRID, mask=MASK, bin=7, fwhm="3deg")
    skies = [fullsky.simulate("lcdm", GRID, realization=k, **SKY) for k in range(30)]
    spectra = np.array([estimator(sky).cl for sky in skies])
    assert np.array_equal(result.statistics, [peaks(sky) for sky in skies])
    assert np.array_equal(result.spectra, spectra)
    assert error(result.mean, spectra.mean(axis=0)) < 1e-14
    assert error(result.scatter, spectra.std(axis=0, ddof=1)) < 1e-14
    assert error(result.covariance, np.cov(spectra.reshape(30, -1).T)) < 1e-13


@pytest.mark.parametrize("stored", [False, True])
def test_no_engine_changes_a_bit(stored, tmp_path):
    expected = run(threads=1)
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes,
    ):
        for k, engine in enumerate(
            [{"threads": 3}, {"executor": threads}, {"executor": processes, "in_flight": 4}]
        ):
            assert same(run(**engine, out_dir=tmp_path / str(k) if stored else None), expected)


def test_a_large_mask_reaches_the_workers_that_need_it():
    grid = fullsky.Grid.ecp(300)
    options = {"seed": 1, "lmax": 20, "mask": np.random.default_rng(1).uniform(0.5, 1, grid.shape), "bin": 5}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert same(
            fullsky.ensemble("lcdm", grid, 6, executor=processes, **options),
            fullsky.ensemble("lcdm", grid, 6, **options),
        )


def test_the_work_in_flight_is_bounded():
    class Counting(ThreadPoolExecutor):
        futures, most = [], 0

        def submit(self, *call):
            self.futures.append(super().submit(*call))
            self.most = max(self.most, sum(not future.done() for future in self.futures))
            return self.futures[-1]

    with Counting(1) as executor:
        run(1000, executor=executor, in_flight=3)
    assert len(executor.futures) > 10 and executor.most <= 3


def test_the_command_line_gives_the_same_bits_and_shares_the_folder(cli, tmp_path):
    fullsky.write_map(tmp_path / "mask.fits", MASK, GRID)
    call = "--rings 24 --seed 3 --pol --fwhm 3deg --noise 50 --mask mask.fits --bin 7 --count 20"
    cli("ensemble", *call.split(), "--out-dir", "skies", cwd=tmp_path)
    assert same(fullsky.merge(tmp_path / "skies", covariance=True), run(20, statistic=None))
    run(statistic=None, out_dir=tmp_path / "skies")
    cli("merge", "skies", "-o", "mean.txt", cwd=tmp_path)
    expected = run()
    assert np.array_equal(
        np.loadtxt(tmp_path / "mean.txt").T, [expected.l, *expected.mean, *expected.scatter]
    )


@pytest.mark.parametrize("stop", [ZeroDivisionError, KeyboardInterrupt])
def test_a_stopped_run_resumes_with_its_seed_and_repeats_no_work(stop, tmp_path):
    calls = []

    def fragile(iqu):
        calls.append(None)
        if len(calls) == 11:
            _thread.interrupt_main() if stop is KeyboardInterrupt else 1 / 0
        return peaks(iqu)

    options = {"seed": None, "statistic": fragile, "out_dir": tmp_path, "threads": 1}
    with pytest.raises(stop):
        run(**options)
    with pytest.raises(ValueError, match="10-29"):
        fullsky.merge(tmp_path)
    with pytest.warns(fullsky.FullskyWarning, match="10-29"):
        assert fullsky.merge(tmp_path, allow_missing=True).count == 10
    result = run(**options)
    assert len(calls) == 31 and same(result, run(seed=result.seed))


def test_a_damaged_record_is_reported_and_made_again(tmp_path):
    expected = run(out_dir=tmp_path)
    (records,) = tmp_path.glob("records-*")
    data = bytearray(records.read_bytes())
    data[-20] ^= 1
    records.write_bytes(data)
    with pytest.warns(fullsky.FullskyWarning, match=records.name):
        assert same(run(out_dir=tmp_path), expected)


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"noise": 51.0}, "noise"),
        ({"statistic": np.std}, "statistic"),
        ({"statistic": lambda iqu: 0}, "statistic_name"),
        ({"count": 0}, "count"),
    ],
)
def test_a_folder_refuses_another_ensemble(change, text, tmp_path):
    run(2, out_dir=tmp_path)
    with pytest.raises(ValueError, match=text):
        run(out_dir=tmp_path, **change)


def test_a_statistics_failure_comes_back_from_an_executor():
    with ThreadPoolExecutor(2) as executor:
        with pytest.raises(ZeroDivisionError):
            run(statistic=lambda iqu: 1 / 0, executor=executor)
        with pytest.raises(ValueError, match="had shape"):
            run(statistic=lambda iqu: iqu[iqu > 0], executor=executor)
