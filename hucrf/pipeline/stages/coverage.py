"""Diagnose each gazetteer of a run, and warn of one that fits the training queries too well."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import Any

from hucrf import evaluation
from hucrf.data.records import Record
from hucrf.features import strata
from hucrf.lexicons import diagnostics
from hucrf.pipeline.training_set import Source, TrainingSet, folds_of
from hucrf.text.tokenizer import Tokenizer

log = logging.getLogger(__name__)

_SAMPLE = 5000


def diagnose(data: TrainingSet, dev: Sequence[Record]) -> dict[str, Any]:
    """For each gazetteer, how it covers the `training` queries and, if any are, `held out` ones."""
    records = data.labelled.records
    if not (records or dev) or any(record.plain for record in records[:1]):
        return {}
    sample = records[:: len(records) // _SAMPLE + 1]
    sources = (source for source in data.sources if source.gazetteer is not None)
    return {source.name: _diagnose(source, data.tokenizer, sample, dev) for source in sources}


def _diagnose(
    source: Source, tokenizer: Tokenizer, records: Sequence[Record], dev: Sequence[Record]
) -> dict[str, Any]:
    name, gazetteer, by_fold = source.name, source.gazetteer, source.fold_gazetteers
    assert gazetteer is not None
    texts = [record.text for record in records]
    hits = diagnostics.hits(gazetteer, tokenizer, texts)
    found: dict[str, Any] = {"training": diagnostics.measure(hits, records)}
    if by_fold:
        folds, hits = folds_of(records, len(by_fold)), {}
        for fold, lexicon in enumerate(by_fold):
            inside = [text if folds[n] == fold else "" for n, text in enumerate(texts)]
            hits |= diagnostics.hits(lexicon, tokenizer, inside)
        found["held out"] = diagnostics.measure(hits, records)
    seen = found["held out" if by_fold else "training"]
    expected = seen["spans covered"], seen["spans"]
    if dev:
        texts = [record.text for record in dev]
        found["held out"] = diagnostics.measure(diagnostics.hits(gazetteer, tokenizer, texts), dev)
        by_rule = diagnostics.tag_by_rule(gazetteer, tokenizer, records, texts)
        found["F1 by lookup alone"] = evaluation.score(dev, by_rule).f1
        expected = found["held out"]["spans covered"], found["held out"]["spans"]
    elif not by_fold:
        expected = diagnostics.expected_coverage(gazetteer, hits, records), seen["spans"]
    if name == "catalog" and any(record.values for record in records):
        return found  # The aliases that were learned from those values cover their own spans.
    if gap := diagnostics.imbalance(seen["spans covered"], seen["spans"], *expected):
        found["imbalance"] = gap
        remedy = "remove the entries that were copied from your labelled queries"
        if name == strata.NAME:
            name = "stratified lexicon"
            remedy = "let `hucrf train --lists` grow it, with --config.lists.folds of 2 or more"
        log.warning("the %s covers %s, so the model will trust it too much; %s", name, gap, remedy)
    return found
