"""Real Russian grocery queries, with the shop's catalog and raw queries."""

import json
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

import hucrf
from benchmarks import common, similarity_peer
from benchmarks.common import DRAWS


def source(name: str) -> Path:
    return hucrf.datasets.path(f"shop_benchmark/grocery/{name}")


def splits() -> list[list[hucrf.Record]]:
    """All the labelled training queries, and the test queries."""
    return [hucrf.read_labelled(source(f"{split}.jsonl")) for split in ("train", "test")]


def cells(scores: Sequence[hucrf.Scores]) -> list[object]:
    brand = statistics.mean(found.per_label["brand"].f1 for found in scores)
    return [
        common.spread([s.f1 for s in scores]) if scores[1:] else 100 * scores[0].f1,
        100 * brand,
    ]


def rows() -> Iterator[list[object]]:
    test = hucrf.read_labelled(source("test.jsonl"))
    sources = {"catalog": source("catalog.jsonl"), "unlabelled": source("unlabelled.txt")}
    products = list(map(json.loads, sources["catalog"].read_text("utf-8").splitlines()))
    peer = similarity_peer.Peer(
        *([p.get(key) or "" for p in products] for key in ("name", "brand"))
    )
    unlabelled = hucrf.train(
        **sources, options=hucrf.ReadOptions(map={"name": "type", "brand": "brand"})
    )
    yield [0, "`fast`", *cells([unlabelled.evaluate(test)]), ""]
    for size in (100, 500):
        draws = [hucrf.read_labelled(source(f"labelled_{size}_{draw}.jsonl")) for draw in DRAWS]
        yield [size, "CRFsuite", *cells([peer.best_scores(draw, test) for draw in draws]), ""]
        taggers = [hucrf.train(draw, **sources) for draw in draws]
        error = statistics.mean(common.calibration_error(tagger, test) for tagger in taggers)
        yield [
            size,
            "`fast`",
            *cells([tagger.evaluate(test) for tagger in taggers]),
            f"{error:.3f}",
        ]


def main() -> None:
    common.table(
        ["Labels", "System", "Span F1", "F1 of `brand`", "Filters' calibration error"], rows()
    )
