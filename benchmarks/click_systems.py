"""Tables 3 and 2 of Kim et al. (2015) on the movie benchmark. Its clicks are simulated."""

import json
import random
import re
from collections.abc import Iterator

import hucrf
from benchmarks import common
from benchmarks.few_labels import f1_over_draws, source
from hucrf.data import folding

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


def sources(preset: str) -> dict[str, object]:
    clicks = source("clicks.tsv") if preset.startswith("po") else None
    return {
        "preset": preset,
        "catalog": source("catalog.jsonl"),
        "unlabelled": source("unlabelled.txt"),
        "clicks": clicks,
    }


def table_2() -> Iterator[list[object]]:
    train = engineered([t for n, t in enumerate(TEMPLATES) if n % 4 != 3], 2000, 0)
    tests = engineered(TEMPLATES[3::4], 1000, 1), hucrf.datasets.load("mit_movie", "test")
    for name, preset in (("CRF, no clicks", "crf"), ("POCRF, with simulated clicks", "pocrf")):
        tagger = hucrf.train(train, **sources(preset))
        yield [name, *(100 * tagger.evaluate(test).f1 for test in tests)]


def main() -> None:
    systems = {"CRF": "crf", "POCRF": "pocrf", "POHUCRF": "pohucrf", "POHUCRF+": "pohucrf_plus"}
    common.table(
        ["100 labels", "Span F1"],
        ([name, f1_over_draws(**sources(preset))] for name, preset in systems.items()),
    )
    common.table(
        ["Trained on 2,000 engineered queries", "Held-out templates", "Real queries"], table_2()
    )
