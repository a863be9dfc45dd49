"""Detect a labelled file's layout and read it."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hucrf.data import files
from hucrf.data.labelled import columns, lines, objects, sentences
from hucrf.data.labelled.sentences import Sentence
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record, Tagged

log = logging.getLogger(__name__)


def read(path: files.PathLike, options: ReadOptions | None = None) -> list[Record]:
    """The records of a labelled file, or of a folder with `seq.in` and `seq.out`."""
    options = options or ReadOptions()
    place, name = Path(path), files.name_of(path)
    if place.is_dir() or place.name in ("seq.in", "seq.out") or options.format_in == "seq":
        found = lines.read_seq(place if place.is_dir() else place.parent, options)
        return _finish(found, options)
    text = files.read_lines(path, options.encoding)
    layout = detect(text) if options.format_in == "auto" else options.format_in
    if layout == "json":
        return read_json(files.json_items(text, name), options)
    if layout == "inline":
        return _finish(lines.read_inline(text, name), options)
    if layout == "trees":
        return _finish(lines.read_trees(text, name), options)
    reader = columns.read_conllu if layout == "conllu" else columns.read_columns
    return _finish(reader(text, name, options), options)


def read_json(items: Iterable[tuple[str, Any]], options: ReadOptions) -> list[Record]:
    return _finish([objects.parse(item, origin, options) for origin, item in items], options)


def read_objects(items: Iterable[Any], options: ReadOptions | None = None) -> list[Record]:
    """Records from what a program holds: `Record`s, tagging results, or JSON-like objects."""
    options = options or ReadOptions()

    def parse(number: int, item: Any) -> Record | Sentence | None:
        if isinstance(item, Record) and item.origin != "record":
            return item
        fields = item.to_json() if isinstance(item, Record | Tagged) else item
        return objects.parse(fields, f"record {number}", options)

    return _finish([parse(number, item) for number, item in enumerate(items, 1)], options)


def detect(text: list[str]) -> str:
    first = next((line for line in text if line.strip()), "")
    if files.starts_as_json(text):
        return "json"
    if lines.looks_like_trees(first):
        return "trees"
    if columns.looks_like_conllu(text):
        return "conllu"
    return "inline" if lines.looks_inline(text) else "columns"


def _finish(parsed: Iterable[Record | Sentence | None], options: ReadOptions) -> list[Record]:
    parsed = list(parsed)
    items = [item for item in parsed if item is not None]
    if skipped := len(parsed) - len(items):
        log.warning("%d task(s) with no finished annotation are left out", skipped)
    tagged = iter(sentences.to_records([i for i in items if isinstance(i, Sentence)], options))
    records = [item if isinstance(item, Record) else next(tagged) for item in items]
    _warn_of_twin_labels(records)
    return records


def _warn_of_twin_labels(records: list[Record]) -> None:
    first_seen = {span.label: record for record in reversed(records) for span in record.spans}
    spellings: dict[str, str] = {}
    if "o" in first_seen and not first_seen["o"].plain:
        log.warning(
            "%s: the tag 'o' is read as a slot; for no slot, write O", first_seen["o"].origin
        )
    for label, record in sorted(first_seen.items()):
        if (twin := spellings.setdefault(label.casefold(), label)) != label:
            log.warning(
                "%s: the label %r differs only in case from %r at %s; they are kept apart",
                record.origin,
                label,
                twin,
                first_seen[twin].origin,
            )


def read_source(
    source: files.PathLike | Iterable[Any], options: ReadOptions | None = None
) -> list[Record]:
    """The records of a path, of several paths, or of objects in memory."""
    items = [source] if isinstance(source, str | os.PathLike) else list(source)
    if all(isinstance(item, str | os.PathLike) for item in items):
        return [record for path in items for record in read(path, options)]
    return read_objects(items, options)
