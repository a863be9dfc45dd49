"""From the sources of a run to an untrained model and its examples."""

from __future__ import annotations

import logging
from typing import Any

from hucrf.data import files, labelled, lexicons
from hucrf.data.records import Record
from hucrf.data.tokenizer import Tokenizer
from hucrf.errors import InputError
from hucrf.features.gazetteer import Gazetteer
from hucrf.recipe import sources
from hucrf.tagger.model import Model
from hucrf.training import fit
from hucrf.training.examples import Examples

log = logging.getLogger(__name__)

Parts = dict[str, list[Any]]
_MAX_LEXICON_CLASSES = 500


def read_labels(parts: Parts, options: labelled.ReadOptions) -> tuple[list[Record], list[Record]]:
    """The training and the development records."""
    if not parts["labelled"]:
        raise InputError("there is no data to train on; pass --labelled")
    return _read(parts["labelled"], options), _read(parts["dev"], options)


def prepare(
    records: list[Record], parts: Parts, config: fit.Config, options: labelled.ReadOptions
) -> tuple[Model, Examples]:
    gazetteers = {}
    if parts["lexicon"]:
        gazetteers["lexicon"] = _lexicon(parts["lexicon"], options)
    model, examples = fit.prepare(records, config, Tokenizer.fit(records), gazetteers=gazetteers)
    counts = len(records), examples.lengths.sum(), len(model.architecture.labels.types)
    log.info("training on %d queries, %d tokens and %d labels", *counts)
    return model, examples


def _read(parts: list[Any], options: labelled.ReadOptions) -> list[Record]:
    records = []
    for part in parts:
        found = [r for r in labelled.read_source(part, options) if r.text.strip() and r.weight]
        if not found:
            name = files.name_of(part) if sources.is_path(part) else "the records"
            raise InputError(f"{name}: there is no data, or only empty queries; add labelled queries")
        records += found
    return records


def _lexicon(parts: list[Any], options: labelled.ReadOptions) -> Gazetteer:
    entries: list[lexicons.Entry] = []
    for part in parts:
        entries += lexicons.read(part, options.encoding) if sources.is_path(part) else lexicons.from_memory(part)
    classes = sorted({entry[0] for entry in entries})
    if len(classes) > _MAX_LEXICON_CLASSES:
        raise InputError(
            f"the lexicons name {len(classes)} classes, over the limit of {_MAX_LEXICON_CLASSES}; "
            "each line holds the phrase first, then its class"
        )
    return Gazetteer.build(classes, entries)
