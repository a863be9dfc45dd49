"""The lookup tables, synonyms and canonical values that other tools keep beside their examples."""

from __future__ import annotations

import csv
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from hucrf.data import cells, delimited, files, headings
from hucrf.data.nesting import as_list, inside, listed
from hucrf.data.tables.contents import Content

log = logging.getLogger(__name__)

_SECTION = re.compile(r"\s*(?:- |## )(intent|synonym|regex|lookup):(.*)")
_ITEM = re.compile(r"\s*[-*+] +(.*\S)")


class Alias(NamedTuple):
    """Another way to say a value. With no `field`, the value may be of any."""

    phrase: str
    value: str
    field: str = ""


Terms = Iterator[tuple[Any, Any, Any]]  # phrases, values and fields, as a file has them


def terms(content: Content) -> list[Alias]:
    """All that a file lists. A phrase that stands for nothing else is its own value."""
    usable = (term for term in _as_written(content) if all(isinstance(part, str) for part in term))
    cleaned = (Alias(*(" ".join(part.split()) for part in term)) for term in usable)
    return list(dict.fromkeys(term for term in cleaned if term.phrase and term.value))


def _as_written(content: Content) -> Terms:
    stem = re.sub(r"_entries_[\w-]+$", "", class_of(content.name))
    # Dialogflow CX writes entityTypes/NAME/entities/LANGUAGE.json.
    if (folder := Path(content.name).parent).match("entityTypes/*/entities"):
        stem = folder.parent.name
    if content.items is None:
        yield from _rasa_markdown(content.lines)
        yield from _dialogflow_csv(content, stem)
    for _, item in content.items or ():
        if isinstance(item, dict):
            for reader in (_rasa, _dialogflow, _luis, _snips, _solr, _spacy_patterns):
                yield from reader(item, stem)


def class_of(name: str) -> str:
    """The class that a file's name gives."""
    return Path(re.sub(r"\.(gz|bz2|xz|zst)$", "", name)).stem


def rasa_examples(block: Any) -> Iterator[tuple[str, str]]:
    """The place and text of each example: the lines of a block, or the items of a list."""
    examples = inside(block, "examples")
    for example in listed(examples):
        text = example.get("text") if isinstance(example, dict) else example
        if isinstance(text, str) and hasattr(text, "lines"):
            yield next(text.lines())[0], " ".join(text.strip().split("\n"))
    for place, line in examples.lines() if hasattr(examples, "lines") else ():
        if line.strip() and not line.lstrip().startswith("#"):
            yield place, item[1] if (item := _ITEM.match(line)) else line.strip()


def rasa_sections(lines: list[str]) -> Iterator[tuple[int, str, str, str]]:
    """Each item of Rasa's Markdown: its line, its section's kind and name, and its text."""
    kind = name = ""
    for number, line in enumerate(lines, 1):
        if section := _SECTION.match(line):
            kind, name = section[1], section[2].strip()
        elif kind and (item := _ITEM.match(line)):
            yield number, kind, name, item[1].partition("<!--")[0].strip()
        elif re.match(r"\w+:", line):
            kind = ""


def has_rasa_sections(lines: list[str]) -> bool:
    return any(map(_SECTION.match, lines[:200]))


def _rasa_markdown(lines: list[str]) -> Terms:
    for _, kind, name, text in rasa_sections(lines) if has_rasa_sections(lines) else ():
        if kind in ("lookup", "synonym"):
            yield (text, text, name) if kind == "lookup" else (text, name, "")


def _with_synonyms(value: Any, synonyms: Any, field: Any) -> Terms:
    return ((phrase, value, field) for phrase in [value, *listed(synonyms)])


