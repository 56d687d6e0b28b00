"""One seed, one sky: in Python, in Rust and on the command line. Also the calls around files."""

import subprocess
import sys

import fullsky
import numpy as np
import pytest
from skies import error, random_alm


def test_a_seed_gives_the_values_that_the_rust_tests_pin():
    t, e, b = fullsky.synalm({"TT": np.ones(4), "EE": np.ones(4), "BB": np.ones(4)}, seed=1, realization=5)
    assert [t[0], t[6], e[2], b[9]] == [
        -0.2791628143054032,
        -0.3147784512801248 + 1.3418605471433551j,
        1.3153261333908868,
        0.1974730766335879 + 0.21240458813375465j,
    ]
    noise = fullsky.simulate(np.zeros(3), fullsky.Grid.healpix(2), lmax=2, seed=1, realization=5, noise=60)
    assert noise[13] == 0.05771464852175402


@pytest.mark.parametrize(
    ("flag", "grid"), [("--rings", fullsky.Grid.ecp(16)), ("--nside", fullsky.Grid.healpix(16))]
)
def test_a_seed_gives_the_command_lines_sky(cli, tmp_path, flag, grid):
    sky = "--cl scdm --seed 7 --realization 3 --pol --fwhm 5deg --noise 100 -o sky.npy --alm-out alm.npy"
    cli("simulate", flag, 16, *sky.split(), cwd=tmp_path)
    same = {"seed": 7, "realization": 3, "pol": True, "fwhm": "5deg"}
    assert np.array_equal(fullsky.simulate("scdm", grid, noise=100, **same), np.load(tmp_path / "sky.npy"))
    assert np.array_equal(
        fullsky.synalm(fullsky.scdm(), grid.max_lmax, **same), np.load(tmp_path / "alm.npy")
    )


def test_every_form_of_a_spectrum_gives_the_same_temperature(tmp_path):
    rows = fullsky.lcdm(20)
    fullsky.write_spectrum(tmp_path / "cl.txt", rows)
    forms = ["lcdm", rows[0], rows[:1], {"tt": rows[0]}, fullsky.read_spectrum(tmp_path / "cl.txt")]
    expected = fullsky.synalm(rows, seed=1)[0]
    assert all(np.array_equal(fullsky.synalm(cl, 20, 1), expected) for cl in forms)
    assert np.array_equal(fullsky.synalm(rows, seed=1, pol=False, mmax=1), expected[:41])
    assert np.array_equal(fullsky.synalm(rows[0], seed=1, dtype=np.complex64), expected.astype(np.complex64))
    assert not np.array_equal(fullsky.synalm(rows[0]), fullsky.synalm(rows[0]))


def test_a_masked_spectrum_is_the_command_lines(cli, tmp_path):
    grid = fullsky.Grid.ecp(48)
    sky = fullsky.simulate("lcdm", grid, seed=1, pol=True, fwhm="2deg")
    mask = fullsky.apodize(fullsky.latitude_mask(grid, "15deg"), grid, width="10deg")
    fullsky.write_map(tmp_path / "sky.fits", sky, grid, unit="uK")
    fullsky.write_map(tmp_path / "mask.fits", mask, grid)
    cli(
        *"spectrum sky.fits --mask mask.fits --bin 9 --fwhm 2deg --remove dipole -o cl.txt".split(),
        cwd=tmp_path,
    )
    ours = fullsky.spectrum(
        fullsky.read_map(tmp_path / "sky.fits"), mask=mask, bin=9, fwhm="2deg", remove="dipole"
    )
    assert np.array_equal(np.loadtxt(tmp_path / "cl.txt").T[:7], [ours.l, *ours.cl])
    for_each_field = fullsky.spectrum(sky, grid, mask=[mask] * 3, bin=9, fwhm="2deg", remove="dipole")
    assert np.array_equal(for_each_field, ours)

    fullsky.write_spectrum(tmp_path / "ours.txt", ours)
    back = fullsky.read_spectrum(tmp_path / "ours.txt")
    assert (back.unit, back.pairs) == ("uK", ours.pairs)
    assert all(np.array_equal(getattr(back, name), getattr(ours, name)) for name in ("cl", "bands", "errors"))


