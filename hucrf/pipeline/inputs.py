"""What a run is given: its queries, read into memory, and where its other sources are."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from hucrf.config.settings import Config
from hucrf.data import files, labelled, queries, sources
from hucrf.data.labelled import streaming
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.errors import InputError


@dataclasses.dataclass(frozen=True, eq=False)
class Inputs:
    """The data of a run, which no stage changes.

    Attributes:
        parts: For each data flag, its paths or its data in memory.
        options: How to read those files.
        labelled: The labelled queries to train on.
        overflow: More labelled queries, left on disk because memory is limited.
        dev: Labelled queries on which to stop early and to calibrate.
        held_out: Labelled queries that were set aside for calibration alone.
        unlabelled: The raw queries.
        weak, weak_overflow: Labelled queries from a noisy source, in memory and on disk.
    """

    parts: sources.Parts
    options: ReadOptions
    labelled: list[Record]
    overflow: Sequence[streaming.Overflow]
    dev: list[Record]
    held_out: list[Record]
    unlabelled: list[str]
    weak: Sequence[Record] = ()
    weak_overflow: Sequence[streaming.Overflow] = ()

    @property
    def exemplars(self) -> Sequence[Record]:
        """The queries that show the slot types and the tokens: gold ones, if there are any."""
        return self.labelled or self.weak


def read_inputs(parts: sources.Parts, options: ReadOptions, config: Config) -> Inputs:
    """Read the queries. Catalogs, clicks and lists are left to their stages, which are cached."""
    records, overflow = read_some_labels(parts["labelled"], options, config.train.records_in_memory)
    dev, texts = read_labels(parts["dev"], options), read_texts(parts["unlabelled"], options)
    held_out: list[Record] = []
    if config.calibration.enabled and (count := config.calibration.held_out):
        if 2 * count > len(records):
            raise InputError(
                f"calibration.held_out is {count}, over half of the {len(records)} labelled "
                "queries; lower it"
            )
        places = np.random.default_rng([config.seed, 6]).permutation(len(records))
        held_out, records = [[records[n] for n in np.sort(p)] for p in np.split(places, [count])]
    weak = read_some_labels(parts["weak"], options, config.train.records_in_memory)
    return Inputs(parts, options, records, overflow, dev, held_out, texts, *weak)


def read_labels(parts: list[Any], options: ReadOptions) -> list[Record]:
    """All the labelled queries of some files, or of records in memory."""
    return read_some_labels(parts, options, None)[0]


def read_some_labels(
    parts: list[Any], options: ReadOptions, limit: int | None
) -> tuple[list[Record], list[streaming.Overflow]]:
    """The records to hold in memory, and those past `limit` that can stay on disk."""
    records: list[Record] = []
    overflow = []
    for part in parts:
        room = max((limit or 0) - len(records), 1)
        if limit and sources.is_path(part) and streaming.can_stream(part, options, room):
            found, rest = streaming.read(part, options, room)
            overflow += [rest] * bool(rest.count)
        else:
            found = [r for r in labelled.read_source(part, options) if r.text.strip() and r.weight]
        if not found:
            name = files.name_of(part) if sources.is_path(part) else "the records"
            raise InputError(
                f"{name}: there is no data, or only empty queries; add labelled queries"
            )
        records += found
    return records, overflow


def read_texts(parts: list[Any], options: ReadOptions) -> list[str]:
    """All the raw queries of some files, or of lists in memory. Blank ones are left out."""
    texts: list[str] = []
    for part in parts:
        lines = part
        if sources.is_path(part):
            lines = queries.read(part, options.encoding, options.query_column)
        if not all(isinstance(line, str) for line in lines):
            raise InputError("unlabelled queries in memory must be strings")
        texts += filter(str.strip, lines)
    if parts and not texts:
        raise InputError("--unlabelled holds no data; give it one query on each line")
    return texts
