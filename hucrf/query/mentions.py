"""From the spans of a query to the catalog's values that they stand for."""

from __future__ import annotations

import bisect
import collections
import functools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hucrf.data.records import Span, Tagged
from hucrf.matching import cooccurrence
from hucrf.matching.index import ValueIndex
from hucrf.matching.kinds import ALIAS
from hucrf.text import folding
from hucrf.text.tokenizer import Tokenizer

_LIKELY = 0.25  # from here a match that the tagger passed over is offered too
_MAX_VALUES, _REACH = 100, 8
# Only a query's first few mentions become conditions, and weighing the rest would take long.
_MOST_SPANS, _MOST_MATCHES, _MOST_MENTIONS = 36, 300, 36
_LEAST_COVERAGE = 0.5
_ABBREVIATION_LIKELIHOOD, _ABBREVIATED_VALUES = 0.5, 20_000
# What ends a name such as `A++`, `C#` or `Aster 8 Plus`. The index folds the signs away.
_MARKS = re.compile(r"(?<=[\w)])(?:\+{1,3}|#|\splus)(?![\w+])", re.IGNORECASE)


class Mention(NamedTuple):
    """A segment of a query that names values of one field.

    Attributes:
        start, end: Its place in the text.
        field: The slot type.
        values: The numbers of the values, the likeliest first.
        likelihood, confidence: As the index gives them.
        is_whole: Whether it names a whole value, and not a part of some.
        span_probability: That of the tagger's span around it; 0 if there is none.
        coverage: The share of that span that names values.
        words_shared, words_lacking: How many of the query's other words the titles of those values
            have, and how many only other titles have.
    """

    start: int
    end: int
    field: str
    values: tuple[int, ...]
    likelihood: float
    confidence: float
    is_whole: bool
    span_probability: float = 0.0
    coverage: float = 1.0
    words_shared: int = 0
    words_lacking: int = 0


class Match(NamedTuple):
    start: int
    end: int
    field: str
    entry: int
    likelihood: float
    confidence: float
    is_whole: bool

    @property
    def is_meant(self) -> bool:
        return self.likelihood >= _LIKELY or (self.is_whole and self.confidence > 0.5)

    def rank(self) -> tuple[float, float]:
        """Longer matches come first, and then likelier ones."""
        weight = (self.end - self.start) * min(2 * self.confidence, 1)
        return -weight, -self.likelihood * (1 + self.is_whole)


