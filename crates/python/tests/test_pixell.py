"""Against pixell, whose maps run from the south and westward."""

import fullsky
import numpy as np
import pytest
from pixell import curvedsky, enmap
from skies import error, random_alm

LMAX = 40
both_grids = pytest.mark.parametrize("variant", ["fejer1", "cc"])


def their_map(alm, variant, shift=0.0):
    shape, wcs = enmap.fullsky_geometry(res=np.radians(4), variant=variant)
    wcs.wcs.crpix[0] += shift
    return curvedsky.alm2map(alm, enmap.zeros((*alm.shape[:-1], *shape), wcs), spin=[0, 2])


@both_grids
@pytest.mark.parametrize("shift", [0.0, 0.3, 7.0])
def test_each_inverts_the_others_iqu(variant, shift):
    teb = random_alm(LMAX, 3, spin=2)
    theirs = their_map(teb, variant, shift)
    sky = fullsky.from_pixell(theirs)
    ours = fullsky.to_pixell(fullsky.synthesize(teb, sky.grid), like=theirs)
    assert type(ours) is enmap.ndmap and ours.wcs.wcs.compare(theirs.wcs.wcs)
    assert error(ours[0], theirs[0]) < 1e-12
    assert error(ours[1:], theirs[1:]) < 1e-12
    assert error(fullsky.analyze(sky, lmax=LMAX), teb) < 1e-12
    assert error(curvedsky.map2alm(ours, lmax=LMAX, spin=[0, 2]), teb) < 1e-12


def test_pixells_geometries_are_our_plain_grids():
    grids = [fullsky.from_pixell(their_map(random_alm(2), variant)).grid for variant in ("fejer1", "cc")]
    assert grids == [fullsky.Grid.ecp(45), fullsky.Grid.ecp_with_poles(46)]


@both_grids
@pytest.mark.parametrize("rows", [1, -1])
@pytest.mark.parametrize("columns", [1, -1])
def test_any_orientation_goes_in_and_comes_back(variant, rows, columns):
    alm = random_alm(LMAX)
    flipped = their_map(alm, variant, 0.25)[::rows, ::columns]
    sky = fullsky.from_pixell(flipped)
    assert error(fullsky.analyze(sky, lmax=LMAX), alm) < 1e-12
    assert np.array_equal(fullsky.to_pixell(sky, like=flipped), flipped)


@both_grids
def test_a_patch_is_a_masked_full_sky(variant):
    whole = their_map(random_alm(LMAX), variant)
    patch = whole[10:20, 30:70]
    sky = fullsky.from_pixell(patch)
    seen = np.isfinite(sky.values)
    assert seen.sum() == 400
    assert np.array_equal(sky.values[seen], fullsky.from_pixell(whole).values[seen])
    assert np.array_equal(fullsky.to_pixell(sky, like=patch), patch)


def test_an_ndmap_is_never_taken_for_a_map_of_ours():
    theirs = their_map(random_alm(4), "fejer1")
    with pytest.raises(ValueError, match="from_pixell"):
        fullsky.Transform(fullsky.Grid.ecp(45)).analysis(theirs)


def test_other_geometries_are_refused():
    shape, wcs = enmap.geometry(pos=np.radians([[-5, 5], [5, -5]]), res=np.radians(1), proj="cea")
    with pytest.raises(ValueError, match="CAR"):
        fullsky.from_pixell(enmap.zeros(shape, wcs))
    shifted = their_map(random_alm(4), "fejer1")
    shifted.wcs.wcs.crpix[1] += 0.2
    with pytest.raises(ValueError, match="no full-sky grid"):
        fullsky.from_pixell(shifted)


@both_grids
def test_files_pass_to_pixell_and_back(variant, tmp_path):
    theirs = their_map(random_alm(LMAX, 3, spin=2), variant)
    sky, path = fullsky.from_pixell(theirs), str(tmp_path / "sky.fits")
    fullsky.write_map(path, sky)
    assert np.array_equal(enmap.read_map(path), theirs)
    enmap.write_map(path, theirs)
    assert fullsky.read_map(path).grid == sky.grid
    assert np.array_equal(fullsky.read_map(path), sky)
