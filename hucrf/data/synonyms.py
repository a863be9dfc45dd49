"""Synonyms, from a file in Solr's format, a table of phrases and values, or a tool's export."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Iterable, Iterator
from typing import Any

from hucrf.data import (
    cells,
    delimited,
    files,
    headings,
    nesting,
    sources,
    synonym_rules,
    vocabularies,
)
from hucrf.data.cells import SourcedItem
from hucrf.data.nesting import inside, listed
from hucrf.data.synonym_rules import PHRASE_NAMES, PLURAL_NAMES, strings
from hucrf.data.tables import contents
from hucrf.data.vocabularies import Alias
from hucrf.errors import InputError

__all__ = ["Alias", "read_source", "write"]

log = logging.getLogger(__name__)

_VALUE_NAMES = (
    "value",
    "canonical",
    "to",
    "replacement",
    "target",
    "preferred",
    "canonical term",
    "canonical value",
)
_LIST_NAMES = ("synonyms", "synonym 1")
_HEAD_NAMES = ("term", "word", "keyword", "phrase", "query")
_IS_YAML_KEY = re.compile(r"[^#,=]+:( *| \[.*)|- \w+: .*").fullmatch
_IS_NUMBERED = re.compile(r"(?i)(synonym|alias|variant)[ _]?\d+").fullmatch
_FIELD_NAMES = ("field", "slot", "label", "class")
# In the JSON of Algolia and Typesense, the key of a phrase and that of what it may mean.
_ONE_WAY = {"input": "synonyms", "root": "synonyms", "word": "corrections"}
_OF_A_FILTER = re.compile(r"((?:.*\.)?filter\..+)\.synonyms(_path|_set)?").fullmatch
_MOST_PAIRS = 2_000_000


def read_source(source: Any, encoding: str | None = None) -> list[Alias]:
    """From a path, or from pairs of a phrase and a value in memory."""
    if not sources.is_path(source):
        return [
            synonym_rules.checked(row, f"synonym {number}") for number, row in enumerate(source, 1)
        ]
    content, heading = contents.load(source, encoding), None
    if any(map(_IS_YAML_KEY, content.lines[:200])):
        content = content.as_yaml()
    pairs: Iterable[Alias]
    if terms := vocabularies.terms(content):
        pairs = terms
    elif content.items is not None:
        pairs = _of_items(content)
    elif heading := _heading(content):
        blank = dict.fromkeys(heading.written, "")
        rows = ((place, _with_list(blank | row)) for place, row in content.rows(heading))
        pairs = (alias for place, row in rows if row for alias in _of_record(row, place))
    elif synonym_rules.is_querqy(content.lines):
        pairs = synonym_rules.querqy(content.lines)
    elif groups := synonym_rules.wordnet_groups(content.lines):
        pairs = (
            alias for words in groups for alias in synonym_rules.pairs(words, words, content.name)
        )
    else:
        pairs = synonym_rules.of_lines(content)
    found = list(itertools.islice((a for a in pairs if a.phrase != a.value), _MOST_PAIRS + 1))
    if len(found) > _MOST_PAIRS:
        raise InputError(
            f"{content.name}: its rules make over {_MOST_PAIRS:,} pairs; write long ones as "
            "`a, b => value`"
        )
    level = logging.INFO if found else logging.WARNING
    layout = contents.described(content.layout, heading)
    log.log(level, "%s: %s, %d synonyms", content.name, layout, len(found))
    return found


def _heading(content: contents.Content) -> headings.Heading | None:
    """With no column of values, rows that have cells under no name are Solr's groups."""
    if heading := content.heading(PHRASE_NAMES + PLURAL_NAMES, _VALUE_NAMES):
        return heading
    if not (heading := content.heading(_LIST_NAMES)):
        return None
    names = heading.written
    lines = delimited.read_rows(content.lines, heading.delimiter, content.name, heading.line)
    rows = [row for _, row in lines]
    named = {n for n, name in enumerate(names) if name and names.count(name) == 1}
    if any(cell for row in rows for n, cell in enumerate(row) if n not in named):
        return None
    padded = (dict(itertools.zip_longest(names, row[: len(names)], fillvalue="")) for row in rows)
    return heading if any(map(_with_list, padded)) else None


def _of_items(content: contents.Content) -> Iterator[Alias]:
    if (mapping := _mapping(content)) is not None:
        for phrase, values in mapping.items():
            # An engine's JSON says what the key may mean. People list a value's synonyms instead.
            group = [phrase, *strings(values)]
            sides = (group, group) if content.layout == "YAML" else (group[:1], group[1:])
            yield from synonym_rules.pairs(*sides, content.name)
        return
    for place, rule in _rules(content.records(PHRASE_NAMES)):
        item = nesting.flatten(rule) if isinstance(rule, dict) else rule
        if not isinstance(item, dict):
            yield from _of_record(item, place)
        elif any(map(_OF_A_FILTER, item)):
            yield from _of_settings(item, place)
        else:  # Algolia's search repeats each field with its highlights.
            own = {key: v for key, v in item.items() if not key.startswith("_highlightResult")}
            yield from _of_record(own, place)


