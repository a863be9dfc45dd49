"""Utterances as word ids, and the same laid out in rows for the samplers."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.errors import InputError
from hucrf.text import packing

if TYPE_CHECKING:
    from jaxtyping import Array, Int

UNLABELLED = -1
GAP = -1
# Rows processed at once: enough to fill the SIMD lanes, and few enough to stay in cache.
LANES = 256
_WIDTH = 64


class Corpus(NamedTuple):
    """N utterances, with their T tokens end to end.

    Attributes:
        words: Each token's word id, [T].
        bounds: Utterance n holds the tokens from `bounds[n]` up to `bounds[n + 1]`, [N + 1].
        observed: Each token's topic, or -1 if it is unlabelled, [T].
    """

    words: Int[np.ndarray, " T"]
    bounds: Int[np.ndarray, " N+1"]
    observed: Int[np.ndarray, " T"]

    def part(self, utterances: slice) -> Corpus:
        """Return a range of the utterances. The slice needs both a start and a stop."""
        bounds = self.bounds[utterances.start : utterances.stop + 1]
        tokens = slice(bounds[0], bounds[-1])
        return Corpus(self.words[tokens], bounds - bounds[0], self.observed[tokens])

    def check(self, topics: int, vocabulary: int | None = None) -> None:
        """Raise `InputError` if the arrays disagree, or if a topic or word id is out of range."""
        words, bounds, observed = self
        if not all(isinstance(a, np.ndarray) and a.ndim == 1 and a.dtype.kind == "i" for a in self):
            raise InputError("a corpus is three flat NumPy arrays of signed integers")
        if len(observed) != len(words):
            raise InputError(f"the corpus has {len(words)} words but {len(observed)} topics")
        if not len(bounds) or bounds[0] or bounds[-1] != len(words) or (np.diff(bounds) < 0).any():
            raise InputError(f"the corpus's bounds must rise from 0 to {len(words)}")
        if words.min(initial=0) < 0:
            raise InputError("word ids must not be negative")
        if vocabulary is not None and words.max(initial=-1) >= vocabulary:
            raise InputError(f"word id {words.max()} has no row among the {vocabulary} of features")
        if observed.min(initial=0) < UNLABELLED or observed.max(initial=0) >= topics:
            raise InputError(f"observed topics must be from 0 to {topics - 1}, or -1 if unknown")


class Rows(NamedTuple):
    """Packed utterances. Both arrays hold -1 at the gaps, which also start and end each row."""

    words: Int[Array | np.ndarray, "R L"]
    observed: Int[Array | np.ndarray, "R L"]


def place(corpus: Corpus) -> packing.Placement:
    """Assign the utterances to rows, in order.

    The number of rows is padded to a power of two, or above `LANES` to a multiple of it, so that
    corpora of similar size share their compiled programs.
    """
    lengths = np.diff(corpus.bounds)
    width = _power_of_two(max(int(lengths.max(initial=0)) + 2, min(_WIDTH, len(corpus.words))))
    placement = packing.place(np.arange(len(lengths)), lengths, width)
    step = min(LANES, _power_of_two(placement.rows))
    return placement._replace(rows=-(-placement.rows // step) * step)


def fill(corpus: Corpus, placement: packing.Placement, first: int, count: int) -> Rows:
    """Build `count` rows, from row `first` on. They hold the tokens in corpus order."""
    tokens = packing.fill(placement, corpus.bounds, first, count).tokens
    real = tokens >= 0
    words, observed = np.full(real.shape, GAP, np.int32), np.full(real.shape, GAP, np.int16)
    words[real], observed[real] = corpus.words[tokens[real]], corpus.observed[tokens[real]]
    return Rows(words, observed)


def pack(corpus: Corpus) -> Rows:
    """Lay the whole corpus out in rows, a block at a time to keep the temporary arrays small."""
    placement = place(corpus)
    lanes = min(LANES, placement.rows)
    parts = [fill(corpus, placement, first, lanes) for first in range(0, placement.rows, lanes)]
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


def _power_of_two(least: int) -> int:
    return 1 << max(least - 1, 0).bit_length()
