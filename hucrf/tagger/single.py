"""One query in NumPy. It needs no compilation, and no call to a device, which would cost more than
all its arithmetic.
"""

from __future__ import annotations

import functools
import itertools
import math
import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.data.records import Span, Tagged
from hucrf.data.tokens import EDGE, FIRST_VALUE, SPREAD, UNKNOWN, Tokens
from hucrf.models import by_word
from hucrf.models.architecture import CONTEXT_SCALE, FAR_DECAY, FAR_WEIGHT
from hucrf.models.model import Model

if TYPE_CHECKING:
    from jaxtyping import Float, Int

MAX_CHARACTERS, MAX_TOKENS = 1000, 64
_REMEMBERED_CHUNKS = 20_000
# Messages are left unscaled. They never grow, so above this no part that matters was flushed.
_LEAST_TOTAL = 1e-280
_CHUNK = re.compile(r"\S+")
_SPREAD, _MASK = int(SPREAD), (1 << 64) - 1


class _Token(NamedTuple):
    """A token of a chunk of text between spaces, with all that depends on it alone."""

    word: str
    start: int
    end: int
    columns: list[int]
    vector: Float[np.ndarray, " V"]


def supports(model: Model) -> bool:
    if model.tokenizer.segmented:  # Its tokens depend on the whole text.
        return False
    shape = model.architecture
    plain_vectors = not shape.vectors or (shape.hidden == "layers" and not shape.vector_window)
    return shape.direct and shape.hidden in ("none", "layers") and not shape.given and plain_vectors


