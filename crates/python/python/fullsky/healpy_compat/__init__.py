"""healpy's harmonic functions, with its names, arguments, defaults and results, on fullsky's transforms.

>>> from fullsky import healpy_compat as hp
>>> sky = hp.synfast(fullsky.lcdm(47), 16, new=True)
>>> hp.anafast(hp.smoothing(sky, fwhm=0.1)).shape
(6, 48)

`iter=3` means what it means in healpy. `use_weights` and `use_pixel_weights` need no file: they give the
exact analysis of `fullsky.analyze`. Draws follow `numpy.random.seed`, but are not healpy's. An argument that
cannot be honoured raises.
"""

from ._coefficients import Alm, alm2cl, almxfl, gauss_beam, pixwin, resize_alm, rotate_alm, smoothalm
from ._draws import synalm, synfast
from ._least_squares import map2alm_lsq
from ._pixels import UNSEEN, ud_grade
from ._transforms import alm2map, alm2map_der1, alm2map_spin, anafast, map2alm, map2alm_spin, smoothing

__all__ = [
    "UNSEEN",
    "Alm",
    "alm2cl",
    "alm2map",
    "alm2map_der1",
    "alm2map_spin",
    "almxfl",
    "anafast",
    "gauss_beam",
    "map2alm",
    "map2alm_lsq",
    "map2alm_spin",
    "pixwin",
    "resize_alm",
    "rotate_alm",
    "smoothalm",
    "smoothing",
    "synalm",
    "synfast",
    "ud_grade",
]
