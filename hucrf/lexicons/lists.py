"""Lists of phrases, from saved pages, JSON Lines or memory, cleaned and in one spelling."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from hucrf.data import cells, decoding, files, json_files, sources
from hucrf.errors import InputError
from hucrf.text import folding

MAX_WORDS = 8
MAX_ITEMS = 100_000
_JSON_NAME = re.compile(r"\.(jsonl?|ndjson)(\.\w+)?$", re.I)
_REMEDY = 'write each list as ["item", ...] or {"items": [...]}, one on each line'


def read(parts: Iterable[Any], encoding: str | None = None) -> Iterator[list[str]]:
    """Each list as its distinct folded phrases, sorted. Lists of prose or of one item go."""
    for part in parts:
        for items in _raw_lists(part, encoding):
            folded = set(folding.fold_all(items)) - {""}
            short = sorted(item for item in folded if item.count(" ") < MAX_WORDS)
            if 2 <= len(short) <= MAX_ITEMS and 2 * len(short) >= len(folded):
                yield short


def _raw_lists(part: Any, encoding: str | None) -> Iterator[list[str]]:
    if not sources.is_path(part):
        yield from (_items(item, f"list {number}") for number, item in enumerate(part, 1))
    elif _is_json(part, encoding):
        yield from (_items(item, place) for place, item in json_files.read_items(part, encoding))
    else:
        from hucrf.data import pages
        from hucrf.lexicons import harvest

        for page in pages.read(part, encoding):
            yield from harvest.lists_of(page.tree)


def _is_json(path: files.PathLike, encoding: str | None) -> bool:
    if path == files.STDIN or Path(path).is_fifo() or _JSON_NAME.search(str(path)):
        return True
    if Path(path).is_dir():
        return False
    with files.open_bytes(path) as stream:
        head = stream.peek(400)
    start = head.decode(decoding.detect_encoding(head, encoding), "replace")
    return start.lstrip().startswith(("[", "{"))


def _items(value: Any, place: str) -> list[str]:
    if isinstance(value, dict):
        inside = [field for field in value.values() if isinstance(field, list)]
        value = value.get("items", inside[0] if len(inside) == 1 else None)
    if not isinstance(value, list | tuple | set) or any(isinstance(i, dict | list) for i in value):
        raise InputError(f"{place}: not a list of phrases; {_REMEDY}")
    whole = (int(item) if isinstance(item, float) and item.is_integer() else item for item in value)
    return [cells.value(str(item)) for item in whole if item is not None]
