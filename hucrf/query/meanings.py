"""The catalog's own words for what a shopper typed, by word vectors: `sofa` for `couch`."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from hucrf.query.statistics import CatalogStatistics

if TYPE_CHECKING:
    from jaxtyping import Float

    from hucrf.features.vectors import WordVectors

_LEAST_COSINE, _MOST_NEAR, _MOST_TRIED = 0.5, 3, 10
_FEWEST_USES, _MOST_WORDS, _SHORTEST, _CACHE_SIZE = 3, 20_000, 3, 20_000
Near = tuple[tuple[tuple[str, ...], float], ...]  # terms, each with its cosine


class Meanings:
    """Threads may share it."""

    def __init__(self, statistics: CatalogStatistics, vectors: WordVectors) -> None:
        self._speller, self._analyzer = statistics.index.speller, statistics.analyzer
        self._vectors = vectors
        self.near = functools.lru_cache(_CACHE_SIZE)(self._near)

    def _near(self, word: str) -> Near:
        if len(word) < _SHORTEST or not word.isalpha():
            return ()
        words, table = self._table
        cosines, found = table @ self._vectors.embed([word])[0], dict[tuple[str, ...], float]()
        for number in np.argsort(-cosines)[:_MOST_TRIED].tolist():
            if cosines[number] >= _LEAST_COSINE:
                found.setdefault(tuple(self._analyzer.terms(words[number])), float(cosines[number]))
        found.pop(tuple(self._analyzer.terms(word)), None)
        return tuple(found.items())[:_MOST_NEAR]

    @functools.cached_property
    def _table(self) -> tuple[list[str], Float[np.ndarray, "words width"]]:
        counts = self._speller.counts("catalog_counts")
        used = (w for w, n in counts.items() if n >= _FEWEST_USES and len(w) >= _SHORTEST)
        words = sorted(filter(str.isalpha, used), key=lambda word: -counts[word])[:_MOST_WORDS]
        return words, self._vectors.embed(words)
