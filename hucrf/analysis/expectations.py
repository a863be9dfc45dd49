"""A shop's own expectations of a model: the products that a query returns, and its filters."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from hucrf.data import files, yaml_lists
from hucrf.data.yaml_files import Text
from hucrf.errors import InputError
from hucrf.evaluation.search import DEPTH
from hucrf.query import overrides
from hucrf.query.results import Filter
from hucrf.query.targets import Finder
from hucrf.tagger import Tagger
from hucrf.text import folding

_KEYS = ("query", "first", "top", "absent", "filter", "no_filter")


class Expectation(NamedTuple):
    """
    Attributes:
        query: With its line.
        first: The first product is one of these.
        top: All of these are among the first ten.
        absent: None of these is returned at all.
        filters: `parse` gives all of these.
        no_filter: `parse` gives no filter on these fields; or with `True`, none at all.
    """

    query: Text
    first: tuple[Text, ...]
    top: tuple[Text, ...]
    absent: tuple[Text, ...]
    filters: overrides.Selection
    no_filter: tuple[Text, ...] | bool


class Outcome(NamedTuple):
    line: int
    query: str
    failures: list[str]


def read(path: files.PathLike) -> list[Expectation]:
    name, text = files.name_of(path), yaml_lists.read(path)
    entries = yaml_lists.entries(text, name, _KEYS, "query: red tent")
    if not entries:
        raise InputError(f"{name}: it has no expectation; start one with `- query: red tent`")
    return [expectation for entry in entries for expectation in _of_entry(entry)]


def _of_entry(entry: yaml_lists.Entry) -> Iterator[Expectation]:
    def texts(key: str) -> tuple[Text, ...]:
        return yaml_lists.part(entry, key, yaml_lists.texts, ())

    filters = yaml_lists.part(entry, "filter", overrides.selection, ())
    no_filter = yaml_lists.part(entry, "no_filter", _fields_or_all, ())
    expected = texts("first"), texts("top"), texts("absent"), filters, no_filter
    if not (texts("query") and any(expected)):
        cause = f"an expectation needs a query, and one of {', '.join(_KEYS[1:])}"
        raise yaml_lists.fault(next(iter(entry)), cause)
    if keywords := next((w.field for w in filters if w.field == overrides.KEYWORDS), None):
        raise yaml_lists.fault(keywords, "a filter is on a field, and keywords are none")
    return (Expectation(query, *expected) for query in texts("query"))


def _fields_or_all(key: Text, value: Any) -> tuple[Text, ...] | bool:
    is_all = yaml_lists.as_flag(value)
    return yaml_lists.texts(key, value) if is_all is None else is_all


def check(tagger: Tagger, expectations: list[Expectation]) -> list[Outcome]:
    """A product or a value that the catalog lacks is a failure, so that none passes by a typo."""
    searcher, texts = tagger._searcher, [str(expected.query) for expected in expectations]
    finder, sets, outcomes = Finder(searcher.statistics), searcher.statistics.sets, []
    for expected, plan, parsed in zip(
        expectations, searcher.plans(texts), tagger.parse(texts), strict=True
    ):
        finder.lacking.clear()
        ranked = [record for record, _ in searcher.embedded.search(plan, DEPTH)[1]]
        returned = sets.of(plan.all_required)
        first, top, absent = map(finder.records, (expected.first, expected.top, expected.absent))
        ids, titles, failures = searcher.products.ids, searcher.products.titles, []
        if first and not ranked:
            failures.append("it finds no product")
        elif first and ranked[0] not in first:
            failures.append(f"the first product is {ids[ranked[0]]} ({titles[ranked[0]]})")
        failures += [f"{ids[r]} is not among the first {DEPTH}" for r in top if r not in ranked]
        failures += [f"{ids[r]} is returned" for r in absent if r in returned]
        failures += _of_filters(expected, parsed.filters, finder)
        failures += (cause for _, cause in finder.lacking)
        outcomes.append(Outcome(expected.query.line, plan.text, failures))
    return outcomes


def _of_filters(expected: Expectation, filters: list[Filter], finder: Finder) -> Iterator[str]:
    listed = "; ".join(map(str, filters)) or "none"
    for target in filter(None, map(finder.target, expected.filters)):
        if (wanted := target.filter) and not any(_is_met(wanted, own) for own in filters):
            yield f"it lacks the filter {wanted}, and has: {listed}"
    names = expected.no_filter
    fields = [] if isinstance(names, bool) else list(map(finder.field, names))
    yield from (f"it has the filter {f}" for f in filters if names is True or f.field in fields)


def _is_met(wanted: Filter, own: Filter) -> bool:
    """A filter may have more values of the same family, as `Acme Pro` is of `Acme`."""
    names, values = (folding.fold_all(found.values or []) for found in (wanted, own))
    is_family = all(any(f" {name} " in f" {value} " for name in names) for value in values)
    is_same = (own.field, own.negated, own.range) == (wanted.field, False, wanted.range)
    return is_same and is_family and set(names) <= set(values)
