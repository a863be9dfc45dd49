"""Raw queries: one on each line, a column of a table, or a field of records."""

from __future__ import annotations

import logging
import re
import urllib.parse
from collections.abc import Sequence
from typing import Any

from hucrf.data import cells, delimited, files
from hucrf.data.tables import contents
from hucrf.errors import InputError

log = logging.getLogger(__name__)

NAMES = (
    *("query", "queries", "q", "search", "search query", "search term", "query text"),
    *("user query", "top queries", "search terms", "search keyword", "search phrase"),
    *("keywords", "keyword", "text"),
)
_USUAL = (*NAMES, "utterance", "utt", "question", "sentence", "phrase", "term")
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
_COUNTED = re.compile(r"(?=[ \d]{6}\d ) *\d+ (.*)").fullmatch  # as `uniq -c` prints
_ENCODED = re.compile(r"\w\w\+\w\w|%[0-9A-F]{2}").search
_TABLE_NAME = re.compile(r"\.([ct]sv|xlsx)(\.\w+)?$", re.I)


def read(path: files.PathLike, encoding: str | None = None, column: str | None = None) -> list[str]:
    """`column` names the column or field, where it has none of the usual names."""
    # One flag serves a click log too, so a usual name still counts where that one is absent.
    number = int(column) if column and column.isdecimal() and len(column) < 9 else None
    names = (column, *_USUAL) if column and number is None else _USUAL
    content = contents.load(path, encoding, names if number is None else ())
    if content.items is not None:
        texts, found = _of_records(content, names)
    elif number is None and (heading := content.heading(names[:1]) or content.heading(names)):
        key = heading.written[heading.find(names) or 0]
        texts = [_cell(row, key, place) for place, row in content.rows(heading)]
        if texts and _TOTAL(texts[-1]) and _ends_in_sums([row for _, row in content.rows(heading)]):
            texts.pop()
        found = f"{content.described(heading)}, column {key}"
    else:
        texts, found = _unnamed(content, names, number)
        if ranked := _before_counts(texts, content.name):
            texts, found = ranked, "queries before their counts"
    texts, wrapping = _unwrapped([text for text in texts if text.strip()], content.name)
    level = logging.INFO if texts else logging.WARNING
    log.log(level, "%s: %s%s, %d queries", content.name, found, wrapping, len(texts))
    if 2 * sum(map(str.isdecimal, texts)) >= len(texts) > 0:
        log.warning("%s: many queries are numbers; is this the right --query-column?", content.name)
    return texts


def are_encoded(sample: Sequence[str]) -> bool:
    """Whether queries are written as in an address, such as `caf%C3%A9+cup`."""
    is_spaced = any(" " in text.strip() for text in sample)
    return not is_spaced and sum(map(bool, map(_ENCODED, sample))) > max(1, 0.2 * len(sample))


def _unwrapped(texts: list[str], name: str) -> tuple[list[str], str]:
    """The queries inside addresses or behind counts, and that in words."""
    sample, wrapping = texts[:: 1 + len(texts) // 1000], ""
    if sample and all(map(_COUNTED, sample)):
        texts = [found[1] if (found := _COUNTED(text)) else text for text in texts]
        return _unwrapped(texts, name)[0], ", after their counts"
    if 2 * sum(bool(_ADDRESS(t) or " HTTP/" in t or _TIME(t)) for t in sample) > len(sample):
        first, wrapping = texts[0], " inside addresses or a log's lines"
        fields = filter(None, (_PARAMETER(text) or _FIELD(text) for text in texts))
        texts = [f["coded"] or urllib.parse.quote(f.groupdict().get("plain") or "") for f in fields]
        if not texts:
            raise InputError(
                f"{name}: holds a log's lines or addresses with no parameter such as q or query, "
                f"as in {first[:80]!r}; give the queries alone, or name their --query-column"
            )
    if wrapping or are_encoded(sample):
        texts, wrapping = list(map(urllib.parse.unquote_plus, texts)), wrapping or " URL-encoded"
    return [text for text in texts if text.strip()], f",{wrapping}" * bool(wrapping)


def _before_counts(texts: list[str], name: str) -> list[str]:
    """As pandas and Google Trends rank them. The years in `honda civic, 2015` do not only fall."""
    head = [text[:300].rstrip() for text in texts[:200] if text.strip()]
    found = list(filter(None, map(_BEFORE_COUNT, head)))
    counts = [int(line[2]) for line in found if line[2]]
    if 3 * len(found) <= 2 * len(head) or len(set(counts)) < 3 or counts != sorted(counts)[::-1]:
        return []
    kept = [line[1] for text in texts if (line := _BEFORE_COUNT(text[:300].rstrip()))]
    if lacking := sum(map(bool, map(str.strip, texts))) - len(kept):
        log.warning("%s: %d line(s) have no count, and are taken for headings", name, lacking)
    return kept


def _of_records(content: contents.Content, names: tuple[str, ...]) -> tuple[list[str], str]:
    texts: list[str] = []
    keys: dict[str, None] = {}
    lacking = []
    for place, item in content.flat_items(names):
        value = item
        if isinstance(item, dict):
            if (key := cells.field(item, names)) is None:
                lacking.append((place, list(item)))
                continue
            value, keys[key] = item[key], None
        for part in value if isinstance(value, list) else [value]:
            texts.append(_text(part, place))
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
    return texts, content.layout + "".join(f", field {key}" for key in list(keys)[:3])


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
) -> tuple[list[str], str]:
    name, is_table = content.name, content.is_tabbed or bool(_TABLE_NAME.search(content.name))
    is_tabbed = content.is_tabbed or ".tsv" in name.lower()
    lines = list(delimited.without_notes(content.lines, None))
    marks = "\t,;|" if (is_table or len(lines) > 50) and content.layout == "text" else "\t"
    if mark := delimited.common_delimiter(lines, marks):
        rows = [row for _, row in delimited.read_rows(lines, mark, name) if any(row)]
        place, is_headed = _wordy_column(rows, number, mark, name)
        texts = [cells.value(row[place]) for row in rows[is_headed:]]
        return texts, f"{delimited.layout_name(mark)}, column {place + 1}"
    if not is_table:
        return content.lines, "a query on each line" if content.layout == "text" else content.layout
    found = delimited.read_rows(lines, "\t" if is_tabbed else ",", name)
    texts = [", ".join(filter(None, row)) for _, row in found if any(row)]
    header = next((n for n, text in enumerate(texts[:1]) if cells.find([text], names) == 0), -1)
    return texts[header + 1 :], "a table of one column"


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
