"""Tables 3 and 2 of Kim et al. (2015) on the movie benchmark. Its clicks are simulated."""

import json
import random
import re
from collections.abc import Iterator

import hucrf
from benchmarks import common, hidden_units, intervals
from benchmarks.few_labels import DRAWS
from benchmarks.movie_data import source
from hucrf.data import folding

SYSTEMS = {
    "CRF": ("", "crf", {}),
    "POCRF": ("simulated clicks", "pocrf", {}),
    "Perceptron": ("the perceptron, a margin and dropout", "pohucrf", hidden_units.NO_UNITS),
    "POHUCRF": ("hidden units", "pohucrf", {}),
    "POHUCRF+": ("pre-training", "pohucrf_plus", {}),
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


def tagger(labelled: object, preset: str, changes: dict[str, object]) -> hucrf.Tagger:
    """Every system has the same features: n-grams, the catalog's gazetteers and clusters."""
    return hucrf.train(
        labelled,
        preset=preset,
        config=hidden_units.QUIET | changes,
        catalog=source("catalog.jsonl"),
        unlabelled=source("unlabelled.txt"),
        clicks=source("clicks.tsv") if preset.startswith("po") else None,
    )


def main() -> None:
    real, found = hucrf.datasets.load("mit_movie", "test"), {}
    made = engineered([t for n, t in enumerate(TEMPLATES) if n % 4 != 3], 2000, 0)
    made_test = hucrf.read_labelled(engineered(TEMPLATES[3::4], 1000, 1))
    draws = [source(f"labelled_100_{draw}.bio") for draw in DRAWS]

    def rows() -> Iterator[list[object]]:
        for name, (change, *system) in SYSTEMS.items():
            first, *others = (tagger(labelled, *system) for labelled in (made, *draws))
            found[name] = [
                intervals.span_f1(real, [each._tag_records(real) for each in taggers])
                for taggers in ([first], others)
            ]
            own = 100 * first.evaluate(made_test).f1
            yield [name, change, own, *(scores[0] for scores in found[name])]

    heading = ["Engineered, on new templates", "Engineered, on real queries", "100 real labels"]
    common.table(["Span F1", "What it adds", *heading], rows())
    claims = [
        ("Clicks help", "+6.3", "POCRF", "CRF"),
        ("POHUCRF beats POCRF", "+1.2", "POHUCRF", "POCRF"),
        ("POHUCRF beats a perceptron with no units", "+1.2", "POHUCRF", "Perceptron"),
        ("Pre-training adds to POHUCRF", "+0.9", "POHUCRF+", "POHUCRF"),
    ]
    common.table(
        intervals.CLAIMS,
        (intervals.claim(text, theirs, found[a][0], found[b][0]) for text, theirs, a, b in claims),
    )
