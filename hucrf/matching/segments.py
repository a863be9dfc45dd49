"""The index's kernels: the keys of values and their parts, and the search for them in queries.

A key is a hash of a phrase's letters without its spaces, so `de walt` has the key of `DeWalt`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.kernels import kernel
from hucrf.matching.candidates import BASE, CANDIDATES
from hucrf.matching.kinds import ALIAS, LEADING, MISSPELLED, PREFIX, RESPACED, TRAILING, WHOLE
from hucrf.text.tokens import HASH_MULTIPLIER

if TYPE_CHECKING:
    from jaxtyping import Float, Int, Shaped, UInt8, UInt64

MAX_TOKENS, _MAX_TRAILING = 24, 3
_MAX_RESPELLED, _MAX_PATHS = 2, 16
_MAX_MISSES = 4  # tokens that may pass with no key, as in `s w a t`
# With fewer letters, `in a` would find `Ina`; with a few more it is still in doubt.
_LETTERS_TO_SPLIT, _LETTERS_TO_SPLIT_SURELY = 5, 7
# Each other word of a value that fits multiplies the odds of a respelling by this.
_ODDS_FOR_EACH_WORD = 30.0
_LEAST_CONFIDENCE = 0.05


class Table(NamedTuple):
    """An entry for each key and field, sorted by key, in buckets by the key's top bits."""

    keys: UInt64[np.ndarray, " E"]
    buckets: Int[np.ndarray, " B+1"]
    shift: np.uint64
    kinds: UInt8[np.ndarray, " E"]
    parts: UInt8[np.ndarray, " E"]
    likelihoods: Float[np.ndarray, " E"]
    word_values: UInt64[np.ndarray, " V"]
    word_powers: UInt64[np.ndarray, " V"]


@kernel
def keys_of_values(
    words: Shaped[np.ndarray, " U"], ids: Int[np.ndarray, " T"], bounds: Int[np.ndarray, " N+1"]
) -> tuple[UInt64[np.ndarray, " K"], Int[np.ndarray, "K 3"]]:
    """The keys of each phrase, of its leading parts and of its short trailing parts.

    Returns:
        The keys, and for each its phrase, its kind and its number of parts. Every token must
        have letters.
    """
    keys, rows, count = np.empty(2 * len(ids), np.uint64), np.empty((2 * len(ids), 3), np.int32), 0
    for phrase in range(len(bounds) - 1):
        start, stop = bounds[phrase], bounds[phrase + 1]
        for first in range(start, stop if stop - start <= MAX_TOKENS else start):
            if start < first < stop - _MAX_TRAILING:
                continue
            value, power, parts = np.uint64(0), np.uint64(1), 0
            for last in range(first, stop):
                word = words[ids[last]]
                if last > first and word.digit_first and words[ids[last - 1]].digit_last:
                    value, power = _with_point(value, power)
                value, power = value + power * word.value, power * word.power
                parts += word.parts
                if first == start or last == stop - 1:
                    kind = TRAILING if first > start else LEADING if last < stop - 1 else WHOLE
                    keys[count] = value * HASH_MULTIPLIER
                    rows[count, 0], rows[count, 1], rows[count, 2] = phrase, kind, min(parts, 255)
                    count += 1
    return keys[:count], rows[:count]


