"""What the value index says of each token, as dense features."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.features.gazetteer import Matches
from hucrf.kernels import kernel
from hucrf.matching.candidates import CANDIDATES
from hucrf.matching.evidence import POPULARITY
from hucrf.matching.index import LEAST_LIKELIHOOD, ValueIndex
from hucrf.matching.kinds import ALIAS, LEADING, PREFIX
from hucrf.text.tokens import Tokens

if TYPE_CHECKING:
    from jaxtyping import Float, Int, Shaped, UInt8

# For each field, and then for titles and the names in them, which have only the features of a word.
OF_A_WORD = (
    "frequency as a first word",
    "frequency as a later word",
    "share of the word's uses",
    "similarity to a word",
)
OF_A_SEGMENT = (
    "whole match",
    "first of a match",
    "middle of a match",
    "last of a match",
    "in a match of three or more",
    "first of a longest match",
    "later in a longest match",
    "frequency of the match",
    "likelihood of a value that starts here",
    "likelihood of a value that goes on here",
    "likelihood of a value's first words",
    "likelihood of a value's last words",
)
GENERAL = ("word that the catalog lacks", "respelled word", "share of ordinary uses")
_WORD, _FIELD = len(OF_A_WORD), len(OF_A_WORD) + len(OF_A_SEGMENT)


class _Tables(NamedTuple):
    fields: int
    kinds: int
    least_likelihood: float
    role_bounds: Int[np.ndarray, " V+1"]
    role_numbers: Int[np.ndarray, " roles"]
    role_counts: Int[np.ndarray, " roles"]
    query_records: Float[np.ndarray, " V"]  # a word's uses in queries, as so many records
    entry_fields: Int[np.ndarray, " E"]
    entry_kinds: Int[np.ndarray, " E"]
    entry_records: Float[np.ndarray, " E"]
    entry_likelihoods: Float[np.ndarray, " E"]


@dataclasses.dataclass(frozen=True, eq=False)
class CatalogFeatures:
    """Stands among a featurizer's gazetteers. A feature is a byte, with 255 for 1."""

    index: ValueIndex

    @functools.cached_property
    def flag_names(self) -> tuple[str, ...]:
        of_fields = (f"{f}: {name}" for f in self.index.fields for name in OF_A_WORD + OF_A_SEGMENT)
        of_titles = (f"{f}: {name}" for f in ("titles", "names in titles") for name in OF_A_WORD)
        return (*of_fields, *of_titles, *GENERAL)

    @functools.cached_property
    def width(self) -> int:
        return len(self.flag_names)

    @property
    def classes(self) -> tuple[str, ...]:
        return self.index.fields

    @property
    def phrase_count(self) -> int:
        return len(self.index.arrays["value_fields"])

    def matches(self, tokens: Tokens) -> Matches:
        """Every run of tokens that spells a whole value, as a gazetteer lists them."""
        found = self.index.matches(tokens, exact=True)
        found = found.select(self.index.is_whole(found))
        counts = self.index.arrays["entry_records"][found.entry].astype(np.int64)
        return Matches(found.first, found.length, found.field, counts)

    def features(self, tokens: Tokens) -> UInt8[np.ndarray, "T width"]:
        words = self.index.speller.read(tokens.words)
        table = _of_words(words, self._tables, self.width).take(tokens.ids, 0)
        _add_segments(table, *self.index.search(words, tokens), self._tables)
        return table

    def of_query(self, tokens: Sequence[str]) -> UInt8[np.ndarray, "T width"]:
        return _of_query(*self.index.search_query(tuple(tokens)), self._tables, self.width)

    @functools.cached_property
    def _tables(self) -> _Tables:
        index, arrays = self.index, self.index.arrays
        scale = index.size / max(int(arrays["queries"][0]), 1) / POPULARITY
        query_records = np.maximum(index.speller.arrays["query_counts"] - 1, 0) * scale
        return _Tables(
            fields=len(index.fields),
            kinds=index.kinds,
            least_likelihood=LEAST_LIKELIHOOD,
            query_records=query_records,
            **{name: arrays[name] for name in _Tables._fields if name in arrays},
        )

    def __reduce__(self) -> tuple[type[CatalogFeatures], tuple[ValueIndex]]:
        return CatalogFeatures, (self.index,)


