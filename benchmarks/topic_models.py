"""The topic models, one part at a time, on 500 labels of MIT Movie (draw 0) and its raw queries.

Every model gets the same labels, and the best of 27 priors on held-out training queries.
"""

import collections
import dataclasses
import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

import hucrf
from benchmarks import common, intervals, movie_data
from hucrf import topics
from hucrf.data import files
from hucrf.data.records import Record
from hucrf.evaluation.uncertainty import Measured
from hucrf.semisupervised import topic_models
from hucrf.tagger import posteriors

NAMED = ("ACTOR", "CHARACTER", "DIRECTOR", "SONG", "TITLE")
GROUPS = ("All slots", "Named entities", "Descriptive slots", "Words with several tags")
GRID = {"alpha": (0.01, 1.0, 100.0), "labelled_weight": (4.0, 32.0, 256.0)}
WORD_PRIORS = {"beta": (0.1, 0.5, 2.5), "prior_scale": (1.0, 10.0, 100.0)}
SHORT = {"sweeps": 60, "burn_in": 30}


class System(NamedTuple):
    """A topic model, what its switch prior is made from, and whether it sees the CRF's beliefs."""

    model: str
    switches: str = "nothing"
    beliefs: bool = False


MTR = "and the language model: the paper's MTR"
SYSTEMS = {
    "LDA": System("lda"),
    "w-LDA": System("wlda"),
    "HMTM": System("hmtm"),
    "HMTM and the regression": System("mtr"),
    "and the entity prior": System("mtr", "entities"),
    MTR: System("mtr", "both"),
    "and the CRF's beliefs": System("mtr", "both", beliefs=True),
    "w-LDA and the CRF's beliefs": System("wlda", beliefs=True),
}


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
        entities = topic_models.prepare(records, texts, tokenizer, labels).switch_prior
        self.switches = {"nothing": None, "entities": entities, "both": self.problem.switch_prior}
        tokens = tokenizer.split([record.text for record in scored])
        self.features = {True: self.problem.features(crf), False: self.problem.features()}
        self.new = {True: self.problem.new_text(tokens, crf), False: self.problem.new_text(tokens)}
        self.scored, self.owners = self.new[True][0], tokens.owners
        self.gold = topic_models.prepare(scored, [], tokenizer, labels).corpus.observed
        self.crf = crf(tokens) @ topic_models.membership(labels)

    def marginals(self, system: System, settings: topics.Settings) -> np.ndarray:
        priors = self.features[system.beliefs], self.switches[system.switches]
        return topics.fit(self.problem.corpus, *priors, settings).infer(*self.new[system.beliefs])

    def best_settings(self, system: System) -> topics.Settings:
        usual = topics.Settings(system.model)
        word_prior = "prior_scale" if usual.regression else "beta"
        grid = GRID | {word_prior: WORD_PRIORS[word_prior]}
        points = (dict(zip(grid, each, strict=True)) for each in itertools.product(*grid.values()))

        def f1(settings: topics.Settings) -> float:
            short = dataclasses.replace(settings, **SHORT)
            return self.scores(self.marginals(system, short))[0].value

        return max((dataclasses.replace(usual, **point) for point in points), key=f1)

    def scores(self, marginals: np.ndarray) -> list[Measured]:
        """Token F1 for each of `GROUPS`. A word has several tags if the labelled queries say so."""
        gold, found, (words, _, observed) = self.gold, marginals.argmax(1), self.problem.corpus
        named = np.isin(self.problem.names, NAMED)
        slots = np.arange(len(named)) > 0
        pairs = np.unique(np.stack([words, observed])[:, observed >= 0], axis=1)
        several = np.isin(self.scored.words, (np.bincount(pairs[0]) > 1).nonzero()[0])

        def f1(kinds: np.ndarray, counted: np.ndarray | bool = True) -> Measured:
            right, total = kinds[gold] & (gold == found), 1.0 * kinds[gold] + kinds[found]
            sums = (np.bincount(self.owners, each * counted) for each in (200 * right, total))
            return Measured.ratio(*sums)

        return [f1(slots), f1(named), f1(slots & ~named), f1(slots, several)]

    def bits_a_tag(self, shared: bool, alpha: float) -> float:
        """The cost of the gold tags under transitions shared by all utterances, or each its own."""
        size, bits = len(self.problem.names), 0.0
        counts: collections.Counter[tuple[int, ...]] = collections.Counter()
        corpus = self.problem.corpus
        for scored, (tags, bounds) in enumerate(
            [(corpus.observed, corpus.bounds), (self.gold, self.scored.bounds)]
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


def _priors(settings: topics.Settings) -> str:
    word_prior = settings.prior_scale if settings.regression else settings.beta
    return f"{settings.alpha:g}, {settings.labelled_weight:g}, {word_prior:g}"


def main() -> None:
    held_out, experiment = Experiment(held_out=True), Experiment(held_out=False)
    chosen = {name: held_out.best_settings(system) for name, system in SYSTEMS.items()}
    found = {
        name: experiment.scores(experiment.marginals(system, chosen[name]))
        for name, system in SYSTEMS.items()
    }
    rows = [[name, *scores, _priors(chosen[name])] for name, scores in found.items()]
    rows.append(["The CRF", *experiment.scores(experiment.crf), ""])
    common.table(["Token F1", *GROUPS, "α, label weight, word prior"], rows)
    claims = (
        intervals.claim(f"MTR beats {name}", theirs, found[MTR][0], found[name][0])
        for name, theirs in (("HMTM", "+2"), ("w-LDA", "a gain"), ("LDA", "a gain"))
    )
    common.table(intervals.CLAIMS, claims)
    alphas = (0.01, 0.1, 1.0)
    rows = (
        [name, *(f"{experiment.bits_a_tag(shared, alpha):.2f}" for alpha in alphas)]
        for name, shared in (("Shared transitions", True), ("Each utterance its own", False))
    )
    common.table(["Bits for a gold tag", *(f"α = {alpha}" for alpha in alphas)], rows)
