"""What a source that does not fit costs, and how well span probabilities are calibrated."""

import random
from collections.abc import Iterator

import hucrf
from benchmarks import common, sources
from benchmarks.movie_data import source
from hucrf.data import files
from hucrf.evaluation.calibration import Outcomes

GAMES = "catalogs/video_games/Video_Games_Sales_as_at_22_Dec_2016.csv"


def rows(test: list[hucrf.Record]) -> Iterator[list[object]]:
    pairs = [line.split("\t") for line in files.read_lines(source("clicks.tsv"))[1:]]
    targets = random.Random(0).sample([url for _, url in pairs], len(pairs))
    shuffled = [{"query": q, "url": url} for (q, _), url in zip(pairs, targets, strict=True)]
    catalog = {"catalog": source("catalog.jsonl")}
    systems = {
        "Labels alone": {},
        "With their own raw queries": {"unlabelled": source("unlabelled.txt")},
        "With flight queries": {"unlabelled": [r.text for r in hucrf.datasets.load("atis")]},
        "With a catalog of video games": {"catalog": hucrf.datasets.path(GAMES)},
        "With the film catalog": catalog,
        "With that and shuffled clicks": catalog | {"clicks": shuffled},
    }
    for name, given in systems.items():
        few = [hucrf.train(records, **given).evaluate(test).f1 for records in sources.draws(100)]
        whole = hucrf.train(hucrf.datasets.load("mit_movie"), **given).evaluate(test).f1
        yield [name, common.spread(few), 100 * whole]


def calibration(test: list[hucrf.Record]) -> Iterator[list[object]]:
    whole, few = hucrf.datasets.load("mit_movie"), sources.draws(500)[0]
    clicked = {"catalog": source("catalog.jsonl"), "clicks": source("clicks.tsv")}
    for name, records, count, given in (
        ("All", whole, 500, {}),
        ("500", few, 100, {}),
        ("500, with raw queries", few, 100, {"unlabelled": source("unlabelled.txt")}),
        ("500, with the catalog and simulated clicks", few, 100, clicked),
    ):
        configs = ({"calibration.held_out": n} for n in (0, count))
        taggers = (hucrf.train(records, config=config, **given) for config in configs)
        errors = (Outcomes.of(test, tagger._tag_records(test)).error for tagger in taggers)
        yield [name, count, *(f"{error:.3f}" for error in errors)]


def main() -> None:
    test = hucrf.datasets.load("mit_movie", "test")
    common.table(["`fast` on MIT Movie", "100 labels", "All labels"], rows(test))
    common.table(
        ["Labels", "Held out", "Error with none held out", "Calibrated"], calibration(test)
    )
