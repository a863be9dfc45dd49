"""Table 4 of Kim et al. (2015) on public sets."""

import random
from collections.abc import Iterator

import hucrf
from benchmarks import common, grocery, intervals
from hucrf.evaluation.uncertainty import Measured

SEEDS = (0, 1)
# No setting was chosen on these.
UNSEEN = {"mit_movie_trivia": "MIT Movie trivia", "conll2000": "CoNLL-2000", "grocery": "Grocery"}
# The hidden-unit CRF's trainer, dropout and epochs, with no units. Its margin was tuned apart.
NO_UNITS = {"model.hidden": "none", "model.direct": True, "train.margin": 20.0}
NO_UNITS |= {"train.transition_step_scale": 1.0}

Scores = dict[str, list[Measured]]


def load(name: str) -> list[list[hucrf.Record]]:
    if name == "grocery":
        return grocery.splits()
    return [hucrf.datasets.load(name, split) for split in ("train", "test")]


def f1(
    train: list, test: list, system: str, changes: dict | None = None, **sources: object
) -> Measured:
    # L-BFGS starts from zero and draws nothing, so one run stands for every seed.
    seeds, config = SEEDS[:1] if system == "crf" else SEEDS, common.config(system, changes=changes)
    runs = [intervals.tagged(test, train, config=config, seed=seed, **sources) for seed in seeds]
    return intervals.span_f1(test, runs)


def with_all_labels(name: str) -> list[Measured]:
    data = load(name)
    return [f1(*data, "crf"), f1(*data, "hucrf", NO_UNITS), f1(*data, "hucrf")]


def with_raw_text(name: str) -> list[Measured]:
    """A third of the labels, and all the training text for clusters and for pre-training."""
    train, test = load(name)
    third, raw = random.Random(0).sample(train, len(train) // 3), [r.text for r in train]
    return [f1(third, test, system, unlabelled=raw) for system in ("crf", "hucrf", "hucrf_plus")]


def rows(sets: dict[str, str], measure: object, found: Scores, mean: str) -> Iterator[list]:
    for name, title in sets.items():
        found[title] = measure(name)
        yield [title, *found[title]]
    found[mean] = intervals.column_means([found[title] for title in sets.values()])
    yield [mean, *found[mean]]


def main() -> None:
    full, third, five, three = {}, {}, "Mean of the five", "Mean of the three unseen"
    heading = ["All labels", "CRF", "Perceptron with no units", "HUCRF"]
    groups = (common.QUERY_SETS, five), (UNSEEN, three)
    common.table(heading, (r for s, mean in groups for r in rows(s, with_all_labels, full, mean)))
    heading = ["A third of the labels, and raw text", "CRF", "HUCRF", "HUCRF+"]
    common.table(heading, rows(common.QUERY_SETS, with_raw_text, third, five))
    claims = [
        ("HUCRF beats CRF, on five sets", "+0.6", full[five][2], full[five][0]),
        ("The same, on three unseen sets", "+0.6", full[three][2], full[three][0]),
        (
            "HUCRF beats a perceptron with no units, on the five",
            "+0.6",
            full[five][2],
            full[five][1],
        ),
        ("HUCRF beats CRF, with raw text", "+0.6", third[five][1], third[five][0]),
        ("Pre-training adds to HUCRF", "+0.3", third[five][2], third[five][1]),
    ]
    common.table(intervals.CLAIMS, (intervals.claim(*claim) for claim in claims))
