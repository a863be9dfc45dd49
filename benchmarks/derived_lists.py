"""Lists made from a catalog, as the web would have them: untyped, partial and noisy."""

import collections
import json
import random
from collections.abc import Iterable

import hucrf
from benchmarks import grocery, movie_data

NOISE = 0.1  # the probability that an item is replaced by a value of any column
KEPT = 0.9


def of_films() -> list[list[str]]:
    """Casts, genres and keywords of a film; filmographies; and films and people by year."""
    path = movie_data.source("catalog.jsonl")
    films = [json.loads(line) for line in path.read_text("utf-8").splitlines()]
    columns = ("ACTOR", "GENRE", "PLOT", "CHARACTER")
    lists = [film.get(column, []) for film in films for column in columns]
    pairs = [("TITLE", key) for key in ("ACTOR", "DIRECTOR", "YEAR")]
    return _noisy(lists + _grouped(films, [*pairs, ("DIRECTOR", "YEAR"), ("DIRECTOR", "ACTOR")]))


def of_groceries() -> list[list[str]]:
    """The brands, kinds of product and volumes of an aisle, of a brand and of a kind."""

    def fields(product: dict) -> dict[str, list[str]]:
        name, brand = product["name"].lower(), (product.get("brand") or "").lower()
        # A product's name begins with its kind, which runs up to the brand.
        kinds = {
            name.split()[0],
            name.partition(brand)[0].strip() if brand and brand in name else "",
        }
        found = {"kind": sorted(kinds), "brand": [brand], "volume": [product.get("volume")]}
        found["aisle"] = product.get("category") or []
        return {key: list(filter(None, values)) for key, values in found.items()}

    lines = grocery.source("catalog.jsonl").read_text("utf-8").splitlines()
    pairs = [("brand", "aisle"), ("kind", "aisle"), ("kind", "brand"), ("brand", "kind")]
    groups = _grouped([fields(json.loads(line)) for line in lines], [*pairs, ("volume", "kind")])
    return _noisy([list(dict.fromkeys(items)) for items in groups])


def of_answers(records: Iterable[hucrf.Record], share: float) -> list[list[str]]:
    """Simulated lists, which hold this share of the labelled values of some queries.

    Each value is in ten lists of twenty values of its commonest slot, before the noise. Given test
    queries, they show what a method could do with lists that covered them.
    """
    slots, rng = collections.defaultdict(collections.Counter), random.Random(0)
    for span in (span for record in records for span in record.spans):
        slots[span.text][span.label] += 1
    values, lists = collections.defaultdict(list), []
    for text, counts in slots.items():
        if rng.random() < share:
            values[counts.most_common(1)[0][0]].append(text)
    for listed in [*values.values()] * 10:
        rng.shuffle(listed)
        lists += (listed[first : first + 20] for first in range(0, len(listed), 20))
    return _noisy(lists)


def _grouped(records: list[dict], pairs: Iterable[tuple[str, str]]) -> list[list[str]]:
    """For each pair of columns, a list of the first's values for each value of the second."""
    lists = []
    for shown, key in pairs:
        groups = collections.defaultdict(list)
        for record in records:
            for value in record.get(key, []):
                groups[value] += record.get(shown, [])
        lists += groups.values()
    return lists


def _noisy(lists: list[list[str]]) -> list[list[str]]:
    rng, values = random.Random(0), [item for items in lists for item in items]
    noisy = (
        [rng.choice(values) if rng.random() < NOISE else v for v in items if rng.random() < KEPT]
        for items in lists
    )
    return [items for items in noisy if len(items) > 1]
