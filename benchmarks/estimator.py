"""The scikit-learn estimator against sklearn-crfsuite, with the same features and penalties."""

import functools

import sklearn_crfsuite

import hucrf
from benchmarks import common, crfsuite
from hucrf.data import labelled, tags
from hucrf.data.records import token_offsets
from hucrf.sklearn import CRF


def sequences(records: list[hucrf.Record]) -> tuple[list[list[dict]], list[list[str]]]:
    words = [record.tokens or record.text.split() for record in records]
    items = [
        [dict(f.partition("=")[::2] for f in item) for item in crfsuite.features(w)] for w in words
    ]
    pairs = zip(records, words, strict=True)
    return items, [tags.tags_of(r.spans, token_offsets(r.text, w), False) for r, w in pairs]


def row(c1: float, c2: float) -> list[object]:
    train, test = (hucrf.datasets.load("mit_restaurant", split) for split in ("train", "test"))
    given, scores, times = sequences(train), [], []
    for kind in (sklearn_crfsuite.CRF, CRF):
        model = kind(c1=c1, c2=c2, max_iterations=200, all_possible_transitions=True)
        times.append(common.seconds(functools.partial(model.fit, *given)))
        found = zip(test, model.predict(sequences(test)[0]), strict=True)
        predicted = labelled.read_source({"tokens": r.tokens, "tags": list(t)} for r, t in found)
        scores.append(f"{100 * hucrf.score(test, predicted).f1:.2f}")
    return [str(c1), str(c2), *scores, times[0] / times[1]]


def main() -> None:
    heading = ["c1", "c2", "sklearn-crfsuite F1", "hucrf F1", "Times as fast"]
    common.table(heading, (row(*penalties) for penalties in ((0.0, 0.1), (0.1, 0.1))))
