"""One batch of queries in the JAX programs: packed, sent off, and read back as spans."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data.records import Alternative, Span, Tagged
from hucrf.models import by_word
from hucrf.models.model import Model
from hucrf.tagger import compiled, decoding, scoring
from hucrf.tagger import paths as kernels
from hucrf.text import packing

if TYPE_CHECKING:
    from jaxtyping import Float, Int

    from hucrf.text.tokens import Tokens


class Batch:
    """Starts the device's work at once, so the caller can prepare the next batch meanwhile."""

    def __init__(
        self,
        model: Model,
        scorer: by_word.Folded,
        texts: Sequence[str],
        tokens: Tokens,
        given: Float[np.ndarray, "T D"] | None,
        nbest: int | None,
    ) -> None:
        self._labels, self._texts, self._tokens = model.architecture.labels, texts, tokens
        self._nbest = nbest
        self._bounds = packing.cut_overlong(tokens.bounds)
        encoded = model.featurizer.encode(tokens, given)
        self._calls: list[
            tuple[packing.Rows, Callable[..., decoding.Decoded], decoding.Decoded]
        ] = []
        for rows, scores in scoring.packed(scorer, encoded, self._bounds, nbest is not None):
            run = functools.partial(
                decoding.decode, self._labels, model.architecture.schedule, scores, nbest
            )
            self._calls.append((rows, run, run(nbest is not None)))

    def results(self) -> list[Tagged]:
        count, size = self._nbest or 1, len(self._tokens.ids) + 1
        paths, factors = np.zeros((count, size), np.int64), np.zeros((count, size))
        path_probabilities = np.ones((count, len(self._bounds)))
        for rows, run, decoded in self._calls:
            if not np.asarray(decoded.trusted):
                decoded = run(True)
            paths[:, rows.tokens], factors[:, rows.tokens] = decoded.paths, decoded.factors
            if self._nbest:
                path_probabilities[:, rows.owners[:, 1]] = decoded.probabilities
        readings = [
            self._spans(path[:-1], part[:-1]) for path, part in zip(paths, factors, strict=True)
        ]
        alternatives: Iterator[list[Alternative] | None] = itertools.repeat(None)
        if self._nbest:
            alternatives = self._alternatives(readings, paths, path_probabilities)
        fields = zip(self._texts, readings[0], alternatives, strict=False)
        return list(map(tuple.__new__, itertools.repeat(Tagged), fields))  # type: ignore[arg-type]

    def _spans(
        self, path: Int[np.ndarray, " T"], factors: Float[np.ndarray, " T"]
    ) -> list[list[Span]]:
        starts, ends, bounds = (np.asarray(part, np.int64) for part in self._tokens[2:])
        found = kernels.spans(kernels.roles(self._labels), path, factors, bounds, starts, ends)
        return compiled.as_spans(self._texts, self._labels.types, *found)

    def _alternatives(
        self, readings: list[list[list[Span]]], paths: np.ndarray, path_probabilities: np.ndarray
    ) -> Iterator[list[Alternative]]:
        cut = self._bounds
        for number, (start, stop) in enumerate(itertools.pairwise(self._tokens.bounds.tolist())):
            if start == stop:
                yield [Alternative([], 1.0)]
                continue
            pieces = slice(cut.searchsorted(start, "right") - 1, cut.searchsorted(stop))
            # A query that was cut into pieces has only its best reading.
            ranks = range(len(readings) if stop - start <= packing.MAX_TOKENS else 1)
            yield [
                Alternative(readings[rank][number], float(path_probabilities[rank, pieces].prod()))
                for rank in ranks
                if paths[rank, start] >= 0
            ]
