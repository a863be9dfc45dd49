"""Fit the default weights of the ranking, and score each shop with itself left out.

Only the training queries of the two shops that have any are fitted to. The other three shops have
test queries alone, so they are always left out.
"""

import json
from collections.abc import Iterator, Mapping

from benchmarks import common, shops
from hucrf.query.baselines import Baselines
from hucrf.ranking import candidates, listwise
from hucrf.ranking.candidates import Candidates

# Set by hand. Neither shop has a category or a description, and the default preset has no word
# vectors, so those clauses keep these weights.
PRIOR = {
    "BM25 of title": 0.15,
    "BM25 of text": 0.15,
    "BM25 of description": 0.05,
    "word": 0.8,
    "similar word": 0.8,
    "number": 0.2,
    "BM25 of pair": 0.08,
    "head is head": 0.3,
    "condition": 0.3,
    "condition in column": 0.2,
    "whole value": 0.05,
    "amount or negation": 1.0,
    "category": 1.0,
    "popularity": 0.3,
    "near meaning": 0.4,
    "word or near meaning": 0.4,
}
KINDS = {"PRODUCT_WEIGHTS": "hardware", "NAME_WEIGHTS": "films"}
# Two clauses that are twins in these shops may differ in another, so none is dropped.
_FLOOR = 0.25
_OWN_SAY, _QUERIES = 0.85, 3000  # the say of the shop whose kind of title the weights are for


def collect(shop: str) -> Candidates:
    """Without the features that belong to one catalog's columns."""
    tagger = shops.train(shop, clicks=False)
    examples, searcher = shops.training_examples(shop, tagger), tagger._searcher
    examples = examples[:: len(examples) // _QUERIES + 1]
    plans = searcher.features(example.query for example in examples)
    found = candidates.collect(searcher, examples, plans, PRIOR)
    return found.only(lambda name: not name.startswith("column "))


def fit(found: Mapping[str, Candidates], shop: str) -> dict[str, float]:
    says = {name: _OWN_SAY if name == shop else 1 - _OWN_SAY for name in found}
    first, second = (
        c._replace(weights=c.weights * says[n] / len(c.weights)) for n, c in found.items()
    )
    return listwise.fit(first.joined(second), PRIOR, _FLOOR)


def rows(found: Mapping[str, Candidates], fitted: Mapping[str, Mapping]) -> Iterator[list[object]]:
    for shop in shops.NAMES:
        tagger = shops.train(shop, clicks=False)
        gains = shops.held_out_gains(shop, tagger)
        defaults = fitted.get(shop, fitted["hardware"])
        others = [own for name, own in found.items() if name != shop]
        left_out = listwise.fit(others[0], PRIOR, _FLOOR) if shop in found else defaults
        tuned = list(map(Baselines(tagger._searcher.statistics).tuned, gains))
        features = tagger._searcher.features(gains)
        ours = ([plan.weighted(weights) for plan in features] for weights in (defaults, left_out))
        yield [f"`{shop}`", *(shops.ndcg(tagger, plans, gains) for plans in (tuned, *ours))]


def main() -> None:
    found = {shop: collect(shop) for shop in shops.WITH_CLICKS}
    fitted = {shop: fit(found, shop) for shop in found}
    heading = ["nDCG@10, catalog alone", "Tuned BM25", "The defaults", "With the shop left out"]
    common.table(heading, rows(found, fitted))
    for name, shop in KINDS.items():
        print(f"\n{name} = {json.dumps(fitted[shop], indent=4)}")
