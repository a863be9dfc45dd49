"""The speller's kernels: find the known words near a typed one, and rank them.

P(meant | typed) is proportional to P(typed | meant) P(meant). The first factor depends only on
the kind of typo. The second is the word's frequency in the catalog and in the queries.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.kernels import kernel
from hucrf.matching.kinds import INFLECTED, MISSPELLED, PREFIX
from hucrf.matching.strings import Letters

if TYPE_CHECKING:
    from jaxtyping import Float, Int, Shaped, UInt32, UInt64

CANDIDATES, MAX_LETTERS = 6, 40
# `value` is a polynomial hash of the letters and `power` its base to their number, so the hashes
# of words combine into that of a phrase. Candidate 0 is the word as typed.
WORD = np.dtype(
    [
        ("value", np.uint64),
        ("power", np.uint64),
        ("letters", np.int32),
        ("parts", np.int32),
        ("words", np.int32, CANDIDATES),
        ("probabilities", np.float32, CANDIDATES),
        ("kinds", np.uint8, CANDIDATES),
        ("edits", np.uint8, CANDIDATES),
        ("digit_first", np.bool_),
        ("digit_last", np.bool_),
        ("has_digit", np.bool_),
    ],
    align=True,
)
BASE = np.uint64(0x100000001B3)

# P(typed | meant).
_ONE_EDIT, _TWO_EDITS, _OTHER_ENDING, _CUT_SHORT = 2e-3, 2e-5, 1e-2, 5e-3
ENDING_AS_TYPOS = _TWO_EDITS / _OTHER_ENDING
_IN_ANOTHER_SCRIPT = (3e-2, 1e-2, 1e-3)  # by the edits that are left after transliteration
_LETTERS_FOR_ONE_EDIT, _LETTERS_FOR_TWO_EDITS, _LETTERS_FOR_PREFIX = 3, 6, 3
_STEM, _ENDING = 4, 2
# The probability of a word that nobody has seen, and the factor on it for each letter.
NEW_WORD, EACH_LETTER = 0.05, 1 / 14
# People repeat each other's typos, so use in queries alone says less that a word is right.
_TRUST_IN_QUERIES = 0.1
_FEWEST_WORDS = 5000  # so that a word of a tiny sample does not pass for a frequent one


class Vocabulary(NamedTuple):
    """The known words. `signatures` and `heads` are in the order of `by_length`."""

    codes: UInt32[np.ndarray, " letters"]
    bounds: Int[np.ndarray, " V+1"]
    priors: Float[np.ndarray, " V"]
    priors_as_typed: Float[np.ndarray, " V"]
    by_length: Int[np.ndarray, " W"]
    length_bounds: Int[np.ndarray, " lengths"]
    signatures: UInt64[np.ndarray, " W"]
    heads: UInt64[np.ndarray, " W"]
    values: UInt64[np.ndarray, " V"]
    powers: UInt64[np.ndarray, " V"]


def vocabulary_of(
    words: Letters, catalog_counts: Int[np.ndarray, " V"], query_counts: Int[np.ndarray, " V"]
) -> Vocabulary:
    in_catalog, in_queries = (
        counts / (2 * max(counts.sum(), _FEWEST_WORDS))
        for counts in (catalog_counts, np.maximum(query_counts - 1, 0))
    )
    trust = np.where((catalog_counts > 0) | (not catalog_counts.any()), 1, _TRUST_IN_QUERIES)
    rows, lengths = as_typed(words, 1), np.diff(words.bounds)
    # A number or a model's code that differs by one digit is another one, and no typo.
    spellable = (~rows["has_digit"] & (lengths <= MAX_LETTERS)).nonzero()[0]
    by_length = spellable[lengths[spellable].astype(np.uint8).argsort(kind="stable")]
    signatures, heads = _signatures(words)
    return Vocabulary(
        words.codes,
        words.bounds,
        in_catalog + in_queries,
        in_catalog + trust * in_queries,
        by_length,
        lengths[by_length].searchsorted(np.arange(MAX_LETTERS + 4)),
        signatures[by_length],
        heads[by_length],
        rows["value"].copy(),
        rows["power"].copy(),
    )


def as_typed(words: Letters, parts: Sequence[int] | int) -> Shaped[np.ndarray, " U"]:
    """`WORD` records with no other candidate."""
    rows = np.zeros(len(words.bounds) - 1, WORD)
    rows["parts"] = parts
    _hash(rows, words)
    return rows


@kernel
def _hash(rows: Shaped[np.ndarray, " U"], words: Letters) -> None:
    for number in range(len(rows)):
        row, value, power = rows[number], np.uint64(0), np.uint64(1)
        for place in range(words.bounds[number], words.bounds[number + 1]):
            value += power * np.uint64(words.codes[place])
            power *= BASE
            row.digit_last = 48 <= words.codes[place] <= 57
            row.has_digit |= row.digit_last
            row.digit_first |= row.digit_last and row.letters == 0
            row.letters += 1
        row.value, row.power = value, power
        for candidate in range(CANDIDATES):
            row.words[candidate] = -1
        row.probabilities[0] = 1


@kernel
def _signatures(words: Letters) -> tuple[UInt64[np.ndarray, " U"], UInt64[np.ndarray, " U"]]:
    """A bit for each letter of a word and for each that it has twice; and for its first two."""
    count = len(words.bounds) - 1
    signatures, heads = np.zeros(count, np.uint64), np.zeros(count, np.uint64)
    for number in range(count):
        for place in range(words.bounds[number], words.bounds[number + 1]):
            bit = np.uint64(1) << np.uint64(words.codes[place] & 31)
            signatures[number] |= bit << np.uint64(32) if signatures[number] & bit else bit
            if place < words.bounds[number] + 2:
                heads[number] |= bit
    return signatures, heads


@kernel
def neighbours(
    typed: Letters, rows: Shaped[np.ndarray, " U"], known: Vocabulary
) -> tuple[Int[np.ndarray, " P"], Int[np.ndarray, " P"]]:
    """Pairs of a typed and a known word that may be two edits apart, or one if they are short.

    An edit removes at most one bit of a signature and adds at most one. That test passes under
    one word in a thousand, so few distances are left to measure. Two edits may not change both
    of the first two letters.
    """
    signatures, heads = _signatures(typed)
    one, found = np.uint64(1), [0][:0]
    passed = np.empty(len(known.signatures), np.bool_)
    for number in range(len(rows)):
        letters = typed.bounds[number + 1] - typed.bounds[number]
        if rows[number].has_digit or not _LETTERS_FOR_ONE_EDIT <= letters <= MAX_LETTERS:
            continue
        reach = 1 + (letters >= _LETTERS_FOR_TWO_EDITS)
        start = known.length_bounds[letters - reach]
        stop = known.length_bounds[letters + reach + 1]
        signature, head = signatures[number], heads[number] if reach == 2 else np.uint64(0)
        others, other_heads = known.signatures[start:stop], known.heads[start:stop]
        for place in range(stop - start):  # without branches, so that it is vectorised
            lost, gained = signature & ~others[place], others[place] & ~signature
            lost, gained = lost & (lost - one), gained & (gained - one)
            within_two = ((lost & (lost - one)) | (gained & (gained - one))) == 0
            passed[place] = ((lost | gained) == 0) | within_two & ((head & other_heads[place]) != 0)
        for place in range(stop - start):
            if passed[place]:
                found.append(number << 32 | known.by_length[start + place])
    owners, near = np.empty(len(found), np.int64), np.empty(len(found), np.int64)
    for place, pair in enumerate(found):
        owners[place], near[place] = pair >> 32, pair & 0xFFFFFFFF
    return owners, near


@kernel
def offer_typos(
    rows: Shaped[np.ndarray, " U"],
    typed: Letters,
    known: Vocabulary,
    owners: Int[np.ndarray, " P"],
    near: Int[np.ndarray, " P"],
    edits: Int[np.ndarray, " P"],
    transliterated: bool,
) -> None:
    """Add misspelled and inflected candidates to the rows, with weights for probabilities.

    Args:
        rows: `WORD` records.
        typed: The letters of those words.
        known: The vocabulary.
        owners, near, edits: The pairs of `neighbours`, and their edit distances.
        transliterated: Whether `typed` was rewritten in Latin letters.
    """
    for pair in range(len(owners)):
        row, other, distance = rows[owners[pair]], near[pair], edits[pair]
        word = typed.codes[typed.bounds[owners[pair]] : typed.bounds[owners[pair] + 1]]
        shared, prior = _shared(word, known, other), known.priors[other]
        longer = max(len(word), known.bounds[other + 1] - known.bounds[other])
        within_reach = distance <= 1 + (len(word) >= _LETTERS_FOR_TWO_EDITS)
        # If one edit changes both of the last two letters, they were swapped: a typo, no ending.
        same_length = len(word) == known.bounds[other + 1] - known.bounds[other]
        swapped = distance == 1 and same_length and shared == longer - 2
        swapped = swapped and word[-1] != known.codes[known.bounds[other + 1] - 1]
        if transliterated:
            if within_reach:
                _offer(row, other, MISSPELLED, distance, prior * _IN_ANOTHER_SCRIPT[distance])
        elif 0 < distance <= 2 and shared >= _STEM and longer - shared <= _ENDING and not swapped:
            _offer(row, other, INFLECTED, distance, prior * _OTHER_ENDING)
        elif distance and within_reach:
            typo = _ONE_EDIT if distance == 1 else _TWO_EDITS
            _offer(row, other, MISSPELLED, distance, prior * typo)


@kernel
def complete(
    rows: Shaped[np.ndarray, " U"], typed: Letters, known: Vocabulary, places: Int[np.ndarray, " U"]
) -> None:
    """Add the words that each typed word begins, and turn the weights into probabilities.

    `places` says where each typed word would stand in the vocabulary; they follow from there.
    """
    for number in range(len(rows)):
        row, letters = rows[number], rows[number].letters
        word = typed.codes[typed.bounds[number] : typed.bounds[number + 1]]
        if letters >= _LETTERS_FOR_PREFIX and not row.has_digit:
            for other in range(places[number] + (row.words[0] >= 0), len(known.priors)):
                if _shared(word, known, other) < letters:
                    break
                _offer(row, other, PREFIX, 0, known.priors[other] * _CUT_SHORT)
        total = max(NEW_WORD * EACH_LETTER**letters, 1e-30)
        if row.words[0] >= 0:
            total += known.priors_as_typed[row.words[0]]
        row.probabilities[0] = total
        for candidate in range(1, CANDIDATES):
            total += row.probabilities[candidate]
        for candidate in range(CANDIDATES):
            row.probabilities[candidate] /= total


@kernel
def _shared(word: UInt32[np.ndarray, " letters"], known: Vocabulary, other: int) -> int:
    """How many letters two words share at their start."""
    start, count = known.bounds[other], 0
    limit = min(len(word), known.bounds[other + 1] - start)
    while count < limit and word[count] == known.codes[start + count]:
        count += 1
    return count


@kernel
def _offer(row: np.record, word: int, kind: int, edits: int, weight: float) -> None:
    """Insert a candidate among the others, which are sorted by weight."""
    place = CANDIDATES - 1
    for candidate in range(1, CANDIDATES):
        if row.words[candidate] == word:
            place = candidate
    if weight <= row.probabilities[place]:
        return
    while place > 1 and weight > row.probabilities[place - 1]:
        row.words[place], row.kinds[place] = row.words[place - 1], row.kinds[place - 1]
        row.edits[place] = row.edits[place - 1]
        row.probabilities[place] = row.probabilities[place - 1]
        place -= 1
    row.words[place], row.kinds[place], row.edits[place] = word, kind, edits
    row.probabilities[place] = weight
