"""What a query may mean. Producers turn its analysis into conditions, each with its evidence."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hucrf.query import matchers as m
from hucrf.query import probabilities
from hucrf.query.analysis import Analysis
from hucrf.query.conflicts import Conflicts
from hucrf.query.mentions import Mention, is_apart, marks_of
from hucrf.query.ranges import Range
from hucrf.query.results import Filter
from hucrf.query.statistics import CatalogStatistics
from hucrf.schema import headers
from hucrf.text.amounts import rounded
from hucrf.text.cues import either, key

# A size names what lies a little above it, as 15 inches do 15.6. Converted, it may lie a little
# below, as 1000 GB does for 1024.
_MOST_ABOVE, _MOST_BELOW = 1.1, 0.975
_NEAR = 1.5  # A limit is about the column that has amounts within this factor of it.
_CACHED_MEANINGS = 5000


class Condition(NamedTuple):
    """One thing that a query may ask of a product.

    Attributes:
        filter: As `parse` gives it, with its place and its probability.
        in_column: The column has the value, one of its family, or an amount in the range. Like
            the other matchers, it is not negated.
        whole: The column has the very value that was named, and not just one of its family.
        phrase: What the values of its family have in common.
        sayings: The terms with which a text would say so.
        in_other_columns: Another slot's value says so.
        denied: For a negation, the title says that the product lacks it.
        is_limit: Whether it bounds an amount, as `under $50` does and `15 inch` does not.
        is_verbatim: Whether it was typed with its signs, as `A+++` is, and so is in no doubt.
        is_predicted: Whether the query only implies it, as with a category that it does not name.
        conflict: Why its words more likely mean something else; "" if they do not.
        has_synonyms: Whether an override gives it sayings, so that its column alone will not do.
        override: The line of the override that it comes from; 0 if it is the model's own.
    """

    filter: Filter
    in_column: m.Matcher
    whole: m.Matcher = m.NOTHING
    phrase: str = ""
    sayings: tuple[tuple[str, ...], ...] = ()
    in_other_columns: m.Matcher = m.NOTHING
    denied: m.Matcher = m.NOTHING
    is_limit: bool = False
    is_verbatim: bool = False
    is_predicted: bool = False
    conflict: str = ""
    has_synonyms: bool = False
    override: int = 0

    @property
    def is_stated(self) -> bool:
        """Limits, negations and overrides are demands in so many words. Values are our reading."""
        return self.is_limit or self.filter.negated or bool(self.override)

    def said_in(self, field: str) -> m.Matcher:
        return m.any_of(*(m.Phrase(field, terms) for terms in self.sayings))

    def but(self, **changes: Any) -> Condition:
        """The same condition with changes to its filter."""
        return self._replace(filter=dataclasses.replace(self.filter, **changes))


class Producers:
    """Threads may share it."""

    def __init__(self, statistics: CatalogStatistics, conflicts: Conflicts) -> None:
        self._statistics, self._conflicts, cues = statistics, conflicts, statistics.cues
        self._is_or = re.compile(rf"(?:\s*(?:{either(cues['or'])}))+\s*", re.IGNORECASE).fullmatch
        # The `nuts or ` of `no nuts or peanut`, where the catalog has only the second.
        self._is_other_or = re.compile(
            rf"\w+\s+(?:{either(cues['or'])})\s+", re.IGNORECASE
        ).fullmatch
        self._and = set(cues["and"])
        before, after = (
            {tuple(statistics.analyzer.terms(cue)) for cue in cues.get(name, ())}
            for name in ("not", "free of")
        )
        self._around_denials: list[tuple[tuple[str, ...], tuple[str, ...]]]
        self._around_denials = [(cue, ()) for cue in sorted(before) if len(cue) == 1]
        self._around_denials += [((), cue) for cue in sorted(after)]
        self._measured = {c.field: n for n, c in enumerate(statistics.columns) if c.unit}
        self._meaning = functools.lru_cache(_CACHED_MEANINGS)(self._meaning_of)

    def conditions(self, analysis: Analysis) -> list[Condition]:
        """In the order of the text."""
        if not (analysis.mentions or analysis.has_cues):
            return []
        found = [*self._of_mentions(analysis), *self._of_ranges(analysis)]
        if analysis.rulings:
            found = [self._with_synonyms(analysis, condition) for condition in found]
            found += self._of_overrides(analysis)
        doubted = [condition for condition in found if condition.conflict]
        joined = self._connected(analysis, [c for c in found if not c.conflict])
        joined = [self._unless_in_title(analysis.text, condition) for condition in joined]
        joined = [self._free_of(analysis, condition) for condition in joined]
        return sorted(joined + doubted, key=lambda condition: condition.filter.start)

    def _of_overrides(self, analysis: Analysis) -> Iterator[Condition]:
        for ruling in analysis.rulings:
            for matcher, own in ruling.bound.means if ruling.reads else ():
                condition = Condition(own, matcher, override=ruling.rule.line)
                condition = condition.but(start=ruling.start, end=ruling.end)
                is_measured = own.values and own.field in self._measured
                found = self._as_amount(condition) if is_measured else condition
                yield condition if found.conflict else found

    def _with_synonyms(self, analysis: Analysis, condition: Condition) -> Condition:
        """A product that says an override's synonym meets the condition too."""
        own = (ruling for ruling in analysis.rulings if not is_apart(ruling, [condition.filter]))
        terms = self._statistics.analyzer.terms
        added = tuple(tuple(terms(synonym)) for ruling in own for synonym in ruling.rule.synonyms)
        return condition._replace(sayings=condition.sayings + added, has_synonyms=bool(added))

    def _unless_in_title(self, text: str, condition: Condition) -> Condition:
        """`max 90` is no price in a shop that sells the Air Max 90, nor `non stick` a negation."""
        typed = text[condition.filter.start : condition.filter.end]
        is_open = condition.is_stated and not condition.override
        tokens = self._statistics.analyzer.tokens(typed) if is_open else []
        is_plain = (
            all(len(t.terms) == 1 for t in tokens)
            and typed.replace("-", " ").replace(" ", "").isalnum()
        )
        phrase = m.Phrase(m.TITLE, tuple(token.terms[0] for token in tokens))
        # `sans gluten` in a title bears out that a list of allergens lacks it.
        is_listed = any(self._statistics.sources.get(condition.filter.field, {}).values())
        if (
            is_plain
            and not (is_listed and condition.filter.negated)
            and len(tokens) > 1
            and self._statistics.is_shop
            and self._statistics.sets.of(phrase)
        ):
            return condition._replace(conflict="it is part of a title")
        return condition

    def _ruled_out(self, condition: Condition) -> Condition:
        """Titles also name what a product lacks, as `Gluten Free` does. Those are not hidden."""
        sets = self._statistics.sets
        phrases = (
            m.Phrase(m.TITLE, (*before, *saying, *after))
            for saying in condition.sayings
            for before, after in self._around_denials
        )
        denied = m.any_of(*filter(sets.of, phrases))
        return condition._replace(denied=denied).but(negated=True)

    def _free_of(self, analysis: Analysis, condition: Condition) -> Condition:
        """`gluten free` rules out gluten, unless the products that say so have the value."""
        if (end := analysis.free_of.get(condition.filter.end)) is None or condition.is_limit:
            return condition
        ruled_out, sets = self._ruled_out(condition).but(end=end), self._statistics.sets
        saying_so = sets.of(ruled_out.denied)
        if 2 * saying_so.intersection_cardinality(sets.of(condition.in_column)) > len(saying_so):
            return condition  # `Nike Free`
        # `acme free standing ladder` wants that brand, and `not gluten free` wants who knows what.
        columns = self._statistics.sources.get(condition.filter.field, {})
        is_of_contents = any(columns.values()) or any(map(headers.is_of_contents, columns))
        is_sure = saying_so or is_of_contents or analysis.text[condition.filter.end] != " "
        is_category = self._statistics.slots.profile(condition.filter.field).is_category
        if is_category or condition.filter.negated or not is_sure:
            if condition.override:
                return condition
            return condition._replace(conflict="it may be what the product lacks")
        return ruled_out

    def _of_mentions(self, analysis: Analysis) -> Iterator[Condition]:
        sets = self._statistics.sets
        found = [self._of_mention(analysis, mention) for mention in analysis.mentions]
        sure = [
            c
            for c in found
            if c.filter.probability > 0.5 and not c.conflict
            if c.filter.start not in analysis.negations and c.filter.end not in analysis.free_of
        ]
        for condition in found:
            field, values = condition.filter.field, condition.filter.values or []
            others = tuple(c.in_column for c in sure if c.filter.field != field)
            if others and len(values) > 1 and not self._statistics.is_shop:
                # Of the people with one surname, those who go with the other spans come first.
                kept = sets.of(m.AllOf(others))
                fits = {v: kept.intersect(sets.of(m.Values(field, (v,)))) for v in values}
                condition = condition.but(values=sorted(values, key=lambda v: not fits[v]))
            yield condition

    def _of_mention(self, analysis: Analysis, mention: Mention) -> Condition:
        typed = analysis.corrected(analysis.text[mention.start : mention.end])
        meant = self._meaning(mention.field, mention.values, mention.is_whole, typed)
        probability = probabilities.probability(mention, self._statistics.weights)
        values, place = list(meant.filter.values or ()), (mention.start, mention.end)
        condition = meant._replace(
            filter=Filter(mention.field, values, None, False, *place, probability),
            conflict=self._conflicts.of(analysis.text, mention, analysis.mentions),
        )
        return self._as_amount(condition) if mention.field in self._measured else condition

    def _meaning_of(
        self, field: str, numbers: tuple[int, ...], is_whole: bool, typed: str
    ) -> Condition:
        """What a mention asks for in any query. It has yet no place and no probability."""
        statistics, slots, marks = self._statistics, self._statistics.slots, marks_of(typed)
        phrase, family = slots.family(field, numbers, is_whole, typed)
        named = tuple(statistics.index.values[number] for number in numbers)
        values = named if field in self._measured else family
        others = [slot for slot in statistics.index.fields if slot != field]
        elsewhere = (
            m.Values(slot, found) for slot in others if (found := slots.holding(slot, phrase))
        )
        # Terms have no `+`, so text cannot tell an A+ from an A++.
        is_verbatim = bool(marks) and marks == marks_of(values[0])
        texts = () if is_verbatim else (values[0] if is_whole else phrase, typed)
        sayings = (tuple(statistics.analyzer.terms(text)) for text in texts)
        whole = tuple(v for v in named if slots.is_just(v, phrase) and marks_of(v) == marks)
        return Condition(
            Filter(field, list(values), None, False, 0, 0, 0.0),
            in_column=m.Values(field, values),
            whole=m.Values(field, whole),
            phrase=phrase,
            sayings=tuple(filter(None, dict.fromkeys(sayings))),
            in_other_columns=m.any_of(*elsewhere),
            is_verbatim=is_verbatim,
        )

    def _as_amount(self, condition: Condition) -> Condition:
        """A column with a unit is always asked for a range, so that its field has one type."""
        number = self._measured[condition.filter.field]
        records = list(self._statistics.sets.of(condition.in_column))
        amounts = self._statistics.amounts[number, records]
        if self._statistics.columns[number].spellings is not None or np.isnan(amounts).all():
            return condition
        low, high = (rounded(float(extreme(amounts))) for extreme in (np.nanmin, np.nanmax))
        ranged = condition.but(values=None, range={"gte": low, "lte": high})
        if high > _MOST_ABOVE * low and not ranged.conflict:  # `GB` alone is part of every value.
            return ranged._replace(conflict="it names no one amount")
        return ranged

    def _of_ranges(self, analysis: Analysis) -> Iterator[Condition]:
        for _, group in itertools.groupby(analysis.ranges, lambda found: found.start):
            readings = list(group)
            # `32 GB` is memory and `512 GB` storage, since those are the amounts that they have.
            sizes = [len(self._amounts_near(found)) for found in readings]
            share = (max(sizes) + 1) / (sum(sizes) + len(sizes))
            best = readings[sizes.index(max(sizes))]
            yield self._of_range(analysis.text, best._replace(probability=best.probability * share))

    def _amounts_near(self, found: Range) -> np.ndarray:
        """The catalog's amounts that an exact size names, or that lie near a limit."""
        within, bounds = self._statistics.sets.amount_index(found.column).amounts, found.bounds
        if not found.is_exact:
            low, high = min(bounds.values()) / _NEAR, max(bounds.values()) * _NEAR
            return within([("gte", low), ("lte", high)])
        size = bounds["gte"]
        low = min(size * _MOST_BELOW, size) if found.is_approximate else size
        high = min(size + found.step, size * _MOST_ABOVE)
        return within([("gte", low), ("lt", high) if high > size else ("lte", size)])

    def _of_range(self, text: str, found: Range) -> Condition:
        statistics, bounds = self._statistics, found.bounds
        column, place = statistics.columns[found.column], (found.start, found.end)
        exact = m.Between(found.column, tuple(bounds.items()))
        is_size = found.is_exact and column.role != "price"
        if is_size and column.unit and len(named := self._amounts_near(found)):
            bounds = {"gte": rounded(float(named[0])), "lte": rounded(float(named[-1]))}
        own = Filter(column.field, None, bounds, False, *place, found.probability)
        if (values := column.cells_within(bounds)) is not None:
            probability = found.probability if values else 0.0
            own = Filter(column.field, values, None, False, *place, probability)
        spellings = []
        if is_size:
            spellings = [text[found.start : found.end], found.said, *self._cells(exact)]
        tokens = statistics.analyzer.tokens("; ".join(spellings))
        return Condition(
            own,
            in_column=m.Between(found.column, tuple(bounds.items())),
            whole=exact if is_size else m.NOTHING,
            sayings=tuple(dict.fromkeys(token.terms for token in tokens if len(token.terms) > 1)),
            is_limit=not is_size,
        )

    def _cells(self, size: m.Between) -> list[str]:
        """How the catalog writes a size: `500 ml` for half a litre."""
        index, field = self._statistics.index, self._statistics.columns[size.column].field
        records = self._statistics.sets.of(size)
        if field not in index.fields or not records:
            return []
        values = index.values_in(records.min())
        own = values[index.arrays["value_fields"][values] == index.fields.index(field)]
        return [index.values[value] for value in own[:1].tolist()]

    def _connected(self, analysis: Analysis, found: Sequence[Condition]) -> list[Condition]:
        """Join alternatives into one condition, and apply each negation to the one after it."""
        joined: list[Condition] = []
        for condition in sorted(found, key=lambda c: c.filter.start):
            this, last = condition.filter, (joined[-1] if joined else condition).filter
            between = analysis.text[last.end : this.start]
            # `without red and green` rules out both.
            is_ruled_out = last.negated or this.end in analysis.free_of
            is_or = self._is_or(between) or (is_ruled_out and key(between) in self._and)
            is_alternative = last is not this and last.field == this.field and is_or
            if is_alternative and last.range and this.range and "," not in between:
                joined[-1:] = _either_range(joined[-1], condition)
            elif is_alternative and last.values and this.values:
                # Each side vouches for the other's field.
                low, high = sorted([last.probability, this.probability])
                values = list(dict.fromkeys(last.values + this.values))
                either_one = _either(joined[-1], condition)
                either_one = self._ruled_out(either_one) if last.negated else either_one
                probability = 1.0 if either_one.override else high * min(2 * low, 1)
                joined[-1] = either_one.but(values=values, probability=probability)
            elif this.start in analysis.negations:
                joined.append(self._ruled_out(condition).but(start=analysis.negations[this.start]))
            elif any(
                self._is_other_or(analysis.text, end, this.start) for end in analysis.negations
            ):
                joined.append(self._ruled_out(condition))
            else:
                joined.append(condition)
        return joined


def _either(one: Condition, other: Condition) -> Condition:
    names = ("in_column", "whole", "in_other_columns")
    joined: dict[str, Any] = {n: m.any_of(getattr(one, n), getattr(other, n)) for n in names}
    joined["override"] = one.override or other.override
    both = one._replace(sayings=one.sayings + other.sayings, **joined)
    return both.but(end=other.filter.end)


def _either_range(one: Condition, other: Condition) -> list[Condition]:
    """A filter has one range. `80s or 90s` meet, and two that lie apart can only be boosts."""
    (low, end), (start, high) = sorted([_ends(one), _ends(other)])
    if start - end <= 1 <= min(end - low, high - start) and not math.isnan(high):
        return [_either(one, other).but(range={"gte": low, "lte": max(end, high)})]
    halves = one, other.but(negated=one.filter.negated)
    share = 1.0 if one.filter.negated else 0.5
    return [half.but(probability=half.filter.probability * share) for half in halves]


def _ends(condition: Condition) -> tuple[float, float]:
    """The lowest and the highest amount of its range; NaN for an end that it does not include."""
    bounds = condition.filter.range or {}
    return bounds.get("gte", math.nan), bounds.get("lte", math.nan)
