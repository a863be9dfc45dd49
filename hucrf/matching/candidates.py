"""The speller's kernels: find the known words near a typed one, and rank them.

P(meant | typed) is proportional to P(typed | meant) P(meant). The first factor depends only on
the kind of typo. The second is the word's frequency in the catalog and in the queries.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.kernels import inner, kernel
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
def fill(rows: Shaped[np.ndarray, " U"], typed: Letters, heard: Letters, known: Vocabulary) -> None:
    """Make a `WORD` record of each of the rows, which have only their `parts` so far.

    `heard` has the words in Latin letters where that differs, or no words at all.
    """
    _hash(rows, typed)
    _offer_neighbours(rows, typed, known, False)
    _offer_neighbours(rows, heard, known, True)
    for number in range(len(rows)):
        _complete(rows[number], _word(typed, number), known)


@kernel
def _offer_neighbours(
    rows: Shaped[np.ndarray, " U"], typed: Letters, known: Vocabulary, transliterated: bool
) -> None:
    """Offer the known words that may be two edits from each typed one, or one if it is short.

    An edit removes at most one bit of a signature and adds at most one. That test passes under
    one word in a thousand, so few distances are left to measure. Two edits may not change both
    of the first two letters.
    """
    signatures, heads = _signatures(typed)
    one, passed = np.uint64(1), np.empty(len(known.signatures), np.bool_)
    distances = np.empty((MAX_LETTERS + 1, MAX_LETTERS + 3), np.int64)
    for number in range(len(signatures)):
        word = _word(typed, number)
        if rows[number].has_digit or not _LETTERS_FOR_ONE_EDIT <= len(word) <= MAX_LETTERS:
            continue
        reach = 1 + (len(word) >= _LETTERS_FOR_TWO_EDITS)
        start = known.length_bounds[len(word) - reach]
        stop = known.length_bounds[len(word) + reach + 1]
        signature, head = signatures[number], heads[number] if reach == 2 else np.uint64(0)
        others, other_heads = known.signatures[start:stop], known.heads[start:stop]
        for place in range(stop - start):  # without branches, so that it is vectorised
            lost, gained = signature & ~others[place], others[place] & ~signature
            lost, gained = lost & (lost - one), gained & (gained - one)
            within_two = ((lost & (lost - one)) | (gained & (gained - one))) == 0
            passed[place] = ((lost | gained) == 0) | within_two & ((head & other_heads[place]) != 0)
        for place in range(stop - start):
            if passed[place]:
                other = np.int64(known.by_length[start + place])
                edits = _edit_distance(word, _word(known, other), distances)
                if not transliterated and edits <= 2:
                    _offer_typo(rows[number], word, known, other, edits)
                elif edits <= reach:
                    weight = known.priors[other] * _IN_ANOTHER_SCRIPT[edits]
                    _offer(rows[number], other, MISSPELLED, edits, weight)


@inner
def _edit_distance(
    word: UInt32[np.ndarray, " A"], other: UInt32[np.ndarray, " B"], table: Int[np.ndarray, "_ _"]
) -> int:
    """The optimal string alignment distance, or any number over two. `table` is scratch."""
    for column in range(len(other) + 1):
        table[0, column] = column
    for row in range(1, len(word) + 1):
        table[row, 0] = least = row
        for column in range(1, len(other) + 1):
            letter, other_letter = word[row - 1], other[column - 1]
            skipped = min(table[row - 1, column], table[row, column - 1]) + 1
            best = min(skipped, table[row - 1, column - 1] + (letter != other_letter))
            is_swap = min(row, column) > 1 and letter == other[column - 2]
            if is_swap and other_letter == word[row - 2]:
                best = min(best, table[row - 2, column - 2] + 1)
            table[row, column], least = best, min(least, best)
        if least > 2:
            return least
    return table[len(word), len(other)]


@kernel
def _offer_typo(
    row: np.record, word: UInt32[np.ndarray, " letters"], known: Vocabulary, other: int, edits: int
) -> None:
    """Offer a known word as inflected or as misspelled, if it is either."""
    meant, prior = _word(known, other), known.priors[other]
    shared, longer = _shared(word, meant), max(len(word), len(meant))
    # If one edit changes both of the last two letters, they were swapped: a typo, no ending.
    swapped = edits == 1 and len(word) == len(meant) == shared + 2 and word[-1] != meant[-1]
    if edits and shared >= _STEM and longer - shared <= _ENDING and not swapped:
        _offer(row, other, INFLECTED, edits, prior * _OTHER_ENDING)
    elif 0 < edits <= 1 + (len(word) >= _LETTERS_FOR_TWO_EDITS):
        _offer(row, other, MISSPELLED, edits, prior * (_ONE_EDIT if edits == 1 else _TWO_EDITS))


@kernel
def _complete(row: np.record, word: UInt32[np.ndarray, " letters"], known: Vocabulary) -> None:
    """Add the word itself and those that it begins, and turn the weights into probabilities."""
    may_be_cut_short = len(word) >= _LETTERS_FOR_PREFIX and not row.has_digit
    for other in range(_place(word, known), len(known.priors)):
        longer = _word(known, other)
        if _shared(word, longer) < len(word):
            break
        if len(longer) == len(word):
            row.words[0] = other
        elif may_be_cut_short:
            _offer(row, other, PREFIX, 0, known.priors[other] * _CUT_SHORT)
        else:
            break
    total = max(NEW_WORD * EACH_LETTER**row.letters, 1e-30)
    if row.words[0] >= 0:
        total += known.priors_as_typed[row.words[0]]
    row.probabilities[0] = total
    for candidate in range(1, CANDIDATES):
        total += row.probabilities[candidate]
    for candidate in range(CANDIDATES):
        row.probabilities[candidate] /= total


@kernel
def _place(word: UInt32[np.ndarray, " letters"], known: Vocabulary) -> int:
    """Where a word stands in the sorted vocabulary, or would."""
    low, high = 0, len(known.priors)
    while low < high:
        middle = (low + high) // 2
        other = _word(known, middle)
        shared = _shared(word, other)
        is_before = shared < len(word) and (shared == len(other) or other[shared] < word[shared])
        low, high = (middle + 1, high) if is_before else (low, middle)
    return low


@kernel
def _word(words: Letters | Vocabulary, number: int) -> UInt32[np.ndarray, " letters"]:
    return words.codes[words.bounds[number] : words.bounds[number + 1]]


@inner
def _shared(word: UInt32[np.ndarray, " A"], other: UInt32[np.ndarray, " B"]) -> int:
    """How many letters two words share at their start."""
    count, limit = 0, min(len(word), len(other))
    while count < limit and word[count] == other[count]:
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
