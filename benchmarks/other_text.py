"""The defaults against CRFsuite's better trainer, on other kinds and amounts of text."""

import random
from collections.abc import Iterator

import hucrf
from benchmarks import common, crfsuite
from hucrf.data import labelled

SAMPLES = [
    ("mit_movie_trivia", "MIT Movie trivia (long queries)", 2000),
    ("conll2000", "CoNLL-2000 chunks (cased news)", 2000),
    ("ud_ewt", "UD English EWT (parts of speech)", 2000),
    *((name, name, 100) for name in ("mit_movie_trivia", "conll2000", "ud_ewt")),
    *((name, title, 100) for name, title in common.QUERY_SETS.items()),
]


def rows() -> Iterator[list]:
    titles = {}
    for name, title, size in SAMPLES:
        train = random.Random(0).sample(hucrf.datasets.load(name, "train"), size)
        yield [
            titles.setdefault(name, title),
            size,
            *compare(train, hucrf.datasets.load(name, "test")),
        ]
    parts = [
        hucrf.datasets.path(f"unlabelled/music_reco_ner/dataset{n}/ground-truth.bio")
        for n in range(1, 5)
    ]
    train = labelled.read_source(parts[:3])
    yield [
        "MusicRecoNER, parts 1 to 3 against 4",
        len(train),
        *compare(train, labelled.read(parts[3])),
    ]


def compare(train: list[hucrf.Record], test: list[hucrf.Record]) -> list[float]:
    return [100 * crfsuite.best_f1(train, test), 100 * hucrf.train(train).evaluate(test).f1]


def main() -> None:
    common.table(["Span F1", "Examples", "CRFsuite", "`fast`"], rows())
