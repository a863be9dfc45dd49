"""Whose posteriors are better on the raw queries of the first round: the CRF's or MTR's."""

import functools
from collections.abc import Iterator

import numpy as np

import hucrf
from benchmarks import common, semisupervised
from benchmarks.movie_data import source
from hucrf import topics
from hucrf.semisupervised import topic_models
from hucrf.tagger import posteriors


def cells(shift: semisupervised.Shift) -> list[float]:
    """The shift's test queries serve as its raw ones, so that each word's true slot is known."""
    model = hucrf.train(shift.labelled, preset="sgd_crf", **shift.arguments)._model
    tokenizer, labels = model.tokenizer, model.architecture.labels
    texts = [record.text for record in shift.test]
    problem = topic_models.prepare(shift.labelled, texts, tokenizer, labels)
    crf = posteriors.marginals(model, problem.raw)
    settings = topics.Settings(sweeps=30, burn_in=15)
    found = topics.fit(problem.corpus, problem.features(crf), problem.switch_prior, settings)
    mtr = found.marginals(problem.corpus)[problem.first_raw :]
    known = functools.partial(semisupervised.with_types, {name: name for name in labels.types})
    gold = topic_models.prepare(known(shift.test), [], tokenizer, labels).corpus.observed
    guesses = (crf @ topic_models.membership(labels)).argmax(1), mtr.argmax(1)
    shares = [
        np.mean(guess[part] == gold[part]) for part in (gold > 0, gold == 0) for guess in guesses
    ]
    return [100 * float(share) for share in (*shares, np.mean(guesses[0] == guesses[1]))]


def rows() -> Iterator[list[object]]:
    catalog = {"catalog": source("catalog.jsonl")}
    for name, shift in semisupervised.movie_shifts(
        hucrf.datasets.load("mit_movie", "train")
    ).items():
        yield [name, *cells(shift)]
        yield [
            f"{name}, with a catalog",
            *cells(shift._replace(arguments=shift.arguments | catalog)),
        ]


def main() -> None:
    heading = [
        f"{words}: {model}" for words in ("Slot words", "Other words") for model in ("CRF", "MTR")
    ]
    common.table(["% given the right slot", *heading, "Both agree"], rows())