class Resolver:
    """Asks the value index what each span means."""

    def __init__(self, index: ValueIndex) -> None:
        self._index, self._tokenizer = index, Tokenizer()
        self._values = functools.lru_cache(20_000)(functools.partial(_values_of, index))
        names = ("entry_fields", "entry_likelihoods", "entry_kinds")
        self._entries = [index.arrays[name].data for name in names]
        self._initials = functools.cache(functools.partial(_by_initials, index))

    def mentions(self, results: Sequence[Tagged]) -> list[tuple[list[Mention], list[Match]]]:
        """For each query, its mentions in order and apart, and all that the index matched in it."""
        pairs = zip(results, self._matches([result.text for result in results]), strict=True)
        return [(self._mentions(result, matches), matches) for result, matches in pairs]

    def _mentions(self, result: Tagged, matches: list[Match]) -> list[Mention]:
        found: list[Mention] = []
        if spans := [span for span in result.spans if span.label in self._index.fields]:
            for span in sorted(spans[:_MOST_SPANS], key=lambda span: span.start - span.end):
                found += [m for m in self._of_span(span, matches) if is_apart(m, found)]
        for match in matches:
            if match.likelihood >= _LIKELY and is_apart(match, found):
                found.append(self.mention(match))
        return [self._in_context(m, result.text) for m in sorted(found)[:_MOST_MENTIONS]]

    def _in_context(self, mention: Mention, text: str) -> Mention:
        if self._index.title is None:
            return mention
        others = text[: mention.start].split()[-_REACH:] + text[mention.end :].split()[:_REACH]
        words = self._index.speller.correct(others)
        shared, lacking = cooccurrence.shared(self._index, mention.values, words)
        return mention._replace(words_shared=shared, words_lacking=lacking)

    def _matches(self, texts: Sequence[str]) -> list[list[Match]]:
        """Those of each text, the longest first."""
        index = self._index
        if len(texts) == 1:
            words, starts, ends = self._tokenizer.pieces_of(texts[0])
            bounds, (_, rows, confidences) = [0], index.search_query(tuple(words))
        else:
            tokens = self._tokenizer.split(texts)
            starts, ends, bounds = (part.tolist() for part in tokens[2:])
            rows, confidences = index.search(index.speller.read(tokens.words), tokens, every=True)
        # For one query, lists cost less than the calls into NumPy would.
        fields, likelihoods, kinds = self._entries
        matches: list[list[Match]] = [[] for _ in texts]
        found = zip(rows.tolist(), confidences.tolist(), strict=True)
        for (first, length, entry, _), confidence in found:
            start, end = starts[first], ends[first + length - 1]
            field = index.fields[fields[entry]]
            likelihood = confidence * likelihoods[entry]
            is_whole = kinds[entry] <= ALIAS
            match = Match._make((start, end, field, entry, likelihood, confidence, is_whole))
            matches[bisect.bisect_right(bounds, first) - 1].append(match)
        return list(map(self._ranked, matches, texts))

    def _ranked(self, matches: list[Match], text: str) -> list[Match]:
        matches = matches[:_MOST_MATCHES]
        if matches and _MARKS.search(text):
            matches = [self._with_marks(match, text) for match in matches]
        return sorted(matches, key=Match.rank) if len(matches) > 1 else matches

    def _with_marks(self, match: Match, text: str) -> Match:
        """Take in the signs after a match, if one of its values has them."""
        if found := _MARKS.match(text, match.end):
            values = (self._index.values[value] for value in self._values(match.entry))
            if marks_of(text[match.end - 1 : found.end()]) in map(marks_of, values):
                return match._replace(end=found.end())
        return match

    def _of_span(self, span: Span, matches: list[Match]) -> list[Mention]:
        """The best matches of the span's field that overlap it. `red or green` has two."""
        probability = 1.0 if span.probability is None else span.probability
        chosen: list[Match] = []
        for match in matches:
            inside = span.start <= match.start and match.end <= span.end
            # The tagger may stop short of a value's edge, as at the `No` of a film's name.
            sure = match.confidence if match.is_whole else match.likelihood
            around = sure > 0.5 and not is_apart(match, [span])
            if match.field == span.label and (inside or around) and is_apart(match, chosen):
                chosen.append(match)
        size = span.end - span.start
        if not any(match.end - match.start >= size for match in chosen):
            if match_of_all := self._respelled(span):
                return [self.mention(match_of_all)._replace(span_probability=probability)]
            if values := self._abbreviated(span):
                place = span.start, span.end, span.label
                return [Mention(*place, values, _ABBREVIATION_LIKELIHOOD, 1.0, False, probability)]
            chosen = [m for m in chosen if m.is_whole or m.likelihood >= _LIKELY / 5]
        coverage = min(sum(match.end - match.start + 1 for match in chosen) / (size + 1), 1)
        return [
            self.mention(match)._replace(span_probability=probability, coverage=coverage)
            for match in chosen
            if coverage >= _LEAST_COVERAGE or match.is_whole
        ]

    def mention(self, match: Match) -> Mention:
        start, end, field, entry, likelihood, confidence, is_whole = match
        return Mention(start, end, field, self._values(entry), likelihood, confidence, is_whole)

    def _respelled(self, span: Span) -> Match | None:
        """The search drops a mistyped first word that starts no value, as a synonym's does not."""
        index, words = self._index, span.text.split()
        if len(words) < 2 or (corrected := index.speller.correct(words)) == words:
            return None
        entry = int(index.entries_of([" ".join(corrected)], [span.label])[0])
        _, likelihoods, kinds = self._entries
        if entry < 0 or kinds[entry] != ALIAS:
            return None
        return Match(span.start, span.end, span.label, entry, likelihoods[entry], 1.0, True)

    def _abbreviated(self, span: Span) -> tuple[int, ...]:
        """The commonest value whose words the span's letters or words begin: `SF`, `San Fran`."""
        words = folding.fold_all([span.text])[0].split()
        if len(words) == 1 and words[0].isalpha() and len(words[0]) <= 4:
            words = list(words[0])
        if len(words) < 2:
            return ()
        known = self._initials(span.label).get("".join(word[0] for word in words), ())
        return tuple(n for n, parts in known if all(map(str.startswith, parts, words)))[:1]


def marks_of(name: str) -> str:
    """
    >>> [marks_of(name) for name in ("A++", "Aster 8 Plus", "Aster 8+ 5G", "Salt + Pepper")]
    ['++', '+', '+', '']
    """
    return "".join(["+" if mark[0].isspace() else mark for mark in _MARKS.findall(name)])


def is_apart(one: Any, others: Sequence[Any]) -> bool:
    """Whether something with a `start` and an `end` overlaps none of the others."""
    for other in others:  # noqa: SIM110 (A generator takes thrice as long, dozens of times a query.)
        if other.start < one.end and one.start < other.end:
            return False
    return True


def _values_of(index: ValueIndex, entry: int) -> tuple[int, ...]:
    """An entry's values, the likeliest first.

    A shop's brands and colours come in families, such as Acme and Acme Pro, so the whole family
    is meant. Elsewhere a phrase that is a whole value does not also mean the longer ones. Nor
    does a synonym, which says what the phrase means.
    """
    values, shares = index.values_of(entry)
    kinds = index.arrays["member_kinds"][slice(*index.arrays["entry_bounds"][entry : entry + 2])]
    is_whole = kinds <= ALIAS
    if is_whole.any() and (index.title is None or (kinds == ALIAS).any()):
        shares = shares * is_whole
    order = np.argsort(-shares - is_whole, kind="stable")[:_MAX_VALUES]
    kept = bisect.bisect_left((shares[order] == 0).tolist(), True)
    return tuple(values[order[:kept]].tolist())


def _by_initials(index: ValueIndex, field: str) -> dict[str, list[tuple[int, list[str]]]]:
    own = index.values_of_field(field)
    own = own[np.argsort(-index.arrays["value_counts"][own], kind="stable")[:_ABBREVIATED_VALUES]]
    found = collections.defaultdict(list)
    texts = folding.fold_all([index.values[value] for value in own])
    for value, text in zip(own.tolist(), texts, strict=True):
        found["".join(word[0] for word in text.split())].append((value, text.split()))
    return found
