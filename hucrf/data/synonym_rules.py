"""Synonyms as lines of text: the rules of Solr and Querqy, WordNet's, or a table with no header."""

from __future__ import annotations

import csv
import logging
import re
from collections.abc import Iterable, Iterator
from typing import Any

from hucrf.data import cells, headings
from hucrf.data.nesting import as_list
from hucrf.data.tables import contents
from hucrf.data.vocabularies import Alias
from hucrf.errors import InputError

log = logging.getLogger(__name__)

PHRASE_NAMES = ("phrase", "synonym", "synonyms", "alias", "term", "from", "input", "query")
PLURAL_NAMES = ("synonyms", "aliases", "variants")
WORDNET = re.compile(r"s\((\d+),\d+,'(.+)',\w[,)]").match
_BOOST = re.compile(r"\|\d*\.\d+$")
_COMMA = re.compile(r"(?<!\\),")
_MOST_TERMS = 300  # in one rule; each is paired with all the others
_MEANS = re.compile(r"(?<!\\)=>")
_ARROW = re.compile(r"\s(?:->|→)\s")
_OF_SPHINX = re.compile(r"\s>\s")
_COLON = re.compile(r":\s")
_QUOTED_CELLS = re.compile(r'"(?:[^"]|""|",")*+"').fullmatch
_QUERQY_SYNONYM = re.compile(r"(?i)\s*synonym\s*(?:\([^()]*\))?\s*:(.+)").fullmatch
_QUERQY_COMMENT = re.compile(r"(?<!\\)#.*")
_QUERQY_FIELD = re.compile(r"(?<!\S)(?:\{[^{}]*\}|\w+):(?=\S)")


def wordnet_groups(lines: Iterable[str]) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    for found in filter(None, map(WORDNET, lines)):
        groups.setdefault(found[1], []).append(found[2].replace("''", "'"))
    return list(groups.values())


def strings(cell: Any) -> list[str]:
    return [text for part in as_list(cell) if part is not None and (text := cells.value(str(part)))]


def of_lines(content: contents.Content) -> Iterator[Alias]:
    body = headings.body(content.lines, "\t;")
    body.report(content.name)
    rules = [
        (f"{content.name}:{number}", line)
        for number, line in enumerate(body.lines, 1)
        if line.strip(headings.EMPTY_CELLS) and not line.lstrip().startswith("#")
    ]
    rules = _in_solrs_signs(rules)
    mark = next((m for m in "\t;" if all(m in line and "=>" not in line for _, line in rules)), ",")
    is_table = mark != "," or _has_a_column_of_slots([line for _, line in rules])
    found: list[Alias] = []
    lone: list[tuple[str, str]] = []
    has_header = False
    for place, line in rules:
        try:
            written = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{place}: {error}; mend that line") from None
        is_plain = mark != "," or not re.search(r"[\\|]", line)
        row = strings(written) if is_plain else terms(line)
        if place == rules[0][0] and _is_header(line, row, place):
            has_header = True
        elif is_table:
            found.append(checked(row, place))
        elif len(set(row)) == 1 and "=>" not in line:
            lone.append((place, line))
        else:
            yield from solr_rule(line, row, place)
    if 2 * len(lone) >= len(rules) > 0:
        raise _no_rule(*lone[0])
    if lone:  # Solr allows them
        log.warning("%s: %d line(s) have only one term; this is the first", lone[0][0], len(lone))
    if found and not has_header:
        _check_order(found, content.name)
    yield from found


def _has_a_column_of_slots(lines: list[str]) -> bool:
    """Solr's groups hardly share a word, but `color` ends many rows of a table."""
    rows = [line.split(",") for line in lines]
    are_triples = all(len(row) == 3 for row in rows) and not any(map(_MEANS.search, lines))
    slots = {row[-1].strip() for row in rows}
    return are_triples and any(slots) and 2 * len(slots) <= len(rows)


