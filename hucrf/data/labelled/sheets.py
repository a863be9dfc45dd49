"""Tables with a query on each row, whose cells hold its spans, or its tokens and tags."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Iterator
from typing import Any

from hucrf.data import cells, delimited, files, headings, nesting
from hucrf.data.cells import SourcedItem
from hucrf.data.labelled import inline, objects, offsets
from hucrf.data.tables.contents import Content
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_SEARCHED = 2000
_NO_SLOTS = ("word", "token", "words", "tokens", "lemma")  # of a table with a token on each row
_PHRASE_NAMES = ("entity", "span", "phrase", "mention", "value", "entity text", "span text")
_LABEL_NAMES = ("label", "slot", "entity type", "type", "attribute", "class")
_TEXTS = (*objects.TEXT_KEYS, "annot_utt")
_NAMES = (*_TEXTS, *objects.TOKEN_KEYS, "annotation_id")
_SPACED_TAGS = re.compile(r"(O|[BIESLU]-\S+)( +(O|[BIESLU]-\S+))*").fullmatch
_ENTITIES = re.compile(r"""\{\s*["']entities["']""").match
_LIST = re.compile(r"""\[\s*([\[({'"\d].*)?\]""", re.S).fullmatch


def find_heading(content: Content) -> headings.Heading | None:
    """None for any other text, such as a table with a token on each row."""
    if not (heading := content.heading(_NAMES)):
        return None
    if heading.find(objects.TEXT_KEYS) is not None and _lists_spans(heading):
        return heading
    tests = (_has_marks, _slot_columns, _marked_column)
    return heading if any(test(content, heading) for test in tests) else None


def _has_marks(content: Content, heading: headings.Heading) -> bool:
    """Whether its cells hold lists, tags or marked spans, or it is a tool's export."""
    lines = content.lines[: heading.line + files.SAMPLE_LINES]
    width = len(heading.written)
    rows = delimited.read_rows(lines, heading.delimiter, content.name, heading.line, width=width)
    place = heading.find(_NAMES) or 0
    for _, row in delimited.until_fault(rows):
        others = (cell for n, cell in enumerate(row) if n != place)
        if inline.has_spans(cells.at(row, place)) or any(map(_is_list_or_tags, others)):
            return True
    return heading.find(["annot_utt", "annotation_id"]) is not None


def _is_list_or_tags(cell: str) -> bool:
    return bool(_LIST(cell) or _ENTITIES(cell) or (" " in cell and _SPACED_TAGS(cell)))


def _marked_column(content: Content, heading: headings.Heading) -> str | None:
    """The one column that has the queries again, with their spans marked."""
    query = heading.name(objects.TEXT_KEYS)
    found = {
        column
        for row in _first_rows(content, heading)
        for column, cell in row.items()
        if inline.has_spans(cell)
        and cells.key(inline.unmarked(cell)) == cells.key(row.get(query, ""))
    }
    if len(found) > 1:
        raise InputError(
            f"{content.name}: the columns {' and '.join(sorted(found))} all mark spans; keep one"
        )
    return next(iter(found), None)


def _first_rows(content: Content, heading: headings.Heading) -> list[dict[str, str]]:
    rows = delimited.until_fault(content.rows(heading))
    return [row for _, row in itertools.islice(rows, _SEARCHED)]


def _slot_columns(content: Content, heading: headings.Heading) -> list[str]:
    """In a table such as `query,brand,color`, the columns whose cells mostly quote the query."""
    if (place := heading.find(objects.TEXT_KEYS)) is None:
        return []
    query, rows = heading.written[place], _first_rows(content, heading)
    found = []
    for column in heading.written:
        pairs = [(row.get(query, ""), cell) for row in rows for cell in _phrases(row, column)]
        quotes = [
            (text, cell) for text, cell in pairs if offsets.of_phrase(text[:1000], cell[:200])
        ]
        is_part = any(cells.key(text) != cells.key(cell) for text, cell in quotes)
        if is_part and 2 * len(quotes) > len(pairs) and cells.find([column], _NO_SLOTS) is None:
            found.append(column)
    return found


def items(content: Content, heading: headings.Heading) -> Iterator[SourcedItem]:
    """The rows as JSON would hold them."""
    if _lists_spans(heading):
        return _grouped(_keyed_rows(content, heading))
    if _has_marks(content, heading):
        return with_parsed_cells(_keyed_rows(content, heading))
    if slots := _slot_columns(content, heading):
        return _of_slot_columns(content, heading, slots)
    column = _marked_column(content, heading) or ""
    marked = ((place, row.get(column)) for place, row in content.rows(heading))
    return ((place, inline.parse(cell, place) if cell else None) for place, cell in marked)


def _keyed_rows(content: Content, heading: headings.Heading) -> list[SourcedItem]:
    return [
        (place, {cells.key(name).replace(" ", "_"): cell for name, cell in row.items()})
        for place, row in content.rows(heading, trim=False)
    ]


def _of_slot_columns(
    content: Content, heading: headings.Heading, slots: list[str]
) -> Iterator[SourcedItem]:
    query = heading.name(objects.TEXT_KEYS)
    kind = heading.find(_LABEL_NAMES)
    if kind is not None and len(slots) == 1 and cells.find(slots, _PHRASE_NAMES) == 0:
        yield from _of_phrase_rows(content.rows(heading), query, slots[0], heading.written[kind])
        return
    if others := [name for name in heading.written if name and name not in (query, *slots)]:
        message = "%s: these columns do not quote the queries, so they are no slots: %s"
        log.warning(message, content.name, ", ".join(others))
    for place, row in content.rows(heading):
        phrases = {slot: _phrases(row, slot) for slot in slots}
        yield place, {"text": row.get(query, ""), "spans": objects.quoted(phrases)}


def _of_phrase_rows(
    rows: Iterator[SourcedItem], query: str, phrase: str, label: str
) -> Iterator[SourcedItem]:
    """A row for each span, as in `query,entity,label`."""
    records: dict[str, SourcedItem] = {}
    for place, row in rows:
        text = row.get(query, "")
        _, record = records.setdefault(text, (place, {"text": text, "spans": []}))
        spans = objects.quoted({row.get(label, ""): _phrases(row, phrase)})
        record["spans"] += [span for span in spans if span not in record["spans"]]
    return iter(records.values())


def _phrases(row: dict[str, str], column: str) -> list[str]:
    found = map(cells.value, row.get(column, "").split("|"))
    return [phrase for phrase in found if phrase and phrase not in cells.NO_VALUE]


def _lists_spans(heading: headings.Heading) -> bool:
    """Whether it has a row for each span. A row for each token has a column of words or tags."""
    has = {cells.column_key(name) for name in heading.written}
    is_of_tokens = has & {"token", "word", "tag", "sentenceid"}
    return {"start", "end", "label"} <= has and not is_of_tokens


def _grouped(rows: list[SourcedItem]) -> Iterator[SourcedItem]:
    records: dict[str, SourcedItem] = {}
    for place, row in rows:
        text = next((row[key] for key in (*objects.TEXT_KEYS[1:], "text") if key in row), "")
        _, record = records.setdefault(text, (place, {"text": text, "spans": []}))
        span = [row.get(key, "").strip() for key in ("start", "end", "label")]
        if any(span):
            record["spans"].append(span)
    return iter(records.values())


def with_parsed_cells(rows: list[SourcedItem]) -> Iterator[SourcedItem]:
    """A column in which some cell is a written list holds lists, and its empty cells empty ones."""
    written = ((k, v) for _, row in rows for k, v in row.items() if isinstance(v, str))
    lists = {key for key, cell in written if key not in _TEXTS and _LIST(cell.strip())}
    for place, row in rows:
        item = {key: _value(key, cell, key in lists, place) for key, cell in row.items()}
        yield place, _with_spaced_tags(dict.fromkeys(lists, ()) | item, place)


def _value(key: str, cell: Any, is_list: bool, place: str) -> Any:
    if key in _TEXTS or not isinstance(cell, str):
        return cell
    cell = cell.strip()
    if is_list:
        value = nesting.parsed(cell) if cell not in cells.MISSING else []
        is_needed = key in (*objects.TOKEN_KEYS, *objects.TAG_KEYS, *objects.SPAN_KEYS)
        if is_needed and not isinstance(value, list):
            raise InputError(f"{place}: {cell[:60]!r} is not a whole list; write it as JSON")
        return value
    if key in ("partial", "plain", "was_cancelled"):
        flags = {"true": True, "1": True, "false": False, "0": False, "": False}
        return flags.get(cell.lower(), cell)
    if key == "weight":
        return float(cell or 1) if re.fullmatch(r"(\d+(\.\d+)?)?", cell) else cell
    return nesting.parsed(cell) if nesting.holds_objects(cell) else cell


def _with_spaced_tags(item: dict[str, Any], place: str) -> dict[str, Any]:
    """Also reads spans that are marked in the text, and spaCy's `{"entities": [...]}`."""
    item |= next((v for v in item.values() if isinstance(v, dict) and "entities" in v), {})
    texts = (item.get(key) for key in itertools.chain(objects.TOKEN_KEYS, objects.TEXT_KEYS))
    text = next((text for text in texts if text is not None), None)
    if not isinstance(text, str) or "annotation_id" in item or "annot_utt" in item:
        return item
    for key, cell in item.items():
        tags = cell.split() if isinstance(cell, str) else cell
        is_tags = isinstance(tags, list) and all(isinstance(tag, str) for tag in tags)
        if cell is not text and is_tags and _SPACED_TAGS(" ".join(tags)):
            return item | {"tokens": text.split(), key: tags, "ner_tags": tags}
    lists = [key for key, value in item.items() if isinstance(value, list | tuple)]
    if inline.has_spans(text) or not lists:
        return item | inline.parse(text, place)
    is_unnamed = len(lists) == 1 and lists[0] not in (*objects.TAG_KEYS, *objects.SPAN_KEYS)
    return item | {"spans": item[lists[0]]} if is_unnamed else item
