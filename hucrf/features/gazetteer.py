"""Lists of phrases, matched against queries whatever their case, accents and punctuation.

A phrase is known by a hash of its folded letters. Hashes of words combine into the hash of their
concatenation, so `spiderman` finds `Spider-Man`, and matching needs no loop over tokens.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.data import folding
from hucrf.data.tokenizer import Tokenizer, Tokens, code_points
from hucrf.features.key_index import SPREAD, KeyIndex

if TYPE_CHECKING:
    from jaxtyping import Float, Int, Real, UInt8, UInt64

MAX_PHRASE_TOKENS = 24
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
_BASE = np.uint64(0x100000001B3)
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
        place = np.arange(len(match)) - (self.length.cumsum() - self.length)[match]
        length = self.length[match]
        position = np.where(length == 1, 0, 1 + (place > 0) + (place == length - 1))
        return match, self.first[match] + place, position


class _Hashes(NamedTuple):
    value: UInt64[np.ndarray, " T"]
    power: UInt64[np.ndarray, " T"]  # the base to the number of letters
    letters: Int[np.ndarray, " T"]
    parts: Int[np.ndarray, " T"]


@dataclasses.dataclass(frozen=True, eq=False)
class Gazetteer:
    """Phrases in named channels, such as the columns of a catalog.

    `arrays` holds `keys`, `channels` and `counts` for each of `phrase` and `word`, and the number
    of `parts` of each phrase.
    """

    channels: tuple[str, ...]
    arrays: dict[str, np.ndarray]

    @classmethod
    def build(cls, channels: Sequence[str], entries: Iterable[tuple[str, str, int]]) -> Gazetteer:
        """`entries` holds (channel, phrase, count). Those of other channels are left out."""
        numbers = {name: number for number, name in enumerate(channels)}
        entries = (entry for entry in entries if entry[0] in numbers)
        chunks = [_tables([], numbers)]
        while chunk := list(itertools.islice(entries, _CHUNK)):
            chunks.append(_tables(chunk, numbers))
        arrays: dict[str, np.ndarray] = {}
        for number, kind in enumerate(("phrase", "word")):
            columns = map(np.concatenate, zip(*(chunk[number] for chunk in chunks), strict=True))
            names = (f"{kind}_{name}" for name in ("keys", "channels", "counts", "parts"))
            arrays |= dict(zip(names, _merge(*columns), strict=True))
        del arrays["word_parts"]
        return cls(tuple(channels), arrays)

    @property
    def classes(self) -> tuple[str, ...]:
        return self.channels

    @property
    def feature_names(self) -> tuple[str, ...]:
        return FEATURES

    @property
    def width(self) -> int:
        return len(self.classes) * len(self.feature_names)

    def matches(self, tokens: Tokens) -> Matches:
        """Every run of tokens that spells a phrase."""
        return self._matches(tokens, _hash_words(tokens.words))

    def listed(self, pairs: set[tuple[str, str]]) -> set[tuple[str, str]]:
        """Those of the (channel, phrase) pairs that are entries."""
        phrases = [phrase for _, phrase in pairs]
        tokens = Tokenizer().split(phrases)
        first, length, channel, _ = self.matches(tokens)
        owners = tokens.owners[first]
        whole = length == np.diff(tokens.bounds)[owners]
        found = zip(channel[whole], owners[whole], strict=True)
        return pairs & {(self.channels[number], phrases[owner]) for number, owner in found}

    def word_counts(self, words: Sequence[str]) -> Int[np.ndarray, "U channels 2"]:
        """How many phrases of each channel hold a word first, and how many hold it later."""
        return self._word_counts(_hash_words(words))

    def _word_counts(self, hashes: _Hashes) -> Int[np.ndarray, "U channels 2"]:
        counts = np.zeros((len(hashes.value), 2 * len(self.channels)), np.int32)
        word, entry = self._word_index.find(hashes.value * SPREAD)
        counts[word, self.arrays["word_channels"][entry]] = self.arrays["word_counts"][entry]
        return counts.reshape(len(counts), len(self.channels), 2)

    def features(self, tokens: Tokens) -> UInt8[np.ndarray, "T width"]:
        """`FEATURES` for each channel, with 255 for 1."""
        hashes = _hash_words(tokens.words)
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

    def _matches(self, tokens: Tokens, words: _Hashes) -> Matches:
        each = _Hashes(*(part[tokens.ids] for part in words))
        stops = tokens.bounds[1:][tokens.owners]
        first = each.letters.nonzero()[0]
        run = _Hashes(*(part[first] for part in each))
        found = []
        for length in range(1, self._longest + 1):
            asked, entry = self._phrase_index.find(run.value * SPREAD)
            spaced_alike = run.parts[asked] <= self.arrays["phrase_parts"][entry]
            good = spaced_alike | (run.letters[asked] >= _LETTERS_TO_BRIDGE_SPACES)
            good &= each.letters[first[asked] + length - 1] > 0
            found.append((first[asked[good]], np.full(good.sum(), length), entry[good]))
            going = (first + length < stops[first]).nonzero()[0]
            if not len(going):
                break
            first = first[going]
            run = _concatenate(
                *(_Hashes(*(p[at] for p in h)) for h, at in ((run, going), (each, first + length)))
            )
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


def _concatenate(left: _Hashes, right: _Hashes) -> _Hashes:
    value = left.value + left.power * right.value
    return _Hashes(
        value, left.power * right.power, left.letters + right.letters, left.parts + right.parts
    )


def _hash_words(words: Sequence[str]) -> _Hashes:
    folded = folding.fold_all(words)
    parts = np.array([word.count(" ") + bool(word) for word in folded], np.int64)
    letters = np.array(list(map(len, folded)), np.int64) - np.maximum(parts - 1, 0)
    codes = code_points("".join(folded).replace(" ", "")).astype(np.uint64)
    powers = np.cumprod(np.r_[np.uint64(1), np.full(letters.max(initial=0), _BASE)])
    stops = letters.cumsum()
    place = np.arange(len(codes)) - (stops - letters).repeat(letters)
    sums = np.concatenate([np.zeros(1, np.uint64), (codes * powers[place]).cumsum()])
    return _Hashes(sums[stops] - sums[stops - letters], powers[letters], letters, parts)


def _tables(
    entries: list[tuple[str, str, int]], numbers: dict[str, int]
) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
    """The rows that some entries add to the table of phrases and to that of words."""
    channels = np.array([numbers[entry[0]] for entry in entries], np.uint16)
    counts = np.array([entry[2] for entry in entries], np.int64)
    tokens = Tokenizer().split([entry[1] for entry in entries])
    words = _hash_words(tokens.words)
    tokens = tokens.select(words.letters[tokens.ids] > 0)
    lengths, owners = np.diff(tokens.bounds), tokens.owners
    whole = _Hashes(
        *(np.full(len(entries), n, p.dtype) for n, p in zip((0, 1, 0, 0), words, strict=True))
    )
    for place in range(min(MAX_PHRASE_TOKENS, lengths.max(initial=0))):
        going = (lengths > place).nonzero()[0]
        word = tokens.ids[tokens.bounds[going] + place]
        longer = _concatenate(
            _Hashes(*(p[going] for p in whole)), _Hashes(*(p[word] for p in words))
        )
        for column, values in zip(whole, longer, strict=True):
            column[going] = values
    kept = (lengths > 0) & (lengths <= MAX_PHRASE_TOKENS)
    later = (np.arange(len(owners)) > tokens.bounds[owners]).astype(np.uint16)
    ones = np.ones(len(owners), np.int64)
    return (
        _merge(whole.value[kept] * SPREAD, channels[kept], counts[kept], whole.parts[kept]),
        _merge(words.value[tokens.ids] * SPREAD, 2 * channels[owners] + later, ones, ones),
    )


def _merge(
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
