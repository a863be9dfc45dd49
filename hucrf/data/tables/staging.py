"""Inputs rewritten as plain scratch files, so that DuckDB sees one encoding and flat rows."""

from __future__ import annotations

import collections
import itertools
import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hucrf.data import cells, delimited, envelopes, files, headings, json_files, nesting
from hucrf.data.cells import SourcedItem
from hucrf.data.tables import contents, exports, feeds, parquet
from hucrf.data.tables.exports import Export
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_MOST_NESTED_COLUMNS, _MOST_KEYS = 150, 100_000


class Staged(NamedTuple):
    """A scratch file for DuckDB.

    Attributes:
        layout: `parquet`, `jsonl` or `delimited`.
        path: The file; for Parquet, a pattern.
        origin: What the input was, in words for the log.
        head: The first lines of delimited text.
        quoted: Whether that text holds a quote.
        loose_quotes: Whether it holds one that opens a cell and does not end it.
        columns: The keys of JSON rows that were flattened; None if they are as they came.
        export: The tool's layout that the rows were in.
    """

    layout: str
    path: str
    origin: str
    head: tuple[str, ...] = ()
    quoted: bool = False
    loose_quotes: bool = False
    columns: list[str] | None = None
    export: Export | None = None


def stage(source: Any, target: Path, name: str, encoding: str | None) -> Staged:
    """`source` is a path, or mappings in memory."""
    if not isinstance(source, str):
        return flattened(json_files.numbered(name, source), target, "records")
    layout, lines = contents.open_file(source, encoding)
    if layout == contents.PARQUET:
        return Staged("parquet", parquet.stage(Path(source), target), layout)
    staged, is_nested = _copy(headings.without_notes(lines, name), target, layout)
    if layout == contents.XML:
        return flattened(feeds.rows(lambda: files.lines(target), name), _beside(target), layout)
    if layout != contents.JSON:
        return staged
    filled = [line.strip() for line in staged.head if line.strip()]
    if len(filled) > 1 and filled[0].startswith("{") and filled[0].endswith("}"):
        as_it_came = Staged("jsonl", str(target), "JSON Lines")
        is_plain = not (is_nested or exports.find(nesting.parsed(filled[0])))
        return as_it_came if is_plain else flattened_lines(as_it_came)
    items = json_files.items(files.read_lines(target), name, unwrap=True)
    return flattened(items, _beside(target), layout)


def _copy(lines: Iterator[str], target: Path, origin: str) -> tuple[Staged, bool]:
    """Also says whether some line holds more than one brace, as a nested object does."""
    head: list[str] = []
    filled, quoted, loose, nested = 0, False, False, False
    with target.open("w", encoding="utf-8", errors="replace", newline="\n") as copy:
        while block := list(itertools.islice(lines, 1000 if head else files.SAMPLE_LINES)):
            if filled < files.SAMPLE_LINES // 2:
                head += block
                filled += sum(map(bool, block))
            text = "\n".join(block)
            quoted, loose = quoted or '"' in text, loose or delimited.has_loose_quotes(text)
            nested = nested or text.count("{") > len(block) - block.count("")
            copy.write(text + "\n")
    return Staged("delimited", str(target), origin, tuple(head), quoted, loose), nested


def _beside(path: Path) -> Path:
    return path.with_name(f"{path.name}-flat")


def flattened_lines(staged: Staged) -> Staged:
    """JSON Lines again, flat, and each row on the line where it was."""

    def items() -> Iterator[SourcedItem]:
        for number, line in enumerate(files.lines(staged.path), 1):
            if line.strip():
                try:
                    item = json_files.loads(line)
                except (ValueError, RecursionError):
                    item = None
                yield str(number), item if isinstance(item, dict) else None

    return flattened(items(), _beside(Path(staged.path)), staged.origin, numbered=True)


def flattened(
    items: Iterable[SourcedItem], target: Path, origin: str, numbered: bool = False
) -> Staged:
    """Write objects as flat JSON Lines. With `numbered`, an item's place is its line."""
    head, items = files.peek((place, _as_dict(item)) for place, item in items)
    is_paged = any(envelopes.is_page(first) and not exports.find(first) for _, first in head)
    export, items = exports.adapt(_rows_of_pages(items) if is_paged else items)
    spellings: dict[str, str] = {}
    counts: collections.Counter[str] = collections.Counter()
    encode = json.JSONEncoder(ensure_ascii=False, default=_plain).encode
    with target.open("w", encoding="utf-8", errors="replace", newline="\n") as copy:
        line = 1
        for place, item in items:
            skipped = max(int(place) - line, 0) if numbered else 0
            line += skipped + 1
            if numbered and not isinstance(item, dict):  # for the table's reader to count
                copy.write("\n" * skipped + "malformed\n")
                continue
            if not isinstance(item, dict):
                raise InputError(f"{place}: expected an object that maps column names to values")
            row = _merged(nesting.flatten(item), spellings)
            if len(spellings) > 2 * _MOST_KEYS:
                raise InputError(f"{place}: over {_MOST_KEYS:,} different keys; give flat records")
            counts.update(row.keys())
            copy.write("\n" * skipped + encode(row) + "\n")
    origin = exports.described(origin, export)
    return Staged("jsonl", str(target), origin, columns=_usual(counts), export=export)


def _rows_of_pages(pages: Iterable[SourcedItem]) -> Iterator[SourcedItem]:
    for place, page in pages:
        rows = (envelopes.rows(page, 1) or []) if isinstance(page, dict) else [page]
        yield from ((place, row) for row in rows)


def _as_dict(item: Any) -> Any:
    return dict(item) if isinstance(item, Mapping) and not isinstance(item, dict) else item


def _merged(row: dict[str, Any], spellings: dict[str, str]) -> dict[str, Any]:
    """Keys that differ only in case are one column, under the spelling that came first."""
    merged: dict[str, Any] = {}
    for key, value in row.items():
        if len(spellings) > _MOST_KEYS and "." in key and key.lower() not in spellings:
            continue
        key = spellings.setdefault(key.lower(), key)
        if merged.get(key) is None:
            merged[key] = value
        elif value is not None and value != merged[key]:
            merged[key] = nesting.as_list(merged[key]) + nesting.as_list(value)
    return merged


def _usual(counts: collections.Counter[str]) -> list[str]:
    ranked, rare = [key for key, _ in counts.most_common()], set()
    attributes = [key for key in ranked if isinstance(key, nesting.Attribute)]
    nested = [key for key in ranked if "." in key and not isinstance(key, nesting.Attribute)]
    for kind, keys in (("nested fields", nested), ("attributes", attributes)):
        if own := set(keys[_MOST_NESTED_COLUMNS:]):
            own.update(key for key in keys if counts[key] == 1)
            log.warning("of %d %s, the %d rarest are left out", len(keys), kind, len(own))
            rare |= own
    return [str(key) for key in counts if key not in rare and cells.column_key(key)]


def _plain(value: Any) -> Any:
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return value.tolist() if hasattr(value, "tolist") else str(value)
