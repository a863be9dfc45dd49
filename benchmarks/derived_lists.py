"""Lists made from the film catalog, as the web would have them: untyped, partial and noisy."""

import collections
import json
import random

import hucrf

NOISE = 0.1  # the probability that an item is replaced by a value of any column
KEPT = 0.9


def make(seed: int = 0) -> list[list[str]]:
    """Casts, genres and keywords of a film; filmographies; and films and people by year."""
    path = hucrf.datasets.path("movie_benchmark/catalog.jsonl")
    films = [json.loads(line) for line in path.read_text("utf-8").splitlines()]
    columns = ("ACTOR", "GENRE", "PLOT", "CHARACTER")
    lists = [film.get(column, []) for film in films for column in columns]
    pairs = [("TITLE", key) for key in ("ACTOR", "DIRECTOR", "YEAR")]
    for shown, key in [*pairs, ("DIRECTOR", "YEAR"), ("DIRECTOR", "ACTOR")]:
        groups = collections.defaultdict(list)
        for film in films:
            for value in film.get(key, []):
                groups[value] += film.get(shown, [])
        lists += groups.values()
    rng, values = random.Random(seed), [item for items in lists for item in items]
    noisy = (
        [rng.choice(values) if rng.random() < NOISE else v for v in items if rng.random() < KEPT]
        for items in lists
    )
    return [items for items in noisy if len(items) > 1]
