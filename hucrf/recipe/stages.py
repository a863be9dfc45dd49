"""From the sources of a run to a model that is ready to train, and its examples."""

from __future__ import annotations

import dataclasses
import logging
from pathlib import Path
from typing import Any

import numpy as np

from hucrf.data import cluster_files, files, labelled, lexicons, sources
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.data.sources import Parts
from hucrf.data.tokenizer import Tokenizer
from hucrf.errors import InputError
from hucrf.features.gazetteer import Gazetteer
from hucrf.tagger.model import Model
from hucrf.training import fit, narrowing
from hucrf.training.examples import Examples

log = logging.getLogger(__name__)

_MAX_LEXICON_CLASSES = 500


def read_labels(parts: list[Any], options: ReadOptions) -> list[Record]:
    records = []
    for part in parts:
        found = [r for r in labelled.read_source(part, options) if r.text.strip() and r.weight]
        if not found:
            name = files.name_of(part) if sources.is_path(part) else "the records"
            raise InputError(
                f"{name}: there is no data, or only empty queries; add labelled queries"
            )
        records += found
    return records


def prepare(
    records: list[Record],
    parts: Parts,
    config: fit.Config,
    options: ReadOptions,
    workdir: Path | None,
) -> tuple[Model, Examples]:
    tokenizer, texts = Tokenizer.fit(records), _read_texts(parts["unlabelled"], options)
    knowledge = _word_knowledge(parts, texts, tokenizer, config, options)
    notes, weak, swapped = {}, [], []
    if parts["catalog"] or parts["pages"]:
        from hucrf.recipe import cataloguing

        if found := cataloguing.run(parts, records, texts, config, options, workdir):
            knowledge["gazetteers"]["catalog"] = found.gazetteer
            notes["catalog"], weak, swapped = found.notes, found.weak, found.swapped
    if not records and not weak:
        raise InputError(
            "there is no data to train on: no query matched the catalog; add --labelled"
        )
    visits = [_labelled_visits(len(records), len(weak), len(swapped), config)] * len(records)
    visits += [1.0] * (len(weak) + len(swapped))
    pretraining_texts = []
    if config["pretrain"]["enabled"]:
        from hucrf.training import pretraining

        pretraining_texts = pretraining.choose_texts(texts, records + weak, config)
    model, examples = fit.prepare(
        records + weak + swapped, config, tokenizer, visits, pretraining_texts, **knowledge
    )
    if pretraining_texts:
        model = pretraining.pretrain(model, pretraining_texts, config)
    if weak:
        is_weak = np.repeat([False, True, False], [len(records), len(weak), len(swapped)])
        examples = _discount_weak(model, examples, is_weak, config)
    counts = {"labelled": len(records), "weakly labelled": len(weak), "value-swapped": len(swapped)}
    listed = ", ".join(f"{count} {name}" for name, count in counts.items() if count)
    log.info("training on %s queries, with %d labels", listed, len(model.architecture.labels.types))
    return dataclasses.replace(model, notes=notes), examples


def _discount_weak(
    model: Model, examples: Examples, weak: np.ndarray, config: fit.Config
) -> Examples:
    settings = config["clicks"]
    # Every slot of a weak example is in the catalog; the model must not learn to rely on that.
    examples = dataclasses.replace(examples, blinding=weak * settings["gazetteer_dropout"])
    if weak.all():
        return examples
    weights = np.where(weak, examples.weights * np.float32(settings["weight"]), examples.weights)
    examples = dataclasses.replace(examples, weights=weights)
    return narrowing.narrow(model, examples, weak, config) if settings["narrowing"] else examples


def _labelled_visits(labelled: int, weak: int, swapped: int, config: fit.Config) -> float:
    """How often an epoch shows each labelled query, so that the others do not drown it."""
    wanted = config["clicks"]["labelled_share"] * (weak + swapped) / max(labelled, 1)
    return min(max(wanted, 1.0), 100.0)


def _read_texts(parts: list[Any], options: ReadOptions) -> list[str]:
    texts: list[str] = []
    for part in parts:
        lines = files.read_lines(part, options.encoding) if sources.is_path(part) else part
        if not all(isinstance(line, str) for line in lines):
            raise InputError("unlabelled queries in memory must be strings")
        texts += filter(str.strip, lines)
    if parts and not texts:
        raise InputError("--unlabelled holds no data; give it one query on each line")
    return texts


def _word_knowledge(
    parts: Parts, texts: list[str], tokenizer: Tokenizer, config: fit.Config, options: ReadOptions
) -> dict[str, Any]:
    features = config["features"]
    knowledge: dict[str, Any] = {"gazetteers": {}}
    if parts["lexicon"]:
        knowledge["gazetteers"]["lexicon"] = _lexicon(parts["lexicon"], options)
    if parts["clusters"]:
        knowledge["clusters"] = cluster_files.read(parts["clusters"][0], options.encoding)
    elif texts and features["clusters"]:
        from hucrf.features import brown

        log.info("clustering the words of %d unlabelled queries", len(texts))
        found = brown.induce(tokenizer.split(texts), features["clusters"])
        knowledge["clusters"] = {cluster.word: cluster.bits for cluster in found}
    if features["vectors"]:
        from hucrf.features import vector_sources

        knowledge["vectors"] = vector_sources.load(
            features["vectors"], features["vector_size"], options.encoding
        )
    return knowledge


def _lexicon(parts: list[Any], options: ReadOptions) -> Gazetteer:
    entries: list[lexicons.Entry] = []
    for part in parts:
        entries += (
            lexicons.read(part, options.encoding)
            if sources.is_path(part)
            else lexicons.from_memory(part)
        )
    classes = sorted({entry[0] for entry in entries})
    if len(classes) > _MAX_LEXICON_CLASSES:
        raise InputError(
            f"the lexicons name {len(classes)} classes, over the limit of {_MAX_LEXICON_CLASSES}; "
            "each line holds the phrase first, then its class"
        )
    return Gazetteer.build(classes, entries)
