"""Remakes the built-in spectra in crates/spectra/data with CAMB (Lewis, Challinor & Lasenby 2000).

Each file holds TT, EE, BB and TE in turn: raw C_l in µK² for l = 0 to LMAX, as little-endian float32.
The unlensed ΛCDM goes on with the lensing potential's φφ, and Tφ and Eφ in µK.
A seed's sky depends on these values, so a release must not change them: add a new model instead.
"""

from functools import cache
from pathlib import Path
from typing import Any

import camb  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import NDArray

LMAX = 10_000
DATA = Path(__file__).resolve().parent.parent / "crates" / "spectra" / "data"


@cache
def planck() -> Any:
    """CAMB's results for Planck's 2018 best fit."""
    parameters = camb.set_params(
        H0=67.36,
        ombh2=0.02237,
        omch2=0.1200,
        tau=0.0544,
        As=2.1e-9,
        ns=0.9649,
        mnu=0.06,
        lmax=LMAX + 1500,
        lens_potential_accuracy=4,
    )
    return camb.get_results(parameters)


def lcdm() -> NDArray[np.float64]:
    """That model, lensed."""
    return np.array(planck().get_lensed_scalar_cls(LMAX, CMB_unit="muK", raw_cl=True))


def lcdm_unlensed() -> NDArray[np.float64]:
    """The same before lensing, with the potential."""
    spectra = planck().get_unlensed_scalar_cls, planck().get_lens_potential_cls
    return np.hstack([get(LMAX, CMB_unit="muK", raw_cl=True) for get in spectra])


def scdm() -> NDArray[np.float64]:
    """Standard cold dark matter, with no reionisation or lensing, and Q = √(5·C_2/4π) = 18 µK."""
    parameters = camb.set_params(H0=50, ombh2=0.0125, omch2=0.2375, ns=1, mnu=0, num_massive_neutrinos=0)
    parameters.Reion.Reionization = False
    parameters.DoLensing = False
    parameters.set_for_lmax(LMAX + 500, lens_potential_accuracy=0)
    results = camb.get_results(parameters)
    cl = np.array(results.get_unlensed_scalar_cls(LMAX, CMB_unit="muK", raw_cl=True))
    return np.array(cl * (4 * np.pi / 5 * 18.0**2 / cl[2, 0]))


def main() -> None:
    """Writes the files."""
    for model in (scdm, lcdm, lcdm_unlensed):
        cl = model().T.astype("<f4")
        tt, ee, bb, te = cl[:4].astype(np.float64)
        if cl[:, :2].any() or min(tt.min(), ee.min(), bb.min()) < 0 or (te**2 > tt * ee).any():
            raise SystemExit(f"{model.__name__} is not the covariance of a sky")
        (DATA / f"{model.__name__}.f32").write_bytes(cl.tobytes())
        print(f"{model.__name__}: CAMB {camb.__version__}, C_220 = {cl[:, 220]}")


if __name__ == "__main__":
    main()
