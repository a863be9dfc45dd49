"""From seeds and a graph to stratified lexicons."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.data.lexicons import Graded
from hucrf.lexicons import propagation
from hucrf.lexicons.graph import Graph
from hucrf.lexicons.seeds import Seeds

if TYPE_CHECKING:
    from jaxtyping import Float, Int


class Grower:
    """Grows lexicons from the seeds that the graph was built for, or from any part of them."""

    def __init__(self, graph: Graph, config: Mapping[str, Any]) -> None:
        self._graph, self._config = graph, config
        self._rows = {phrase: row for row, phrase in enumerate(graph.phrases)}

    def grow(self, seeds: Seeds, whole: bool = True) -> list[Graded]:
        """Entries by class, the likeliest first. With fewer seeds than `whole`, prune again."""
        rows = np.array([self._rows.get(phrase, -1) for phrase in seeds.phrases], np.int64)
        known = seeds.distributions
        start = np.zeros((len(self._rows), known.shape[1]), np.float32)
        start[rows[rows >= 0]] = known[rows >= 0]
        found, phrases = self._spread(start, whole) if start.any() else start, self._graph.phrases
        if self._config["absent_seeds"]:
            absent = np.append(found.sum(1), 0)[rows] == 0
            found = np.concatenate([found, known[absent]])
            phrases = phrases + [seeds.phrases[row] for row in absent.nonzero()[0]]
        entries = []
        for name, chances in zip(seeds.classes, found.T, strict=False):
            strata = stratum(chances)
            kept = ((strata <= self._config["strata"]) & (chances > 0)).nonzero()[0]
            entries += [
                Graded(phrases[row], name, int(strata[row]), float(chances[row]))
                for row in kept[np.argsort(-chances[kept], kind="stable")]
            ]
        return entries

    def _spread(self, start: Float[np.ndarray, "P C"], whole: bool) -> Float[np.ndarray, "P C"]:
        config, edges = self._config, self._edges
        if whole:
            kept = tuple(np.ones((side.size, 1), np.float32) for side in reversed(edges))
        else:
            is_seed = start.any(1, keepdims=True).astype(np.float32)
            kept = propagation.prune(edges, is_seed, self._graph.threshold)
        if config["algorithm"] == 1:
            found = propagation.algorithm_one(edges, start, *kept, propagation.MAX_ITERATIONS)
        else:
            settings = config["iterations"], config["alpha"]
            found = propagation.algorithm_two(edges, start, *kept, *settings)
        return np.asarray(found)

    @functools.cached_property
    def _edges(self) -> propagation.Both:
        return propagation.arrange(self._graph.members, self._graph.lists, len(self._rows))


def stratum(chances: Float[np.ndarray, " N"]) -> Int[np.ndarray, " N"]:
    """Stratum k holds 1 - p in [(k - 1) / 10, k / 10).

    >>> stratum(np.array([1, 0.9, 0.85, 0.1, 0])).tolist()
    [1, 2, 2, 10, 10]
    """
    return np.clip(np.floor((1 - chances) * 10 + 1e-5).astype(int) + 1, 1, 10)
