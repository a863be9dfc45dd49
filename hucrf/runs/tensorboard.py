"""Scalars as a TensorBoard event file. The libraries for this take longer to load than a small
run takes to train.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hucrf.data import files

NAME = "events.out.tfevents.0.hucrf"
_CASTAGNOLI = 0x82F63B78


def write(folder: Path, metrics: Iterable[Mapping[str, Any]]) -> None:
    """Each line has a `step` and a `time`; its other numbers are the scalars."""
    events = [_field(3, b"brain.Event:2")]
    for line in metrics:
        values = (
            _field(1, _field(1, name.encode()) + struct.pack("<Bf", 2 << 3 | 5, value))
            for name, value in line.items()
            if name not in ("step", "time")
        )
        when = struct.pack("<BdB", 1 << 3 | 1, line.get("time", 0), 2 << 3) + _varint(line["step"])
        events.append(when + _field(5, b"".join(values)))
    content = b"".join(_checked(struct.pack("<Q", len(e))) + _checked(e) for e in events)
    path = folder / NAME
    before = path.read_bytes() if path.exists() else b""
    if before and content.startswith(before):
        # A TensorBoard that is watching keeps the file open, and would miss a replacement.
        with path.open("ab") as stream:
            stream.write(content[len(before) :])
    else:
        with files.atomic_path(path) as scratch:
            scratch.write_bytes(content)


def _field(number: int, content: bytes) -> bytes:
    return bytes([number << 3 | 2]) + _varint(len(content)) + content


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)


def _checked(content: bytes) -> bytes:
    """Followed by its masked CRC-32C."""
    check = 0xFFFFFFFF
    for byte in content:
        check = _TABLE[(check ^ byte) & 255] ^ check >> 8
    check ^= 0xFFFFFFFF
    return content + struct.pack("<I", ((check >> 15 | check << 17) + 0xA282EAD8) & 0xFFFFFFFF)


def _remainder(byte: int) -> int:
    for _ in range(8):
        byte = byte >> 1 ^ _CASTAGNOLI * (byte & 1)
    return byte


_TABLE = tuple(map(_remainder, range(256)))
