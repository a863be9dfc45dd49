"""Lists of phrases, matched against queries whatever their case, accents and punctuation."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from hucrf.features.key_index import KeyIndex
from hucrf.features.phrase_hashes import (
    MAX_PHRASE_TOKENS,
    Hashes,
    Phrases,
    Table,
    concatenate,
    hash_words,
    merge,
)
from hucrf.text.tokens import HASH_MULTIPLIER, Tokens, places_in_runs

if TYPE_CHECKING:
    from jaxtyping import Float, Int, Real, UInt8

FEATURES = (
    "whole match",
    "first of a match",
    "middle of a match",
    "last of a match",
    "in a match of three or more",
    "first of a longest match",
    "later in a longest match",
    "frequency of the match",
    "frequency as a first word",
    "frequency as a later word",
)
# With fewer letters than this, `in a` would find `Ina`.
_LETTERS_TO_BRIDGE_SPACES = 7
_CHUNK = 200_000


class Matches(NamedTuple):
    first: Int[np.ndarray, " M"]
    length: Int[np.ndarray, " M"]
    channel: Int[np.ndarray, " M"]
    count: Int[np.ndarray, " M"]  # type: ignore[assignment]

    def positions(self) -> tuple[Int[np.ndarray, " P"], ...]:
        """For each token of each match: the match, the token, and its place in `FEATURES`."""
        match = np.arange(len(self.first)).repeat(self.length)
        place = places_in_runs(self.length)
        length = self.length[match]
        position = np.where(length == 1, 0, 1 + (place > 0) + (place == length - 1))
        return match, self.first[match] + place, position


@dataclasses.dataclass(frozen=True, eq=False)
class Gazetteer:
    """Phrases in named channels, such as the classes of a lexicon.

    Models of format 1 hold their catalog as one too.

    `arrays` holds `keys`, `channels` and `counts` for each of `phrase` and `word`, and the number
    of `parts` of each phrase.
    """

    channels: tuple[str, ...]
    arrays: dict[str, np.ndarray]

    @classmethod
    def build(
        cls,
        channels: Sequence[str],
        entries: Iterable[tuple[str, str, int]],
        more: Sequence[tuple[Table, Table]] = (),
    ) -> Self:
        """`entries` holds (channel, phrase, count). Those of other channels are left out."""
        numbers = {name: number for number, name in enumerate(channels)}
        entries = (entry for entry in entries if entry[0] in numbers)
        chunks = list(more)
        while (chunk := list(itertools.islice(entries, _CHUNK))) or not chunks:
            columns = np.array([(numbers[e[0]], e[2]) for e in chunk], np.int64).reshape(-1, 2).T
            chunks.append(Phrases([e[1] for e in chunk]).tables(np.arange(len(chunk)), *columns))
        arrays: dict[str, np.ndarray] = {}
        for number, kind in enumerate(("phrase", "word")):
            joined = map(np.concatenate, zip(*(chunk[number] for chunk in chunks), strict=True))
            names = (f"{kind}_{name}" for name in ("keys", "channels", "counts", "parts"))
            arrays |= dict(zip(names, merge(*joined), strict=True))
        del arrays["word_parts"]
        return cls(tuple(channels), arrays)

    @property
    def classes(self) -> tuple[str, ...]:
        return self.channels

    @property
    def feature_names(self) -> tuple[str, ...]:
        return FEATURES

    @property
    def flag_names(self) -> tuple[str, ...]:
        return tuple(f"{label}: {name}" for label in self.classes for name in self.feature_names)

    @property
    def phrase_count(self) -> int:
        return len(np.unique(self.arrays["phrase_keys"]))

    @property
    def width(self) -> int:
        return len(self.classes) * len(self.feature_names)

    def matches(self, tokens: Tokens) -> Matches:
        """Every run of tokens that spells a phrase."""
        return self._matches(tokens, hash_words(tokens.words))

    def word_counts(self, words: Sequence[str]) -> Int[np.ndarray, "U channels 2"]:
        """How many phrases of each channel hold a word first, and how many hold it later."""
        return self._word_counts(hash_words(words))

    def _word_counts(self, hashes: Hashes) -> Int[np.ndarray, "U channels 2"]:
        counts = np.zeros((len(hashes.value), 2 * len(self.channels)), np.int32)
        word, entry = self._word_index.find(hashes.value * HASH_MULTIPLIER)
        counts[word, self.arrays["word_channels"][entry]] = self.arrays["word_counts"][entry]
        return counts.reshape(len(counts), len(self.channels), 2)

    def features(self, tokens: Tokens) -> UInt8[np.ndarray, "T width"]:
        """`FEATURES` for each channel, with 255 for 1."""
        hashes = hash_words(tokens.words)
        by_word = np.zeros((len(tokens.words), len(self.channels), len(FEATURES)), np.uint8)
        counts = self._word_counts(hashes)
        by_word[..., 8:][counts > 0] = strength(counts[counts > 0])
        table = by_word[tokens.ids]
        found = self._matches(tokens, hashes)
        match, token, position = found.positions()
        length, channel = found.length[match], found.channel[match]
        table[token, channel, position] = 255
        table[token[length > 2], channel[length > 2], 4] = 255
        reach = np.zeros(len(table), np.int64)
        np.maximum.at(reach, token, length)
        longest = np.bincount(match, reach[token] > length, len(found.first))[match] == 0
        table[token[longest], channel[longest], 5 + (position[longest] > 1)] = 255
        np.maximum.at(table[..., 7], (token, channel), strength(found.count)[match])
        return table.reshape(len(table), self.width)

    def of_query(self, tokens: list[str]) -> UInt8[np.ndarray, "T width"]:
        places = np.arange(len(tokens))  # `features` reads no offsets.
        return self.features(Tokens(tokens, places, places, places, np.array([0, len(tokens)])))

    def _matches(self, tokens: Tokens, words: Hashes) -> Matches:
        each = words.select(tokens.ids)
        stops = tokens.bounds[1:][tokens.owners]
        first = each.letters.nonzero()[0]
        run = each.select(first)
        found = []
        for length in range(1, self._longest + 1):
            asked, entry = self._phrase_index.find(run.value * HASH_MULTIPLIER)
            spaced_alike = run.parts[asked] <= self.arrays["phrase_parts"][entry]
            good = spaced_alike | (run.letters[asked] >= _LETTERS_TO_BRIDGE_SPACES)
            good &= each.letters[first[asked] + length - 1] > 0
            found.append((first[asked[good]], np.full(good.sum(), length), entry[good]))
            going = (first + length < stops[first]).nonzero()[0]
            if not len(going):
                break
            first = first[going]
            run = concatenate(run.select(going), each.select(first + length))
        first, lengths, entry = map(np.concatenate, zip(*found, strict=True))
        channels, counts = (self.arrays[f"phrase_{name}"][entry] for name in ("channels", "counts"))
        return Matches(first, lengths, channels, counts)

    @functools.cached_property
    def _longest(self) -> int:
        """The most tokens worth trying: the longest phrase, with a few marks or spaces more."""
        return min(int(self.arrays["phrase_parts"].max(initial=0)) + 3, MAX_PHRASE_TOKENS)

    @functools.cached_property
    def _phrase_index(self) -> KeyIndex:
        return KeyIndex(self.arrays["phrase_keys"])

    @functools.cached_property
    def _word_index(self) -> KeyIndex:
        return KeyIndex(self.arrays["word_keys"])


def strength(counts: Real[np.ndarray, " M"]) -> UInt8[np.ndarray, " M"]:
    """Counts on a log scale, from 0.2 for one to 1 for about a thousand."""
    scaled: Float[np.ndarray, " M"] = 0.2 + np.log2(np.maximum(counts, 1)) / 12.5
    return (255 * np.minimum(scaled, 1)).astype(np.uint8)
