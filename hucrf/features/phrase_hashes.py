"""A phrase is known by a hash of its folded letters. Hashes of words combine into the hash of their
concatenation, so `spiderman` finds `Spider-Man`, and matching needs no loop over tokens.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.text import folding
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import HASH_MULTIPLIER, code_points, places_in_runs

if TYPE_CHECKING:
    from jaxtyping import Int, UInt64

MAX_PHRASE_TOKENS = 24
_BASE = np.uint64(0x100000001B3)
Table = tuple[np.ndarray, ...]  # keys, channels, counts and parts


class Hashes(NamedTuple):
    value: UInt64[np.ndarray, " T"]
    power: UInt64[np.ndarray, " T"]  # the base to the number of letters
    letters: Int[np.ndarray, " T"]
    parts: Int[np.ndarray, " T"]

    def select(self, which: np.ndarray) -> Hashes:
        return Hashes(*(column[which] for column in self))


def concatenate(left: Hashes, right: Hashes) -> Hashes:
    value = left.value + left.power * right.value
    return Hashes(
        value, left.power * right.power, left.letters + right.letters, left.parts + right.parts
    )


def hash_words(words: Sequence[str]) -> Hashes:
    folded = folding.fold_all(words)
    parts = np.array([word.count(" ") + bool(word) for word in folded], np.int64)
    letters = np.array(list(map(len, folded)), np.int64) - np.maximum(parts - 1, 0)
    codes = code_points("".join(folded).replace(" ", "")).astype(np.uint64)
    powers = np.cumprod(np.r_[np.uint64(1), np.full(letters.max(initial=0), _BASE)])
    stops = letters.cumsum()
    place = np.arange(len(codes)) - (stops - letters).repeat(letters)
    sums = np.concatenate([np.zeros(1, np.uint64), (codes * powers[place]).cumsum()])
    return Hashes(sums[stops] - sums[stops - letters], powers[letters], letters, parts)


class Phrases:
    """Hashed once, to be entered in any channels."""

    def __init__(self, phrases: Sequence[str]) -> None:
        tokens = Tokenizer().split(phrases)
        words = hash_words(tokens.words)
        tokens = tokens.select(words.letters[tokens.ids] > 0)
        self._lengths, self._starts = np.diff(tokens.bounds), tokens.bounds[:-1]
        self._word_keys = words.value[tokens.ids] * HASH_MULTIPLIER
        blank = zip((0, 1, 0, 0), words, strict=True)
        self._whole = Hashes(*(np.full(len(phrases), n, part.dtype) for n, part in blank))
        for place in range(min(MAX_PHRASE_TOKENS, self._lengths.max(initial=0))):
            going = (self._lengths > place).nonzero()[0]
            word = tokens.ids[self._starts[going] + place]
            longer = concatenate(self._whole.select(going), words.select(word))
            for column, values in zip(self._whole, longer, strict=True):
                column[going] = values

    def tables(
        self, rows: Int[np.ndarray, " E"], channels: Int[np.ndarray, " E"], counts: np.ndarray
    ) -> tuple[Table, Table]:
        """What these entries add to a gazetteer's table of phrases and to that of words."""
        lengths, channels = self._lengths[rows], channels.astype(np.uint16)
        kept = (lengths > 0) & (lengths <= MAX_PHRASE_TOKENS)
        keys, parts = self._whole.value[rows[kept]] * HASH_MULTIPLIER, self._whole.parts[rows[kept]]
        places = places_in_runs(lengths)
        words = self._word_keys[self._starts[rows].repeat(lengths) + places]
        ones = np.ones_like(places)
        return (
            merge(keys, channels[kept], counts[kept], parts),
            merge(words, 2 * channels.repeat(lengths) + (places > 0), ones, ones),
        )


def merge(
    keys: np.ndarray, channels: np.ndarray, counts: np.ndarray, parts: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Sort by key, and sum the counts of rows with the same key and channel."""
    order = np.lexsort((channels, keys))
    keys, channels = keys[order], channels[order]
    fresh = np.ones(len(keys), bool)
    fresh[1:] = (keys[1:] != keys[:-1]) | (channels[1:] != channels[:-1])
    starts = fresh.nonzero()[0]
    counts = np.add.reduceat(counts[order].astype(np.int64), starts).clip(max=2**16 - 1)
    parts = np.maximum.reduceat(parts[order], starts).clip(max=255)
    return keys[starts], channels[starts], counts.astype(np.uint16), parts.astype(np.uint8)
