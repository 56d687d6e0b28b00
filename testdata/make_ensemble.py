"""Remakes ensemble-v1, a checkpoint of format version 1 that every release must open.

It follows docs/ensembles.md and shares no code with fullsky. The records hold made-up numbers.
"""

import struct
import zlib
from collections.abc import Iterable
from pathlib import Path

FOLDER = Path(__file__).resolve().parent / "ensemble-v1"
SEED = 1997
SOME = b"\x01"


def pack(layout: str, *values: float) -> bytes:
    """Little-endian, with no padding."""
    return struct.pack("<" + layout, *values)


def sequence(items: Iterable[bytes]) -> bytes:
    """The number of items, then the items."""
    listed = list(items)
    return pack("Q", len(listed)) + b"".join(listed)


def floats(values: Iterable[float]) -> bytes:
    """A sequence of f64."""
    return sequence(pack("d", value) for value in values)


def frame(identity: int, realization: int, payload: bytes) -> bytes:
    """The header and the payload."""
    header = b"FULLSKYE" + pack("IIQQI", 1, identity, realization, len(payload), zlib.crc32(payload))
    return header + pack("I", zlib.crc32(header)) + payload


def configuration() -> bytes:
    """Every option is in use."""
    return b"".join(
        [
            pack("Q", SEED),
            pack("II", 3, 4),  # HEALPix, nside 4
            sequence(floats([level] * 8) for level in (4.0, 2.0, 1.0, -0.5, 0.25, 0.125)),
            SOME + floats(1 - ell / 16 for ell in range(8)) + floats(1 - ell / 32 for ell in range(8)),
            pack("?d", True, 30.0),  # pixel window, noise
            SOME + sequence(pack("Id", *run) for run in [(80, 1.0), (8, 0.5), (16, 0.0), (88, 1.0)]),
            SOME + sequence(pack("II", *band) for band in [(2, 4), (5, 7)]),
            pack("??", False, True),  # pseudo, keep the beam
            SOME + pack("I", 1),  # remove the dipole
            SOME + pack("Q", 5) + b"peaks",
        ]
    )


def record(k: int) -> bytes:
    """Value j of realization k is 100·k + j."""
    statistic = SOME + sequence([pack("Q", 1), pack("Q", 2)]) + floats([k, -k])
    return pack("Q?I", SEED, k != 2, 6) + floats(100 * k + j for j in range(12)) + statistic


def main() -> None:
    """Writes realizations 0, 1 and 2 of 4, out of order and one of them twice."""
    FOLDER.mkdir(exist_ok=True)
    identity = zlib.crc32(configuration())
    (FOLDER / "configuration.bin").write_bytes(frame(identity, 2**64 - 1, configuration()))
    (FOLDER / "count-4").write_bytes(b"")
    for writer, realizations in enumerate([(2, 0), (1, 2)]):
        frames = [frame(identity, k, record(k)) for k in realizations]
        (FOLDER / f"records-{writer:016x}.bin").write_bytes(b"".join(frames))


if __name__ == "__main__":
    main()
