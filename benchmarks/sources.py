"""What each source adds on the movie benchmark, by its protocol."""

from collections.abc import Iterator

import hucrf
from benchmarks import common, crfsuite
from benchmarks.common import DRAWS
from benchmarks.movie_data import source

COUNTS = (100, 500)


def everything() -> dict[str, object]:
    return {
        "catalog": source("catalog.jsonl"),
        "unlabelled": source("unlabelled.txt"),
    }


def draws(count: int) -> list[list[hucrf.Record]]:
    return [hucrf.read_labelled(source(f"labelled_{count}_{draw}.bio")) for draw in DRAWS]


def rows(curves: dict[str, list[float]]) -> Iterator[list[object]]:
    test, every = hucrf.datasets.load("mit_movie", "test"), everything()
    whole = hucrf.datasets.load("mit_movie", "train")
    systems = {
        "CRFsuite, the better trainer": None,
        "`accurate`, labels alone": [],
        "With raw queries": ["unlabelled"],
        "With the catalog": ["catalog"],
        "With both": ["catalog", "unlabelled"],
    }
    for name, names in systems.items():
        cells = []
        for sets in (*map(draws, COUNTS), [whole]):
            scores = []
            for records in sets:
                if names is None:
                    scores.append(crfsuite.best_f1(records, test))
                else:
                    tagger = hucrf.train(records, preset="accurate", **{n: every[n] for n in names})
                    scores.append(tagger.evaluate(test).f1)
            cells.append(common.spread(scores) if len(scores) > 1 else 100 * scores[0])
            curves.setdefault(name, []).append(100 * sum(scores) / len(scores))
        yield [name, *cells]


def main() -> None:
    curves: dict[str, list[float]] = {}
    heading = ["Span F1 on MIT Movie", "100 labels", "500", "All 9,775"]
    common.table(heading, rows(curves))
    draw(curves)


def draw(curves: dict[str, list[float]]) -> None:
    places = [*COUNTS, 9775]
    with common.figure("label curve") as axis:
        for name, scores in reversed(curves.items()):
            style = {"color": "black", "linestyle": "--"} if "CRFsuite" in name else {}
            axis.plot(places, scores, marker="o", label=name.replace("`", ""), **style)
        axis.set(xscale="log", xlabel="Labelled queries", ylabel="Span F1 on MIT Movie")
        axis.set_xticks(places, [f"{place:,}" for place in places])
        axis.grid(alpha=0.3)
        axis.legend(loc="lower right")
