"""Fast, exact spherical harmonic transforms, CMB skies and their spectra.

>>> import fullsky
>>> grid = fullsky.Grid.ecp(64)
>>> t = fullsky.Transform(grid, lmax=63)
>>> alm = fullsky.synalm(fullsky.lcdm()[0], lmax=63, seed=1)
>>> sky = t.synthesis(alm)
>>> bool(abs(t.analysis(sky) - alm).max() < 1e-12)
True

Coefficients are complex arrays in healpy's order. Maps are (n_theta, n_phi), north first and eastward
from φ = 0, or flat in RING order on HEALPix. A sky is one map I, or a stack of Q, U or of I, Q, U.
Angles are radians, text with a unit such as "5arcmin", or astropy quantities. `threads=0` is the default:
FULLSKY_THREADS, or else OMP_NUM_THREADS, or else every core. Ctrl-C stops any call.

Transforms: `Grid`, `Transform`, `synthesize`, `analyze`.
Skies: `lcdm`, `scdm`, `synalm`, `simulate`, `ensemble`, `merge`.
Directions: `evaluate`, `adjoint_evaluate`, `Points`, `rotate`, `rotate_alm`.
Lensing: `lens`, `lcdm_unlensed`, `draw_potential`.
Spectra: `alm2cl`, `spectrum`, `Estimator`, `coupling_matrix`.
Coefficients: `almxfl`, `resize_alm`, `alm_lm`.
Beams: `gaussian_beam`, `pixel_window`, `smooth`.
Masks: `latitude_mask`, `disc_mask`, `box_mask`, `apodize`, `remove_dipole`.
Pictures: `plot`.
healpy's own names: `healpy_compat`.
Foregrounds: `ilc`, `galaxy`.
Layouts: `project`, `to_nested`, `from_nested`, `from_pixell`, `to_pixell`.
Files: `read_map`, `read_alm`, `read_spectrum`, `read_beam`, `write_map`,
`write_alm`, `write_spectrum`, `info`.
"""

from _fullsky import core as _core

from . import healpy_compat
from ._beam import gaussian_beam, pixel_window, smooth
from ._data import Alm, Image, Map
from ._directions import Points, adjoint_evaluate, evaluate, lens, rotate, rotate_alm
from ._ensemble import Ensemble, ensemble, merge
from ._estimator import Estimator, alm2cl, spectrum
from ._fields import Field, FieldSpectra, FieldWindows
from ._files import info, read_alm, read_beam, read_map, read_spectrum, write_alm, write_map, write_spectrum
from ._grid import Grid
from ._harmonics import alm_lm, almxfl, resize_alm
from ._ilc import Cleaned, IlcWeights, galaxy, ilc
from ._mask import apodize, box_mask, coupling_matrix, disc_mask, latitude_mask, remove_dipole
from ._notes import Convergence, FullskyWarning
from ._pixell import from_pixell, to_pixell
from ._plot import Picture, plot
from ._projections import from_nested, project, to_nested
from ._simulation import draw_potential, lcdm_unlensed, simulate, synalm
from ._spectrum import Spectrum, Windows, lcdm, scdm
from ._transform import Compression, Transform, analyze, synthesize

__version__: str = _core.version

__all__ = [
    "Alm",
    "Cleaned",
    "Compression",
    "Convergence",
    "Ensemble",
    "Estimator",
    "Field",
    "FieldSpectra",
    "FieldWindows",
    "FullskyWarning",
    "Grid",
    "IlcWeights",
    "Image",
    "Map",
    "Picture",
    "Points",
    "Spectrum",
    "Transform",
    "Windows",
    "adjoint_evaluate",
    "alm2cl",
    "alm_lm",
    "almxfl",
    "analyze",
    "apodize",
    "box_mask",
    "coupling_matrix",
    "disc_mask",
    "draw_potential",
    "ensemble",
    "evaluate",
    "from_nested",
    "from_pixell",
    "galaxy",
    "gaussian_beam",
    "healpy_compat",
    "ilc",
    "info",
    "latitude_mask",
    "lcdm",
    "lcdm_unlensed",
    "lens",
    "merge",
    "pixel_window",
    "plot",
    "project",
    "read_alm",
    "read_beam",
    "read_map",
    "read_spectrum",
    "remove_dipole",
    "resize_alm",
    "rotate",
    "rotate_alm",
    "scdm",
    "simulate",
    "smooth",
    "spectrum",
    "synalm",
    "synthesize",
    "to_nested",
    "to_pixell",
    "write_alm",
    "write_map",
    "write_spectrum",
]

# Pickles and tracebacks then hold the public names, and the private modules stay free to move.
for _name in __all__:
    globals()[_name].__module__ = __name__
