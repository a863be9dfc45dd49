"""Tables 3 and 2 of Kim et al. (2015) on the movie benchmark, with real and simulated clicks."""

import json
import random
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import hucrf
from benchmarks import common, film_clicks, hidden_units, intervals
from benchmarks.movie_data import source
from hucrf.evaluation.uncertainty import Measured
from hucrf.text import folding

SYSTEMS = {
    "POCRF": ("pocrf", {}),
    "Perceptron with no units": ("pohucrf", hidden_units.NO_UNITS),
    "POHUCRF": ("pohucrf", {}),
    "POHUCRF+": ("pohucrf_plus", {}),
}
# Model-written, as a developer might write them before any log exists. Every fourth is held out.
TEMPLATES = """\
show me {GENRE} movies
find movies with {ACTOR}
who directed {TITLE}
list {GENRE} films from {YEAR}
movies directed by {DIRECTOR}
is {TITLE} rated {RATING}
i want a {GENRE} movie starring {ACTOR}
what films did {DIRECTOR} direct in {YEAR}
find a movie about {PLOT}
who played {CHARACTER} in {TITLE}
show me {RATING} rated {GENRE} movies
is there a {GENRE} film about {PLOT}
what year did {TITLE} come out
which movie has the character {CHARACTER}
did {ACTOR} star in {TITLE}
find a {RATING} movie with {ACTOR}
what {GENRE} movies came out in {YEAR}
play {TITLE}
a {GENRE} film by {DIRECTOR} about {PLOT}
who stars in {TITLE}
films starring {ACTOR} and {ACTOR}
give me a {YEAR} movie rated {RATING}
what has {DIRECTOR} directed
did {ACTOR} play {CHARACTER}""".splitlines()


def engineered(templates: list[str], count: int, seed: int) -> list[dict]:
    """Templates filled from the catalog, in lower case and without punctuation, like the test."""
    rng, values = random.Random(seed), {}
    for line in source("catalog.jsonl").read_text("utf-8").splitlines():
        for slot, listed in json.loads(line).items():
            values.setdefault(slot, []).extend(listed if slot != "url" else [])
    records = []
    for template in rng.choices(templates, k=count):
        text, *rest = re.split(r"\{(\w+)\}", template)
        spans = []
        for slot, after in zip(rest[::2], rest[1::2], strict=True):
            value = next(filter(None, folding.fold_all(rng.choices(values[slot], k=5))))
            spans.append([len(text), len(text) + len(value), slot])
            text += value + after
        records.append({"text": text, "spans": spans})
    return records


def scores(catalog: Path, clicks: list[Path], system: str, changes: dict) -> list[Measured]:
    """On new templates, on MIT Movie, and on the labelled web queries.

    Every system has the same features: n-grams, the catalog's gazetteers and clusters.
    """
    made = engineered([t for n, t in enumerate(TEMPLATES) if n % 4 != 3], 2000, 0)
    made_test = hucrf.read_labelled(engineered(TEMPLATES[3::4], 1000, 1))
    real, web = hucrf.datasets.load("mit_movie", "test"), film_clicks.real_gold()
    found = intervals.tagged(
        [*made_test, *real, *(hucrf.Record(query, []) for query in web)],
        made,
        config=common.config(system, changes=changes),
        catalog=catalog,
        unlabelled=source("unlabelled.txt"),
        clicks=clicks or None,
    )
    return [
        intervals.span_f1(made_test, [found[: len(made_test)]]),
        intervals.span_f1(real, [found[len(made_test) : -len(web)]]),
        film_clicks.word_f1(web, found[-len(web) :]),
    ]


def claims(found: dict[tuple[str, str], list[Measured]]) -> Iterator[list[str]]:
    def claim(text: str, theirs: str, better: tuple, worse: tuple, test: int = 1) -> list[str]:
        return intervals.claim(text, theirs, found[better][test], found[worse][test])

    alone = "none", "CRF"
    for clicks in ("simulated", "real", "both"):
        yield claim(f"Clicks help: {clicks}", "+6.3", (clicks, "POCRF"), alone)
    yield claim("Real clicks help on web queries", "+6.3", ("real", "POCRF"), alone, test=2)
    for theirs, better, worse in (
        ("+1.2", "POHUCRF", "POCRF"),
        ("+1.2", "POHUCRF", "Perceptron with no units"),
        ("+0.9", "POHUCRF+", "POHUCRF"),
    ):
        text = f"{better} beats {worse}, with both"
        yield claim(text, theirs, ("both", better), ("both", worse))


def projections(catalog: Path) -> Iterator[list[object]]:
    links = film_clicks.write_clicks(catalog.with_name("all_links.tsv"))
    for name, clicks, gold in (
        ("simulated", source("clicks.tsv"), film_clicks.simulated_gold()),
        ("real", links, film_clicks.real_gold()),
    ):
        for similarity, config in (("the paper's", "pocrf"), ("the default", "fast")):
            yield [name, similarity, *film_clicks.projection(catalog, clicks, gold, config)]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        catalog = film_clicks.write_catalog(Path(scratch, "catalog.jsonl"))
        real = film_clicks.write_clicks(Path(scratch, "links.tsv"), film_clicks.real_gold())
        simulated = source("clicks.tsv")
        found = {("none", "CRF"): scores(catalog, [], "crf", {})}
        logs = {"simulated": [simulated], "real": [real], "both": [simulated, real]}
        for name, clicks in logs.items():
            found |= {(name, key): scores(catalog, clicks, *each) for key, each in SYSTEMS.items()}
        heading = ["New templates, span F1", "MIT Movie, span F1", "Web queries, word F1"]
        common.table(["Clicks", "System", *heading], ([*key, *row] for key, row in found.items()))
        common.table(intervals.CLAIMS, claims(found))
        common.table(film_clicks.PROJECTION, projections(catalog))
