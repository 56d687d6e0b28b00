"""Writes small valid inputs for a fuzz target: seeds.py fits|npy|text FOLDER."""

import gzip
import io
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

SKY = np.arange(36.0).reshape(3, 12) - 1
ELL = np.arange(2.0, 8.0)
HEALPIX: dict[str, Any] = dict(PIXTYPE="HEALPIX", ORDERING="NESTED", NSIDE=1, COORDSYS="C", POLCCONV="IAU")
CAR = {"CTYPE1": "RA---CAR", "CTYPE2": "DEC--CAR", "CDELT1": -90, "CDELT2": 90, "CRPIX1": 2.5, "CRPIX2": 1.5}
OURS = "# creator: fullsky 0.1.0\n# unit: uK^2\n# frame: galactic\n"


def table(columns: dict[str, Any], form: str = "E", unit: str = "K", **cards: Any) -> Any:
    kind = fits.TableHDU if "." in form else fits.BinTableHDU
    hdu = kind.from_columns([fits.Column(name, form, unit, array=values) for name, values in columns.items()])
    hdu.header.update(cards)
    return hdu


def image(values: Any, **cards: Any) -> Any:
    return fits.ImageHDU(values, fits.Header(cards))


def fits_files() -> Iterator[bytes]:
    plane = np.arange(8.0).reshape(2, 4)
    cut = {"PIXEL": [3, 9], "SIGNAL": [1, 2], "N_OBS": [1, 1]}
    beam = table({"INT_BEAM": 1 / ELL, "POL_BEAM": 1 / ELL})
    bands = {"ELL": 3 * ELL, "LMIN": 3 * ELL - 1, "LMAX": 3 * ELL + 1, "D_ELL": ELL, "ERR": ELL}
    equal_area = {"CTYPE1": "GLON-CEA", "CTYPE2": "GLAT-CEA", "CDELT2": 180 / np.pi, "PV2_1": 1.0}
    for hdus in [
        [table(dict(zip("IQU", SKY, strict=True)), **HEALPIX), beam],
        [table({"TEMPERATURE": 0 * SKY[0], "N_OBS": SKY[0] > 2}, "K", TNULL1=5, BAD_DATA=-1, **HEALPIX)],
        [table({"T": SKY[0, :4]}, "D", FIRSTPIX=2, LASTPIX=5, TSCAL1=2, **HEALPIX)],
        [table(cut, "J", POLAR=True, **HEALPIX) for _ in "IQU"],
        [table({"index": [1, 3, 4], "real": [1, 2, 3], "imag": [0, 0, 1]}, "D") for _ in "TEB"],
        [table({"TEMPERATURE": ELL, "GRADIENT": ELL, "G-T": ELL}, "E9.2", "mK^2", TNULL1="-9")],
        [table(bands, unit="uK^2", EXTNAME="TEHILBIN")],
        [table({"Cl_gg": ELL}, "D", CREATOR="fullsky 0.1.0", HOLDS="C_l", REC1="quantity: gg", SEED=1)],
        [image(plane, **CAR, BUNIT="K", RADESYS="FK4", EQUINOX=1950.0, CROTA2=0.0) for _ in "IQU"],
        [image(np.ones((3, 1, 2), "i2"), **CAR, CTYPE3="STOKES", CRVAL3=0, BLANK=0, PC1_1=1, LATPOLE=90)],
        [image(plane.astype("u8"), **(CAR | equal_area))],
        [image(plane, GRID="GAUSS-LEGENDRE", FIRSTLON=0.1)],
        [image(np.ones((4, 9), "f4"))],
    ]:
        whole = io.BytesIO()
        fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(whole)
        raw, short = whole.getvalue(), b"!"
        for hdu in fits.open(io.BytesIO(raw), do_not_scale_image_data=True):
            cards = (
                f"{card.keyword:8}= {card.image[10:].split(' /')[0].strip()}" for card in hdu.header.cards
            )
            short += "\n".join(cards).encode() + b"~" + raw[hdu.fileinfo()["datLoc"] :][: hdu.size] + b"~~"
        yield short
    yield gzip.compress(raw, mtime=0)


def saved(*arrays: Any) -> bytes:
    file = io.BytesIO()
    for array in arrays:
        np.save(file, array)
    return file.getvalue()


def npy_files() -> Iterator[bytes]:
    yield from map(saved, [SKY, 1 / ELL, np.ones((2, 2, 4), ">i2", order="F"), np.ones((3, 3), "c8")])
    yield saved(np.ones((3, 3, 13), "f4"))
    for shape, lines in [
        (
            (3, 4),
            "# holds: map\n# grid: ecp with poles\n# first longitude: 0.5\n# field: U\n# polcconv: IAU\n",
        ),
        ((2, 4), "# holds: image\n# projection: MOL\n"),
        ((1, 3), "# holds: D_l\n# rows: 1\n# band width: 1\n# l TT sigma_TT\n"),
        ((2, 1, 2), "# holds: array\n"),
    ]:
        yield saved(np.ones(shape), np.array((OURS + lines).encode()))
    archives: list[dict[str, Any]] = [
        dict(zip("IQU", SKY, strict=True)),
        {"ell": ELL, "cl": [ELL] * 4},
        {"a": SKY},
    ]
    for arrays in archives:
        for save in np.savez, np.savez_compressed:
            file = io.BytesIO()
            save(file, **arrays)
            yield file.getvalue()


def text_files() -> Iterator[bytes]:
    camb = "".join(f"{l} {1000 + l}.0 0.04 1.9D-06 2.99 0.5-107\n" for l in range(2, 12))
    yield camb.encode()
    yield ("# dimensionless [l(l+1)/2pi] C_l's\r\n# 1:l 2:TT 3:EE 4:BB 5:TE 6:PP\r\n" + camb).encode("utf-16")
    for text in [
        "# L TT EE BB TE PP\n" + camb,
        "Title\nl;Dl;-dDl;+dDl\n2;1,5;1;1\n3;2,5;1;2\n4;1.000,5;1;1\n",
        'l_min,l_max,"Cl [uK^2]"\n2,4,1.5\n5,9,2.5\n',
        "ell\tcl_gg\tsigma_gg\n-\tJy^2/sr\t-\n4\t1.5\t1\n9.5\t2\t1\n14\t1\t1\n",
        "Index,TT,EE\n,mK^2,K^2\n0,1,2\n1,1,2\n",
        "# Column 1 = multipole l\n# Column 2 = TE spectrum (= (l+1)/2pi C_l)\n2 1 1\n3 1 1\n",
        OURS
        + "# holds: C_l\n# rows: 2\n# band ranges: 2-4 5-6\n# seed: \\u{e9}\n# l TT\n3 1e+00\n5.5 2e+00\n",
        "".join(f"{l} {1 / (l + 1):.2}\n" for l in [*range(110), 120, 130]),
        " ".join(["1.0"] * 25),
    ]:
        yield text.encode()


if __name__ == "__main__":
    files = {"fits": fits_files, "npy": npy_files, "text": text_files}[sys.argv[1]]()
    for number, content in enumerate(files):
        # The first byte picks the reader and its options.
        for choice in 0, 16, 48, 64, 67, 73:
            Path(sys.argv[2], f"seed-{number}-{choice}").write_bytes(bytes([choice]) + content)
