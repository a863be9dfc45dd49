"""One batch of queries on its way through the model: packed, sent off, and read back as spans."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data import packing
from hucrf.data.records import Alternative, Span, Tagged
from hucrf.models import by_word
from hucrf.models.model import Model
from hucrf.tagger import decoding, scoring

if TYPE_CHECKING:
    from jaxtyping import Float, Int

    from hucrf.data.tokens import Tokens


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
        self._bounds = scoring.cut_overlong(tokens.bounds)
        encoded = model.featurizer.encode(tokens, given)
        self._calls: list[
            tuple[packing.Rows, Callable[..., decoding.Decoded], decoding.Decoded]
        ] = []
        for rows, scores in scoring.packed(scorer, encoded, self._bounds, nbest is not None):
            run = functools.partial(decoding.decode, self._labels, scores, nbest)
            self._calls.append((rows, run, run(nbest is not None)))

    def results(self) -> list[Tagged]:
        count, size = self._nbest or 1, len(self._tokens.ids) + 1
        paths, factors = np.zeros((count, size), np.int32), np.zeros((count, size))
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
        labels, tokens = self._labels, self._tokens
        firsts = (~labels.is_inside[path]).nonzero()[0]
        types = labels.type_of[path[firsts]]
        kept = (types >= 0).nonzero()[0]
        probabilities = np.multiply.reduceat(factors, firsts)[kept].tolist()
        ends = tokens.ends[np.append(firsts[1:], len(path))[kept] - 1].tolist()
        firsts = firsts[kept]
        starts, edges = tokens.starts[firsts].tolist(), firsts.searchsorted(tokens.bounds)
        owners = np.arange(len(self._texts)).repeat(edges[1:] - edges[:-1]).tolist()
        texts = self._texts
        values = [
            texts[owner][start:end] for owner, start, end in zip(owners, starts, ends, strict=True)
        ]
        names = map(labels.types.__getitem__, types[kept].tolist())
        # Going straight to the tuple skips a Python-level constructor for every span.
        fields = zip(starts, ends, names, values, probabilities, strict=True)
        spans: list[Span] = list(map(tuple.__new__, itertools.repeat(Span), fields))  # type: ignore[arg-type]
        return [spans[start:stop] for start, stop in itertools.pairwise(edges.tolist())]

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
