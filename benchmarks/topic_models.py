"""The four topic models on the movie benchmark: 500 labels (draw 0) and the raw queries.

`python -m benchmarks.topic_models --held-out` scores training queries that no model saw. Settings
are chosen there.
"""

import collections
import functools
import math
import sys
from pathlib import Path

import numpy as np

import hucrf
from benchmarks import common, movie_data
from hucrf import topics
from hucrf.data import files
from hucrf.data.records import Record
from hucrf.semisupervised import topic_models
from hucrf.tagger import posteriors

NAMED = ("ACTOR", "CHARACTER", "DIRECTOR", "SONG", "TITLE")
NAMES = {"lda": "LDA", "wlda": "w-LDA", "hmtm": "HMTM", "mtr": "MTR"}
GROUPS = ("Named entities", "Descriptive slots", "All slots", "Words with several tags")
CHOSEN = {"lda": {"alpha": 10.0}, "wlda": {"alpha": 1.0}, "hmtm": {"beta": 2.0}}


class Experiment:
    """One CRF, one corpus and one set of queries to score."""

    def __init__(self, held_out: bool) -> None:
        folder = movie_data.source("unlabelled.txt").parent
        records = hucrf.read_labelled(folder / "labelled_500_0.bio")
        texts = files.read_lines(folder / "unlabelled.txt")
        scored = hucrf.datasets.load("mit_movie", "test")
        if held_out:
            scored = _held_out(records, set(texts))
            texts = sorted(set(texts) - {record.text for record in scored})
        model = hucrf.train(records)._model
        tokenizer, labels = model.tokenizer, model.architecture.labels
        crf = functools.partial(posteriors.marginals, model)
        trigrams = topic_models.language_model(tokenizer, texts)
        self.problem = topic_models.prepare(records, texts, tokenizer, labels, (), trigrams)
        self.features = self.problem.features(crf)
        tokens = tokenizer.split([record.text for record in scored])
        self.new = self.problem.new_text(tokens, crf)
        self.gold = topic_models.prepare(scored, [], tokenizer, labels).corpus.observed
        self.crf = crf(tokens) @ topic_models.membership(labels)

    def marginals(self, settings: topics.Settings) -> np.ndarray:
        corpus, switch_prior = self.problem.corpus, self.problem.switch_prior
        return topics.fit(corpus, self.features, switch_prior, settings).infer(*self.new)

    def scores(self, marginals: np.ndarray) -> list[float]:
        """Token F1 for each of `GROUPS`. A word has several tags if the labelled queries say so."""
        gold, found, (words, _, observed) = self.gold, marginals.argmax(1), self.problem.corpus
        named = np.isin(self.problem.names, NAMED)
        slots = np.arange(len(named)) > 0
        pairs = np.unique(np.stack([words, observed])[:, observed >= 0], axis=1)
        several = np.isin(self.new[0].words, (np.bincount(pairs[0]) > 1).nonzero()[0])
        by_type = [_f1(gold, found, kinds) for kinds in (named, slots & ~named, slots)]
        return [*by_type, _f1(gold[several], found[several], slots)]

    def bits_a_tag(self, shared: bool, alpha: float) -> float:
        """The cost of the gold tags under transitions shared by all utterances, or each its own."""
        size, bits = len(self.problem.names), 0.0
        counts: collections.Counter[tuple[int, ...]] = collections.Counter()
        corpus = self.problem.corpus
        for scored, (tags, bounds) in enumerate(
            [(corpus.observed, corpus.bounds), (self.gold, self.new[0].bounds)]
        ):
            for path in np.split(tags, bounds[1:-1]):
                seen = counts.copy() if shared else collections.Counter()
                for step in zip([size, *path], path[path >= 0], strict=False):
                    probability = (seen[step] + alpha) / (seen[step[:1]] + size * alpha)
                    bits -= scored * math.log2(probability)
                    (seen if scored else counts).update([step, step[:1]])
        return bits / len(self.gold)


def _held_out(labelled: list[Record], raw: set[str]) -> list[Record]:
    free = raw - {record.text for record in labelled}
    return [r for r in hucrf.datasets.load("mit_movie", "train") if r.text in free][::6]


def _f1(gold: np.ndarray, found: np.ndarray, counted: np.ndarray) -> float:
    right = (counted[gold] & (gold == found)).sum()
    return float(200 * right / (counted[gold].sum() + counted[found].sum()))


def plot(results: dict[str, list[float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((7.5, 3.2), layout="constrained")
    axes, width = figure.subplots(), 0.85 / len(results)
    for number, (name, scores) in enumerate(results.items()):
        bars = axes.bar(np.arange(len(GROUPS)) + number * width, scores, width, label=name)
        axes.bar_label(bars, fmt="%.0f", fontsize=8)
    axes.set_xticks(np.arange(len(GROUPS)) + width * (len(results) - 1) / 2, GROUPS)
    axes.set(ylabel="Token F1", ylim=(0, 100))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(results), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main(held_out: bool = False) -> None:
    experiment = Experiment(held_out)
    marginals = functools.cache(experiment.marginals)
    for title, changes in (("the defaults", {}), ("chosen on held-out queries", CHOSEN)):
        found = {
            name: marginals(topics.Settings(kind, **changes.get(kind, {})))
            for kind, name in NAMES.items()
        }
        found |= {"CRF": experiment.crf, "CRF and MTR, averaged": experiment.crf + found["MTR"]}
        results = {name: experiment.scores(table) for name, table in found.items()}
        rows = ([name, *scores] for name, scores in results.items())
        common.table([f"Token F1, {title}", *GROUPS], rows)
    plot(results, common.FIGURES / "topic_models.png")
    alphas = (0.01, 0.1, 1.0)
    rows = (
        [name, *(f"{experiment.bits_a_tag(shared, alpha):.2f}" for alpha in alphas)]
        for name, shared in (("Shared transitions", True), ("Each utterance its own", False))
    )
    common.table(["Bits for a gold tag", *(f"α = {alpha}" for alpha in alphas)], rows)


if __name__ == "__main__":
    main("--held-out" in sys.argv)
