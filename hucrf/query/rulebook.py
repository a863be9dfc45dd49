"""Overrides applied to one catalog: where they fit a query, and which products they name."""

from __future__ import annotations

import collections
import functools
import itertools
import logging
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from hucrf.data import cells, folding
from hucrf.data.yaml_files import Text
from hucrf.query import matchers as m
from hucrf.query.mentions import is_apart, marks_of
from hucrf.query.overrides import IDS, KEYWORDS, MAX_VALUES, Overrides, Rule, Token, Wanted, tokens
from hucrf.query.results import Filter
from hucrf.query.statistics import CatalogStatistics
from hucrf.schema.columns import ID

log = logging.getLogger(__name__)

_MOST_RULINGS, _MOST_WARNINGS = 24, 20  # for one query, and for one file


class Target(NamedTuple):
    """Some products. `filter` names them in the catalog's own columns, if that can be done."""

    matcher: m.Matcher
    filter: Filter | None


class Bound(NamedTuple):
    """A rule, with those of its values and products that the catalog has."""

    rule: Rule
    means: list[tuple[m.Matcher, Filter]]
    actions: dict[str, list[Target]]


class Ruling(NamedTuple):
    """A rule at the place in a query that it fits.

    Attributes:
        start, end: That place.
        bound: The rule.
        ignored: The words there that are dropped.
        is_exact: Whether the words there must not be corrected.
        reads: Whether its `means` or `plain_text` holds. Of rules that overlap, only one's does.
    """

    start: int
    end: int
    bound: Bound
    ignored: list[Token]
    is_exact: bool
    reads: bool = False

    @property
    def rule(self) -> Rule:
        return self.bound.rule

    def targets(self, action: str) -> list[Target]:
        return self.bound.actions.get(action, [])


class Rulebook:
    """Threads may share it. `warnings` name what the catalog lacks."""

    def __init__(self, overrides: Overrides, statistics: CatalogStatistics) -> None:
        self._finder = Finder(statistics)
        self._by_phrase: dict[tuple[str, ...], list[Bound]] = collections.defaultdict(list)
        for rule in overrides.rules:
            bound = self._bound(rule)
            for phrase in dict.fromkeys(rule.phrases):
                self._by_phrase[phrase].append(bound)
        self._lengths = sorted(set(map(len, self._by_phrase)))
        self.warnings = [
            f"{overrides.name}:{line}: {cause}" for line, cause in self._finder.lacking
        ]
        for warning in self.warnings[:_MOST_WARNINGS]:
            log.warning("%s", warning)
        if more := self.warnings[_MOST_WARNINGS:]:
            log.warning("%s: %d more values are lacking", overrides.name, len(more))

    def rulings(self, text: str, corrections: Callable[[str], dict[str, str]]) -> list[Ruling]:
        """The rules that fit the words as typed, and then those that fit them as corrected."""
        typed = tokens(text)
        found = list(self._fitting(typed, is_typed=True))
        exact, spellings = [ruling for ruling in found if ruling.is_exact], corrections(text)
        corrected = [
            token._replace(word=folding.fold_all([spelling])[0])
            if (spelling := spellings.get(text[token.start : token.end])) and is_apart(token, exact)
            else token
            for token in typed
        ]
        if corrected != typed:
            found += self._fitting(corrected, is_typed=False)
        ignored = [token for ruling in found for token in ruling.ignored]
        if rest := ignored and [token for token in corrected if is_apart(token, ignored)]:
            found += (ruling for ruling in self._fitting(rest, False) if ruling.rule.is_whole)
        return _settled(found)

    def _fitting(self, words: Sequence[Token], is_typed: bool) -> Iterator[Ruling]:
        for length, first in itertools.product(self._lengths, range(len(words))):
            own = words[first : first + length]
            phrase = tuple(token.word for token in own)
            for bound in self._by_phrase.get(phrase, ()) if len(own) == length else ():
                rule = bound.rule
                if length == len(words) or not rule.is_whole:
                    is_exact = is_typed and bool(bound.means or rule.synonyms or not rule.correct)
                    ignored = [token for token in own if token.word in rule.ignored]
                    yield Ruling(own[0].start, own[-1].end, bound, ignored, is_exact)

    def _bound(self, rule: Rule) -> Bound:
        found = filter(None, map(self._finder.target, rule.means))
        actions = {
            action: list(filter(None, map(self._finder.together, selections)))
            for action, selections in rule.actions.items()
        }
        return Bound(rule, [(matcher, own) for matcher, own in found if own], actions)


def _settled(found: list[Ruling]) -> list[Ruling]:
    """In the order of the file. A whole query reads before a phrase, and a longer phrase first."""
    distinct = {(r.start, r.end, id(r.bound)): r for r in reversed(found)}.values()
    settled: list[Ruling] = []
    for ruling in sorted(distinct, key=lambda r: (not r.rule.is_whole, r.start - r.end, r.start)):
        is_free = is_apart(ruling, [other for other in settled if other.reads])
        # The words of a longer phrase that has a reading are not dropped.
        kept = ruling if is_free else ruling._replace(ignored=[])
        settled.append(
            kept._replace(reads=is_free and bool(kept.bound.means or kept.rule.plain_text))
        )
    return sorted(settled[:_MOST_RULINGS], key=lambda ruling: (ruling.rule.line, ruling.start))


