"""`accurate` on the Russian grocery queries, with English and with multilingual vectors."""

import hucrf
from benchmarks import common
from benchmarks.common import DRAWS
from benchmarks.grocery import source
from hucrf.features.vector_sources import ENGLISH, MULTILINGUAL


def f1(vectors: str, draw: int) -> float:
    labelled = source(f"labelled_100_{draw}.jsonl")
    tagger = hucrf.train(labelled, preset="accurate", config={"features.vectors": vectors})
    return tagger.evaluate(hucrf.read_labelled(source("test.jsonl"))).f1


def main() -> None:
    scores = [common.spread([f1(name, draw) for draw in DRAWS]) for name in (ENGLISH, MULTILINGUAL)]
    common.table(
        ["Span F1, trained on", "English vectors", "Multilingual vectors"],
        [["100 labels", *scores]],
    )
