"""Section 5 of Wang et al. (2009): word accuracy, with the paper's features and grown lexicons."""

import functools
import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import hucrf
from benchmarks import common, derived_lists, grocery, intervals, lexicons, movie_data
from hucrf.lexicons import diagnostics

SHARES = (5, 100)
STRATA = (1, 4)
ONE, TWO = {"lists.algorithm": 1, "lists.folds": 0}, {"lists.folds": 0}
ABSENT = {"lists.absent_seeds": True}
SYSTEMS = {
    "No lexicon": None,
    "Catalog": "catalog",
    "Algorithm I": ONE,
    "Algorithm II": TWO,
    "II, cross-learnt": {},
}
# Figures 2 and 7, at the smaller share of the labels.
VARIANTS = {f"{count} of 9 strata": TWO | {"lists.strata": count} for count in STRATA}
VARIANTS["With absent seeds"] = TWO | ABSENT
# Equations 3 to 5: transitions, the word, its bigram with the word before, and the lexicons.
FEATURES = {"window": 0, "ngrams": ((-1, 0),), "ngram_min_count": 1, "gazetteer_window": 0}
FEATURES |= {"shape_window": -1, "prefixes": (), "suffixes": ()}
CONFIG = {f"features.{key}": value for key, value in FEATURES.items()}
CONFIG["calibration.enabled"] = False


class Result(NamedTuple):
    """Word accuracy with its resamples, and the share of test spans in the right lexicon."""

    accuracy: np.ndarray
    coverage: float | None

    def __str__(self) -> str:
        return f"{self.accuracy[0]:.1f}" + (f" ({self.coverage:.0%})" if self.coverage else "")


class Setting(NamedTuple):
    name: str
    train: list[hucrf.Record]
    test: list[hucrf.Record]
    lists: list[list[str]]
    catalog: dict[str, object]

    def result(self, percent: int, system: object) -> Result:
        records = random.Random(0).sample(self.train, len(self.train) * percent // 100)
        if isinstance(system, dict):
            sources = {"lists": self.lists, "config": CONFIG | system}
        else:
            sources = {**(self.catalog if system else {}), "config": CONFIG}
        tagger = hucrf.train(records, preset="sgd_crf", **sources)
        model, texts, coverage = tagger._model, [record.text for record in self.test], None
        for gazetteer in model.featurizer.gazetteers.values():
            hits = diagnostics.hits(gazetteer, model.tokenizer, texts)
            coverage = diagnostics.measure(hits, self.test)["by strata"][-1]["recall"]
        return Result(
            intervals.word_accuracy(self.test, [tagger._tag_records(self.test)]), coverage
        )


def column(name: str, heading: str, encoding: str = "utf-8") -> list[str]:
    return [row[heading] for row in movie_data.read_csv(name, encoding)]


def settings() -> Iterator[Setting]:
    shop = grocery.splits()
    catalog = {"catalog": grocery.source("catalog.jsonl")}
    yield Setting("Grocery, derived lists", *shop, derived_lists.of_groceries(), catalog)
    movie = [hucrf.datasets.load("mit_movie", split) for split in ("train", "test")]
    catalog, pages = {"catalog": movie_data.source("catalog.jsonl")}, lexicons.wikipedia_lists()
    yield Setting("MIT Movie, derived lists", *movie, derived_lists.of_films(), catalog)
    yield Setting("MIT Movie, Wikipedia lists", *movie, pages, catalog)
    paths = (f"unlabelled/music_reco_ner/dataset{n}/ground-truth.bio" for n in (1, 2, 3, 4))
    *parts, last = (hucrf.read_labelled(hucrf.datasets.path(path)) for path in paths)
    albums = functools.partial(column, "albums500/albumlist.csv", encoding="mac-roman")
    values = {
        "Artist": column("chinook/Artist.csv", "Name") + albums("Artist"),
        "WoA": column("chinook/Track.csv", "Name") + albums("Album"),
    }
    music = [record for part in parts for record in part]
    yield Setting("MusicRecoNER, Wikipedia lists", music, last, pages, {"catalog": values})


def claims(found: dict[tuple[str, int, str], Result], names: list[str]) -> Iterator[list[str]]:
    def accuracy(percent: int, system: str, among: list[str] = names) -> np.ndarray:
        return intervals.mean([found[name, percent, system].accuracy for name in among])

    for name in names:
        pair = (accuracy(5, system, [name]) for system in ("Algorithm II", "No lexicon"))
        yield intervals.claim(
            f"Algorithm II helps, with 5% of the labels: {name}", "+4 to +9", *pair
        )
    few, every = accuracy(5, "Algorithm II"), accuracy(100, "No lexicon")
    for text, theirs, scores, baseline in [
        ("It helps with all labels", "+4 to +9", accuracy(100, "Algorithm II"), every),
        ("It beats all labels with 5% of them", "a gain", few, every),
        ("Algorithm I hurts, with all labels", "a loss", accuracy(100, "Algorithm I"), every),
        ("Algorithm II beats I, with 5%", "a gain", few, accuracy(5, "Algorithm I")),
    ]:
        yield intervals.claim(f"{text}: the mean of the four", theirs, scores, baseline)


def main() -> None:
    every, found = list(settings()), {}

    def rows(shares: tuple[int, ...], systems: dict[str, object]) -> Iterator[list[object]]:
        for setting in every:
            for percent in shares:
                results = {name: setting.result(percent, s) for name, s in systems.items()}
                found.update({(setting.name, percent, name): r for name, r in results.items()})
                yield [setting.name, f"{percent}%", *results.values()]

    common.table(["Word accuracy (coverage)", "Labels", *SYSTEMS], rows(SHARES, SYSTEMS))
    common.table(intervals.CLAIMS, claims(found, [setting.name for setting in every]))
    common.table(["Algorithm II", "Labels", *VARIANTS], rows(SHARES[:1], VARIANTS))
