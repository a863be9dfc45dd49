"""Canonical values on four services of the Schema-Guided Dialogue set, by its README's protocol."""

import statistics
from collections.abc import Iterator, Sequence

import hucrf
from benchmarks import common
from benchmarks.movie_data import source

SERVICES, LABELS = ("Events_1", "Hotels_1", "Music_1", "Restaurants_1"), 500
Pairs = set[tuple[int, str, str]]


def train(service: str) -> tuple[hucrf.Tagger, list[hucrf.Record]]:
    """A tagger from the catalog and the first turns, and all the turns."""
    turns = hucrf.read_labelled(hucrf.datasets.path(f"values/sgd/{service}.turns.jsonl"))
    catalog = hucrf.datasets.path(f"values/sgd/{service}.catalog.jsonl")
    return hucrf.train(turns[:LABELS], catalog=catalog), turns


def gold_pairs(tagger: hucrf.Tagger, turns: Sequence[hucrf.Record]) -> Pairs:
    """Of the fields whose values are mostly in the catalog, dates and times aside."""
    index = tagger._model.filters.index
    fields = (index.fields[number] for number in index.arrays["value_fields"])
    known = set(zip(fields, map(str.lower, index.values), strict=True))
    pairs = {
        (number, span.label, value.lower())
        for number, turn in enumerate(turns)
        for span, value in zip(turn.spans, turn.values or (), strict=False)
        if value and "date" not in span.label and "time" not in span.label
    }
    shares = {
        field: statistics.mean(pair[1:] in known for pair in pairs if pair[1] == field)
        for field in {pair[1] for pair in pairs}
    }
    return {pair for pair in pairs if shares[pair[1]] > 0.5}


def f1(found: Pairs, gold: Pairs) -> float:
    fields = {field for _, field, _ in gold}
    found = {pair for pair in found if pair[1] in fields}
    return 200 * len(found & gold) / (len(found) + len(gold))


def scores(tagger: hucrf.Tagger, turns: Sequence[hucrf.Record]) -> list[float]:
    """F1 of the spans' text, and of the filters' values; the filters' calibration error."""
    gold, results = gold_pairs(tagger, turns), list(enumerate(tagger.parse(t.text for t in turns)))
    texts = {(n, span.label, span.text.lower()) for n, parsed in results for span in parsed.spans}
    values = {
        (number, found.field, value.lower())
        for number, parsed in results
        for found in parsed.filters
        for value in found.values or ()
    }
    return [f1(texts, gold), f1(values, gold), common.calibration_error(tagger, turns)]


def rows() -> Iterator[list[object]]:
    found = []
    for service in SERVICES:
        tagger, turns = train(service)
        found.append(scores(tagger, turns[len(turns) // 2 :]))
        yield [service, *found[-1][:2], f"{found[-1][2]:.3f}"]
    text, value, error = map(statistics.mean, zip(*found, strict=True))
    yield ["Mean", text, value, f"{error:.3f}"]
    tagger = hucrf.train(source("labelled_500_0.bio"), catalog=source("catalog.jsonl"))
    error = common.calibration_error(tagger, hucrf.datasets.load("mit_movie", "test"))
    yield ["MIT Movie", "", "", f"{error:.3f}"]


def main() -> None:
    heading = ["Service", "Value F1 of a span's text", "Of the filters", "Calibration error"]
    common.table(heading, rows())