def _rasa(item: dict[str, Any], _: str) -> Terms:
    for block in listed(item.get("nlu")):
        for _, text in rasa_examples(block):
            yield text, text, block.get("lookup")
            yield text, block.get("synonym"), ""
    for table in listed(item, "rasa_nlu_data", "lookup_tables"):
        yield from ((text, text, table.get("name")) for text in listed(table, "elements"))
    for entry in listed(item, "rasa_nlu_data", "entity_synonyms"):
        yield from ((text, entry.get("value"), "") for text in listed(entry, "synonyms"))


def _dialogflow(item: dict[str, Any], stem: str) -> Terms:
    """A phrase with `@` refers to another entity."""
    entries = listed(item.get("entries")) or listed(item.get("entities"))
    field = item.get("displayName") or item.get("name") or stem if entries else stem
    is_pattern = item.get("isRegexp") or item.get("kind") == "KIND_REGEXP"
    for entry in entries or [item] if not is_pattern else ():
        if isinstance(inside(entry, "synonyms"), list):
            found = _with_synonyms(entry.get("value"), entry["synonyms"], field)
            yield from (term for term in found if "@" not in str(term[0]))


def _dialogflow_csv(content: Content, stem: str) -> Terms:
    """Each row has a value, mostly the same again, and then its synonyms."""
    body = headings.body(content.lines, "\t;,")
    head = [line[:1000] for line in files.first_filled(body.lines, headings.PADDING)]
    if not (mark := body.delimiter) or not head or "=>" in "".join(head):
        return
    rows = [list(map(cells.key, next(csv.reader([line], delimiter=mark)))) for line in head]
    repeats = [row[:1] == row[1:2] for row in rows]
    # A third column of slots or counts would repeat, as synonyms do not.
    rest = [cell for row in rows for cell in row[2:] if cell]
    is_wide = len(set(rest)) > 0.9 * len(rest) or (not rest and head[0].startswith('"'))
    if is_wide and 2 * sum(repeats) >= len(rows) and (repeats[0] or head[0].startswith('"')):
        body.report(content.name)
        if not any(rows[0][1:]):
            message = "%s: %.60r is read as a value; if it is a title, remove it"
            log.warning(message, content.name, rows[0][0])
        for _, row in delimited.read_rows(body.lines, mark, content.name):
            yield from _with_synonyms(next(filter(None, row), ""), row, stem)


def _luis(item: dict[str, Any], _: str) -> Terms:
    for table in listed(item.get("closedLists")):
        for entry in listed(table, "subLists"):
            value, synonyms = inside(entry, "canonicalForm"), inside(entry, "list")
            yield from _with_synonyms(value, synonyms, table.get("name"))


def _snips(item: dict[str, Any], _: str) -> Terms:
    entities = item.get("entities")
    for name, entity in entities.items() if isinstance(entities, dict) else ():
        for entry in listed(entity, "data"):
            yield from _with_synonyms(inside(entry, "value"), inside(entry, "synonyms"), name)
    for entry in listed(item.get("values")) if item.get("type") == "entity" else ():
        value, *synonyms = listed(entry) or [entry]
        yield from _with_synonyms(value, synonyms, item.get("name"))


def _solr(item: dict[str, Any], _: str) -> Terms:
    """Its managed synonyms, as the API answers or as the file on disk has them."""
    rules = inside(item, "synonymMappings", "managedMap") or item.get("managedMap")
    for phrase, values in rules.items() if isinstance(rules, dict) else ():
        yield from ((phrase, value, "") for value in as_list(values))


def _spacy_patterns(item: dict[str, Any], _: str) -> Terms:
    """Only patterns that spell out each token are phrases."""
    phrase = item.get("pattern")
    if isinstance(phrase, list):
        words = [_spelled(token) for token in phrase]
        phrase = " ".join(words) if all(words) else None
    yield phrase, phrase, item.get("label")


def _spelled(token: Any) -> str:
    ((key, word),) = token.items() if isinstance(token, dict) and len(token) == 1 else [("", "")]
    return word if str(key).lower() in ("lower", "orth", "text") and isinstance(word, str) else ""
