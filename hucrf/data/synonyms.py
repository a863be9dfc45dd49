"""Synonyms, from a file in Solr's format, a table of phrases and values, or a tool's export."""

from __future__ import annotations

import csv
import itertools
import logging
import re
from collections.abc import Iterable, Iterator
from typing import Any

from hucrf.data import cells, files, headless, nesting, sources, vocabularies
from hucrf.data.nesting import inside, listed
from hucrf.data.tables import contents
from hucrf.data.tables.exports import Placed
from hucrf.data.vocabularies import Alias
from hucrf.errors import InputError

__all__ = ["Alias", "read_source", "write"]

log = logging.getLogger(__name__)

_PHRASE_NAMES = ("phrase", "synonym", "synonyms", "alias", "term", "from", "input", "query")
_PLURAL_NAMES = ("synonyms", "aliases", "variants")
_VALUE_NAMES = ("value", "canonical", "to", "replacement", "target", "preferred")
_FIELD_NAMES = ("field", "slot", "label", "class")
# In the JSON of Algolia and Typesense, the key of a phrase and that of what it may mean.
_ONE_WAY = {"input": "synonyms", "root": "synonyms", "word": "corrections"}
_WORDNET = re.compile(r"s\((\d+),\d+,'(.+)',\w[,)]").match
_OF_A_FILTER = re.compile(r"((?:.*\.)?filter\..+)\.synonyms(_path|_set)?").fullmatch
_BOOST = re.compile(r"\|\d*\.\d+$")
_COMMA = re.compile(r"(?<!\\),")
_MOST_TERMS = 300  # in one rule; each is paired with all the others
_MOST_PAIRS = 2_000_000


def read_source(source: Any, encoding: str | None = None) -> list[Alias]:
    """From a path, or from pairs of a phrase and a value in memory."""
    if not sources.is_path(source):
        return [_alias(row, f"synonym {number}") for number, row in enumerate(source, 1)]
    content, heading = contents.load(source, encoding), None
    pairs: Iterable[Alias]
    if terms := vocabularies.terms(content):
        pairs = terms
    elif content.items is not None:
        pairs = _of_items(content)
    elif heading := content.heading(_PHRASE_NAMES + _PLURAL_NAMES, _VALUE_NAMES):
        pairs = (alias for place, row in content.rows(heading) for alias in _of_record(row, place))
    elif groups := _wordnet_groups(content.lines):
        pairs = (alias for words in groups for alias in _pairs(words, words, content.name))
    else:
        pairs = _of_lines(content)
    found = list(itertools.islice((a for a in pairs if a.phrase != a.value), _MOST_PAIRS + 1))
    if len(found) > _MOST_PAIRS:
        raise InputError(
            f"{content.name}: its rules make over {_MOST_PAIRS:,} pairs; write long ones as "
            "`a, b => value`"
        )
    level = logging.INFO if found else logging.WARNING
    log.log(level, "%s: %s, %d synonyms", content.name, content.described(heading), len(found))
    return found


def _of_items(content: contents.Content) -> Iterator[Alias]:
    if (mapping := _mapping(content)) is not None:
        for phrase, values in mapping.items():
            yield from _pairs([phrase], _strings(values), content.name)
        return
    for place, rule in _rules(content.records(_PHRASE_NAMES)):
        item = nesting.flatten(rule) if isinstance(rule, dict) else rule
        if not isinstance(item, dict):
            yield from _of_record(item, place)
        elif any(map(_OF_A_FILTER, item)):
            yield from _of_settings(item, place)
        else:  # Algolia's search repeats each field with its highlights.
            own = {key: v for key, v in item.items() if not key.startswith("_highlightResult")}
            yield from _of_record(own, place)


def _rules(items: Iterable[Placed], depth: int = 2) -> Iterator[Placed]:
    """Each rule on its own, though Typesense and Algolia list them inside other objects."""
    for place, item in items:
        inner = [rule for key in ("synonym_sets", "items", "hits") for rule in listed(item, key)]
        if depth and inner and all(isinstance(rule, dict) for rule in inner):
            yield from _rules(((place, rule) for rule in inner), depth - 1)
        elif inside(item, "items") != []:
            yield place, item


def _mapping(content: contents.Content) -> dict[str, Any] | None:
    """One object that lists what each phrase may mean, as Meilisearch keeps it."""
    (_, item), *rest = content.items or [("", None)]
    is_setting = isinstance(inside(item, "synonyms"), dict)
    item = inside(item, "synonyms") if is_setting else item
    if rest or not isinstance(item, dict):
        return None
    if not all(isinstance(v, str) for values in item.values() for v in listed(values) or [values]):
        return None
    # A phrase may itself be a word such as `input`, which one rule would have as a key.
    is_rule = len(item) <= 4 and contents.field(item, _PLURAL_NAMES + _VALUE_NAMES)
    is_listed = all(map(listed, item.values())) and not is_rule
    return item if is_setting or is_listed or not contents.field(item, _PHRASE_NAMES) else None


