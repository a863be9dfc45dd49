"""The `transformer` preset with all the labels of three sets."""

import time

import hucrf
from benchmarks import common
from hucrf.features import vector_sources

SETS = ("mit_movie", "mit_restaurant", "queryner")
SMALL = {"transformer.name": vector_sources.ENGLISH}


def row(name: str, config: dict[str, object] = SMALL) -> list[object]:
    train, test = (hucrf.datasets.load(name, split) for split in ("train", "test"))
    start = time.process_time()
    tagger = hucrf.train(train, preset="transformer", config=config)
    minutes = (time.process_time() - start) / 60
    return [common.QUERY_SETS[name], 100 * tagger.evaluate(test).f1, minutes]


def main() -> None:
    common.table(["All labels", "Span F1 with MiniLM-L6", "CPU minutes"], map(row, SETS))
