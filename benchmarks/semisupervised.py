"""Table 2 of Celikyilmaz et al. (2013): six systems, for slots and for parts of speech."""

import collections
import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

import hucrf
from benchmarks import common, few_labels
from benchmarks.topic_models import NAMED
from hucrf.data import folding
from hucrf.data.records import token_offsets

SYSTEMS = {
    "CRF": "sgd_crf",
    "Self-CRF": "self_crf",
    "SSL-Graph": "ssl_graph",
    "SSL-MTR": "ssl_mtr",
    "R-SSL-Graph": "r_ssl_graph",
    "R-SSL-MTR": "r_ssl_mtr",
}
SHORT = {"rounds.sweeps": 30}


def f1_of(gold: Sequence, results: Sequence, named: bool) -> float:
    def only(item: hucrf.Record | hucrf.Tagged) -> hucrf.Record:
        return hucrf.Record(item.text, [s for s in item.spans if (s.label in NAMED) == named])

    return hucrf.score(list(map(only, gold)), list(map(only, results))).f1


def word_types(record: hucrf.Record, spans: Sequence[hucrf.Span]) -> Iterator[tuple[str, str]]:
    for start, end in token_offsets(record.text, record.tokens):
        yield (
            record.text[start:end],
            next((s.label for s in spans if s.start <= start < s.end), "O"),
        )


def ambiguous_accuracy(train: Sequence, gold: Sequence, results: Sequence) -> float:
    """Of the slot type, on words that the labelled queries show with several."""
    seen = collections.Counter(w for w, _ in {p for r in train for p in word_types(r, r.spans)})
    pairs = (
        (true, found)
        for record, result in zip(gold, results, strict=True)
        for true, found in zip(
            *(word_types(record, x.spans) for x in (record, result)), strict=True
        )
    )
    return float(np.mean([true == found for true, found in pairs if seen[true[0]] > 1]))


def slot_scores(preset: str) -> list[float]:
    test, raw = hucrf.datasets.load("mit_movie", "test"), few_labels.source("unlabelled.txt")
    train = hucrf.read_labelled(few_labels.source("labelled_500_0.bio"))
    results = hucrf.train(train, unlabelled=raw, preset=preset, config=SHORT)._tag_records(test)
    by_kind = [f1_of(test, results, named) for named in (False, True)]
    found = [*by_kind, hucrf.score(test, results).f1, ambiguous_accuracy(train, test, results)]
    return [100 * score for score in found]


def questions() -> tuple[list[hucrf.Record], list[hucrf.Record], list[str]]:
    """QuestionBank's halves, and the TREC questions that are in neither."""
    bank = [
        dataclasses.replace(
            r, tags=None, spans=[s._replace(label=s.label.replace("?", ".")) for s in r.spans]
        )
        for r in hucrf.datasets.load("questionbank", "all")
    ]
    lines = hucrf.datasets.queries("trec")

    def keys(texts: list[str]) -> list[str]:
        plain = [text.replace("-LRB-", "").replace("-RRB-", "") for text in texts]
        return [key.replace(" ", "") for key in folding.fold_all(plain)]

    taken = set(keys([record.text for record in bank]))
    raw = [line for line, key in zip(lines, keys(lines), strict=True) if key not in taken]
    print(f"{len(lines) - len(raw):,} of {len(lines):,} TREC questions are in QuestionBank")
    return bank[:2000], bank[2000:], raw


def main() -> None:
    (dev, test, raw), news = questions(), hucrf.datasets.load("conll2000_pos", "train")
    config = SHORT | {"calibration.enabled": False, "train.epochs": 4}

    def accuracy(preset: str) -> float:
        tagger = hucrf.train(news, dev=dev, unlabelled=raw, preset=preset, config=config)
        return 100 * tagger.evaluate(test).token_accuracy

    heading = ["System", "Descriptive", "Named entities", "All", "Words with several tags"]
    rows = ([name, *slot_scores(preset), accuracy(preset)] for name, preset in SYSTEMS.items())
    common.table([*heading, "QuestionBank"], rows)
