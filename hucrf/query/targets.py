"""The values, ranges and products that a file of overrides or expectations names in a catalog."""

from __future__ import annotations

import collections
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from hucrf.data import cells
from hucrf.data.yaml_files import Text
from hucrf.data.yaml_lists import fault
from hucrf.query import matchers as m
from hucrf.query.mentions import marks_of
from hucrf.query.overrides import IDS, KEYWORDS, MAX_VALUES, Rule, Selection, Wanted
from hucrf.query.results import Filter
from hucrf.query.statistics import CatalogStatistics
from hucrf.schema.columns import ID
from hucrf.text import folding


class Target(NamedTuple):
    """Some products. `filter` names them in the catalog's own columns, if that can be done."""

    matcher: m.Matcher
    filter: Filter | None


class Bound(NamedTuple):
    """A rule, with those of its values and products that the catalog has."""

    rule: Rule
    means: list[tuple[m.Matcher, Filter]]
    actions: dict[str, list[Target]]


class Finder:
    """A catalog's values come and go, so `lacking` collects those. A wrong field is an error."""

    def __init__(self, statistics: CatalogStatistics) -> None:
        self._statistics, self._products = statistics, statistics.products
        self._spellings = functools.cache(self._spell)
        self.lacking: list[tuple[int, str]] = []
        sources = statistics.sources
        self._fields = {cells.column_key(name): f for f in sources for name in sources[f]}
        self._fields |= {cells.column_key(field): field for field in sources}

    def bound(self, rule: Rule) -> Bound:
        found = filter(None, map(self.target, rule.means))
        actions = {
            action: list(filter(None, map(self._together, selections)))
            for action, selections in rule.actions.items()
        }
        return Bound(rule, [(matcher, own) for matcher, own in found if own], actions)

    def field(self, name: Text) -> str:
        """The field with this name, or with a column of this name."""
        if (field := self._fields.get(cells.column_key(name))) is None:
            known = ", ".join(self._statistics.sources)
            raise fault(name, f"there is no field {name[:80]!r}; the fields are {known}")
        return field

    def records(self, ids: Sequence[Text]) -> list[int]:
        return self._known(ids, "product", lambda key: self._ids.get(key.strip().casefold()))

    def target(self, wanted: Wanted) -> Target | None:
        """None if the catalog has none of its values."""
        if wanted.field == KEYWORDS:
            return self._by_ids(m.any_of(*map(self._having, wanted.values)))
        name = cells.column_key(wanted.field)
        is_id = name in ("id", cells.column_key(self._id_column)) and name not in self._fields
        if wanted.field == IDS or (is_id and wanted.values):
            records = self.records(wanted.values)
            return self._by_ids(m.Records(tuple(records))) if records else None
        field = self.field(wanted.field)
        if not (wanted.values and field in self._statistics.index.fields):
            return self._range(field, wanted)
        values = self._known(wanted.values, field, lambda v: self._spellings(field).get(_key(v)))
        return Target(m.Values(field, tuple(values)), _filter(field, values)) if values else None

    def _together(self, selection: Selection) -> Target | None:
        found = list(filter(None, map(self.target, selection)))
        if len(found) < len(selection):
            return None
        return self._by_ids(m.AllOf(tuple(t.matcher for t in found))) if found[1:] else found[0]

    def _range(self, field: str, wanted: Wanted) -> Target:
        bounds, columns = wanted.bounds, self._statistics.columns
        if len(wanted.values) == 1 and wanted.values[0].replace(".", "", 1).isdecimal():
            bounds = dict.fromkeys(("gte", "lte"), float(wanted.values[0]))
        number = next((n for n, column in enumerate(columns) if column.field == field), None)
        if number is None or not bounds:
            takes = "values, and no range" if number is None else "a range, such as {lt: 50}"
            raise fault(wanted.field, f"the field {field} takes {takes}")
        matcher = m.Between(number, tuple(bounds.items()))
        listed = columns[number].cells_within(bounds)
        if not self._statistics.sets.of(matcher):
            self.lacking.append((wanted.field.line, f"no product's {field} is in this range"))
        return Target(matcher, _filter(field, listed, bounds if listed is None else None))

    def _known(self, texts: Sequence[Text], kind: str, look_up: Callable[[str], Any]) -> list[Any]:
        found: list[Any] = []
        for text in texts:
            if not (own := look_up(text)):
                self.lacking.append((text.line, f"the catalog has no {kind} {text[:80]!r}"))
            found += own or []
        return list(dict.fromkeys(found))

    def _having(self, text: Text) -> m.Matcher:
        words, fields = self._statistics.analyzer.tokens(text), (m.TEXT, m.DESCRIPTION)
        found = m.AllOf(tuple(m.any_of(*(m.Phrase(f, w.terms) for f in fields)) for w in words))
        if not self._statistics.sets.of(found):
            self.lacking.append((text.line, f"no product has the words {text[:80]!r}"))
        return found

    def _by_ids(self, matcher: m.Matcher) -> Target:
        records = self._statistics.sets.of(matcher)
        if not (self._products and self._id_column and 0 < len(records) <= MAX_VALUES):
            return Target(matcher, None)
        return Target(matcher, _filter(self._id_column, [self._products.ids[n] for n in records]))

    @functools.cached_property
    def _id_column(self) -> str:
        column = self._products.schema.first(ID) if self._products else None
        return column.name if column else ""

    @functools.cached_property
    def _ids(self) -> dict[str, list[int]]:
        found = collections.defaultdict(list)
        for record, key in enumerate(self._products.ids if self._products else ()):
            found[key.casefold()].append(record)
        return found

    def _spell(self, field: str) -> dict[str, list[str]]:
        found = collections.defaultdict(list)
        for value in self._statistics.sets.numbers[field]:
            found[_key(value)].append(value)
        return found


def _filter(field: str, values: list[str] | None, bounds: dict[str, float] | None = None) -> Filter:
    return Filter(field, values, bounds, False, 0, 0, 1.0)


def _key(value: str) -> str:
    return folding.fold_all([value])[0] + marks_of(value)
