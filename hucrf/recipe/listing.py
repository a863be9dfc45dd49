"""The stage that grows lexicons from lists."""

from __future__ import annotations

import dataclasses
import itertools
import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from hucrf.data import files, lexicons
from hucrf.data.records import Record
from hucrf.errors import InputError
from hucrf.features import strata
from hucrf.features.phrase_hashes import Phrases
from hucrf.lexicons import graph, lists, seeds
from hucrf.lexicons.growing import Grower, Grown, stratum
from hucrf.recipe.materials import Given, Materials, folds_of
from hucrf.recipe.workdir import LEXICON

log = logging.getLogger(__name__)

_SOURCES = ("lists", "labelled", "seeds", "catalog", "pages", "rules", "lexicon")


def run(given: Given, materials: Materials, graded: Sequence[lexicons.Graded] = ()) -> Materials:
    """Add the lexicon from all seeds, and one for each fold that was grown without its seeds.

    `graded` holds the user's own stratified entries, which go into each of them.
    """
    settings = given.config["lists"]

    def make(folder: Path) -> None:
        more = more_seeds(given.parts["seeds"], given.options.encoding)
        more += given.catalog_values() if "catalog" in materials.gazetteers else []
        found = lists.read(given.parts["lists"], given.options.encoding)
        grown, funnel = grow(found, given.records, more, settings)
        lexicons.write(folder / LEXICON, grown[0].entries())
        classes = sorted({*grown[0].classes, *(entry.label for entry in graded)})
        firsts = np.array([lexicons.STRATA * classes.index(name) for name in grown[0].classes])
        phrases = Phrases(grown[0].phrases)
        for number, (_, _, rows, labels, chances) in enumerate(grown):
            tables = phrases.tables(rows, firsts[labels] + stratum(chances) - 1, np.ones(len(rows)))
            arrays = strata.Strata.of(classes, graded, [tables]).arrays
            (folder / f"{number}.safetensors").write_bytes(safetensors.numpy.save(arrays))
        funnel["entries"] = len(grown[0].rows)
        files.write_json(folder / "lists.json", [funnel, classes, len(grown)])

    folder = given.cache.stage("lists", _SOURCES, settings, make)
    funnel, classes, count = json.loads((folder / "lists.json").read_bytes())
    materials.findings["lists"] = funnel
    if not funnel["entries"]:
        log.warning(
            "--lists is turned down: it gave no lexicon; add lists that hold the values of the "
            "labelled queries, or lower lists.threshold"
        )
        if not graded:
            return materials
    stored = (safetensors.numpy.load_file(folder / f"{n}.safetensors") for n in range(count))
    whole, *crossed = (strata.Strata(strata.channels_of(classes), arrays) for arrays in stored)
    gazetteers = {**materials.gazetteers, strata.NAME: whole}
    return dataclasses.replace(materials, gazetteers=gazetteers, crossed=crossed)


def more_seeds(parts: Iterable[Any], encoding: str | None) -> list[lexicons.Entry]:
    entries = (entry for part in parts for entry in lexicons.read_source(part, encoding))
    return [(entry.label, entry.phrase, 1) for entry in entries]


def grow(
    found: Iterable[Sequence[str]],
    records: Sequence[Record],
    more: Sequence[lexicons.Entry],
    settings: Mapping[str, Any],
) -> tuple[list[Grown], dict[str, int]]:
    """The lexicon from all seeds, then those without each fold; and what pruning left."""
    classes = _classes(records, more, settings["classes"])
    every = seeds.gather([*seeds.of_records(records), *more], classes)
    pruned = graph.build(found, every.phrases, settings["threshold"], settings["min_phrases"])
    log.info("%s", "\n".join(f"{count:>12,}  {name}" for name, count in pruned.funnel.items()))
    grower = Grower(pruned, every, settings)
    grown = [grower.grow(every)]
    if records and settings["folds"] > 1:
        folds = folds_of(records, settings["folds"])
        for fold in range(settings["folds"]):
            others = seeds.of_records(itertools.compress(records, folds != fold))
            grown.append(grower.grow(seeds.gather([*others, *more], classes), whole=False))
    return grown, pruned.funnel


def _classes(records: Sequence[Record], more: Sequence[lexicons.Entry], wanted: str) -> list[str]:
    known = {span.label for record in records for span in record.spans}
    known = (known | {entry[0] for entry in more}) - {seeds.NEGATIVE}
    chosen = {name.strip() for name in wanted.split(",")} - {""} or known
    if len(chosen) > lexicons.MAX_CLASSES:
        raise InputError(f"the seeds name over {lexicons.MAX_CLASSES} classes; set lists.classes")
    if not known:
        raise InputError("there is no seed; give labelled queries with spans, --seeds or --catalog")
    if unknown := sorted(chosen - known):
        raise InputError(
            f"lists.classes names {unknown[0]!r}, which no seed has; choose from "
            f"{', '.join(sorted(known))}"
        )
    return sorted(chosen)
