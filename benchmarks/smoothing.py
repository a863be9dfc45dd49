"""Inside the rounds of SSL-MTR: the posteriors, the sampler's trace, and three choices."""

import functools
import logging
import logging.handlers
from collections.abc import Iterator

import numpy as np

import hucrf
from benchmarks import common, semisupervised
from benchmarks.movie_data import source
from benchmarks.semisupervised import Shift
from hucrf import topics
from hucrf.pipeline.stages import smoothers
from hucrf.semisupervised import topic_models
from hucrf.tagger import posteriors


def right_slots(shift: Shift) -> list[float]:
    """The shift's test queries serve as its raw ones, so that each word's true slot is known."""
    config = common.config("sgd_crf")
    model = hucrf.train(shift.labelled, config=config, catalog=shift.catalog)._model
    tokenizer, labels = model.tokenizer, model.architecture.labels
    texts = [record.text for record in shift.test]
    problem = topic_models.prepare(shift.labelled, texts, tokenizer, labels)
    crf = posteriors.marginals(model, problem.raw)
    settings = topics.Settings(sweeps=100, burn_in=50)
    found = topics.fit(problem.corpus, problem.features(crf), problem.switch_prior, settings)
    mtr = found.marginals(problem.corpus)[problem.first_raw :]
    known = functools.partial(semisupervised.with_types, {name: name for name in labels.types})
    gold = topic_models.prepare(known(shift.test), [], tokenizer, labels).corpus.observed
    guesses = (crf @ topic_models.membership(labels)).argmax(1), mtr.argmax(1)
    shares = [
        np.mean(guess[part] == gold[part]) for part in (gold > 0, gold == 0) for guess in guesses
    ]
    return [100 * float(share) for share in shares]


def with_traces(shifts: dict[str, Shift]) -> Iterator[object]:
    """The F1 with the paper's 1,000 sweeps. Each round's trace goes to a figure."""
    handler = logging.handlers.BufferingHandler(capacity=10**6)
    smoothers.log.addHandler(handler)
    smoothers.log.setLevel(logging.DEBUG)
    with common.figure("sampler trace", 1, len(shifts)) as panels:
        for axes, (name, shift) in zip(panels, shifts.items(), strict=True):
            yield shift.f1("ssl_mtr", {"rounds.sweeps": 1000})
            rounds = np.array([record.msg[:2] for record in handler.buffer]).reshape(-1, 100, 2)
            handler.flush()
            for number, trace in enumerate(rounds, 1):
                axes.plot(*trace.T, label=f"Round {number}")
            axes.set(title=name, xlabel="Sweep", ylabel="Log likelihood of a token", xscale="log")
        axes.legend()
    smoothers.log.removeHandler(handler)


def main() -> None:
    shifts = semisupervised.movie_shifts(hucrf.datasets.load("mit_movie", "train"))
    heading = [
        f"{words}: {model}" for words in ("Slot words", "Other words") for model in ("CRF", "MTR")
    ]
    rows = ([name, *right_slots(shift)] for name, shift in shifts)
    common.table(["% given the right slot", *heading], rows)
    shifts = semisupervised.movie_shifts(hucrf.datasets.load("mit_movie", "test"))
    plain = {name: shift for name, shift in shifts if not shift.catalog}
    choices = {
        "As configured": {},
        "Decoding with the CRF's transitions, at a quarter": {"rounds.transitions": 0.25},
        "The same, at full weight": {"rounds.transitions": 1.0},
        "A language model in the switch prior": {"topics.text": str(source("unlabelled.txt"))},
    }
    rows = [
        [name, *(shift.f1("ssl_mtr", changes) for shift in plain.values())]
        for name, changes in choices.items()
    ]
    rows.append(["1,000 sweeps in each round", *with_traces(plain)])
    common.table(["Span F1 of SSL-MTR", *plain], rows)
