"""The value index: which values could this text mean, and how likely is each?"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hucrf.data.synonyms import Alias
from hucrf.matching import candidates, segments, strings
from hucrf.matching.kinds import ALIAS, Kind
from hucrf.matching.speller import Speller
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import Tokens, places_in_runs

if TYPE_CHECKING:
    from jaxtyping import Bool, Float, Int, Shaped

_ALL_KINDS = 2 ** len(Kind) - 1
LEAST_LIKELIHOOD = 0.01  # of a part of a value, unless `every` match is asked for
_RECENT_QUERIES = 8


class Matches(NamedTuple):
    """Segments of tokens that name entries of the index.

    Attributes:
        first, length: The segment.
        entry: The phrase that it spells, in one field. `ValueIndex.values_of` lists its values.
        field: The place of that field in `ValueIndex.fields`.
        kind: A `Kind`.
        confidence: The probability that the phrase is what was typed; 1 if it is exact.
        likelihood: That, times the probability that the phrase means these values.
    """

    first: Int[np.ndarray, " M"]
    length: Int[np.ndarray, " M"]
    entry: Int[np.ndarray, " M"]
    field: Int[np.ndarray, " M"]
    kind: Int[np.ndarray, " M"]
    confidence: Float[np.ndarray, " M"]
    likelihood: Float[np.ndarray, " M"]

    def select(self, which: np.ndarray) -> Matches:
        return Matches(*(column[which] for column in self))

    def tokens(self) -> tuple[Int[np.ndarray, " P"], Int[np.ndarray, " P"]]:
        """Every covered token, and the match that covers it."""
        match = np.arange(len(self.first)).repeat(self.length)
        return self.first[match] + places_in_runs(self.length), match

    def overlapped(self, counted: Bool[np.ndarray, " M"]) -> Bool[np.ndarray, " M"]:
        """Whether each match shares a token with a longer one of those that are `counted`."""
        token, match = self.tokens()
        longest = np.zeros(token.max(initial=0) + 1, np.int64)
        np.maximum.at(longest, token, (self.length * counted)[match])
        return np.bincount(match, longest[token] > self.length[match], len(counted)) > 0


class Candidate(NamedTuple):
    """One value that a segment of text could mean."""

    start: int
    end: int
    field: str
    value: str
    kind: Kind
    likelihood: float


@dataclasses.dataclass(frozen=True, eq=False)
class ValueIndex:
    """A catalog's values, their parts and their aliases, in flat arrays.

    Attributes:
        fields: The slot types that have values.
        title: The slot type that the other words of product titles fill: "" if they fill none,
            and None if the catalog has no titles.
        speller: The words of the catalog and the queries.
        arrays: Five groups, by the start of their names. `value_` has a row for each value,
            `entry_` for each phrase and field, and `member_` for each value of an entry.
            `record_` lists each record's values, and `role_` each word's counts as the first and
            as a later word of each field, of titles, and of the names in titles. Lists lie
            end to end, and `bounds` says where each begins. `cooccurrence` adds one more array.
        kinds: A bit for each `Kind` of match that is in use.
    """

    fields: tuple[str, ...]
    title: str | None
    speller: Speller
    arrays: dict[str, np.ndarray]
    kinds: int = _ALL_KINDS

    @property
    def size(self) -> int:
        """The number of records."""
        return len(self.arrays["record_bounds"]) - 1

    @property
    def owners(self) -> Int[np.ndarray, " cells"]:
        """The record that each of `record_values` belongs to."""
        return np.arange(self.size, dtype=np.int32).repeat(np.diff(self.arrays["record_bounds"]))

    @property
    def slots(self) -> tuple[str, ...]:
        """The slot types that the catalog can teach."""
        return tuple(sorted({*self.fields, *filter(None, [self.title])}))

    @functools.cached_property
    def values(self) -> list[str]:
        """Spelled as in the catalog."""
        return strings.unpack(self.arrays["value_texts"])

    @property
    def aliases(self) -> list[Alias]:
        """All that were given or learned, even those whose value this catalog lacks."""
        texts = strings.unpack(self.arrays["alias_texts"])
        return list(map(Alias, texts[::3], texts[1::3], texts[2::3]))

    def matches(self, tokens: Tokens, exact: bool = False, every: bool = False) -> Matches:
        """What each segment of the queries could mean.

        Args:
            tokens: The queries.
            exact: Respell no word. That is much faster for text with many rare words.
            every: Also list the parts of values that are very unlikely to be meant.
        """
        words = as_typed(tokens.words) if exact else self.speller.read(tokens.words)
        rows, confidence = self.search(words, tokens, every)
        first, length, entry, kind = rows.T
        field = self.arrays["entry_fields"][entry].astype(np.int64)
        likelihood = confidence * self.arrays["entry_likelihoods"][entry]
        return Matches(first, length, entry, field, kind, confidence, likelihood)

    def search(
        self, words: Shaped[np.ndarray, " U"], tokens: Tokens, every: bool = False
    ) -> tuple[Int[np.ndarray, "M 4"], Float[np.ndarray, " M"]]:
        """`matches` as its kernel gives them, from the candidates of the tokens' words."""
        ids, bounds = (np.asarray(part, np.int64) for part in (tokens.ids, tokens.bounds))
        least = 0.0 if every else LEAST_LIKELIHOOD
        return segments.search(words, ids, bounds, self._table, self.kinds, least)

    @functools.cached_property
    def search_query(self) -> Callable[[tuple[str, ...]], tuple[np.ndarray, ...]]:
        """The candidates of one query's tokens, and every match that `search` finds for them.

        A parse asks right after the tagger, so the last answers are kept. Do not change them.
        """
        search = functools.partial(_search_query, self.speller, self._table, self.kinds)
        return functools.lru_cache(_RECENT_QUERIES)(search)

    def look_up(self, text: str) -> list[Candidate]:
        """The values that the segments of one text could mean, the likeliest first."""
        tokens, found = Tokenizer().split([text]), []
        for first, length, entry, field, kind, _, likelihood in zip(
            *(column.tolist() for column in self.matches(tokens)), strict=True
        ):
            start, end = int(tokens.starts[first]), int(tokens.ends[first + length - 1])
            for value, share in zip(*self.values_of(entry), strict=True):
                named = self.fields[field], self.values[value], Kind(kind)
                found.append(Candidate(start, end, *named, likelihood * float(share)))
        return sorted(found, key=lambda candidate: -candidate.likelihood)

    def values_of(self, entry: int) -> tuple[Int[np.ndarray, " N"], Float[np.ndarray, " N"]]:
        """An entry's values, and how its likelihood is shared among them."""
        members = slice(*self.arrays["entry_bounds"][entry : entry + 2])
        return self.arrays["member_values"][members], self.arrays["member_shares"][members]

    def values_in(self, record: int) -> Int[np.ndarray, " N"]:
        """The values that a record has, in all fields."""
        bounds = self.arrays["record_bounds"]
        return self.arrays["record_values"][bounds[record] : bounds[record + 1]]

    def values_of_field(self, field: str) -> Int[np.ndarray, " N"]:
        return (self.arrays["value_fields"] == self.fields.index(field)).nonzero()[0]

    def is_whole(self, matches: Matches) -> Bool[np.ndarray, " M"]:
        """Whether each match names all of a value, however it was typed."""
        return self.arrays["entry_kinds"][matches.entry] <= ALIAS

    def entries_of(self, phrases: Sequence[str], fields: Sequence[str]) -> Int[np.ndarray, " N"]:
        """The entry that each phrase spells exactly in its field, or -1."""
        tokens = Tokenizer().split(phrases)
        tokens = tokens.select(as_typed(tokens.words)["letters"][tokens.ids] > 0)
        found = self.matches(tokens, exact=True, every=True)
        owners = tokens.owners[found.first]
        wanted = np.array([self.fields.index(f) if f in self.fields else -1 for f in fields], int)
        fits = (found.length == np.diff(tokens.bounds)[owners]) & (found.field == wanted[owners])
        entries = np.full(len(phrases), -1)
        entries[owners[fits]] = found.entry[fits]
        return entries

    def listed(self, pairs: Collection[tuple[str, str]]) -> set[tuple[str, str]]:
        """Those of the (field, phrase) pairs that are whole values."""
        fields, phrases = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        entries, kinds = self.entries_of(phrases, fields).tolist(), self.arrays["entry_kinds"]
        return {p for p, n in zip(pairs, entries, strict=True) if n >= 0 and kinds[n] <= ALIAS}

    def commonest(self, field: str, limit: int) -> list[tuple[str, int]]:
        """A field's values with their numbers of records."""
        own = self.values_of_field(field)
        counts = self.arrays["value_counts"][own]
        # Ties are shuffled, since a catalog is often sorted by age or by name.
        order = np.lexsort((np.random.default_rng(0).random(len(own)), -counts))[:limit]
        return [(self.values[own[n]], int(counts[n])) for n in order.tolist()]

    def word_counts(self, words: Sequence[str]) -> Int[np.ndarray, "U fields+2 2"]:
        """In how many records each word is the first of a field, and a later one.

        After the fields come titles, and the names in titles.
        """
        counts = np.zeros((len(words), 2 * len(self.fields) + 4), np.int64)
        bounds = self.arrays["role_bounds"]
        for row, word in zip(counts, self.speller.numbers(words).tolist(), strict=True):
            own = slice(bounds[word], bounds[word + 1]) if word >= 0 else slice(0)
            row[self.arrays["role_numbers"][own]] = self.arrays["role_counts"][own]
        return counts.reshape(len(words), len(self.fields) + 2, 2)

    def to_json(self) -> dict[str, Any]:
        return {"fields": self.fields, "title": self.title, "kinds": self.kinds}

    @classmethod
    def from_json(
        cls, fields: dict[str, Any], speller: Speller, arrays: dict[str, np.ndarray]
    ) -> ValueIndex:
        return cls(tuple(fields["fields"]), fields["title"], speller, arrays, fields["kinds"])

    @functools.cached_property
    def _table(self) -> segments.Table:
        keys, vocabulary = self.arrays["entry_keys"], self.speller.vocabulary
        bits = max(len(keys).bit_length(), 1)
        shift = np.uint64(64 - bits)
        sizes = np.bincount((keys >> shift).view(np.int64), minlength=1 << bits)
        kinds, parts, likelihoods = (
            self.arrays[f"entry_{n}"] for n in ("kinds", "parts", "likelihoods")
        )
        buckets = strings.bounds_of(sizes).astype(np.int32)
        return segments.Table(
            keys, buckets, shift, kinds, parts, likelihoods, vocabulary.values, vocabulary.powers
        )

    def __reduce__(self) -> tuple[type[ValueIndex], tuple[Any, ...]]:
        return ValueIndex, (self.fields, self.title, self.speller, self.arrays, self.kinds)


def _search_query(
    speller: Speller, table: segments.Table, kinds: int, tokens: tuple[str, ...]
) -> tuple[np.ndarray, ...]:
    words, ids, bounds = speller.read(tokens), np.arange(len(tokens)), np.array((0, len(tokens)))
    return words, *segments.search(words, ids, bounds, table, kinds, 0.0)


def as_typed(words: Sequence[str]) -> Shaped[np.ndarray, " U"]:
    """Each word with itself as its only candidate."""
    folded, parts = strings.fold(words)
    return candidates.as_typed(strings.Letters.of(folded), parts)
