"""MIT Movie's test queries as people might type them. The typos and cuts are simulated."""

import random
import statistics
from collections.abc import Iterator, Sequence

import hucrf
from benchmarks import common, crfsuite
from benchmarks.common import DRAWS
from benchmarks.movie_data import source

Query = list[tuple[str, str]]
_PEOPLE = ("ACTOR", "DIRECTOR")


def mistyped(query: Query, rng: random.Random) -> Query:
    """One letter of one long slot word is dropped, swapped, replaced or doubled."""
    long = [n for n, (word, tag) in enumerate(query) if tag != "O" and word[4:] and word.isalpha()]
    if not long:
        return query
    letters = list(query[chosen := rng.choice(long)][0])
    at, typo, other = rng.randrange(1, len(letters) - 1), rng.randrange(4), rng.choice("aeiounrstl")
    this, following = letters[at : at + 2]
    letters[at : at + 2] = (following, following + this, other + following, 2 * this + following)[
        typo
    ]
    return [("".join(letters) if n == chosen else word, tag) for n, (word, tag) in enumerate(query)]


def surnames(query: Query) -> Query:
    shorter: Query = []
    for word, tag in query:
        if tag[2:] in _PEOPLE and tag.startswith("I-") and shorter:
            shorter.pop()
        shorter.append((word, f"B-{tag[2:]}" if tag[2:] in _PEOPLE else tag))
    return shorter


def typed(records: Sequence[hucrf.Record]) -> dict[str, list[hucrf.Record]]:
    queries, rng = [list(zip(r.tokens, r.tags, strict=True)) for r in records], random.Random(0)
    keywords = list(filter(None, ([pair for pair in query if pair[1] != "O"] for query in queries)))
    sets = {
        "Sentences": queries,
        "With one typo": [mistyped(query, rng) for query in queries],
        "Keywords": keywords,
        "Surnames": [surnames(query) for query in keywords if surnames(query) != query],
    }
    return {
        name: hucrf.read_labelled(
            [{"tokens": [w for w, _ in q], "tags": [t for _, t in q]} for q in chosen]
        )
        for name, chosen in sets.items()
    }


def rows(sets: Sequence[list[hucrf.Record]]) -> Iterator[list[object]]:
    draws = [hucrf.read_labelled(source(f"labelled_100_{draw}.bio")) for draw in DRAWS]
    peer = (statistics.mean(crfsuite.best_f1(draw, test) for draw in draws) for test in sets)
    yield ["CRFsuite, labels alone", *(100 * f1 for f1 in peer)]
    sources = {"catalog": source("catalog.jsonl"), "unlabelled": source("unlabelled.txt")}
    taggers = [hucrf.train(draw, **sources) for draw in draws]
    scores = (common.spread([tagger.evaluate(test).f1 for tagger in taggers]) for test in sets)
    yield ["`fast`, with the catalog and raw queries", *scores]


def main() -> None:
    sets = typed(hucrf.datasets.load("mit_movie", "test"))
    common.table(["Span F1, 100 labels", *sets], rows(list(sets.values())))
