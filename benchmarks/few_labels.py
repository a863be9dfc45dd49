"""The movie benchmark with 100 labels, by its protocol. Its clicks are simulated."""

import collections
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import hucrf
from benchmarks import common, crfsuite
from benchmarks.movie_data import source
from hucrf.data import tags
from hucrf.data.records import token_offsets

DRAWS = (0, 1, 2)


def f1_over_draws(**sources: object) -> str:
    test = hucrf.datasets.load("mit_movie", "test")
    taggers = (hucrf.train(source(f"labelled_100_{draw}.bio"), **sources) for draw in DRAWS)
    return common.spread([tagger.evaluate(test).f1 for tagger in taggers])


def rows() -> Iterator[list[object]]:
    test, catalog, clicks = (
        hucrf.datasets.load("mit_movie", "test"),
        source("catalog.jsonl"),
        source("clicks.tsv"),
    )
    draws = [hucrf.read_labelled(source(f"labelled_100_{draw}.bio")) for draw in DRAWS]
    yield [
        "CRFsuite, the better trainer",
        common.spread([crfsuite.best_f1(draw, test) for draw in draws]),
    ]
    yield ["`fast`", f1_over_draws()]
    yield ["`fast` with the catalog", f1_over_draws(catalog=catalog)]
    yield [
        "`fast` with the catalog and simulated clicks",
        f1_over_draws(catalog=catalog, clicks=clicks),
    ]
    yield [
        "No labels: the catalog and simulated clicks",
        100 * hucrf.train(catalog=catalog, clicks=clicks).evaluate(test).f1,
    ]
    guessed = hucrf.train(catalog=catalog, unlabelled=source("unlabelled.txt"))
    yield ["No labels: the catalog and raw queries", 100 * guessed.evaluate(test).f1]


def projection_quality() -> list[float]:
    """Against the gold tags of the clicked queries. A span whose types tie counts as not found."""
    gold = {record.text: record for record in hucrf.datasets.load("mit_movie", "train")}
    with tempfile.TemporaryDirectory() as folder:
        inputs = [
            "--catalog",
            source("catalog.jsonl"),
            "--clicks",
            source("clicks.tsv"),
            "--labelled",
            source("labelled_100_0.bio"),
        ]
        common.process_seconds(
            sys.executable, "-m", "hucrf", "mine", *inputs, "--output", Path(folder, "mined")
        )
        mined = hucrf.read_labelled(Path(folder, "mined"))
    clicked = {
        line.split("\t")[0] for line in source("clicks.tsv").read_text("utf-8").splitlines()[1:]
    }
    types = {span.label for record in mined for span in record.spans}
    wanted = {(text, span[:3]) for text in clicked for span in gold[text].spans}
    found = {(record.text, span[:3]) for record in mined for span in record.spans}
    tokens = collections.Counter()
    for record in mined:
        truth = tags.tags_of(
            gold[record.text].spans, token_offsets(record.text, record.tokens), False
        )
        tokens.update(
            tag in allowed.split("|")
            for tag, allowed in zip(truth, record.tags, strict=True)
            if allowed != "?"
        )
    right, coverable = len(found & wanted), sum(span[2] in types for _, span in wanted)
    return [
        100 * right / len(found),
        100 * right / len(wanted),
        100 * right / coverable,
        100 * tokens[True] / tokens.total(),
    ]


def main() -> None:
    common.table(["MIT Movie, 100 labels", "Span F1"], rows())
    heading = [
        "Projection precision",
        "Recall",
        "Recall on the catalog's types",
        "Limited tokens that allow the gold tag",
    ]
    common.table(heading, [projection_quality()])
