"""What lexicons grown from lists add to the default tagger, on the movie benchmark."""

from collections.abc import Iterator

import hucrf
from benchmarks import common, derived_lists, movie_data
from hucrf.lexicons import lists


def wikipedia_lists() -> list[list[str]]:
    return list(lists.read([hucrf.datasets.path("lists/wikipedia_pages/wikipedia_pages.tar.gz")]))


def cells(given: list[list[str]] | None, **changes: object) -> Iterator[str]:
    test = hucrf.datasets.load("mit_movie", "test")
    config = {f"lists.{key}": value for key, value in changes.items()}
    for count in (100, 500):
        paths = (movie_data.source(f"labelled_{count}_{draw}.bio") for draw in common.DRAWS)
        taggers = (hucrf.train(path, lists=given, config=config) for path in paths)
        yield common.spread([tagger.evaluate(test).f1 for tagger in taggers])


def rows() -> Iterator[list[str]]:
    derived = derived_lists.of_films()
    yield ["No lists", *cells(None)]
    yield ["MIT Movie, Wikipedia lists", *cells(wikipedia_lists())]
    yield ["MIT Movie, derived lists", *cells(derived)]
    yield ["The same, always pruned at 2", *cells(derived, min_phrases=0)]


def main() -> None:
    common.table(["The defaults", "100 labels", "500 labels"], rows())
