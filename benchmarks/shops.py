"""The five shops that have judgements, and how search is scored on them."""

import collections
import csv
import functools
import statistics
from collections.abc import Iterable
from pathlib import Path

import hucrf
from hucrf.clicks import judgements
from hucrf.evaluation import search
from hucrf.query.ranking import Plan
from hucrf.ranking.candidates import Example

NAMES = ("hardware", "films", "homeware", "laptops", "fashion")
WITH_CLICKS, JUDGED_BY_RULE = NAMES[:2], NAMES[3:]


def path(shop: str, name: str) -> Path:
    return hucrf.datasets.path(f"shop_benchmark/{shop}/{name}")


def rows(shop: str, name: str) -> list[list[str]]:
    """The header comes first."""
    with path(shop, name).open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@functools.cache
def train(shop: str, clicks: bool = True) -> hucrf.Tagger:
    """With default settings, and with the shop's clicks if it has any."""
    log = path(shop, "clicks.csv") if clicks and shop in WITH_CLICKS else None
    return hucrf.train(catalog=path(shop, "catalog.csv"), clicks=log)


def held_out_gains(shop: str, tagger: hucrf.Tagger) -> judgements.Gains:
    return judgements.read([path(shop, "test_judgements.csv")], tagger._searcher.products.ids)


def training_examples(shop: str, tagger: hucrf.Tagger) -> list[Example]:
    """The relevant pairs of the training queries, which stand in for clicks."""
    records = {key: number for number, key in enumerate(tagger._searcher.products.ids)}
    gains = collections.defaultdict(dict)
    for query, key in rows(shop, "clicks.csv")[1:]:
        gains[query][records[key]] = 1.0
    return [Example(*pair) for pair in gains.items()]


def ndcg(tagger: hucrf.Tagger, plans: Iterable[Plan], gains: judgements.Gains) -> float:
    """In points, in the embedded engine."""
    ranked = (tagger._searcher.embedded.search(plan, search.DEPTH)[1] for plan in plans)
    pairs = zip(ranked, gains.values(), strict=True)
    return 100 * statistics.fmean(search.ndcg(dict(hits), own) for hits, own in pairs)


def held_out_ndcg(shop: str, tagger: hucrf.Tagger) -> float:
    gains = held_out_gains(shop, tagger)
    return ndcg(tagger, tagger._searcher.plans(gains), gains)
