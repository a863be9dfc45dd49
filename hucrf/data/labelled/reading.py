"""Detect a labelled file's layout and read it."""

from __future__ import annotations

import dataclasses
import logging
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hucrf.data import files, json_files, vocabularies
from hucrf.data.cells import SourcedItem
from hucrf.data.labelled import (
    checks,
    columns,
    inline,
    lines,
    objects,
    offsets,
    sentences,
    sheets,
    tools,
)
from hucrf.data.labelled.sentences import Sentence
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record, Tagged
from hucrf.data.tables import contents
from hucrf.errors import InputError

log = logging.getLogger(__name__)


class Labelled(NamedTuple):
    """A file's records, its layout in words, and the lookup tables and synonyms that it holds."""

    records: list[Record]
    layout: str
    terms: Sequence[vocabularies.Alias] = ()


def read(path: files.PathLike, options: ReadOptions | None = None) -> list[Record]:
    """The records of a labelled file or folder."""
    return read_file(path, options or ReadOptions()).records


def read_file(path: files.PathLike, options: ReadOptions) -> Labelled:
    """Also says in the log what the file was taken to be, and what was found."""
    place = Path(path)
    if (
        place.name in ("seq.in", "seq.out")
        or options.format_in == "seq"
        or (place / "seq.in").exists()
    ):
        folder = place if place.is_dir() else place.parent
        found = _finish(lines.read_seq(folder, options), options, "seq.in and seq.out")
    elif place.is_dir() and not any(place.rglob("*.parquet")):
        found = _read_agent(place, options)
    else:
        found = _read_content(contents.load(path, options.encoding), options)
    labels = sorted({span.label for record in found.records for span in record.spans})
    counts = f"{len(found.records)} queries, {sum(len(r.spans) for r in found.records)} spans"
    named = f" of {', '.join(labels)}" if 0 < len(labels) <= 8 else f", {len(labels)} labels"
    listed = f"; {len(found.terms)} listed phrases and synonyms" if found.terms else ""
    log.info("%s: %s, %s%s%s", files.name_of(path), found.layout, counts, named, listed)
    return found


def _read_content(content: contents.Content, options: ReadOptions) -> Labelled:
    text, name, layout = content.lines, content.name, options.format_in
    is_yaml = content.layout == "YAML" and layout == "inline"
    if content.items is not None and (layout in ("auto", "json") or is_yaml or not text):
        return _read_items(content, options)
    if layout == "json":
        return read_json(json_files.items(text, name), options)
    if layout == "auto" and (heading := sheets.find_heading(content)):
        described = contents.described(content.layout, heading)
        return read_json(sheets.items(content, heading), options, described)
    text = inline.in_our_notation(text) if layout in ("auto", "inline") else text
    if layout == "auto" and lines.looks_slashed(text):
        return _finish(lines.read_slashed(text, name), options, "word/tag")
    layout = _detect(text, name) if layout == "auto" else layout
    if layout == "inline":
        found = read_json(inline.items(text, name), options, "inline spans", exact=True)
        return found._replace(terms=vocabularies.terms(content))
    if layout == "trees":
        return _finish(lines.read_trees(text, name), options, layout)
    reader = columns.read_conllu if layout == "conllu" else columns.read_columns
    return _finish(reader(text, name, options), options, layout)


def _read_items(content: contents.Content, options: ReadOptions) -> Labelled:
    items = content.items or []
    terms = vocabularies.terms(content) if (tool := tools.find(items)) else []
    if not tool:
        items = content.records((*objects.TEXT_KEYS, *objects.TOKEN_KEYS))
    if content.layout == contents.PARQUET:
        items = list(sheets.with_parsed_cells(items))
    keys = (str(options.tag_column), *objects.TAG_KEYS)
    names = next((content.class_names[key] for key in keys if key in content.class_names), None)
    options = dataclasses.replace(options, label_names=options.label_names or names)
    return read_json(items, options, content.layout)._replace(terms=terms)


