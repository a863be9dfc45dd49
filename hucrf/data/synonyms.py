"""Synonyms, from a file in Solr's format, a table of phrases and values, or a tool's export."""

from __future__ import annotations

import csv
import logging
import re
from collections.abc import Iterable, Iterator
from typing import Any

from hucrf.data import cells, files, sources, vocabularies
from hucrf.data.tables import contents
from hucrf.data.vocabularies import Alias
from hucrf.errors import InputError

__all__ = ["Alias", "read_source", "write"]

log = logging.getLogger(__name__)

_PHRASE_NAMES = ("phrase", "synonym", "synonyms", "alias", "term", "from", "input", "query")
_VALUE_NAMES = ("value", "canonical", "to", "replacement", "target")
_FIELD_NAMES = ("field", "slot", "label", "class")
_COMMA = re.compile(r"(?<!\\),")
_MOST_TERMS = 300  # in one rule; each is paired with all the others


def read_source(source: Any, encoding: str | None = None) -> list[Alias]:
    """From a path, or from pairs of a phrase and a value in memory."""
    if not sources.is_path(source):
        return [_alias(row, f"synonym {number}") for number, row in enumerate(source, 1)]
    content, heading = contents.load(source, encoding), None
    if terms := vocabularies.terms(content):
        found = terms
    elif content.items is not None:
        items = content.flat_items(_PHRASE_NAMES)
        found = [alias for place, item in items for alias in _of_record(item, place)]
    elif heading := content.heading(_PHRASE_NAMES, _VALUE_NAMES):
        found = [alias for place, row in content.rows(heading) for alias in _of_record(row, place)]
    else:
        found = _of_lines(content)
    found = [alias for alias in found if alias.phrase != alias.value]
    level = logging.INFO if found else logging.WARNING
    log.log(level, "%s: %s, %d synonyms", content.name, content.described(heading), len(found))
    return found


def _of_record(item: Any, place: str) -> Iterator[Alias]:
    """A phrase with its value; or a rule, as search engines keep them in JSON."""
    row = item if isinstance(item, dict) else {"synonyms": item}
    keys = (contents.field(row, names) for names in (_PHRASE_NAMES, _VALUE_NAMES, _FIELD_NAMES))
    phrases, values, field = (_strings(row[key]) if key else [] for key in keys)
    if "input" in row and "synonyms" in row:
        phrases, values = _strings(row["input"]), _strings(row["synonyms"])
    if phrases and values:
        yield from _pairs(phrases, values, place, "".join(field[:1]))
    elif len(phrases) > 1:
        yield from _pairs(phrases, phrases, place)
    elif phrases and not contents.field(row, _VALUE_NAMES):
        yield from _solr_rule(phrases[0], _terms(phrases[0]), place)
    else:
        raise InputError(f"{place}: expected a phrase and a value, not {item!r:.100}")


def _strings(cell: Any) -> list[str]:
    parts = cell if isinstance(cell, list) else [cell]
    return [text for part in parts if part is not None and (text := cells.value(str(part)))]


def _of_lines(content: contents.Content) -> list[Alias]:
    rules = [
        (f"{content.name}:{number}", line)
        for number, line in enumerate(content.lines, 1)
        if line.strip(" \t,;") and not line.lstrip().startswith("#")
    ]
    mark = next((m for m in "\t;" if all(m in line and "=>" not in line for _, line in rules)), ",")
    found: list[Alias] = []
    has_header = False
    for place, line in rules:
        try:
            written = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{place}: {error}; mend that line") from None
        row = _terms(line) if "\\" in line and mark == "," else _strings(written)
        if place == rules[0][0] and "=>" not in line and cells.find(row[:1], _PHRASE_NAMES) == 0:
            has_header = True
            continue
        found += _solr_rule(line, row, place) if mark == "," else [_alias(row, place)]
    if found and mark != "," and not has_header:
        _check_order(found, content.name)
    return found


def _check_order(rows: list[Alias], name: str) -> None:
    """With no header, phrases should differ most from row to row, and slots least."""
    phrases, values, slots = (len(set(column) - {""}) for column in zip(*rows, strict=True))
    is_odd = phrases < values or slots > min(phrases, values)
    log.log(
        logging.WARNING if is_odd else logging.INFO,
        "%s: with no header, the first row says that %r means %r%s%s; if that is wrong, add a "
        "header that names the columns phrase, value and slot",
        name,
        rows[0].phrase,
        rows[0].value,
        f" in the slot {rows[0].field!r}" if rows[0].field else "",
        ", but the columns seem to be in another order" if is_odd else "",
    )


def _pairs(phrases: list[str], values: list[str], place: str, field: str = "") -> Iterator[Alias]:
    if min(len(phrases), len(values)) > _MOST_TERMS:
        raise InputError(f"{place}: a rule has over {_MOST_TERMS} terms; write `a, b => value`")
    return (Alias(phrase, value, field) for phrase in phrases for value in values)


def write(path: files.PathLike, aliases: Iterable[Alias]) -> None:
    with files.open_output(path) as stream:
        csv.writer(stream, delimiter="\t", lineterminator="\n").writerows([Alias._fields, *aliases])


def _alias(row: Any, origin: str) -> Alias:
    fits = isinstance(row, list | tuple) and len(row) in (2, 3)
    if not (fits and all(isinstance(cell, str) for cell in row)):
        raise InputError(f"{origin}: expected a phrase, a value and perhaps a slot, not {row!r}")
    return Alias(*row)


def _solr_rule(line: str, row: list[str], origin: str) -> Iterator[Alias]:
    """`a, b => c` says that both mean c. In `a, b, c`, each means the others."""
    phrases, values, *rest = map(_terms, line.split("=>")) if "=>" in line else (row, row)
    if rest or not (phrases and values) or ("=>" not in line and len(set(row)) < 2):
        raise InputError(
            f"{origin}: {line.strip()!r} is no rule; write `phrase => value`, or `one, other`"
        )
    return _pairs(phrases, values, origin)


def _terms(text: str) -> list[str]:
    return [re.sub(r"\\(.)", r"\1", term.strip()) for term in _COMMA.split(text) if term.strip()]
