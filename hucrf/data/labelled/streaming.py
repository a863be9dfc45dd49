"""Labelled files too large to hold: the first records in memory, the rest read again in chunks."""

from __future__ import annotations

import dataclasses
import itertools
import logging
from collections.abc import Iterator
from pathlib import Path

from hucrf.data import files, json_files
from hucrf.data.cells import SourcedItem
from hucrf.data.labelled import reading, tools
from hucrf.data.labels import LabelSet
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.data.tables import contents, exports

log = logging.getLogger(__name__)

CHUNK = 50_000
_LEAST_BYTES_A_RECORD = 24


@dataclasses.dataclass(frozen=True)
class Overflow:
    """`count` records of a file, all but those at the places in `held`."""

    path: files.PathLike
    options: ReadOptions
    held: frozenset[int]
    count: int

    def chunks(self) -> Iterator[list[Record]]:
        places = itertools.count()
        for chunk in _chunks(self.path, self.options):
            if kept := [record for record in chunk if next(places) not in self.held]:
                yield kept


def can_stream(path: files.PathLike, options: ReadOptions, limit: int) -> bool:
    """Only JSON Lines on disk, and only if the file may hold over `limit` records."""
    if not Path(path).is_file() or Path(path).stat().st_size < limit * _LEAST_BYTES_A_RECORD // 4:
        return False
    is_text = contents.container_of(path) == contents.TEXT
    if options.format_in not in ("auto", "json") or not is_text:
        return False
    # A tool's export may be one object, or have several rows for one query.
    head = list(itertools.islice(_items(path, options), 2))
    return len(head) > 1 and not tools.find(head) and not exports.find(head[0][1])


def read(path: files.PathLike, options: ReadOptions, limit: int) -> tuple[list[Record], Overflow]:
    """Checks every record. Beyond `limit`, only one that brings a new label stays in memory."""
    kept: dict[int, Record] = {}
    known: set[str] = set()
    total = 0
    for chunk in _chunks(path, options):
        missing = set(LabelSet.of(chunk).types) - known
        for place, record in enumerate(chunk, total):
            fresh = missing.intersection(LabelSet.of([record]).types) if missing else ()
            if place < limit or fresh:
                kept[place] = record
                known.update(fresh)
                missing.difference_update(fresh)
        total += len(chunk)
    log.info("%s: JSON, %d queries, %d labels", files.name_of(path), total, len(known))
    return list(kept.values()), Overflow(path, options, frozenset(kept), total - len(kept))


def _items(path: files.PathLike, options: ReadOptions) -> Iterator[SourcedItem]:
    """None, unless the file is JSON."""
    layout, lines = contents.open_file(path, options.encoding)
    return json_files.items(lines if layout == contents.JSON else (), files.name_of(path))


def _chunks(path: files.PathLike, options: ReadOptions) -> Iterator[list[Record]]:
    items = _items(path, options)
    while chunk := list(itertools.islice(items, CHUNK)):
        records = reading.read_json(chunk, options).records
        if filled := [record for record in records if record.text.strip() and record.weight]:
            yield filled