def test_windows_are_the_binned_coupling_undone():
    grid, bands = fullsky.Grid.ecp(32), [(0, 7), (8, 19), (20, 31)]
    mask = fullsky.apodize(fullsky.latitude_mask(grid, "15deg"), grid, width="20deg")
    windows = fullsky.Estimator(grid, mask=mask, bin=bands).windows
    members = np.array([(first <= np.arange(32)) & (np.arange(32) <= last) for first, last in bands], float)
    binned = members @ fullsky.coupling_matrix(mask, grid)
    expected = np.linalg.solve(binned @ members.T, binned)
    assert error(windows.matrix("TT"), expected) < 1e-12
    assert error(windows.apply("lcdm")["TT"], expected @ fullsky.lcdm(31)[0]) < 1e-12


def test_the_pixel_window_is_applied_and_divided_out():
    grid = fullsky.Grid.healpix(8)
    sky, cl = (
        fullsky.simulate(np.ones(17), grid, seed=1, pixel_window=True),
        fullsky.alm2cl(fullsky.synalm(np.ones(17), seed=1)),
    )
    assert error(fullsky.spectrum(sky).cl, cl * fullsky.pixel_window(8, 16) ** 2) < 1e-10
    assert error(fullsky.spectrum(sky, pixel_window=True).cl, cl) < 1e-10


def test_a_coarser_grid_drops_multipoles_and_says_so():
    alm, fine, coarse = random_alm(15), fullsky.Grid.ecp(16), fullsky.Grid.gauss_legendre(8)
    sky = fullsky.project(fullsky.Map(fullsky.synthesize(alm, fine), fine, unit="K", frame="E"), to=coarse)
    assert error(fullsky.spectrum(sky).cl, fullsky.alm2cl(alm)[:8]) < 1e-13
    assert "l = 8 to 15" in sky.notes[0] and (sky.unit, sky.frame) == ("K", "ecliptic")


@pytest.mark.parametrize("projection", ["mollweide", "cea"])
def test_an_image_survives_a_file_and_returns_to_its_grid(projection, tmp_path):
    grid = fullsky.Grid.ecp(8)
    theta, phi = grid.angles()
    dipole = np.sin(theta) * np.sin(phi) + np.cos(theta)
    fullsky.write_map(tmp_path / "image.fits", fullsky.project(dipole, grid, to=projection, shape=(200, 400)))
    image = fullsky.read_map(tmp_path / "image.fits")
    assert (image.projection, image.values.shape) == (projection, (200, 400))
    assert error(fullsky.project(image, to=grid, sampling="bilinear"), dipole) < 2e-3


def test_files_give_the_command_lines_notes_and_errors(cli, tmp_path, caplog):
    good, bad = tmp_path / "camb.dat", tmp_path / "cut.fits"
    good.write_text("# L TT EE BB TE\n2 1058.0 0.0386 1.9e-6 2.99\n3 1001.0 0.0554 3.8e-6 3.49\n")
    with caplog.at_level("INFO", "fullsky"):
        (note,) = fullsky.read_spectrum(good).notes
    assert caplog.messages == [note] and note in cli("spectrum", good).stderr
    lines = [line.split(":", 1) for line in cli("info", good).stdout.splitlines()]
    assert fullsky.info(good) == {name.strip(): value.strip() for name, value in lines}

    fullsky.write_map(bad, np.zeros(3072))
    bad.write_bytes(bad.read_bytes()[:9000])
    with pytest.raises(ValueError, match="cut short") as refusal:
        fullsky.read_map(bad)
    assert str(refusal.value) in cli("spectrum", bad, check=False).stderr
    with pytest.raises(FileNotFoundError, match="absent.fits"):
        fullsky.read_map(tmp_path / "absent.fits")
    with pytest.raises(FileNotFoundError, match="no folder"):
        fullsky.write_map(tmp_path / "absent" / "sky.fits", np.zeros(12))


def test_the_installed_command_has_the_packages_version_and_the_usual_statuses(cli):
    module = subprocess.run([sys.executable, "-m", "fullsky", "--version"], capture_output=True, text=True)
    assert cli("--version").stdout == module.stdout == f"fullsky {fullsky.__version__}\n"
    assert [cli(*call, check=False).returncode for call in (["info", "absent.fits"], ["info"])] == [1, 2]
