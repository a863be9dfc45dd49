"""What a run is given: paths, or the same data in memory."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hucrf.data import files
from hucrf.errors import InputError

Source = files.PathLike | Iterable[Any] | None


def is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


def as_parts(source: Source, name: str) -> list[Any]:
    """A list whose items are each a path, or a list of things in memory."""
    if source is None:
        return []
    if is_path(source):
        return [source]
    if isinstance(source, Mapping):
        return [source] if source else []
    if hasattr(source, "to_dict"):
        source = source.to_dict("records")  # a data frame
    if not isinstance(source, Iterable):
        raise InputError(f"{name} must be a path, a list of paths or a list of records, not {source!r}")
    items = list(source)
    return items if all(map(is_path, items)) else [items]


def fingerprint(part: Any) -> str:
    """A checksum of a file, a folder, or data in memory."""
    if part == files.STDIN or (is_path(part) and Path(part).is_fifo()):
        # A stream can be read only once, so no later run can claim to have the same data.
        return os.urandom(16).hex()
    if is_path(part):
        path = Path(part)
        if path.name in ("seq.in", "seq.out"):
            return "".join(files.checksum(path.with_name(name)) for name in ("seq.in", "seq.out"))
        return files.checksum(path)
    return hashlib.sha256(json.dumps(part, default=_plain).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if hasattr(value, "tobytes"):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return value.to_json() if hasattr(value, "to_json") else str(value)
