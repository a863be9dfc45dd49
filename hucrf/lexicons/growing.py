"""Grow stratified lexicons from seeds and a graph (Wang et al. 2009, sections 3.3 and 4)."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.config.settings import ListSettings
from hucrf.data.lexicons import Graded
from hucrf.lexicons import propagation
from hucrf.lexicons.graph import Graph
from hucrf.lexicons.seeds import Seeds

if TYPE_CHECKING:
    from jaxtyping import Float, Int


class Grown(NamedTuple):
    """Lexicons of E entries in all, sorted by class and then by falling probability.

    Entry e says that `phrases[rows[e]]` is in `classes[labels[e]]` with `probabilities[e]`.
    """

    classes: tuple[str, ...]
    phrases: list[str]
    rows: Int[np.ndarray, " E"]
    labels: Int[np.ndarray, " E"]
    probabilities: Float[np.ndarray, " E"]

    def entries(self) -> Iterator[Graded]:
        """Yield each entry's phrase, class, stratum and probability."""
        columns = self.rows, self.labels, stratum(self.probabilities), self.probabilities
        for row, label, *grade in zip(*(column.tolist() for column in columns), strict=True):
            yield Graded(self.phrases[row], self.classes[label], *grade)


class Grower:
    """Grows lexicons from the seeds that the graph was built for, or from any part of them."""

    def __init__(self, graph: Graph, seeds: Seeds, config: ListSettings) -> None:
        self._graph, self._config = graph, config
        self.phrases = list(dict.fromkeys([*graph.phrases, *seeds.phrases]))
        self._rows = {phrase: row for row, phrase in enumerate(self.phrases)}

    def grow(self, seeds: Seeds, whole: bool = True) -> Grown:
        """Propagate the seeds' class distributions, and keep the entries of the top strata.

        Args:
            seeds: The graph's seeds, or a subset of them.
            whole: False for a subset. The graph is then pruned again with masks, which saves
                rebuilding it and compiling for a new shape.

        Returns:
            A lexicon for each class except Negative.
        """
        size = len(self._graph.phrases)
        start = np.zeros((len(self.phrases), len(seeds.classes) + 1), np.float32)
        start[[self._rows[phrase] for phrase in seeds.phrases]] = seeds.distributions
        found = np.zeros_like(start)
        if start[:size].any():
            found[:size] = self._spread(start[:size], whole)
        if self._config.absent_seeds:
            found = np.where(found.any(1, keepdims=True), found, start)
        kept = (stratum(found) <= self._config.strata) & (found > 0)
        rows, labels = kept[:, :-1].nonzero()
        order = np.lexsort((-found[rows, labels], labels))
        rows, labels = rows[order], labels[order]
        return Grown(seeds.classes, self.phrases, rows, labels, found[rows, labels])

    def _spread(self, start: Float[np.ndarray, "P C"], whole: bool) -> Float[np.ndarray, "P C"]:
        config, edges = self._config, self._edges
        if whole:
            kept = tuple(np.ones((side.size, 1), np.float32) for side in reversed(edges))
        else:
            is_seed = start.any(1, keepdims=True).astype(np.float32)
            kept = propagation.prune(edges, is_seed, self._graph.threshold)
        if config.algorithm == 1:
            found = propagation.algorithm_one(edges, start, *kept, propagation.MAX_ITERATIONS)
        else:
            settings = config.iterations, config.alpha
            found = propagation.algorithm_two(edges, start, *kept, *settings)
        return np.asarray(found)

    @functools.cached_property
    def _edges(self) -> propagation.Both:
        return propagation.arrange(self._graph.members, self._graph.lists, len(self._graph.phrases))


def stratum(probabilities: Float[np.ndarray, " N"]) -> Int[np.ndarray, " N"]:
    """Bin probabilities into ten strata: k holds 1 - p in [(k - 1) / 10, k / 10) (section 3.3).

    >>> stratum(np.array([1, 0.9, 0.85, 0.1, 0])).tolist()
    [1, 2, 2, 10, 10]
    """
    return np.clip(np.floor((1 - probabilities) * 10 + 1e-5).astype(int) + 1, 1, 10)
