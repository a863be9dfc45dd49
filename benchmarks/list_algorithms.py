"""Section 5 of Wang et al. (2009): word accuracy, with the paper's features and grown lexicons."""

import collections
import functools
import random
from collections.abc import Iterator
from typing import NamedTuple

import hucrf
from benchmarks import common, derived_lists, grocery, intervals, lexicons, movie_data
from hucrf.evaluation.uncertainty import Measured
from hucrf.lexicons import diagnostics

SHARES = (5, 100)
# A system is the source that it is given, its config file and any changes.
SYSTEMS = {
    "No lexicon": (None, "lexicon_2", {}),
    "Catalog": ("catalog", "lexicon_2", {}),
    "Algorithm I": ("lists", "lexicon_1", {}),
    "Algorithm II": ("lists", "lexicon_2", {}),
    "II, with spelling": ("lists", "lexicon_2", {"features.spelling": True}),
    "II, cross-learnt": ("lists", "lexicon_2", {"lists.folds": 5}),
}
# Figures 2 and 7, at the smaller share of the labels.
VARIANTS = {f"{n} of 9 strata": ("lists", "lexicon_2", {"lists.strata": n}) for n in (1, 4)}
VARIANTS["With absent seeds"] = "lists", "lexicon_2", {"lists.absent_seeds": True}
LISTED_SHARES = (0.1, 0.25, 0.5, 0.75, 1.0)


class Result(NamedTuple):
    """Word accuracy, and the share of test spans in the right lexicon."""

    accuracy: Measured
    coverage: float | None

    def __str__(self) -> str:
        return f"{self.accuracy.value:.1f}" + (f" ({self.coverage:.0%})" if self.coverage else "")


class Setting(NamedTuple):
    name: str
    train: list[hucrf.Record]
    test: list[hucrf.Record]
    lists: list[list[str]]
    catalog: object

    def result(self, percent: int, source: str | None, config: str, changes: dict) -> Result:
        records = random.Random(0).sample(self.train, len(self.train) * percent // 100)
        sources = {source: getattr(self, source)} if source else {}
        tagger = hucrf.train(records, config=common.config(config, changes=changes), **sources)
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
    catalog = grocery.source("catalog.jsonl")
    yield Setting("Grocery, derived lists", *shop, derived_lists.of_groceries(), catalog)
    movie = [hucrf.datasets.load("mit_movie", split) for split in ("train", "test")]
    catalog, pages = movie_data.source("catalog.jsonl"), lexicons.wikipedia_lists()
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
    yield Setting("MusicRecoNER, Wikipedia lists", music, last, pages, values)


def claims(found: dict[tuple[str, int, str], Result], names: list[str]) -> Iterator[list[str]]:
    def accuracy(percent: int, system: str, among: list[str] = names) -> Measured:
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
    spelling = intervals.gain(accuracy(5, "II, with spelling"), few)
    yield ["Spelling adds to II, with 5%: the mean of the four", "not tried", spelling, ""]


def by_coverage(every: list[Setting], found: dict[tuple[str, int, str], Result]) -> Iterator[list]:
    """The gains from simulated lists with 5% of the labels, drawn beside those from the others."""
    by_data = collections.defaultdict(list)
    for setting in every:
        by_data[setting.name.partition(",")[0]].append(setting)
    with common.figure("lexicon coverage") as axes:
        for name, group in by_data.items():
            first = group[0]
            baseline = found[first.name, 5, "No lexicon"].accuracy.value
            made = (derived_lists.of_answers(first.train + first.test, s) for s in LISTED_SHARES)
            simulated = [
                first._replace(lists=lists).result(5, *SYSTEMS["Algorithm II"]) for lists in made
            ]
            others = [found[setting.name, 5, "Algorithm II"] for setting in group]
            curve, points = (
                [(100 * (each.coverage or 0), each.accuracy.value - baseline) for each in results]
                for results in (simulated, others)
            )
            (line,) = axes.plot(*zip(*curve, strict=True), ".-", label=f"{name}, simulated lists")
            label = f"{name}, the table's lists"
            axes.plot(*zip(*points, strict=True), "D", color=line.get_color(), label=label)
            yield [name, *(f"{intervals.signed(gain)} ({share:.0f}%)" for share, gain in curve)]
        axes.fill_between((78, 86), 4, 9, color="0.85", label="The paper")
        axes.set(xlabel="Test spans in their slot's lexicon, %", ylabel="Gain in word accuracy")
        axes.legend(fontsize=8)


def main() -> None:
    every, found = list(settings()), {}

    def rows(shares: tuple[int, ...], systems: dict[str, object]) -> Iterator[list[object]]:
        for setting in every:
            for percent in shares:
                results = {name: setting.result(percent, *s) for name, s in systems.items()}
                found.update({(setting.name, percent, name): r for name, r in results.items()})
                yield [setting.name, f"{percent}%", *results.values()]

    common.table(["Word accuracy (coverage)", "Labels", *SYSTEMS], rows(SHARES, SYSTEMS))
    common.table(intervals.CLAIMS, claims(found, [setting.name for setting in every]))
    common.table(["Algorithm II", "Labels", *VARIANTS], rows(SHARES[:1], VARIANTS))
    heading = [f"{share:.0%} of the values listed" for share in LISTED_SHARES]
    common.table(["Gain (coverage)", *heading], by_coverage(every, found))
