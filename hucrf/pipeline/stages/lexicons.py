"""Lexicons as sources: those that the user gives, and the stratified one grown from lists."""

from __future__ import annotations

import dataclasses
import itertools
import json
import logging
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import safetensors.numpy

from hucrf.config.settings import ListSettings
from hucrf.data import files, lexicons
from hucrf.data.lexicons import Entry, Graded
from hucrf.errors import InputError
from hucrf.features import strata
from hucrf.features.gazetteer import Gazetteer
from hucrf.features.phrase_hashes import Phrases
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.training_set import Source, folds_of
from hucrf.runs.cache import Stage
from hucrf.runs.workdir import LEXICON
from hucrf.text.tokenizer import Tokenizer

if TYPE_CHECKING:
    from hucrf.lexicons.growing import Grown
    from hucrf.matching.speller import Speller

log = logging.getLogger(__name__)

_READS = ("lists", "labelled", "seeds", "catalog", "pages", "rules", "lexicon", "weak")


def read(inputs: Inputs) -> tuple[Source, list[Graded]]:
    """The lexicons that were given.

    Returns:
        The entries with no stratum as a source, and those with one, which `stage` takes.
    """
    entries = inputs.lexicon.entries
    plain = [entry for entry in entries if not entry.stratum]
    gazetteer = Gazetteer.build(_classes(plain), _surest(plain)) if plain else None
    flags = ("lexicon",) if inputs.parts["lexicon"] else ("labelled",)
    source = Source("lexicon", flags, gazetteer=gazetteer, phrases=lambda: _surest(plain))
    return source, [entry for entry in entries if entry.stratum]


def stage(
    inputs: Inputs,
    graded: Sequence[Graded],
    catalog_values: Callable[[], list[Entry]],
    settings: ListSettings,
    spelling: bool = False,
) -> Stage[Source] | Source:
    """Grow the stratified lexicon from all seeds, and one for each fold without that fold's seeds.

    Args:
        inputs: The run's data. The spans of its labelled queries are seeds.
        graded: The user's own stratified entries, which go into each of those lexicons.
        catalog_values: Gives the catalog's commonest values, as more seeds.
        settings: How to grow them.
        spelling: Whether they also match words that are misspelled or cut short.
    """
    own = strata.Strata.of(_classes(graded), graded) if graded else None
    given = Source(strata.NAME, ("lists", "lexicon"), (), own, phrases=lambda: _surest(graded))
    if not inputs.parts["lists"]:
        return given

    def write(folder: Path) -> None:
        more = [(entry.label, entry.phrase, 1) for entry in _seeds(inputs)]
        _write(folder, *_grow(inputs, more + catalog_values(), settings), graded)

    def read_grown(folder: Path) -> Source:
        funnel, classes, count = json.loads((folder / "lists.json").read_bytes())
        source = dataclasses.replace(given, diagnostics={"lists": funnel}, files=[folder / LEXICON])
        if not funnel["entries"]:
            log.warning(
                "--lists is not used: too few known values occur in them; add lists that hold the "
                "values of the labelled queries, or lower --config.lists.threshold"
            )
            if not graded:
                return source
        stored = (safetensors.numpy.load_file(folder / f"{n}.safetensors") for n in range(count))
        whole, *by_fold = (strata.Strata(strata.channels_of(classes), arrays) for arrays in stored)

        def entries() -> Iterable[Graded]:
            grown = lexicons.read(folder / LEXICON) if funnel["entries"] else ()
            return itertools.chain(graded, grown)

        if spelling:
            speller = _speller(entries(), inputs)
            whole, *by_fold = (each.with_speller(speller) for each in (whole, *by_fold))
        return dataclasses.replace(
            source, gazetteer=whole, fold_gazetteers=by_fold, phrases=lambda: _surest(entries())
        )

    return Stage("lists", _READS, settings, write, read_grown)


def _speller(entries: Iterable[Graded], inputs: Inputs) -> Speller:
    """It also knows the words of the queries, so that an ordinary one is not taken for a typo."""
    from hucrf.matching import usage
    from hucrf.matching.speller import Speller

    tokenizer, texts = Tokenizer(), [*inputs.unlabelled, *(r.text for r in inputs.labelled)]
    phrases = tokenizer.split(list(dict.fromkeys(entry.phrase for entry in entries)))
    return Speller.build(
        usage.word_counts(phrases), usage.word_counts(usage.sample_queries(texts, tokenizer))
    )