def _in_solrs_signs(rules: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """People draw other arrows. A colon shows no direction, so its rule goes both ways."""
    for sign, meant in ((_MEANS, "=>"), (_ARROW, " => "), (_OF_SPHINX, " => "), (_COLON, ", ")):
        # In the rows of a table, such a sign is part of a cell.
        marks = "[;\t,]" if sign is _OF_SPHINX else "[;\t]"
        is_table = sign is not _MEANS and all(re.search(marks, line) for _, line in rules)
        if not is_table and all(len(sign.findall(line)) == 1 for _, line in rules):
            return [(place, sign.sub(meant, _unquoted(line))) for place, line in rules]
    return rules


def _unquoted(line: str) -> str:
    """A spreadsheet quotes a rule that holds commas."""
    return line[1:-1].replace('","', ",").replace('""', '"') if _QUOTED_CELLS(line) else line


def _is_header(line: str, row: list[str], place: str) -> bool:
    """A header that `heading` did not find. A rule has an arrow, or spaces after its commas."""
    if "=>" in line or ", " in line:
        return False
    if cells.find(row[:1], PHRASE_NAMES) == 0:
        log.info("%s: this line is taken for a header", place)
        return True
    names = (*PLURAL_NAMES, "value", "canonical", "preferred", "replacement")
    others = ("label", "group", "slot", "field", "type")
    is_of_words = cells.find(row[:1], ("word", "keyword")) == 0
    if cells.find(row, names + others if is_of_words else names) is None:
        return False
    raise InputError(
        f"{place}: this looks like a header; name its columns phrase and value, and perhaps slot"
    )


def _check_order(rows: list[Alias], name: str) -> None:
    """With no header, phrases should differ most from row to row, and slots least."""
    phrases, values, slots = (len(set(column) - {""}) for column in zip(*rows, strict=True))
    is_odd = phrases < values or slots > min(phrases, values) or slots == values == len(rows) > 2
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


def pairs(phrases: list[str], values: list[str], place: str, field: str = "") -> Iterator[Alias]:
    if min(len(phrases), len(values)) > _MOST_TERMS:
        raise InputError(f"{place}: a rule has over {_MOST_TERMS} terms; write `a, b => value`")
    return (Alias(phrase, value, field) for phrase in phrases for value in values)


def checked(row: Any, origin: str) -> Alias:
    fits = isinstance(row, list | tuple) and len(row) in (2, 3)
    if not (fits and all(isinstance(cell, str) for cell in row)):
        raise InputError(f"{origin}: expected a phrase, a value and perhaps a slot, not {row!r}")
    return Alias(*row)


def solr_rule(line: str, row: list[str], origin: str) -> Iterator[Alias]:
    """`a, b => c` says that both mean c. In `a, b, c`, each means the others."""
    sides = _MEANS.split(line)
    phrases, values, *rest = map(terms, sides) if sides[1:] else (row, row)
    if rest or not (phrases and values) or (len(sides) == 1 and len(set(row)) < 2):
        raise _no_rule(origin, line)
    return pairs(phrases, values, origin)


def _no_rule(origin: str, line: str) -> InputError:
    return InputError(
        f"{origin}: {line.strip()!r:.200} is no rule; write `phrase => value`, or `one, other`"
    )


def terms(text: str) -> list[str]:
    terms = (_BOOST.sub("", term.strip()) for term in _COMMA.split(text))
    return [re.sub(r"\\(.)", r"\1", term) for term in terms if term]


def querqy(lines: list[str]) -> Iterator[Alias]:
    """An input ends in `=>`, and its instructions follow. Those with wildcards name no phrase."""
    phrase = ""
    for written in lines:
        line = _QUERQY_COMMENT.sub("", written).rstrip()
        if line.endswith("=>"):
            phrase = "" if "*" in line else _QUERQY_FIELD.sub("", line[:-2].strip('" \t'))
        elif phrase and (found := _QUERQY_SYNONYM(line)):
            yield Alias(phrase, _QUERQY_FIELD.sub("", found[1].strip()))


def is_querqy(lines: list[str]) -> bool:
    arrows = (_QUERQY_COMMENT.sub("", line).rstrip() for line in lines if "=>" in line)
    return any(line.endswith("=>") for line in arrows) and any(map(_QUERQY_SYNONYM, lines))
