"""Tagged queries in, filters out: values and ranges, their cue words, and what is left over."""

from __future__ import annotations

import bisect
import dataclasses
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hucrf.data.records import Span, Tagged
from hucrf.filters import probabilities
from hucrf.filters.cues import LISTS, either, key
from hucrf.filters.knowledge import Knowledge
from hucrf.filters.ranges import COMPARISONS, Range, RangeReader
from hucrf.filters.results import Filter, Parsed
from hucrf.filters.values import Mention, Resolver, is_apart
from hucrf.memory import Memory

MAX_CHARACTERS = 2000  # filters are sought only so far into a query
MAX_FILTERS = 12  # on values, and as many on ranges
LEAST_BOOST = 0.15
_WORDS_REMEMBERED = 50_000
_WORD = re.compile(r"(?<![\w'’-])[^\W\d_]{3,}(?![\w'’-])")
Tag = Callable[[Iterable[str]], list[Tagged]]


class _Place(NamedTuple):
    start: int
    end: int


class Parser:
    """Threads may share it."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge, cues = knowledge, knowledge.cues
        self._resolver = Resolver(knowledge.index)
        self._ranges = RangeReader(knowledge.columns, cues)
        negation = rf"(?<!\w)(?:{either(cues['not'])})[\s-]+|(?<!\S)-(?=\w)"
        self._negations = re.compile(negation, re.IGNORECASE).finditer
        self._is_or = re.compile(rf"(?:\s*(?:{either(cues['or'])}))+\s*", re.IGNORECASE).fullmatch
        self._and = set(cues["and"])
        self._cue_words = {word for name in LISTS for cue in cues[name] for word in cue.split()}
        self._cuts: Memory[int] = Memory(_WORDS_REMEMBERED)
        self._measured = {column.field for column in knowledge.columns if column.unit}
        self._units = set(cues["units"]) - set(cues["ordinary words"])
        self._prices = {column.field for column in knowledge.columns if column.role == "price"}

    def parse(self, texts: Iterable[str], tag: Tag, threshold: float) -> list[Parsed]:
        """Conditions that are at least as likely as the threshold become filters."""
        results = tag(texts)
        cuts = [self._missing_spaces(result.text) for result in results]
        if not any(cuts):
            return self._parse(results, tag, threshold)
        spaced = iter(tag([_cut(r.text, at) for r, at in zip(results, cuts, strict=True) if at]))
        read = [next(spaced) if at else r for r, at in zip(results, cuts, strict=True)]
        return list(map(_as_typed, self._parse(read, tag, threshold), results, cuts))

    def _missing_spaces(self, text: str) -> list[int]:
        words = list(_WORD.finditer(text, 0, MAX_CHARACTERS))
        cuts = self._cuts.recall([word[0] for word in words], self._knowledge.index.speller.cuts)
        return [word.start() + cut for word, cut in zip(words, cuts, strict=True) if cut]

    def _parse(self, results: Sequence[Tagged], tag: Tag, threshold: float) -> list[Parsed]:
        parsed = []
        for result, (mentions, ranges, negations) in zip(results, self.read(results), strict=True):
            text = result.text
            if negations or any(_straddles(s, r) for s in result.spans for r in ranges):
                # Few taggers have seen such cues, and they take them for part of a name.
                cues = [*ranges, *(_Place(start, end) for end, start in negations.items())]
                mentions = next(self.read(tag([_blanked(_shortened(text), cues)])))[0]
            found = [*self._of_mentions(mentions, negations), *map(self._of_range, ranges)]
            found = self._connected(text, found, negations)
            filters = self._satisfiable([f for f in found if f.probability >= threshold])
            boosts = [f for f in found if f not in filters and f.probability >= LEAST_BOOST]
            # As keywords, `without zinc` would find what is not wanted, and `under $1` nothing.
            used = [f for f in boosts if f.negated or (f.range and f.probability >= threshold)]
            keywords = self._keywords(text, sorted(filters + used, key=lambda f: f.start))
            parsed.append(Parsed(text, result.spans, keywords, filters, boosts))
        return parsed

    def read(
        self, results: Sequence[Tagged]
    ) -> Iterator[tuple[list[Mention], list[Range], dict[int, int]]]:
        """Each query's mentions and ranges, and where each negation starts, by where it ends."""
        results = [
            Tagged(kept := _shortened(text), [span for span in spans if span.end <= len(kept)])
            for text, spans, _ in results
        ]
        for (text, *_), (mentions, matches) in zip(
            results, self._resolver.mentions(results), strict=True
        ):
            # A cue or a number inside a name is part of it: `No Country for Old Men`, `Xbox 360`.
            names = [m for m in matches if m.is_whole and m.confidence == 1]
            ranges = [
                r for r in self._ranges.read(text) if not self._is_in_name(text, r, names, mentions)
            ]
            cues = (_Place(*found.span()) for found in self._negations(text))
            negations = {
                cue.end: cue.start
                for cue in cues
                if is_apart(cue, ranges)
                and not any(m.start <= cue.start and cue.end < m.end for m in matches if m.is_meant)
            }
            mentions = [
                mention
                for mention in mentions
                if is_apart(mention, ranges)
                and mention.field not in self._prices
                and not any(start <= mention.start < end for end, start in negations.items())
                and not self._is_cue(text, mention)
                and not self._is_other_amount(text, mention)
                and not self._has_other_number(text, mention)
            ]
            yield mentions[:MAX_FILTERS], ranges[:MAX_FILTERS], negations

    def _is_cue(self, text: str, mention: Mention) -> bool:
        """A cue word names a value only if it spells all of it, and the tagger agrees."""
        is_sure = mention.is_whole and mention.confidence == 1 and mention.span_probability
        return not is_sure and text[mention.start : mention.end].lower() in self._cue_words

    def _is_other_amount(self, text: str, mention: Mention) -> bool:
        """`500 watt` is no volume of 500. With a unit that fits, it would have been a range."""
        following = text[mention.end :].lower().split()[:1]
        return mention.field in self._measured and any(word in self._units for word in following)

    def _has_other_number(self, text: str, mention: Mention) -> bool:
        """The `year` of `9 year` is no part of `3-5 years`."""
        if mention.is_whole or not "".join(text[: mention.start].split()[-1:]).isdigit():
            return False
        values = self._knowledge.index.values
        return all(values[value][0].isdigit() for value in mention.values)

    def _is_in_name(
        self, text: str, found: Range, names: Sequence, mentions: list[Mention]
    ) -> bool:
        field = self._knowledge.columns[found.column].field
        for name in names:
            if name.field != field and name.start <= found.start and found.end <= name.end:
                is_longer = name.end - name.start > found.end - found.start
                if is_longer or any(m[:3] == name[:3] and m.span_probability for m in mentions):
                    return True
        # A bare value of a slot, such as a year, is a mention, with a calibrated probability.
        is_exact = len(set(found.bounds.values())) < len(found.bounds)
        is_bare = text[found.start : found.end].isdigit()
        return is_exact and is_bare and any(not is_apart(mention, [found]) for mention in mentions)

    def _of_mentions(self, mentions: list[Mention], negations: dict[int, int]) -> Iterator[Filter]:
        knowledge = self._knowledge
        found = [
            Filter(
                *(m.field, [knowledge.index.values[value] for value in m.values], None, False),
                *(m.start, m.end, probabilities.probability(m, knowledge.weights)),
            )
            for m in mentions
        ]
        sure = [f for f in found if f.probability > 0.5 and f.start not in negations]
        for mention, own in zip(mentions, found, strict=True):
            others = [f for f in sure if f.field != own.field and len(mention.values) > 1]
            if others:
                # Of the people with one surname, those who go with the other spans come first.
                kept = np.all(list(map(knowledge.passing, others)), 0)
                fitting = [kept[knowledge.records_with(value)].any() for value in mention.values]
                ranked = sorted(
                    zip(fitting, own.values or (), strict=True), key=lambda pair: not pair[0]
                )
                own = dataclasses.replace(own, values=[value for _, value in ranked])
            yield own

    def _of_range(self, found: Range) -> Filter:
        column, place = self._knowledge.columns[found.column], (found.start, found.end)
        if column.spellings is None:
            return Filter(column.field, None, found.bounds, False, *place, found.probability)
        values = [
            cell
            for cell, amount in column.spellings.items()
            if all(COMPARISONS[name](amount, bound) for name, bound in found.bounds.items())
        ]
        return Filter(column.field, values, None, False, *place, found.probability * bool(values))

    def _connected(self, text: str, found: list[Filter], negations: dict[int, int]) -> list[Filter]:
        """Join alternatives into one filter, and apply each negation to the filter after it."""
        joined: list[Filter] = []
        for this in sorted(found, key=lambda f: f.start):
            last = joined[-1] if joined else this
            between = text[last.end : this.start]
            # `without red and green` rules out both.
            is_or = self._is_or(between) or (last.negated and key(between) in self._and)
            is_alternative = last is not this and last.field == this.field and is_or
            if is_alternative and last.range and this.range and "," not in between:
                joined[-1:] = _either_range(last, this)
            elif is_alternative and last.values and this.values:
                values = list(dict.fromkeys(last.values + this.values))
                # Each side vouches for the other's field.
                probability = max(last.probability, this.probability) * min(
                    2 * min(last.probability, this.probability), 1
                )
                joined[-1] = dataclasses.replace(
                    last, values=values, end=this.end, probability=probability
                )
            elif this.start in negations:
                joined.append(dataclasses.replace(this, negated=True, start=negations[this.start]))
            else:
                joined.append(this)
        return joined

    def _satisfiable(self, filters: list[Filter]) -> list[Filter]:
        """Leave out the least likely filter until some record passes all the others."""
        fields = self._knowledge.index.fields
        if (
            len(filters) == 1
            and filters[0].values
            and filters[0].field in fields
            and not filters[0].negated
        ):
            return filters
        ranked = sorted(filters, key=lambda found: -found.probability)
        kept = [self._knowledge.passing(found) for found in ranked]
        # One that no record passes by itself must not take the likelier ones down with it.
        usable = [n for n, records in enumerate(kept) if records.any()]
        while usable and not functools.reduce(np.logical_and, (kept[n] for n in usable)).any():
            usable.pop()
        return sorted((ranked[n] for n in usable), key=lambda found: found.start)

    def _keywords(self, text: str, filters: list[Filter]) -> str:
        edges = [0, *(edge for found in filters for edge in (found.start, found.end)), len(text)]
        pieces = " ".join(
            text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)
        )
        rest = [word for word in pieces.split() if any(map(str.isalnum, word))]
        if filters and rest and _is_begun(text, filters[-1]):
            rest.pop()
        left = " ".join(rest)
        words = [
            w for w in _WORD.findall(left[:MAX_CHARACTERS]) if w.lower() not in self._cue_words
        ]
        corrected = dict(zip(words, self._knowledge.index.speller.correct(words), strict=True))
        return _WORD.sub(lambda word: corrected.get(word[0], word[0]), left)


