"""The tokens of many texts as arrays, and the ways to cut them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from jaxtyping import Bool, Int, UInt64

# How a feature of a token is numbered: past the query's edge, a value that training never saw,
# and then the known values.
EDGE, UNKNOWN, FIRST_VALUE = 0, 1, 2
_IS_SPACE = np.array([chr(code).isspace() for code in range(0x3002)])
# Odd, so multiplying by it loses nothing, and it carries every bit up into the top ones.
HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_SHORT_WORD = 8
_MASKS = np.array([256**size - 1 for size in range(_SHORT_WORD + 1)], np.uint64)


class Tokens(NamedTuple):
    """The tokens of N texts, end to end. Whatever depends on a word is done once for `words`."""

    words: list[str]
    ids: Int[np.ndarray, " T"]
    starts: Int[np.ndarray, " T"]
    ends: Int[np.ndarray, " T"]
    bounds: Int[np.ndarray, " N+1"]

    @property
    def owners(self) -> Int[np.ndarray, " T"]:
        """The text that each token belongs to."""
        return np.arange(len(self.bounds) - 1).repeat(self.bounds[1:] - self.bounds[:-1])

    @property
    def is_first(self) -> Bool[np.ndarray, " T"]:
        """Whether each token starts its text."""
        return np.arange(len(self.ids)) == self.bounds[self.owners]

    def ngram_keys(
        self, word_ids: Int[np.ndarray, " T"], patterns: Sequence[Sequence[int]]
    ) -> list[UInt64[np.ndarray, " T"]]:
        """For each pattern, a hash of the words at those offsets from each token."""
        reach = max((abs(offset) for pattern in patterns for offset in pattern), default=0)
        # Spread the texts apart, so that a look past either end finds the edge.
        places = np.arange(len(word_ids)) + reach * (self.owners + 1)
        spaced = np.full(len(word_ids) + reach * len(self.bounds), EDGE, np.uint64)
        spaced[places] = word_ids
        keys = []
        for pattern in patterns:
            key = np.zeros(len(places), np.uint64)
            for offset in pattern:
                key = (key + spaced.take(places + offset)) * HASH_MULTIPLIER
            keys.append(key)
        return keys

    def select(self, kept: Bool[np.ndarray, " T"]) -> Tokens:
        bounds = np.concatenate([[0], kept.cumsum()])[self.bounds]
        return Tokens(self.words, self.ids[kept], self.starts[kept], self.ends[kept], bounds)

    @classmethod
    def joined(cls, parts: Sequence[Tokens]) -> Tokens:
        words = dict.fromkeys(word for part in parts for word in part.words)
        numbers = dict(zip(words, itertools.count()))
        ids = (np.array([numbers[word] for word in p.words], np.int32)[p.ids] for p in parts)
        lengths = np.concatenate([[0], *(np.diff(part.bounds) for part in parts)])
        starts, ends = (np.concatenate([p[n] for p in parts], dtype=np.int32) for n in (2, 3))
        return cls(list(words), np.concatenate(list(ids)), starts, ends, lengths.cumsum())

    def part(self, first: int, stop: int) -> Tokens:
        """Some of the texts, with only their words."""
        bounds = self.bounds[first : stop + 1]
        inside = slice(bounds[0], bounds[-1])
        used, ids = np.unique(self.ids[inside], return_inverse=True)
        words = [self.words[number] for number in used.tolist()]
        return Tokens(words, ids, self.starts[inside], self.ends[inside], bounds - bounds[0])

    def strings(self, text: int) -> list[str]:
        return [self.words[i] for i in self.ids[self.bounds[text] : self.bounds[text + 1]].tolist()]

    def offsets(self, text: int) -> list[tuple[int, int]]:
        part = slice(self.bounds[text], self.bounds[text + 1])
        return list(zip(self.starts[part].tolist(), self.ends[part].tolist(), strict=True))


def split_at_spaces(texts: Sequence[str]) -> Tokens:
    """Split all texts in one pass, with no Python loop over tokens."""
    joined = " ".join(["", *texts, " " * _SHORT_WORD])
    codes = code_points(joined)
    spaces = _IS_SPACE.take(codes, mode="clip")
    edges = (spaces[1:] != spaces[:-1]).nonzero()[0] + 1
    starts, ends = edges[::2].copy(), edges[1::2].copy()
    twins = _first_twins(joined, codes, starts, ends)
    firsts = (twins == np.arange(len(twins))).nonzero()[0]
    numbers = np.zeros(len(twins), np.int32)
    numbers[firsts] = np.arange(len(firsts))
    words = _slices(joined, starts[firsts], ends[firsts])
    origins = np.r_[1, np.fromiter(map(len, texts), np.int64, len(texts)) + 1].cumsum()
    bounds = starts.searchsorted(origins)
    origin = origins[:-1].repeat(bounds[1:] - bounds[:-1])
    return Tokens(words, numbers.take(twins), starts - origin, ends - origin, bounds)


def _first_twins(
    text: str, codes: Int[np.ndarray, " characters"], starts: np.ndarray, ends: np.ndarray
) -> Int[np.ndarray, " T"]:
    """For each token, the first that is spelt the same.

    A short ASCII word fits a 64-bit number, which is far cheaper to look up than a string.
    """
    sizes, count = ends - starts, len(starts)
    narrow = codes if codes.itemsize == 1 else np.where(codes < 128, codes, 0).astype(np.uint8)
    windows = np.ndarray(len(narrow) - _SHORT_WORD + 1, "<u8", narrow, strides=(1,))
    keys = windows[starts] & _MASKS.take(sizes, mode="clip")
    odd = sizes > _SHORT_WORD
    zeros = (narrow == 0).nonzero()[0]
    zeros = zeros[~_IS_SPACE.take(codes[zeros], mode="clip")]
    odd[starts.searchsorted(zeros, "right") - 1] = True
    keys[odd] = 0
    bits = min(count.bit_length() + 1, 22)
    slots = ((keys * HASH_MULTIPLIER) >> np.uint64(64 - bits)).view(np.int64)
    table = np.full(1 << bits, count, np.int32)
    np.minimum.at(table, slots, np.arange(count, dtype=np.int32))
    twins = table.take(slots)
    left = (odd | (keys.take(twins) != keys)).nonzero()[0]
    seen: dict[str, int] = {}
    twins[left] = list(map(seen.setdefault, _slices(text, starts[left], ends[left]), left.tolist()))
    return twins


def _slices(text: str, starts: np.ndarray, ends: np.ndarray) -> list[str]:
    return [text[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]


def places_in_runs(lengths: Int[np.ndarray, " N"]) -> Int[np.ndarray, " T"]:
    """For runs that lie end to end, each item's place in its own.

    >>> places_in_runs(np.array([2, 0, 3])).tolist()
    [0, 1, 0, 1, 2]
    """
    starts = (lengths.cumsum() - lengths).repeat(lengths)
    return np.arange(len(starts)) - starts


def where_not(test: Callable[[str], bool], words: Sequence[str]) -> list[int]:
    return (~np.frombuffer(bytes(map(test, words)), bool)).nonzero()[0].tolist()


def code_points(text: str) -> Int[np.ndarray, " characters"]:
    if text.isascii():
        return np.frombuffer(text.encode("ascii"), np.uint8)
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)


def cut_at(tokens: Tokens, cuts: dict[int, list[int]]) -> Tokens:
    """Split single tokens, given by their number, at offsets into their text."""
    words, ids, pieces = list(tokens.words), tokens.ids.copy(), {}
    for token, offsets in cuts.items():
        word = words[ids[token]]
        edges = [0, *sorted({int(offset - tokens.starts[token]) for offset in offsets}), len(word)]
        ids[token] = len(words)
        pieces[len(words)] = [word[start:end] for start, end in itertools.pairwise(edges)]
        words.append(word)
    return replace_with_pieces(tokens._replace(words=words, ids=ids), pieces)


def replace_with_pieces(chunks: Tokens, pieces: dict[int, list[str]]) -> Tokens:
    parts = [pieces.get(number) or [word] for number, word in enumerate(chunks.words)]
    flat = list(itertools.chain.from_iterable(parts))
    numbers = {word: number for number, word in enumerate(dict.fromkeys(flat))}
    counts, sizes = np.array(list(map(len, parts))), np.array(list(map(len, flat)))
    first = counts.cumsum() - counts
    before = sizes.cumsum() - sizes
    within = before - before[first].repeat(counts)
    repeats = counts[chunks.ids]
    edges = np.concatenate([[0], repeats.cumsum()])
    piece = (first[chunks.ids] - edges[:-1]).repeat(repeats) + np.arange(edges[-1])
    starts = chunks.starts.repeat(repeats) + within[piece]
    ids = np.array([numbers[word] for word in flat], np.int32)[piece]
    return Tokens(list(numbers), ids, starts, starts + sizes[piece], edges[chunks.bounds])