def _of_settings(row: dict[str, Any], place: str) -> Iterator[Alias]:
    """The synonym filters of an Elasticsearch index."""
    filters = list(filter(None, map(_OF_A_FILTER, row)))
    if elsewhere := ", ".join(str(row[found[0]]) for found in filters if found[2]):
        message = f"{place}: these settings only name {elsewhere}; pass that as --synonyms"
        if all(found[2] for found in filters):
            raise InputError(message)
        log.warning("%s too", message)
    for found in (found for found in filters if not found[2]):
        written = listed(row[found[0]]) or [row[found[0]] or ""]
        lines = [line.strip() for rules in written for line in str(rules).splitlines()]
        rules = [line for line in lines if not line.startswith("#") and not _WORDNET(line)]
        # Without `expand`, all the terms of a rule mean its first.
        most = 1 if str(row.get(f"{found[1]}.expand")).lower() == "false" else None
        for terms in (*_wordnet_groups(lines), *(_terms(r) for r in rules if "=>" not in r)):
            yield from _pairs(terms, terms[:most], place)
        yield from (a for rule in rules if "=>" in rule for a in _solr_rule(rule, [], place))


def _wordnet_groups(lines: Iterable[str]) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    for found in filter(None, map(_WORDNET, lines)):
        groups.setdefault(found[1], []).append(found[2].replace("''", "'"))
    return list(groups.values())


def _of_record(item: Any, place: str) -> Iterator[Alias]:
    """A phrase with its value; or a rule, as search engines keep them in JSON."""
    row = item if isinstance(item, dict) else {"synonyms": item}
    names = (_PHRASE_NAMES + _PLURAL_NAMES, _VALUE_NAMES, _FIELD_NAMES)
    keys = [contents.field(row, kind) for kind in names]
    phrases, values, field = (_strings(row[key]) if key else [] for key in keys)
    if one_way := next((k for k, v in _ONE_WAY.items() if row.get(k) and v in row), None):
        phrases, values = _strings(row[one_way]), _strings(row[_ONE_WAY[one_way]])
    elif values and len(phrases) == 1 and cells.find([keys[0] or ""], _PLURAL_NAMES) == 0:
        phrases = _strings(re.split("[,;|]", phrases[0]))
    elif not values:
        # One object may hold several lists of rules.
        lists = [_strings(row[key]) for key in row if str(key).endswith(".synonyms")]
        phrases = [rule for rules in lists for rule in rules] or phrases
    if phrases and values:
        yield from _pairs(phrases, values, place, "".join(field[:1]))
    elif len(phrases) > 1 and not all("=>" in rule or "," in rule for rule in phrases):
        yield from _pairs(phrases, phrases, place)
    elif phrases and not keys[1]:
        yield from (alias for rule in phrases for alias in _solr_rule(rule, _terms(rule), place))
    elif row.get("type") != "placeholder":  # Algolia's, which is no synonym
        raise InputError(f"{place}: expected a phrase and a value, not {item!r:.100}")


def _strings(cell: Any) -> list[str]:
    parts = cell if isinstance(cell, list) else [cell]
    return [text for part in parts if part is not None and (text := cells.value(str(part)))]


def _of_lines(content: contents.Content) -> Iterator[Alias]:
    body = headless.body(content.lines, "\t;")
    body.report(content.name)
    rules = [
        (f"{content.name}:{number}", line)
        for number, line in enumerate(body.lines, 1)
        if line.strip(" \t,;") and not line.lstrip().startswith("#")
    ]
    mark = next((m for m in "\t;" if all(m in line and "=>" not in line for _, line in rules)), ",")
    found: list[Alias] = []
    lone: list[tuple[str, str]] = []
    has_header = False
    for place, line in rules:
        try:
            written = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{place}: {error}; mend that line") from None
        is_plain = mark != "," or not re.search(r"[\\|]", line)
        row = _strings(written) if is_plain else _terms(line)
        if place == rules[0][0] and _is_header(line, row, place):
            has_header = True
        elif mark != ",":
            found.append(_alias(row, place))
        elif len(set(row)) == 1 and "=>" not in line:
            lone.append((place, line))
        else:
            yield from _solr_rule(line, row, place)
    if 2 * len(lone) >= len(rules) > 0:
        raise _no_rule(*lone[0])
    if lone:  # Solr allows them
        log.warning("%s: %d line(s) have only one term; this is the first", lone[0][0], len(lone))
    if found and not has_header:
        _check_order(found, content.name)
    yield from found


def _is_header(line: str, row: list[str], place: str) -> bool:
    """A header that `heading` did not find. A rule has an arrow, or spaces after its commas."""
    if "=>" in line or ", " in line:
        return False
    if cells.find(row[:1], _PHRASE_NAMES) == 0:
        log.info("%s: this line is taken for a header", place)
        return True
    if cells.find(row, (*_PLURAL_NAMES, "value", "canonical", "preferred", "replacement")) is None:
        return False
    raise InputError(f"{place}: this looks like a header; name its columns phrase and value")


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
        raise _no_rule(origin, line)
    return _pairs(phrases, values, origin)


def _no_rule(origin: str, line: str) -> InputError:
    return InputError(
        f"{origin}: {line.strip()!r:.200} is no rule; write `phrase => value`, or `one, other`"
    )


def _terms(text: str) -> list[str]:
    terms = (_BOOST.sub("", term.strip()) for term in _COMMA.split(text))
    return [re.sub(r"\\(.)", r"\1", term) for term in terms if term]
