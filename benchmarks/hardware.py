"""Brand filters on a real hardware shop's queries, with no labels.

The training queries' relevant products stand in for clicks.
"""

import collections
import csv
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import hucrf
from benchmarks import common

RELEVANT = 2.33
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
