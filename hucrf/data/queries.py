"""Raw queries: one on each line, a column of a table, or a field of records."""

from __future__ import annotations

import logging
import re
import urllib.parse
from collections.abc import Mapping, Sequence
from typing import Any

from hucrf.data import cells, delimited, files, headings
from hucrf.data.nesting import as_list
from hucrf.data.tables import contents
from hucrf.errors import InputError

log = logging.getLogger(__name__)

NAMES = (
    *("query", "queries", "q", "search", "search query", "search term", "query text"),
    *("user query", "top queries", "search terms", "search keyword", "search phrase"),
    *("keywords", "keyword", "text"),
)
_DEFAULT_COLUMNS = (*NAMES, "utterance", "utt", "question", "sentence", "phrase", "term")
_COUNTS = (
    *("searches", "total searches", "search count", "count", "frequency", "freq", "n", "times"),
    *("total unique searches", "event count", "volume", "popularity", "impressions"),
    *("sessions", "users", "clicks"),
)
_TOTAL = re.compile(r"(?i)(grand )?totals?:?").fullmatch
_ADDRESS = re.compile(r"(^|\s)(https?:/)?/\S*\?").search
_TIME = re.compile(r".{0,12}\d{4}-\d\d-\d\d[T ]\d\d:\d\d").match
_PARAMETER = re.compile(
    r"(?i)[?&](?:q|query|s|k|search\w*|term|text|keywords?)=(?P<coded>[^&#\s\"}]*)"
).search
# Among the fields of a line of Solr's log or another program's.
_FIELD = re.compile(
    r"(?i)[{\s](?:q|query|search_?(?:term|query)?|keywords?)="
    r'(?:"(?P<plain>[^"]*)"|(?P<coded>[^&#\s"}]*))'
).search
_BEFORE_COUNT = re.compile(r"(.*\S)(?:  +|, ?)(?:(\d{1,15})|\+\d+%)").fullmatch
_COUNTED = re.compile(r"(?=[ \d]{6}\d ) *(\d{1,15}) (.*)").fullmatch  # as `uniq -c` prints
_ENCODED = re.compile(r"\w\w\+\w\w|%[0-9A-F]{2}").search
_TABLE_NAME = re.compile(r"\.([ct]sv|xlsx)(\.\w+)?$", re.I)
_IS_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' \xa0\u202f]\d{3}){1,4}").fullmatch
_IS_PLAIN = re.compile(r"\d{1,15}([.,]\d+)?([eE]\+?\d\d?)?").fullmatch
Counted = list[tuple[str, int]]


def read(path: files.PathLike, encoding: str | None = None, column: str | None = None) -> list[str]:
    """`column` names the column or field, where it has none of the usual names."""
    return [text for text, _ in read_counted(path, encoding, column)]


def read_counted(
    path: files.PathLike, encoding: str | None = None, column: str | None = None
) -> Counted:
    """Each row's query and how often it was searched, which is 1 unless the row says."""
    # One flag serves a click log too, so a usual name still counts where that one is absent.
    number = int(column) if column and column.isdecimal() and len(column) < 9 else None
    names = (column, *_DEFAULT_COLUMNS) if column and number is None else _DEFAULT_COLUMNS
    content = contents.load(path, encoding, names if number is None else ())
    if content.items is not None:
        rows, found = _of_records(content, names)
    elif number is None and (heading := content.heading(names[:1]) or content.heading(names)):
        key = heading.name(names)
        rows = [(_cell(row, key, place), _count_in(row)) for place, row in content.rows(heading)]
        if rows and _TOTAL(rows[-1][0]) and _ends_in_sums([r for _, r in content.rows(heading)]):
            rows.pop()
        found = f"{contents.described(content.layout, heading)}, column {key}"
    else:
        rows, found = _unnamed(content, names, number)
        if ranked := _before_counts([text for text, _ in rows], content.name):
            rows, found = ranked, "queries before their counts"
    rows, wrapping = _unwrapped([row for row in rows if row[0].strip()], content.name)
    level = logging.INFO if rows else logging.WARNING
    log.log(level, "%s: %s%s, %d queries", content.name, found, wrapping, len(rows))
    if 2 * sum(text.isdecimal() for text, _ in rows) >= len(rows) > 0:
        log.warning("%s: many queries are numbers; is this the right --query-column?", content.name)
    return rows


def _count_in(row: Mapping[str, Any]) -> int:
    return _count(row[key]) if (key := cells.field(row, *_COUNTS)) else 1


def _count(cell: Any) -> int:
    text = str(cell).strip()
    if _IS_GROUPED(text):
        return int(re.sub(r"\D", "", text))
    return round(float(text.replace(",", "."))) if _IS_PLAIN(text) else 1


def are_encoded(sample: Sequence[str]) -> bool:
    """Whether queries are written as in an address, such as `caf%C3%A9+cup`."""
    is_spaced = any(" " in text.strip() for text in sample)
    return not is_spaced and sum(map(bool, map(_ENCODED, sample))) > max(1, 0.2 * len(sample))


