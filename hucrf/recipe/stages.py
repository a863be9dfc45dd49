"""From the sources of a run to its materials, one cached stage after another."""

from __future__ import annotations

import dataclasses
import itertools
import logging
from pathlib import Path
from typing import Any

from hucrf.data import cluster_files, files, labelled, lexicons, queries, sources
from hucrf.data.labelled import streaming
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.data.tokenizer import Tokenizer
from hucrf.errors import InputError
from hucrf.features import strata
from hucrf.features.gazetteer import Gazetteer
from hucrf.recipe.materials import Given, Materials

log = logging.getLogger(__name__)


def read_labels(parts: list[Any], options: ReadOptions) -> list[Record]:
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
    texts: list[str] = []
    for part in parts:
        lines = (
            queries.read(part, options.encoding, options.query_column)
            if sources.is_path(part)
            else part
        )
        if not all(isinstance(line, str) for line in lines):
            raise InputError("unlabelled queries in memory must be strings")
        texts += filter(str.strip, lines)
    if parts and not texts:
        raise InputError("--unlabelled holds no data; give it one query on each line")
    return texts


def gather(given: Given) -> Materials:
    parts, features = given.parts, given.config["features"]
    overflow = [(False, rest) for rest in given.overflow]
    materials = Materials(
        Tokenizer.fit(given.records), given.records, given.texts, overflow=overflow
    )
    if features["vectors"]:
        from hucrf.features import vector_sources

        vectors = vector_sources.load(
            features["vectors"], features["vector_size"], given.options.encoding
        )
        materials = dataclasses.replace(materials, vectors=vectors)
    read = (lexicons.read_source(part, given.options.encoding) for part in parts["lexicon"])
    entries = list(itertools.chain.from_iterable(read))
    materials = dataclasses.replace(materials, clusters=_clusters(given, materials.tokenizer))
    if parts["catalog"] or parts["pages"]:
        from hucrf.recipe import cataloguing

        materials = cataloguing.run(given, materials)
    if not materials.records and not materials.weak:
        raise InputError(
            "there is no data to train on: no query matched the catalog; add --labelled"
        )
    gazetteers, graded = dict(materials.gazetteers), [entry for entry in entries if entry.stratum]
    if plain := [entry for entry in entries if not entry.stratum]:
        rows = ((entry.label, entry.phrase, 1) for entry in plain)
        gazetteers["lexicon"] = Gazetteer.build(_classes(plain), rows)
    if graded:
        gazetteers[strata.NAME] = strata.Strata.of(_classes(graded), graded)
    materials = dataclasses.replace(materials, gazetteers=gazetteers, entries=entries)
    if parts["lists"]:
        from hucrf.recipe import listing

        return listing.run(given, materials, graded)
    return materials


def _clusters(given: Given, tokenizer: Tokenizer) -> dict[str, str]:
    count = given.config["features"]["clusters"]
    # Rare words stay out, so that training meets words with no cluster, as tagging will.
    least = given.config["features"]["cluster_min_count"]
    if given.parts["clusters"]:
        return cluster_files.read(given.parts["clusters"][0], given.options.encoding)
    if not (given.texts and count):
        return {}

    def make(folder: Path) -> None:
        from hucrf.features import brown

        log.info("clustering the words of %d unlabelled queries", len(given.texts))
        cluster_files.write(
            folder / "paths", brown.induce(tokenizer.split(given.texts), count, least)
        )

    path = given.cache.stage("clusters", ["unlabelled"], [count, least, tokenizer.to_json()], make)
    return cluster_files.read(path / "paths") if (path / "paths").stat().st_size else {}


def _classes(entries: list[lexicons.Graded]) -> list[str]:
    classes = sorted({entry.label for entry in entries})
    if len(classes) > lexicons.MAX_CLASSES:
        raise InputError(
            f"the lexicons name {len(classes)} classes, over the limit of {lexicons.MAX_CLASSES}; "
            "each line holds the phrase first, then its class"
        )
    return classes