def _shortened(text: str) -> str:
    """It is cut between words, since half a number would be another number."""
    return text if len(text) <= MAX_CHARACTERS else text[:MAX_CHARACTERS].rpartition(" ")[0]


def _cut(text: str, places: list[int]) -> str:
    return " ".join(text[a:b] for a, b in itertools.pairwise([0, *places, len(text)]))


def _as_typed(parsed: Parsed, result: Tagged, cuts: list[int]) -> Parsed:
    """From the text with spaces put in at the cuts, back to the text as it was given."""
    added = [cut + count for count, cut in enumerate(cuts)]

    def moved(found: Filter) -> Filter:
        start, end = (at - bisect.bisect_left(added, at) for at in (found.start, found.end))
        return dataclasses.replace(found, start=start, end=end)

    conditions = (list(map(moved, listed)) for listed in (parsed.filters, parsed.boosts))
    return Parsed(result.text, result.spans, parsed.keywords, *conditions)


def _straddles(span: Span, found: Range) -> bool:
    return not is_apart(span, [found]) and (span.start < found.start or found.end < span.end)


def _blanked(text: str, places: Sequence[Any]) -> str:
    for place in places:
        text = text[: place.start] + " " * (place.end - place.start) + text[place.end :]
    return text


def _is_begun(text: str, last: Filter) -> bool:
    """Whether the query ends in the first letters of the value's next word, as `halden b` does."""
    said, begun = text[last.start : last.end].lower(), text[last.end :].lower().split()
    whole = f"{said} {''.join(begun)}"
    return len(begun) == 1 and any(value.lower().startswith(whole) for value in last.values or ())


def _either_range(one: Filter, other: Filter) -> list[Filter]:
    """A filter has one range. `80s or 90s` meet, and two that lie apart can only be boosts."""
    (low, end), (start, high) = sorted(
        [(f.range or {}).get(side, math.nan) for side in ("gte", "lte")] for f in (one, other)
    )
    if start - end <= 1 <= min(end - low, high - start) and not math.isnan(high):
        whole = {"gte": low, "lte": max(end, high)}
        return [dataclasses.replace(one, range=whole, end=other.end)]
    halves = one, dataclasses.replace(other, negated=one.negated)
    return [dataclasses.replace(f, probability=f.probability / (2 - f.negated)) for f in halves]
