"""`accurate` on the Russian grocery queries, with English and with multilingual vectors."""

import hucrf
from benchmarks import common
from benchmarks.common import DRAWS
from benchmarks.grocery import source
from hucrf.features.vector_sources import ENGLISH, MULTILINGUAL


def f1(vectors: str, draw: int, sources: dict[str, object]) -> float:
    labelled, config = source(f"labelled_100_{draw}.jsonl"), {"features.vectors": vectors}
    tagger = hucrf.train(labelled, preset="accurate", config=config, **sources)
    return tagger.evaluate(hucrf.read_labelled(source("test.jsonl"))).f1


def row(title: str, **sources: object) -> list[str]:
    scores = ([f1(name, draw, sources) for draw in DRAWS] for name in (ENGLISH, MULTILINGUAL))
    return [title, *map(common.spread, scores)]


def main() -> None:
    more = {"catalog": source("catalog.jsonl"), "unlabelled": source("unlabelled.txt")}
    rows = [row("100 labels"), row("Those, the catalog and raw queries", **more)]
    common.table(["Span F1, trained on", "English vectors", "Multilingual vectors"], rows)
