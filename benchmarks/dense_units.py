"""Hidden units over word vectors and catalog features, with 2,000 labels."""

import random
from collections.abc import Iterator

import hucrf
from benchmarks import common, hidden_units, intervals, movie_data
from hucrf.evaluation.uncertainty import Measured

_VECTORS = {"features.vectors": hucrf.get_config("accurate").features.vectors}
_VECTORS |= {"features.vector_size": 64, "features.vector_window": 1}
_NO_WORDS = {"features.window": -1, "features.shape_window": -1}
_NO_WORDS |= {f"features.{name}": () for name in ("ngrams", "prefixes", "suffixes")}
UNITS = {
    "128 units": {},
    "300 units": {"model.units": 300},
    "300 coupled units": {"model.units": 300, "model.coupled": True},
}


def row(name: str, features: dict, margin: float, **sources: object) -> Iterator[object]:
    train, test = hidden_units.load(name)
    few = random.Random(0).sample(train, 2000)

    def f1(changes: dict) -> Measured:
        config = common.config("hucrf", changes=features | changes)
        return intervals.span_f1(test, [intervals.tagged(test, few, config=config, **sources)])

    linear = f1(hidden_units.NO_UNITS | {"train.margin": margin})
    yield linear
    yield from (intervals.gain(f1(changes), linear) for changes in UNITS.values())


def rows() -> Iterator[list[object]]:
    dense, catalog = _VECTORS | _NO_WORDS, movie_data.source("catalog.jsonl")
    yield ["MIT Restaurant: vectors", *row("mit_restaurant", dense, 100.0)]
    yield ["MIT Movie: vectors and a catalog", *row("mit_movie", dense, 100.0, catalog=catalog)]
    yield ["The same, and words", *row("mit_movie", _VECTORS, 20.0, catalog=catalog)]


def main() -> None:
    common.table(["Span F1", "No units", *(f"Gain from {name}" for name in UNITS)], rows())