def _unwrapped(rows: Counted, name: str) -> tuple[Counted, str]:
    """The queries inside addresses or behind counts, and that in words."""
    sample, wrapping = [text for text, _ in rows[:: 1 + len(rows) // 1000]], ""
    if sample and all(map(_COUNTED, sample)):
        rows = [(own[2], int(own[1])) if (own := _COUNTED(row[0])) else row for row in rows]
        return _unwrapped(rows, name)[0], ", after their counts"
    if 2 * sum(bool(_ADDRESS(t) or " HTTP/" in t or _TIME(t)) for t in sample) > len(sample):
        wrapping = ", inside addresses or a log's lines"
        rows = [
            (field["coded"] or urllib.parse.quote(field.groupdict().get("plain") or ""), count)
            for text, count in rows
            if (field := _PARAMETER(text) or _FIELD(text))
        ]
        if not rows:
            raise InputError(
                f"{name}: holds a log's lines or addresses with no parameter such as q or query, "
                f"as in {sample[0][:80]!r}; give the queries alone, or name their --query-column"
            )
    if wrapping or are_encoded(sample):
        rows = [(urllib.parse.unquote_plus(text), count) for text, count in rows]
        wrapping = wrapping or ", URL-encoded"
    return [row for row in rows if row[0].strip()], wrapping


def _before_counts(texts: list[str], name: str) -> Counted:
    """As pandas and Google Trends rank them. The years in `honda civic, 2015` do not only fall."""
    head = [text[:300].rstrip() for text in files.first_filled(texts)]
    found = list(filter(None, map(_BEFORE_COUNT, head)))
    counts = [int(line[2]) for line in found if line[2]]
    if 3 * len(found) <= 2 * len(head) or len(set(counts)) < 3 or counts != sorted(counts)[::-1]:
        return []
    lines = filter(None, (_BEFORE_COUNT(text[:300].rstrip()) for text in texts))
    kept = [(line[1], _count(line[2])) for line in lines]
    if lacking := sum(map(bool, map(str.strip, texts))) - len(kept):
        log.warning("%s: %d line(s) have no count, and are taken for headings", name, lacking)
    return kept


def _of_records(content: contents.Content, names: tuple[str, ...]) -> tuple[Counted, str]:
    rows: Counted = []
    keys: dict[str, None] = {}
    lacking = []
    for place, item in content.flat_items(names):
        value, count = item, 1
        if isinstance(item, dict):
            if (key := cells.field(item, *names)) is None:
                lacking.append((place, list(item)))
                continue
            value, count, keys[key] = item[key], _count_in(item), None
        rows += [(_text(part, place), count) for part in as_list(value)]
    if lacking and not keys:
        place, fields = lacking[0]
        raise InputError(
            f'{place}: found no "text" or "query" among {", ".join(fields[:30])}; name the field '
            "with --query-column"
        )
    if lacking:
        log.warning(
            "%s: %d record(s) have no query; this is the first", lacking[0][0], len(lacking)
        )
    return rows, content.layout + "".join(f", field {key}" for key in list(keys)[:3])


def _text(value: Any, place: str) -> str:
    if isinstance(value, bool | list | dict):
        raise InputError(f"{place}: this query is not text; name the field with --query-column")
    return "" if value is None or value in cells.OF_ANALYTICS else str(value)


def _cell(row: dict[str, str], key: str, place: str) -> str:
    if key not in row:
        raise InputError(f"{place}: this row ends before the column {key}; mend it")
    return cells.value(row[key])


def _ends_in_sums(rows: list[dict[str, str]]) -> bool:
    """Whether the last row's number in some column is the sum of those above it."""
    columns = ([re.sub("[, ]", "", row.get(key, "")) for row in rows] for key in rows[-1])
    numbers = (
        [int(c) for c in found]
        for found in columns
        if all(c.isdecimal() and len(c) < 20 for c in found)
    )
    return any(sum(column[:-1]) == column[-1] for column in numbers)


def _unnamed(
    content: contents.Content, names: tuple[str, ...], number: int | None
) -> tuple[Counted, str]:
    name, is_table = content.name, content.is_tabbed or bool(_TABLE_NAME.search(content.name))
    is_tabbed = content.is_tabbed or ".tsv" in name.lower()
    lines = list(headings.without_notes(content.lines, None))
    marks = "\t,;|" if (is_table or len(lines) > 50) and content.layout == contents.TEXT else "\t"
    if mark := delimited.common_delimiter(lines, marks):
        rows = [row for _, row in delimited.read_rows(lines, mark, name) if any(row)]
        place, is_headed = _wordy_column(rows, number, mark, name)
        # Beside one column of numbers, that is the count.
        counted = [
            (cells.value(row[place]), _count(row[1 - place]) if len(row) == 2 else 1)
            for row in rows[is_headed:]
        ]
        return counted, f"{delimited.layout_name(mark)}, column {place + 1}"
    if not is_table:
        layout = "a query on each line" if content.layout == contents.TEXT else content.layout
        return [(line, 1) for line in content.lines], layout
    found = delimited.read_rows(lines, "\t" if is_tabbed else ",", name)
    texts = [", ".join(filter(None, row)) for _, row in found if any(row)]
    if cells.find(texts[:1], names) == 0:  # a header
        texts = texts[1:]
    return [(text, 1) for text in texts], "a table of one column"


def _wordy_column(
    rows: list[list[str]], number: int | None, mark: str, name: str
) -> tuple[int, bool]:
    """The column of that number, or the only one that is not numbers; and whether it is named."""
    width = min(map(len, rows), default=1)
    wordy = [n for n in range(width) if not all(row[n].isdecimal() for row in rows[1:])]
    places = wordy if number is None else [number - 1]
    if len(places) != 1 or not 0 <= places[0] < width:
        raise InputError(
            f"{name}: its lines are divided by {mark!r}; pass --query-column with the name or the "
            "number of the queries' column"
        )
    return places[0], any(not rows[0][n].isdecimal() for n in range(width) if n not in wordy)