class Single:
    """Gives what the compiled path gives, within rounding."""

    def __init__(self, model: Model) -> None:
        self._model, labels = model, model.architecture.labels
        self._shape, self._params, self._maps = by_word.fold(model.architecture, model.params)
        self._temperature = model.temperature
        steps = np.where(labels.legal, model.params["transitions"].astype(float), -np.inf)
        steps = (steps - steps.max()) / self._temperature - np.log(labels.states)
        self._into = np.ascontiguousarray(steps[:-1, :-1].T)
        self._start, self._end = steps[-1, :-1], steps[:-1, -1]
        self._matrix, blank = np.exp(steps[:-1, :-1]), np.zeros_like(self._into)
        # One product takes a step forward from the start and a step back from the end.
        self._both = np.block([[self._matrix, blank], [blank, self._matrix.T]])
        self._ends = np.exp(np.r_[self._start, self._end])
        # Without their last multiplication, keys are as distinct and quicker to make.
        undo = np.uint64(pow(_SPREAD, -1, _MASK + 1))
        self._ngrams = [
            (
                list(map(int, name.split(","))),
                dict(zip((keys * undo).tolist(), itertools.count(FIRST_VALUE))),
            )
            for name, keys in model.featurizer.ngrams.items()
        ]
        offsets = [o for _, o, _ in self._shape.templates] + [o for p, _ in self._ngrams for o in p]
        self._reach = max(map(abs, offsets), default=0)
        self._types, self._inside = labels.type_of.tolist(), labels.is_inside.tolist()
        self._tokens = functools.lru_cache(_REMEMBERED_CHUNKS)(functools.partial(_tokens_of, model))
        self._places = functools.cache(functools.partial(_places, model))

    def tag(self, text: str) -> Tagged | None:
        """None if the query is too long, or its scores too extreme, for this path."""
        if len(text) > MAX_CHARACTERS:
            return None
        found = [(m.start(), token) for m in _CHUNK.finditer(text) for token in self._tokens(m[0])]
        if not found or len(found) > MAX_TOKENS:
            return None if found else Tagged(text, [])
        scores = self._scores([token for _, token in found])
        scores -= scores.max(1, keepdims=True)
        if (runs := self._runs(scores)) is None:
            return None
        names, spans = self._model.architecture.labels.types, []
        for first, last, kind, probability in runs:
            start, end = (
                found[first][0] + found[first][1].start,
                found[last][0] + found[last][1].end,
            )
            spans.append(Span(start, end, names[kind], text[start:end], probability))
        return Tagged(text, spans)

    def _scores(self, tokens: list[_Token]) -> Float[np.ndarray, "L K"]:
        params, count, reach = self._params, len(tokens), self._reach
        words = [EDGE] * reach + [token.columns[0] for token in tokens] + [EDGE] * reach
        values = [EDGE]
        for token in tokens:
            values += token.columns
        for offsets, numbers in self._ngrams:
            keys = words[reach + offsets[0] : reach + offsets[0] + count]
            for offset in offsets[1:]:
                later = words[reach + offset :]
                keys = [k * _SPREAD + w & _MASK for k, w in zip(keys, later, strict=False)]
            values += map(numbers.get, keys, itertools.repeat(UNKNOWN))
        places, bases = self._places(count)
        scores = params["direct"].take(np.array(values, np.intp).take(places) + bases, 0).sum(0)
        own = words[reach : reach + count]
        if "context" in params:
            bags = params["context"].take(own, 0)
            scores += CONTEXT_SCALE * (bags.sum(0) - bags)
        dense = self._flags(tokens) if self._shape.flags else None
        if dense is not None:
            scores += dense @ params["dense"]
        if self._shape.hidden == "layers":
            scores += self._layers(tokens, params["hidden"].take(own, 0), dense)
        return np.divide(scores[:, :-1], self._temperature, dtype=float)

    def _flags(self, tokens: list[_Token]) -> Float[np.ndarray, "L D"]:
        count, reach, ids = len(tokens), self._shape.flag_window, np.arange(len(tokens))
        split = Tokens([token.word for token in tokens], ids, ids, ids, np.array([0, count]))
        flags = np.zeros((count + 2 * reach, self._shape.flags), np.float32)
        gazetteers = self._model.featurizer.gazetteers.values()
        flags[reach : reach + count] = np.hstack([g.features(split) for g in gazetteers]) / 255
        return np.hstack([flags[first : first + count] for first in range(2 * reach + 1)])

    def _layers(
        self, tokens: list[_Token], words: Float[np.ndarray, "L H"], dense: np.ndarray | None
    ) -> Float[np.ndarray, "L K"]:
        """As `models.layers.Layers`, with what the vectors add directly."""

        def layer(name: str, inputs: np.ndarray) -> np.ndarray:
            return (
                inputs @ self._params[f"network/{name}/kernel"]
                + self._params[f"network/{name}/bias"]
            )

        direct = 0
        if self._maps:
            vectors = np.array([token.vector for token in tokens])
            words, direct = words + vectors @ self._maps["hidden"], vectors @ self._maps["direct"]
        if dense is not None:
            words = words + layer("word", dense)
        half = (words.shape[1] + 1) // 2
        sides = _sides(len(tokens))
        around = [words, *(sides[:2] @ words[:, :half]), *(sides[2:] @ words[:, half:])]
        return direct + layer(
            "labels", words + np.maximum(layer("surroundings", np.hstack(around)), 0)
        )

    def _runs(self, scores: Float[np.ndarray, "L K"]) -> list[tuple[int, int, int, float]] | None:
        """The first and last token, type and probability of each span of the best path."""
        matrix, factors, size = self._matrix, np.exp(scores), len(self._matrix)
        messages = [self._ends]
        for pair in np.concatenate([factors[:-1], factors[:0:-1]], 1):
            messages.append((messages[-1] * pair).dot(self._both))
        stacked = np.array(messages)
        alphas, betas = stacked[:, :size] * factors, stacked[::-1, size:]
        joint = alphas * betas
        if (total := float(alphas[0].dot(betas[0]))) < _LEAST_TOTAL:
            return None
        # Skip Viterbi when the marginals already prove the best path: any other path differs from
        # the likeliest labels at some token, so it weighs no more than all other labels there do.
        path, inside, runs = joint.argmax(1).tolist(), self._inside, []
        held = list(map(joint.item, range(len(path)), path))
        rival_bound = total - min(held)
        if (
            sum(held) - (len(path) - 1) * total <= rival_bound
            and self._weight(path, factors) <= rival_bound
        ):
            path = self._best_path(scores)
        plain, first, weight = self._model.architecture.labels.plain, 0, 0.0
        for place, label in enumerate(path):
            if self._types[label] < 0:
                continue
            if inside[label]:
                weight *= matrix[path[place - 1], label] * factors[place, label]
            else:
                first, weight = place, alphas[place, label]
            ending, onward = betas[place, label], label + 1 - inside[label]
            if place + 1 < len(path) and not plain:
                if path[place + 1] == onward:
                    continue
                ending -= (
                    matrix[label, onward] * factors[place + 1, onward] * betas[place + 1, onward]
                )
            runs.append(
                (first, place, self._types[label], min(max(float(weight * ending) / total, 0), 1))
            )
        return runs

    def _weight(self, path: list[int], factors: Float[np.ndarray, "L K"]) -> float:
        steps = math.prod(map(self._matrix.item, path, path[1:]))
        ends = self._ends.item(path[0]) * self._ends.item(len(self._matrix) + path[-1])
        return ends * steps * math.prod(map(factors.item, range(len(path)), path))

    def _best_path(self, scores: Float[np.ndarray, "L K"]) -> list[int]:
        into, best = self._into, [self._start + scores[0]]
        rows = np.arange(0, into.size, len(into))
        for row in scores[1:]:
            totals = into + best[-1]
            # Faster than `max` along so short an axis.
            best.append(totals.take(totals.argmax(1) + rows) + row)
        path = [int((best.pop() + self._end).argmax())]
        for earlier in reversed(best):
            path.append(int((earlier + into[path[-1]]).argmax()))
        return path[::-1]


def _tokens_of(model: Model, chunk: str) -> list[_Token]:
    featurizer, tokens, start = model.featurizer, [], 0
    for word in model.tokenizer.pieces(chunk):
        if model.architecture.labels.plain or not featurizer.is_unseen_mark(word):
            tokens.append(_Token(word, start, start + len(word), *featurizer.of_word(word)))
        start += len(word)
    return tokens


def _places(model: Model, count: int) -> tuple[Int[np.ndarray, "F L"], np.ndarray]:
    """Where `_scores` finds each feature's value in its list, and the first row of each's table."""
    templates, width = model.architecture.templates, len(model.featurizer.windows)
    places, tokens = [np.zeros(count, int)], np.arange(count)
    for column, offset, _ in templates:
        at = tokens + offset
        place = at * width + column if column < width else column * count + at
        places.append(np.where((at >= 0) & (at < count), 1 + place, 0))
    bases = [0, *itertools.accumulate((size for _, _, size in templates), initial=1)][:-1]
    return np.array(places), np.array(bases)[:, None]


@functools.cache
def _sides(count: int) -> Float[np.ndarray, "4 L L"]:
    distance = np.arange(count)[:, None] - np.arange(count)
    fading = FAR_WEIGHT * FAR_DECAY ** np.abs(distance)
    sides = [distance == 1, distance == -1, fading * (distance > 0), fading * (distance < 0)]
    return np.array(sides, np.float32)