def _read_agent(folder: Path, options: ReadOptions) -> Labelled:
    """Dialogflow exports a file for each intent, and one for each entity. ES and CX differ."""

    def load(*patterns: str) -> list[contents.Content]:
        paths = (path for pattern in patterns for path in sorted(folder.rglob(pattern)))
        return [contents.load(path, options.encoding) for path in paths]

    examples = load("*_usersays_*.json", "trainingPhrases/*.json")
    entries = load("*_entries_*.json", "entityTypes/*/entities/*.json")
    if not examples:
        raise InputError(
            f"{folder}: this folder holds no seq.in and seq.out, Parquet or Dialogflow agent; "
            "name a labelled file instead"
        )
    found = read_json((item for part in examples for item in part.items or ()), options)
    return found._replace(terms=[term for part in entries for term in vocabularies.terms(part)])


def read_json(
    items: Iterable[SourcedItem], options: ReadOptions, layout: str = "JSON", exact: bool = False
) -> Labelled:
    """`exact` says that the offsets are known to count code points."""
    items = list(items)
    if tool := tools.find(items):
        items, layout = list(tool.records(items)), f"{layout} ({tool.name})"
    counting = "code-points" if exact else options.offsets
    if counting == "auto":
        counting = offsets.choose(objects.given_spans(items), tool and tool.offsets)
    parsed = [objects.parse(item, origin, options, counting) for origin, item in items]
    return _finish(parsed, options, layout)


def read_objects(items: Iterable[Any], options: ReadOptions | None = None) -> list[Record]:
    """Records from what a program holds: `Record`s, tagging results, or JSON-like objects."""
    options = options or ReadOptions()

    def as_given(item: Any) -> Any:
        is_read = isinstance(item, Record) and item.origin != "record"
        return item.to_json() if isinstance(item, Record | Tagged) and not is_read else item

    placed = [(f"record {number}", as_given(item)) for number, item in enumerate(items, 1)]
    if missing := next((place for place, item in placed if item is None), None):
        raise InputError(f'{missing}: expected an object with "text" and "spans"')
    return read_json(placed, options, exact=options.offsets == "auto").records


def _detect(text: list[str], name: str) -> str:
    if text and text[0].startswith("#FORMAT=WebAnno"):
        raise InputError(f"{name}: WebAnno's own TSV is not read; export it as CoNLL 2002")
    if lines.looks_like_trees(next((line for line in text if line.strip()), "")):
        return "trees"
    if columns.looks_like_conllu(text):
        return "conllu"
    return "inline" if inline.looks_inline(text) else "columns"


def _finish(
    parsed: Sequence[Record | Sentence | None], options: ReadOptions, layout: str
) -> Labelled:
    items = [item for item in parsed if item is not None]
    if skipped := len(parsed) - len(items):
        log.warning("%d example(s) are left out: unfinished, rejected, or only a template", skipped)
    tagged = iter(sentences.to_records([i for i in items if isinstance(i, Sentence)], options))
    records = [item if isinstance(item, Record) else next(tagged) for item in items]
    return Labelled(checks.checked(records), layout)


def read_source(
    source: files.PathLike | Iterable[Any], options: ReadOptions | None = None
) -> list[Record]:
    """Read labelled queries. The layout of a file is detected from its contents.

    Args:
        source: A path, a list of paths, or a list of dictionaries. A dictionary has either `text`
            and `spans`, or `tokens` and `tags`.
        options: How to read them, if the layout is guessed wrongly.

    Returns:
        A record for each query, in order.

    Examples:
        >>> import hucrf
        >>> (record,) = hucrf.read_labelled([{"text": "red tent", "spans": [[0, 3, "color"]]}])
        >>> record.spans[0].text
        'red'
    """
    items = [source] if isinstance(source, str | os.PathLike) else list(source)
    if all(isinstance(item, str | os.PathLike) for item in items):
        return [record for path in items for record in read(path, options)]
    return read_objects(items, options)
