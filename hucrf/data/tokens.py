"""The tokens of many texts as arrays, and the ways to cut them."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from jaxtyping import Bool, Int

# How a feature of a token is numbered: past the query's edge, a value that training never saw,
# and then the known values.
EDGE, UNKNOWN, FIRST_VALUE = 0, 1, 2
_IS_SPACE = np.array([chr(code).isspace() for code in range(0x3002)])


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
    joined = " ".join(["", *texts, ""])
    numbers = collections.defaultdict(itertools.count().__next__)  # type: ignore[var-annotated]
    chunks = joined.split()
    ids = np.fromiter(map(numbers.__getitem__, chunks), np.int32, len(chunks))
    spaces = _IS_SPACE.take(code_points(joined), mode="clip")
    edges = (spaces[1:] != spaces[:-1]).nonzero()[0]
    origins = np.fromiter(itertools.accumulate((len(t) + 1 for t in texts), initial=0), np.int64)
    bounds = edges[::2].searchsorted(origins)
    origin = origins[:-1].repeat(bounds[1:] - bounds[:-1])
    return Tokens(list(numbers), ids, edges[::2] - origin, edges[1::2] - origin, bounds)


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