@kernel
def _strength(count: float) -> float:
    """A count on a log scale, from 0.2 for one to 1 for about a thousand."""
    return min(0.2 + np.log2(max(count, 1.0)) / 12.5, 1.0)


@kernel
def _of_query(
    words: Shaped[np.ndarray, " T"],
    matches: Int[np.ndarray, "M 4"],
    confidences: Float[np.ndarray, " M"],
    tables: _Tables,
    width: int,
) -> UInt8[np.ndarray, "T width"]:
    table = _of_words(words, tables, width)
    _add_segments(table, matches, confidences, tables)
    return table


@kernel
def _of_words(
    words: Shaped[np.ndarray, " U"], tables: _Tables, width: int
) -> UInt8[np.ndarray, "U width"]:
    """Each feature is its mean over the word's candidates; a similarity is the best of them."""
    table, row = np.empty((len(words), width), np.uint8), np.empty(width)
    unknown, respelled, ordinary = width - 3, width - 2, width - 1
    for number in range(len(words)):
        word = words[number]
        for column in range(width):
            row[column] = 0
        for candidate in range(CANDIDATES):
            known, probability = word.words[candidate], word.probabilities[candidate]
            if known < 0 or not tables.kinds >> word.kinds[candidate] & 1:
                row[unknown] += probability
                continue
            row[respelled] += probability * (candidate > 0)
            similarity = 1 - 2 * word.edits[candidate] / word.letters
            if word.kinds[candidate] == PREFIX:
                similarity = 1 - 2 / word.letters
            in_catalog = 0.0
            for role in range(tables.role_bounds[known], tables.role_bounds[known + 1]):
                in_catalog += tables.role_counts[role]
            total = max(in_catalog, tables.query_records[known], 1e-9)
            row[unknown] += probability * (in_catalog == 0)
            row[ordinary] += probability * (1 - in_catalog / total)
            for role in range(tables.role_bounds[known], tables.role_bounds[known + 1]):
                field, later = divmod(tables.role_numbers[role], 2)
                first = field * _WORD + min(field, tables.fields) * (_FIELD - _WORD)
                count = tables.role_counts[role]
                row[first + later] += probability * _strength(count)
                row[first + 2] += probability * count / total
                if probability > 0.01:
                    row[first + 3] = max(row[first + 3], similarity)
        for column in range(width):
            table[number, column] = min(255 * row[column] + 0.5, 255)
    return table


@kernel
def _add_segments(
    table: UInt8[np.ndarray, "T width"],
    matches: Int[np.ndarray, "M 4"],
    confidences: Float[np.ndarray, " M"],
    tables: _Tables,
) -> None:
    """Where matches overlap, a feature keeps its highest value."""
    reach = np.zeros(len(table), np.int64)  # the longest sure match of a whole value at each token
    for match in range(len(matches)):
        first, length, entry = matches[match, 0], matches[match, 1], matches[match, 2]
        if tables.entry_kinds[entry] <= ALIAS and confidences[match] > 0.5:
            for token in range(first, first + length):
                reach[token] = max(reach[token], length)
    for match in range(len(matches)):
        first, length, entry = matches[match, 0], matches[match, 1], matches[match, 2]
        base, kind = tables.entry_fields[entry] * _FIELD + _WORD, tables.entry_kinds[entry]
        confidence, longest = confidences[match], True
        likelihood = confidence * tables.entry_likelihoods[entry]
        if kind > ALIAS and likelihood < tables.least_likelihood:
            continue  # The search for one query lists these too, for its parse.
        for token in range(first, first + length):
            longest &= reach[token] <= length
        for place in range(length):
            row, later = table[first + place], place > 0
            if longest:
                _raise(row, base + 8 + later, likelihood)
            if kind <= ALIAS:
                _raise(row, base + (length > 1) + later + (0 < place == length - 1), confidence)
                _raise(row, base + 4, confidence * (length > 2))
                _raise(row, base + 5 + later, confidence * longest)
                _raise(row, base + 7, confidence * _strength(tables.entry_records[entry]))
            elif longest:
                _raise(row, base + 10 + (kind != LEADING), likelihood)


@kernel
def _raise(row: UInt8[np.ndarray, " width"], column: int, value: float) -> None:
    row[column] = max(row[column], np.uint8(255 * value))
