"""What a run is given: its queries, read into memory, and where its other sources are."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from hucrf.config.settings import Config
from hucrf.data import files, labelled, lexicons, queries, sources
from hucrf.data.labelled import streaming
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.data.vocabularies import Alias
from hucrf.errors import InputError

_LONGEST_LONE_QUERY = 30  # tokens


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
        lexicon: The entries and synonyms of `--lexicon`, and those in labelled files.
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
    lexicon: lexicons.Lexicon = dataclasses.field(default_factory=lambda: lexicons.Lexicon([], []))

    @property
    def exemplars(self) -> Sequence[Record]:
        """The queries that show the slot types and the tokens: gold ones, if there are any."""
        return self.labelled or self.weak


def read_inputs(parts: sources.Parts, options: ReadOptions, config: Config) -> Inputs:
    """Read the queries. Catalogs, clicks and lists are left to their stages, which are cached."""
    records, overflow, terms = _read_parts(
        parts["labelled"], options, config.train.records_in_memory
    )
    found = [lexicons.read_source(part, options.encoding) for part in parts["lexicon"]]
    found.append(lexicons.of_terms(terms))
    entries = [entry for lexicon in found for entry in lexicon.entries]
    aliases = [alias for lexicon in found for alias in lexicon.aliases]
    dev, texts = read_labels(parts["dev"], options), read_texts(parts["unlabelled"], options)
    held_out: list[Record] = []
    if config.calibration.enabled and (count := config.calibration.held_out):
        if 2 * count > len(records):
            raise InputError(
                f"calibration.held_out is {count}, over half of the {len(records)} labelled "
                "queries; lower it"
            )
        places = np.random.default_rng([config.seed, 6]).permutation(len(records))
        held_out = [records[place] for place in np.sort(places[:count])]
        records = [records[place] for place in np.sort(places[count:])]
    weak, weak_overflow = read_some_labels(parts["weak"], options, config.train.records_in_memory)
    return Inputs(
        parts,
        options,
        labelled=records,
        overflow=overflow,
        dev=dev,
        held_out=held_out,
        unlabelled=texts,
        weak=weak,
        weak_overflow=weak_overflow,
        lexicon=lexicons.Lexicon(entries, aliases),
    )


def read_labels(parts: list[Any], options: ReadOptions) -> list[Record]:
    """All the labelled queries of some files, or of records in memory."""
    return read_some_labels(parts, options, None)[0]


def read_some_labels(
    parts: list[Any], options: ReadOptions, limit: int | None
) -> tuple[list[Record], list[streaming.Overflow]]:
    """The records to hold in memory, and those past `limit` that can stay on disk."""
    return _read_parts(parts, options, limit)[:2]


def _read_parts(
    parts: list[Any], options: ReadOptions, limit: int | None
) -> tuple[list[Record], list[streaming.Overflow], list[Alias]]:
    records: list[Record] = []
    terms: list[Alias] = []
    overflow = []
    for part in parts:
        room = max((limit or 0) - len(records), 1)
        if limit and sources.is_path(part) and streaming.can_stream(part, options, room):
            found, rest = streaming.read(part, options, room)
            if rest.count:
                overflow.append(rest)
        elif sources.is_path(part):
            found, layout, listed = labelled.read_file(part, options)
            terms += listed
            if layout == "columns" and options.format_in == "auto":
                _refuse_one_giant_query(found)
            if listed and not found:
                continue  # Rasa projects often keep their lookup tables in files of their own.
        else:
            found = labelled.read_source(part, options)
        if not (found := [record for record in found if record.text.strip() and record.weight]):
            name = files.name_of(part) if sources.is_path(part) else "the records"
            raise InputError(
                f"{name}: there is no data, or only empty queries; add labelled queries"
            )
        records += found
    return records, overflow, terms


def _refuse_one_giant_query(records: list[Record]) -> None:
    """With plain tags, even a short one is more likely a table of queries and their classes."""
    size = len(records[0].tokens or ()) if len(records) == 1 else 0
    if size > _LONGEST_LONE_QUERY or (size > 2 and records[0].plain):
        raise InputError(
            f"{records[0].origin}: the whole file reads as one query of {size} tokens; put a blank "
            "line after each query, or pass --format-in columns if it is one"
        )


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
        names = (files.name_of(p) if sources.is_path(p) else "the raw queries" for p in parts)
        raise InputError(f"{', '.join(names)}: there is no data; give one query on each line")
    return texts