def _rules(items: Iterable[SourcedItem], depth: int = 2) -> Iterator[SourcedItem]:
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
    is_rule = len(item) <= 4 and cells.field(item, *PLURAL_NAMES, *_VALUE_NAMES)
    is_listed = all(map(listed, item.values())) and not is_rule
    return item if is_setting or is_listed or not cells.field(item, *PHRASE_NAMES) else None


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
        rules = [
            line for line in lines if not line.startswith("#") and not synonym_rules.WORDNET(line)
        ]
        # Without `expand`, all the terms of a rule mean its first.
        most = 1 if str(row.get(f"{found[1]}.expand")).lower() == "false" else None
        groups = synonym_rules.wordnet_groups(lines)
        groups += [synonym_rules.terms(rule) for rule in rules if "=>" not in rule]
        for terms in groups:
            yield from synonym_rules.pairs(terms, terms[:most], place)
        for rule in rules:
            if "=>" in rule:
                yield from synonym_rules.solr_rule(rule, [], place)


def _with_list(row: dict[str, Any]) -> dict[str, Any]:
    """A table lists synonyms in one cell, or in numbered columns. Nothing, if a row has none."""
    is_wide = any(map(_IS_NUMBERED, row))
    names = (*PLURAL_NAMES, "synonym", "alias") if is_wide else PLURAL_NAMES
    own = [key for key in row if _IS_NUMBERED(key) or cells.find([key], names) == 0]
    rest = {cells.key(key): cell for key, cell in row.items() if key not in own}
    head, value = (cells.field(rest, *names) for names in (PHRASE_NAMES, _VALUE_NAMES))
    if not own or (head and value) or any("=>" in row[key] for key in own):
        return row
    phrases = [phrase for key in own for phrase in _listed(row[key])]
    is_alone = len(phrases) == 1 and not (head or value or cells.field(rest, *_HEAD_NAMES))
    return rest | {"synonyms": phrases} if phrases and not is_alone else {}


def _listed(cell: Any) -> list[str]:
    return strings(re.split("[,;|\n]", cell) if isinstance(cell, str) else cell)


def _with_its_term(row: dict[str, Any]) -> list[str]:
    """A term and its synonyms, unless those are whole rules."""
    head, own = cells.field(row, *_HEAD_NAMES), _listed(row.get("synonyms"))
    are_rules = any("=>" in phrase or "," in phrase for phrase in own)
    return strings(row[head]) + own if head and own and not are_rules else []


def _of_record(item: Any, place: str) -> Iterator[Alias]:
    """A phrase with its value; or a rule, as search engines keep them in JSON."""
    row = item if isinstance(item, dict) else {"synonyms": item}
    names = (PHRASE_NAMES + PLURAL_NAMES, _VALUE_NAMES, _FIELD_NAMES)
    keys = [cells.field(row, *kind) for kind in names]
    phrases, values, field = (strings(row[key]) if key else [] for key in keys)
    if one_way := next((k for k, v in _ONE_WAY.items() if row.get(k) and v in row), None):
        phrases, values = strings(row[one_way]), strings(row[_ONE_WAY[one_way]])
    elif values and len(phrases) == 1 and cells.find([keys[0] or ""], PLURAL_NAMES) == 0:
        phrases = _listed(phrases[0])
    elif not values and (group := _with_its_term(row)):
        phrases = group
    elif not values:
        # One object may hold several lists of rules.
        lists = [strings(row[key]) for key in row if str(key).endswith(".synonyms")]
        phrases = [rule for rules in lists for rule in rules] or phrases
        if isinstance(written := row.get("synonyms"), str) and "\n" in written.strip():
            phrases = strings(written.splitlines())
    if phrases and values:
        yield from synonym_rules.pairs(phrases, values, place, "".join(field[:1]))
    elif len(phrases) > 1 and not all("=>" in rule or "," in rule for rule in phrases):
        yield from synonym_rules.pairs(phrases, phrases, place)
    elif phrases and not keys[1]:
        for rule in phrases:
            yield from synonym_rules.solr_rule(rule, synonym_rules.terms(rule), place)
    elif row.get("type") != "placeholder":  # Algolia's, which is no synonym
        raise InputError(f"{place}: expected a phrase and a value, not {item!r:.100}")


def write(path: files.PathLike, aliases: Iterable[Alias]) -> None:
    with files.open_output(path) as stream:
        for row in [Alias._fields, *aliases]:
            stream.write("\t".join(map(cells.safe, row)) + "\n")