class Finder:
    """Looks up what a file names in the catalog. `lacking` collects what it has not, by line."""

    def __init__(self, statistics: CatalogStatistics) -> None:
        self._statistics, self._products = statistics, statistics.products
        self._spellings = functools.cache(self._spell)
        self.lacking: list[tuple[int, str]] = []
        sources = statistics.sources
        self._fields = {cells.column_key(name): f for f in sources for name in sources[f]}
        self._fields |= {cells.column_key(field): field for field in sources}

    def field(self, name: str, line: int) -> str | None:
        """The field with this name, or with a column of this name."""
        if (field := self._fields.get(cells.column_key(name))) is None:
            known = ", ".join(self._statistics.sources)
            self.lacking.append((line, f"there is no field {name[:80]!r}; the fields are {known}"))
        return field

    def records(self, ids: Sequence[Text]) -> list[int]:
        return self._known(ids, "product", lambda key: self._records.get(key.casefold(), []))

    def together(self, selection: Sequence[Wanted]) -> Target | None:
        found = list(map(self.target, selection))
        if len(found) == 1 or None in found:
            return found[0] if len(found) == 1 else None
        return self._by_ids(m.AllOf(tuple(target.matcher for target in found if target)))

    def target(self, wanted: Wanted) -> Target | None:
        if wanted.field == KEYWORDS:
            return self._by_ids(m.any_of(*map(self._having, wanted.values)))
        name = cells.column_key(wanted.field)
        is_id = name in ("id", cells.column_key(self._id_column)) and name not in self._fields
        if wanted.field == IDS or (is_id and wanted.values):
            records = self.records(wanted.values)
            return self._by_ids(m.Records(tuple(records))) if records else None
        if (field := self.field(wanted.field, wanted.line)) is None:
            return None
        if wanted.values and field in self._statistics.index.fields:
            values = self._known(
                wanted.values, field, lambda v: self._spellings(field).get(_key(v), [])
            )
            own = Filter(field, values, None, False, 0, 0, 1.0)
            return Target(m.Values(field, tuple(values)), own) if values else None
        return self._range(field, wanted)

    def _range(self, field: str, wanted: Wanted) -> Target | None:
        bounds, columns = wanted.bounds, self._statistics.columns
        if len(wanted.values) == 1 and wanted.values[0].replace(".", "", 1).isdecimal():
            bounds = dict.fromkeys(("gte", "lte"), float(wanted.values[0]))
        number = next((n for n, column in enumerate(columns) if column.field == field), None)
        if number is None or not bounds:
            takes = "values, and no range" if number is None else "a range, such as {lt: 50}"
            self.lacking.append((wanted.line, f"the field {field} takes {takes}"))
            return None
        own = Filter(field, None, bounds, False, 0, 0, 1.0)
        if (listed := columns[number].cells_within(bounds)) is not None:
            own = Filter(field, listed, None, False, 0, 0, 1.0)
        return Target(m.Between(number, tuple(bounds.items())), own)

    def _known(self, texts: Sequence[Text], kind: str, look_up: Callable[[str], list]) -> list:
        found = []
        for value in texts:
            if not (own := look_up(value.strip())):
                self.lacking.append((value.line, f"the catalog has no {kind} {value[:80]!r}"))
            found += own
        return list(dict.fromkeys(found))

    def _having(self, text: str) -> m.Matcher:
        words = self._statistics.analyzer.tokens(text)
        fields = (m.TEXT, m.DESCRIPTION)
        return m.AllOf(tuple(m.any_of(*(m.Phrase(f, w.terms) for f in fields)) for w in words))

    def _by_ids(self, matcher: m.Matcher) -> Target:
        records = self._statistics.sets.of(matcher)
        if not (self._products and self._id_column and 0 < len(records) <= MAX_VALUES):
            return Target(matcher, None)
        ids = [self._products.ids[record] for record in records]
        return Target(matcher, Filter(self._id_column, ids, None, False, 0, 0, 1.0))

    @functools.cached_property
    def _id_column(self) -> str:
        column = self._products.schema.first(ID) if self._products else None
        return column.name if column else ""

    @functools.cached_property
    def _records(self) -> dict[str, list[int]]:
        found = collections.defaultdict(list)
        for record, key in enumerate(self._products.ids if self._products else ()):
            found[key.casefold()].append(record)
        return found

    def _spell(self, field: str) -> dict[str, list[str]]:
        found = collections.defaultdict(list)
        for value in self._statistics.sets.numbers[field]:
            found[_key(value)].append(value)
        return found


def _key(value: str) -> str:
    return folding.fold_all([value])[0] + marks_of(value)
