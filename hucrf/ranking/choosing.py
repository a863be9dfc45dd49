"""Learn a shop's own ranking, and keep it only if it is better on queries that were held back."""

from __future__ import annotations

import dataclasses
import math
import statistics
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hucrf.engines import embedded
from hucrf.evaluation import search
from hucrf.models.model import Model
from hucrf.query import click_memory
from hucrf.query.default_weights import TUNED_BM25_WEIGHTS
from hucrf.query.statistics import CatalogStatistics
from hucrf.ranking import candidates, listwise
from hucrf.ranking.candidates import Candidates, Example
from hucrf.tagger import Tagger

LEARNED, DEFAULT, TUNED = "learned", "default", "tuned_bm25"
FEWEST_QUERIES = 100
_FOLDS, _MOST_IN_A_FOLD, _FEWEST_CHECKED = 4, 2000, 15
# How many standard errors better than the defaults another ranking must be. The learned one starts
# from the defaults and stays near them, so it risks less.
_MARGINS = {LEARNED: 1.0, TUNED: 2.0}


class Choice(NamedTuple):
    """`findings` has what was `kept`, and the `ndcg` of each ranking on so many `queries`."""

    statistics: CatalogStatistics
    findings: dict[str, Any]


def choose(model: Model, examples: Sequence[Example]) -> Choice:
    """The model's catalog with the best of the learned ranking, the defaults and tuned BM25.

    One fold of the queries fits the weights, and another checks them.
    """
    searcher = Tagger(model)._searcher
    base, defaults = searcher.statistics, searcher.statistics.ranking
    if len(examples) < FEWEST_QUERIES:
        return Choice(base, {"kept": DEFAULT, "queries": 0})

    check, fit = (fold_of(model, searcher.embedded, examples, fold) for fold in (0, 1))
    if min(len(check.gains), len(fit.gains)) < _FEWEST_CHECKED:
        return Choice(base, {"kept": DEFAULT, "queries": 0})
    rankings = {
        LEARNED: listwise.fit(fit, defaults),
        DEFAULT: defaults,
        TUNED: TUNED_BM25_WEIGHTS,
    }
    scores = {name: _ndcg(check, weights) for name, weights in rankings.items()}
    means = {name: statistics.fmean(own) for name, own in scores.items()}
    better = [n for n, margin in _MARGINS.items() if _is_better(scores[n], scores[DEFAULT], margin)]
    kept = max(better, key=means.__getitem__, default=DEFAULT)
    if kept == LEARNED:
        weights = listwise.fit(check.joined(fit), defaults)
        chosen = dataclasses.replace(remembering(base, examples), ranking=weights)
    else:
        chosen = dataclasses.replace(base, ranking=rankings[kept])
    return Choice(chosen, {"kept": kept, "queries": len(check.gains), "ndcg": means})


def fold_of(
    model: Model, engine: embedded.Engine, examples: Sequence[Example], fold: int
) -> Candidates:
    """The candidates of some of the queries. Fold 0 has all that the tagger never saw.

    Their features come from the clicks of the other queries, so no click leaks into its own.
    """
    assert model.filters
    own = [e for e in examples if zlib.crc32(e.query.encode()) % _FOLDS == fold]
    own = own[:: len(own) // _MOST_IN_A_FOLD + 1]
    held = {example.query for example in own}
    others = remembering(model.filters, [e for e in examples if e.query not in held])
    searcher = Tagger(dataclasses.replace(model, filters=others))._searcher
    return candidates.collect(engine, searcher, own, model.filters.ranking)


def remembering(catalog: CatalogStatistics, examples: Sequence[Example]) -> CatalogStatistics:
    assert catalog.products
    clicks = ((example.query, example.gains) for example in examples)
    products = click_memory.remember(catalog.products, catalog.analyzer, clicks)
    return dataclasses.replace(catalog, products=products)


def _ndcg(found: Candidates, weights: Mapping[str, float]) -> list[float]:
    """For each query, of its candidates in the order of these weights."""
    scores = found.features @ np.array([weights.get(name, 0.0) for name in found.names])
    orders = np.argsort(-np.where(found.real, scores, -np.inf), axis=1, kind="stable")
    pairs = zip(orders.tolist(), found.gains.tolist(), strict=True)
    return [search.ndcg(order, dict(enumerate(gains))) for order, gains in pairs]


def _is_better(ours: Sequence[float], theirs: Sequence[float], margin: float) -> bool:
    differences = np.subtract(ours, theirs)
    return bool(differences.mean() > margin * differences.std(ddof=1) / math.sqrt(len(differences)))
