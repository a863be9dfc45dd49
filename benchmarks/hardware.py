"""Brand filters on a real hardware shop's queries, with no labels; and their effect on search.

The training queries' relevant products stand in for clicks. The second table needs OpenSearch.
"""

import collections
import csv
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import hucrf
from benchmarks import common, opensearch

RELEVANT, _DEPTH, _RESAMPLES = 2.33, 10, 10_000
Key = tuple[str, ...]
Judgements = dict[str, dict[str, float]]


def source(name: str) -> Path:
    return hucrf.datasets.path(f"shop_benchmark/hardware/{name}")


def read(name: str) -> list[dict[str, str]]:
    with source(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t" if name.endswith(".tsv") else ","))


def train(workdir: Path | None = None) -> hucrf.Tagger:
    options = hucrf.ReadOptions(join="product_uid=product_uid")
    sources = {"catalog": source("catalog.csv"), "clicks": source("clicks.csv")}
    return hucrf.train(**sources, options=options, workdir=workdir)


def judgements() -> Judgements:
    found: Judgements = collections.defaultdict(dict)
    for row in read("test_judgements.csv"):
        found[row["search_term"]][row["product_uid"]] = float(row["relevance"])
    return found


def key(text: str) -> Key:
    return tuple(re.findall("[a-z0-9]+", text.lower().replace("'", "")))


def longest_brand(query: str, brands: dict[Key, Any]) -> set[Key]:
    """The dictionary tagger."""
    words = key(query)
    for size in range(len(words), 0, -1):
        for start in range(len(words) - size + 1):
            if words[start : start + size] in brands:
                return {words[start : start + size]}
    return set()


def filter_rows(tagger: hucrf.Tagger, products: Sequence[dict[str, str]]) -> Iterator[list[object]]:
    """A good filter keeps half of a query's relevant products, and at most a tenth of all."""
    brand_of = {product["product_uid"]: key(product["brand"]) for product in products}
    sizes = collections.Counter(filter(None, brand_of.values()))
    relevant = {
        query: [
            brand_of[uid] for uid, grade in grades.items() if grade >= RELEVANT and brand_of[uid]
        ]
        for query, grades in judgements().items()
    }
    systems: dict[str, Callable[[str], set[Key]]] = {
        "Dictionary of the brands": lambda query: longest_brand(query, sizes),
        "`tag`: a span's text as typed": lambda query: {
            key(span.text) for span in tagger.tag([query])[0].spans if span.label == "brand"
        },
        "`parse`": lambda query: {
            key(value)
            for found in tagger.parse([query])[0].filters
            if found.field == "brand" and not found.negated
            for value in found.values
        },
    }
    spellings = [tuple(row.values()) for row in read("test_spelling.tsv")]
    for name, brands_of in systems.items():
        chosen = [
            (brands, wanted)
            for q, wanted in relevant.items()
            if wanted and (brands := brands_of(q))
        ]
        good = sum(
            2 * sum(brand in brands for brand in wanted) >= len(wanted)
            and 10 * sum(sizes[brand] for brand in brands) <= len(products)
            for brands, wanted in chosen
        )
        same = [
            brands_of(typed) == brands for typed, right in spellings if (brands := brands_of(right))
        ]
        yield [
            name,
            len(chosen),
            good,
            100 * good / len(chosen),
            f"{100 * np.mean(same):.1f} of {len(same)}",
        ]


def ndcg(ranked: Sequence[str], grades: dict[str, float]) -> float:
    """A product's gain is its grade less 1, so an unjudged one counts as irrelevant."""

    def total(found: Sequence[float]) -> float:
        return sum((grade - 1) / math.log2(rank + 2) for rank, grade in enumerate(found[:_DEPTH]))

    return total([grades.get(uid, 1) for uid in ranked]) / total(sorted(grades.values())[::-1])


def search_rows(tagger: hucrf.Tagger, products: Sequence[dict[str, str]]) -> Iterator[list[object]]:
    judged = {query: grades for query, grades in judgements().items() if max(grades.values()) > 1}
    spelled, fields = collections.defaultdict(set), {"keywords": "product_title"}
    for product in filter(lambda product: key(product["brand"]), products):
        spelled[key(product["brand"])].add(product["brand"])

    def plain(query: str) -> hucrf.Parsed:
        return hucrf.Parsed(query, [], query, [], [])

    def by_dictionary(query: str) -> hucrf.Parsed:
        values = [sorted(spelled[brand]) for brand in longest_brand(query, spelled)]
        filters = [hucrf.Filter("brand", listed, None, False, 0, 0, 1.0) for listed in values]
        return hucrf.Parsed(query, [], query, filters, [])

    def spelling_alone(query: str) -> hucrf.Parsed:
        return plain(tagger.parse([query], threshold=1)[0].keywords)

    systems = {
        "BM25": plain,
        "With the dictionary's filters": by_dictionary,
        "With our corrected spelling alone": spelling_alone,
        "With our filters, boosts and keywords": lambda query: tagger.parse([query])[0],
    }
    mappings = {name: {"type": "keyword"} for name in products[0]}
    mappings["product_title"] = {"type": "text", "analyzer": "english"}
    lists = {
        n: mark for c in tagger._model.filters.sources.values() for n, mark in c.items() if mark
    }
    documents = (
        p | {n: list(map(str.strip, p[n].split(m))) for n, m in lists.items()} for p in products
    )
    with opensearch.running() as request:
        opensearch.index(request, "shop", mappings, ((d["product_uid"], d) for d in documents))

        def scores(parse: Callable[[str], hucrf.Parsed], only_judged: bool) -> np.ndarray:
            lines = []
            for query, grades in judged.items():
                body = tagger.to_opensearch(parse(query), fields) | {
                    "size": _DEPTH,
                    "_source": False,
                }
                lines += [
                    {},
                    body
                    | ({"post_filter": {"ids": {"values": list(grades)}}} if only_judged else {}),
                ]
            answers = request("POST", "/shop/_msearch", lines)["responses"]
            ranked = ([hit["_id"] for hit in answer["hits"]["hits"]] for answer in answers)
            return 100 * np.array(list(map(ndcg, ranked, judged.values())))

        found = {
            name: [scores(parse, only) for only in (False, True)] for name, parse in systems.items()
        }
    resamples = np.random.default_rng(0).integers(len(judged), size=(_RESAMPLES, len(judged)))
    for name, both in found.items():
        row: list[object] = [name]
        for own, baseline in zip(both, found["BM25"], strict=True):
            low, high = np.quantile((own - baseline)[resamples].mean(1), [0.025, 0.975])
            row.append(
                f"{own.mean():.1f}" + f" ({low:+.1f} to {high:+.1f})" * (own is not baseline)
            )
        yield row


def main() -> None:
    tagger, products = train(), read("catalog.csv")
    heading = [
        "Brand filters",
        "Queries filtered",
        "Good",
        "Precision",
        "Misspelled, same filter, %",
    ]
    common.table(heading, filter_rows(tagger, products))
    if os.environ.get(opensearch.VARIABLE):
        heading = ["nDCG@10", "Unjudged products count as irrelevant", "They are left out"]
        common.table(heading, search_rows(tagger, products))