def _grow(
    inputs: Inputs, more: Sequence[Entry], settings: ListSettings
) -> tuple[list[Grown], dict[str, int]]:
    """The lexicon from all seeds, then those without each fold; and what pruning left."""
    from hucrf.lexicons import graph, growing, lists, seeds

    records, found = inputs.labelled, lists.read(inputs.parts["lists"], inputs.options.encoding)
    known = {span.label for record in records for span in record.spans} | {e[0] for e in more}
    classes = _chosen_classes(known - {seeds.NEGATIVE}, settings.classes)
    every = seeds.gather([*seeds.of_records(records), *more], classes)
    pruned = graph.build(found, every.phrases, settings.threshold, settings.min_phrases)
    counts = (pruned.funnel[name] for name in ("lists kept", "lists read", "phrases kept"))
    log.info("lists: %d of %d hold enough known values, and offer %d phrases", *counts)
    grower = growing.Grower(pruned, every, settings)
    grown = [grower.grow(every)]
    if records and settings.folds > 1:
        folds = folds_of(records, settings.folds)
        for fold in range(settings.folds):
            others = seeds.of_records(itertools.compress(records, folds != fold))
            grown.append(grower.grow(seeds.gather([*others, *more], classes), whole=False))
    return grown, pruned.funnel


def _write(
    folder: Path, grown: list[Grown], funnel: dict[str, int], graded: Sequence[Graded]
) -> None:
    """Store the whole lexicon as text, and each lexicon as the arrays of a gazetteer."""
    from hucrf.lexicons.growing import stratum

    lexicons.write(folder / LEXICON, grown[0].entries())
    classes = sorted({*grown[0].classes, *(entry.label for entry in graded)})
    firsts = np.array([lexicons.STRATA * classes.index(name) for name in grown[0].classes])
    phrases = Phrases(grown[0].phrases)
    for number, (_, _, rows, labels, probabilities) in enumerate(grown):
        channels = firsts[labels] + stratum(probabilities) - 1
        tables = phrases.tables(rows, channels, np.ones(len(rows)))
        arrays = strata.Strata.of(classes, graded, [tables]).arrays
        (folder / f"{number}.safetensors").write_bytes(safetensors.numpy.save(arrays))
    funnel = {**funnel, "entries": len(grown[0].rows)}
    files.write_json(folder / "lists.json", [funnel, classes, len(grown)])


def _seeds(inputs: Inputs) -> list[Graded]:
    found = (lexicons.read_source(part, inputs.options.encoding) for part in inputs.parts["seeds"])
    return [entry for lexicon in found for entry in lexicon.entries]


def _surest(entries: Iterable[Graded]) -> list[Entry]:
    """The entries of the first stratum, and those with no stratum."""
    return [(entry.label, entry.phrase, 1) for entry in entries if entry.stratum < 2]


def _classes(entries: Sequence[Graded]) -> list[str]:
    classes = sorted({entry.label for entry in entries})
    if len(classes) > lexicons.MAX_CLASSES:
        raise InputError(
            f"the lexicons name {len(classes)} classes, over the limit of {lexicons.MAX_CLASSES}; "
            "each line holds the phrase first, then its class"
        )
    return classes


def _chosen_classes(known: set[str], wanted: str) -> list[str]:
    """The classes that `lists.classes` names, or else all that the seeds have."""
    chosen = {name.strip() for name in wanted.split(",")} - {""} or known
    if len(chosen) > lexicons.MAX_CLASSES:
        raise InputError(f"the seeds name over {lexicons.MAX_CLASSES} classes; set lists.classes")
    if not known:
        raise InputError(
            "--lists needs known values to look for; pass --labelled, --seeds or --catalog"
        )
    if unknown := sorted(chosen - known):
        raise InputError(
            f"lists.classes names {unknown[0]!r}, which no seed has; choose from "
            f"{', '.join(sorted(known))}"
        )
    return sorted(chosen)