@kernel
def _with_point(value: np.uint64, power: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Two numbers in a row are not one number."""
    return value + power * np.uint64(46), power * BASE


@kernel
def search(
    words: Shaped[np.ndarray, " U"],
    ids: Int[np.ndarray, " T"],
    bounds: Int[np.ndarray, " N+1"],
    table: Table,
    kinds: int,
    least_likelihood: float,
) -> tuple[Int[np.ndarray, "M 4"], Float[np.ndarray, " M"]]:
    """Every segment of tokens that has a key, as typed or with up to two words respelled.

    Args:
        words: The candidates of each distinct word.
        ids: Each token's word.
        bounds: Where each query's tokens begin.
        table: The entries.
        kinds: A bit for each `Kind` to look for.
        least_likelihood: Parts of values that are less likely than this are left out.

    Returns:
        The first token, length, entry and kind of each match; and the confidence that the
        segment spells that entry.
    """
    found, confidences = [0][:0], [0.0][:0]
    # A path is one way to read the tokens so far: its hash, odds, kind and count of respellings.
    # Each token reads the paths from one half of these arrays, and writes the other half.
    hashes = np.empty((2, _MAX_PATHS, 2), np.uint64)
    odds, notes = np.empty((2, _MAX_PATHS)), np.empty((2, _MAX_PATHS, 2), np.int64)
    for query in range(len(bounds) - 1):
        stop = bounds[query + 1]
        for first in range(bounds[query], stop):
            if not words[ids[first]].letters:
                continue
            hashes[0, 0, 0], hashes[0, 0, 1], odds[0, 0] = 0, 1, np.inf
            notes[0, 0, 0], notes[0, 0, 1] = WHOLE, 0
            side, paths, misses, parts, letters, spelt, after_digit = 0, 1, 0, 0, 0, 0, False
            for last in range(first, min(stop, first + MAX_TOKENS)):
                word = words[ids[last]]
                if not word.letters:
                    continue
                parts += word.parts
                letters += word.letters
                spelt += 1
                grown = 0
                for path in range(paths):
                    respelled = notes[side, path, 1]
                    for candidate in range(CANDIDATES if respelled < _MAX_RESPELLED else 1):
                        value, power = hashes[side, path, 0], hashes[side, path, 1]
                        kind, own_odds = notes[side, path, 0], odds[side, path]
                        if candidate == 0:
                            if after_digit and word.digit_first:
                                value, power = _with_point(value, power)
                            value, power = value + power * word.value, power * word.power
                        else:
                            other, change = word.words[candidate], word.kinds[candidate]
                            if other < 0:
                                break
                            if change == PREFIX and last < stop - 1:
                                # Only the last word can be unfinished, but any may lack a letter.
                                if table.word_powers[other] != word.power * BASE:
                                    continue
                                change = MISSPELLED
                            if not kinds >> change & 1:
                                continue
                            share = min(word.probabilities[candidate], 0.999)
                            if share < 1e-4:
                                break
                            value += power * table.word_values[other]
                            power *= table.word_powers[other]
                            kind, own_odds = max(kind, change), min(own_odds, share / (1 - share))
                        key, hit = value * HASH_MULTIPLIER, False
                        bucket = np.int64(key >> table.shift)
                        count = respelled + (candidate > 0)
                        for entry in range(table.buckets[bucket], table.buckets[bucket + 1]):
                            if table.keys[entry] != key:
                                continue
                            hit, named, confidence = True, table.kinds[entry], 1.0
                            if count:
                                in_context = own_odds * _ODDS_FOR_EACH_WORD ** (spelt - 1)
                                confidence = 1 - 1 / (1 + in_context)
                            typed = kind if count else named
                            if parts != table.parts[entry] and not count:
                                typed = RESPACED
                                is_split = parts > table.parts[entry]
                                if is_split and letters < _LETTERS_TO_SPLIT_SURELY:
                                    is_long = letters >= _LETTERS_TO_SPLIT
                                    is_at_a_number = word.digit_first != after_digit
                                    confidence = 0.7 if is_long or is_at_a_number else 0.0
                            likely = table.likelihoods[entry] * confidence >= least_likelihood
                            wanted = kinds >> named & kinds >> typed & 1
                            is_sure_enough = confidence >= _LEAST_CONFIDENCE
                            if wanted and is_sure_enough and (named <= ALIAS or likely):
                                found.append(first)
                                found.append(last - first + 1)
                                found.append(entry)
                                found.append(typed)
                                confidences.append(confidence)
                        if not count:
                            misses = 0 if hit else misses + 1
                        # A respelled path must stay the start of some value.
                        if (hit or (not count and misses < _MAX_MISSES)) and grown < _MAX_PATHS:
                            hashes[1 - side, grown, 0], hashes[1 - side, grown, 1] = value, power
                            notes[1 - side, grown, 0], notes[1 - side, grown, 1] = kind, count
                            odds[1 - side, grown] = own_odds
                            grown += 1
                side, paths, after_digit = 1 - side, grown, word.digit_last
                if not paths:
                    break
    return np.array(found).reshape(-1, 4), np.array(confidences)
