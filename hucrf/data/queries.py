"""Raw queries: one on each line, a column of a table, or a field of JSON records."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from hucrf.data import cells, files
from hucrf.errors import InputError

NAMES = (
    *("query", "queries", "q", "search", "search query", "search term", "query text"),
    *("keywords", "text"),
)
_MORE_NAMES = ("utterance", "question", "sentence")
_JSON_START = re.compile(r'\s*(\{\s*"[^"]*"\s*:|\[\s*([{"]|$)|\{\s*$)')
_TABLE_NAME = re.compile(r"\.[ct]sv(\.\w+)?$", re.I)


def read(path: files.PathLike, encoding: str | None = None, column: str | None = None) -> list[str]:
    """`column` names the column or field, where it has none of the usual names."""
    lines, name = files.read_lines(path, encoding), files.name_of(path)
    names = [column.lower().replace("_", " ")] if column else []
    names += [*NAMES, *_MORE_NAMES]
    filled = [line for line in lines[:200] if line.strip()]
    if filled and _JSON_START.match(filled[0]):
        texts = [
            t for place, item in files.json_items(lines, name) for t in _of(item, names, place)
        ]
    elif (heading := cells.find_heading(lines, names)) and (
        heading.line == 1 or _TABLE_NAME.search(name)
    ):
        texts = _column(lines, heading, heading.find(names) or 0, name)
    elif _TABLE_NAME.search(name):
        texts = _only_column(lines, names, name)
    else:
        texts = lines
    return [text for text in texts if text.strip()]


def _of(item: Any, names: list[str], place: str) -> list[str]:
    if isinstance(item, Mapping):
        fields = {str(key).lower().replace("_", " "): value for key, value in item.items()}
        item = next((fields[name] or "" for name in names if name in fields), None)
    texts = item if isinstance(item, list) else [item]
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f'{place}: found no "text" or "query"; name the field with --query-column')
    return texts


def _column(lines: list[str], heading: cells.Heading, place: int, name: str) -> list[str]:
    texts: list[str] = []
    for number, row in cells.rows(lines, heading.delimiter, name, heading.line):
        if any(row) and (len(row) <= place or any(row[len(heading.names) :])):
            raise InputError(
                f"{name}:{number}: expected {len(heading.names)} cells but found {len(row)}; "
                "quote the query, or save one query on each line"
            )
        texts += map(cells.value, row[place : place + 1])
    return texts


def _only_column(lines: list[str], names: list[str], name: str) -> list[str]:
    rows = [
        row
        for _, row in cells.rows(lines, "\t" if ".tsv" in name.lower() else ",", name)
        if any(row)
    ]
    if 2 * sum(len(row) > 1 for row in rows) > len(rows):
        raise InputError(f"{name}: cannot tell which column holds the queries; pass --query-column")
    texts = [cells.value(", ".join(row)) for row in rows]
    return texts[1:] if texts and texts[0].lower() in names else texts
