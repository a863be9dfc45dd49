"""What pre-training on 50,000 raw movie queries adds, with a third of the labels."""

import random
from collections.abc import Iterator

import hucrf
from benchmarks import common, hidden_units, intervals

_ADAGRAD = {"train.trainer": "adagrad", "train.softmax_margin": 2.0}
_ADAGRAD |= {"train.batch_tokens": 0, "train.effort": 1.0}
SETUPS = {
    "As configured: a spread of 400 steps": {},
    "A spread of 10 steps": {"model.spread": 10.0},
    "A spread of 1, and Adagrad": {"model.spread": 1.0} | _ADAGRAD,
    "A spread of 10 steps, and no cluster features": {"model.spread": 10.0, "features.clusters": 0},
}


def rows() -> Iterator[list[object]]:
    train, test = hidden_units.load("mit_movie")
    third = random.Random(0).sample(train, len(train) // 3)
    raw = [record.text for record in train] + hucrf.datasets.queries("wikimovies")
    for name, changes in SETUPS.items():
        plain, pretrained = (
            hidden_units.f1(third, test, system, changes, unlabelled=raw)
            for system in ("hucrf", "hucrf_plus")
        )
        yield [name, plain, pretrained, intervals.gain(pretrained, plain)]


def main() -> None:
    common.table(["First output weights", "HUCRF", "HUCRF+", "Gain (95% interval)"], rows())
