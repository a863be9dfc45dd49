"""Diagnose each gazetteer of a run, and warn of one that fits the training queries too well."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Sequence
from typing import Any

from hucrf import evaluation
from hucrf.data.records import Record
from hucrf.features import strata
from hucrf.lexicons import diagnostics
from hucrf.recipe.materials import Materials, folds_of

log = logging.getLogger(__name__)

_SAMPLE = 5000


def diagnose(materials: Materials, dev: Sequence[Record]) -> dict[str, Any]:
    """For each gazetteer, how it covers the `training` queries and, if any are, `held out` ones."""
    if not (materials.records or dev) or any(record.plain for record in materials.records[:1]):
        return {}
    step = len(materials.records) // _SAMPLE + 1
    materials = dataclasses.replace(materials, records=materials.records[::step])
    return {name: _diagnose(name, materials, dev) for name in materials.gazetteers}


def _diagnose(name: str, materials: Materials, dev: Sequence[Record]) -> dict[str, Any]:
    gazetteer, tokenizer = materials.gazetteers[name], materials.tokenizer
    records, crossed = materials.records, materials.crossed if name == strata.NAME else ()
    texts = [record.text for record in records]
    hits = diagnostics.hits(gazetteer, tokenizer, texts)
    found: dict[str, Any] = {"training": diagnostics.measure(hits, records)}
    if crossed:
        folds, hits = folds_of(records, len(crossed)), {}
        for fold, lexicon in enumerate(crossed):
            hits |= diagnostics.hits(
                lexicon,
                tokenizer,
                [text if folds[n] == fold else "" for n, text in enumerate(texts)],
            )
        found["held out"] = diagnostics.measure(hits, records)
    seen = found["held out" if crossed else "training"]
    expected = seen["spans covered"], seen["spans"]
    if dev:
        texts = [record.text for record in dev]
        found["held out"] = diagnostics.measure(diagnostics.hits(gazetteer, tokenizer, texts), dev)
        by_rule = diagnostics.tag_by_rule(gazetteer, tokenizer, records, texts)
        found["F1 by lookup alone"] = evaluation.score(dev, by_rule).f1
        expected = found["held out"]["spans covered"], found["held out"]["spans"]
    elif not crossed:
        expected = diagnostics.expected_coverage(gazetteer, hits, records), seen["spans"]
    if gap := diagnostics.imbalance(seen["spans covered"], seen["spans"], *expected):
        found["imbalance"] = gap
        log.warning(
            "the %s covers %s, so the model will trust it too much; %s",
            "stratified lexicon" if name == strata.NAME else name,
            gap,
            "grow it with `train --lists` and lists.folds of 2 or more"
            if name == strata.NAME
            else "leave out what was copied from the labels",
        )
    return found
