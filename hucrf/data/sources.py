"""What a run is given: paths, or the same data in memory."""

from __future__ import annotations

import collections
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hucrf.data import files
from hucrf.errors import InputError

Source = files.PathLike | Iterable[Any] | None
Parts = Mapping[str, list[Any]]

NAMES = (
    *("labelled", "dev", "catalog", "clicks", "aliases", "pages", "rules", "lists", "seeds"),
    *("lexicon", "unlabelled", "clusters", "weak", "synonyms", "schema", "judgements"),
)
_NEEDS = {
    "clicks": ("catalog", "pages"),
    "aliases": ("clicks",),
    "synonyms": ("catalog", "pages"),
    "schema": ("catalog", "pages"),
    "judgements": ("catalog", "pages"),
    "rules": ("pages",),
    "seeds": ("lists",),
}


def is_path(item: Any) -> bool:
    return isinstance(item, str | os.PathLike)


def gather(given: Mapping[str, Source]) -> Parts:
    """Each source as a list whose items are a path, or a list of things in memory."""
    parts = collections.defaultdict(
        list, {name: _as_parts(source, name) for name, source in given.items()}
    )
    for name in ("pages", "rules", "clusters", "schema"):
        if not all(map(is_path, parts[name])):
            raise InputError(f"{name} must be given as a path")
    for name, needed in _NEEDS.items():
        if parts[name] and not any(parts[other] for other in needed):
            raise InputError(f"--{name} is of use only with --{' or --'.join(needed)}; add that")
    return parts


def can_teach(parts: Parts) -> bool:
    return any(parts.get(name) for name in ("labelled", "weak", "catalog", "pages"))


def without(parts: Parts, name: str) -> dict[str, list[Any]]:
    """Less one source, and whatever is of use only with it."""
    kept = {other: part for other, part in parts.items() if other != name and part}
    for other, needed in _NEEDS.items():
        if not kept.keys() & needed:
            kept.pop(other, None)
    return kept


def _as_parts(source: Any, name: str) -> list[Any]:
    if source is None:
        return []
    if is_path(source):
        return [source]
    if hasattr(source, "columns"):
        source = source.to_dict("records")  # a data frame
    if isinstance(source, Mapping) and name == "catalog":
        source = [{column: value} for column, values in source.items() for value in _listed(values)]
    if isinstance(source, Mapping):
        return [source if name in ("lexicon", "seeds") else list(source.items())] if source else []
    if not isinstance(source, Iterable):
        raise InputError(
            f"{name} must be a path, a list of paths or a list of records, not {source!r}"
        )
    items = list(source)
    # Raw queries are strings too, so there they are paths only if the first looks it.
    if name == "unlabelled" and not (items and _looks_like_path(items[0])):
        return [items] if items else []
    return items if all(map(is_path, items)) else [items]


def _listed(values: Any) -> list[Any]:
    if isinstance(values, set):
        return sorted(values)
    return [values] if isinstance(values, str) else list(values)


def _looks_like_path(item: Any) -> bool:
    if not isinstance(item, str):
        return isinstance(item, os.PathLike)
    return item == files.STDIN or item.endswith((".txt", ".gz")) or os.path.isfile(item)  # noqa: PTH113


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
    if getattr(value, "dtype", None) == "object":
        return list(value)
    if hasattr(value, "tobytes"):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return value.to_json() if hasattr(value, "to_json") else str(value)
