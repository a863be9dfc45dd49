"""Raw queries: one on each line, a column of a table, or a field of JSON records."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from hucrf.data import cells, delimited, files
from hucrf.errors import InputError

NAMES = (
    *("query", "queries", "q", "search", "search query", "search term", "query text"),
    *("keywords", "keyword", "text"),
)
_MORE_NAMES = ("utterance", "question", "sentence", "phrase")
_TABLE_NAME = re.compile(r"\.[ct]sv(\.\w+)?$", re.I)


def read(path: files.PathLike, encoding: str | None = None, column: str | None = None) -> list[str]:
    """`column` names the column or field, where it has none of the usual names."""
    return _read(files.read_lines(path, encoding), files.name_of(path), column)


def _read(lines: list[str], name: str, column: str | None) -> list[str]:
    usual = [*NAMES, *_MORE_NAMES]
    names = [cells.key(column)] if column else usual
    is_table = bool(_TABLE_NAME.search(name))
    if files.starts_as_json(lines):
        texts = [
            t
            for place, item in files.json_items(lines, name)
            for t in _of(item, names + usual, place)
        ]
    elif not (column or "").isdecimal() and (heading := delimited.find_heading(lines, names)):
        texts = _column(lines, heading, heading.find(names) or 0, name)
    # One flag serves a click log too, so a usual name still counts where that one is absent.
    elif column and not column.isdecimal():
        return _read(lines, name, None)
    elif mark := delimited.common_delimiter(
        lines, "\t,;|" if is_table or len(lines) > 50 else "\t"
    ):
        texts = _unnamed_column(lines, mark, column, name)
    elif is_table:
        rows = delimited.read_rows(lines, "\t" if ".tsv" in name.lower() else ",", name)
        texts = [", ".join(row) for _, row in rows if any(row)]
        texts = texts[1:] if texts and cells.key(texts[0]) in names else texts
    else:
        texts = lines
    return [text for text in texts if text.strip()]


def _of(item: Any, names: list[str], place: str) -> list[str]:
    if isinstance(item, Mapping):
        fields = {cells.key(str(key)): value for key, value in item.items()}
        item = next((fields[name] or "" for name in names if name in fields), None)
    texts = item if isinstance(item, list) else [item]
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f'{place}: found no "text" or "query"; name the field with --query-column')
    return texts


def _column(lines: list[str], heading: delimited.Heading, place: int, name: str) -> list[str]:
    texts: list[str] = []
    for number, row in delimited.read_rows(lines, heading.delimiter, name, heading.line):
        if any(row) and (len(row) <= place or any(row[len(heading.names) :])):
            raise InputError(
                f"{name}:{number}: expected {len(heading.names)} cells but found {len(row)}; "
                "quote the query, or save one query on each line"
            )
        texts += map(cells.value, row[place : place + 1])
    return texts


def _unnamed_column(lines: list[str], mark: str, column: str | None, name: str) -> list[str]:
    """The column of that number, or the only one that is not numbers."""
    rows = [row for _, row in delimited.read_rows(lines, mark, name) if any(row)]
    width = min(map(len, rows), default=1)
    wordy = [n for n in range(width) if not all(row[n].isdecimal() for row in rows[1:])]
    places = [int(column) - 1] if column else wordy
    if len(places) != 1 or not 0 <= places[0] < width:
        raise InputError(
            f"{name}: its lines are divided by {mark!r}; pass --query-column with the name or the "
            "number of the queries' column"
        )
    headed = any(not rows[0][n].isdecimal() for n in range(width) if n not in wordy)
    return [cells.value(row[places[0]]) for row in rows[headed:]]
