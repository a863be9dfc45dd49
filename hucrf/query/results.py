"""What `parse` and `search` return."""

from __future__ import annotations

import dataclasses
import itertools
from typing import Any

from hucrf.data.records import Span, Tagged

MAX_HITS = 10_000
SIGNS = {"gt": ">", "gte": ">=", "lt": "<", "lte": "<="}


@dataclasses.dataclass(frozen=True, slots=True)
class Filter:
    """A condition on one field of the catalog, such as "brand is Acme" or "price < 100".

    It has either `values` or a `range`, and the other is `None`.

    Attributes:
        field: The name of a slot, or of a numeric column.
        values: A record passes if it has any of these. They are spelled as in the catalog.
        range: The bounds, as in `{"lt": 100}`, in the column's own unit. The keys are `gt`,
            `gte`, `lt` and `lte`.
        negated: Whether the query rules this out, as "not black" does.
        start: Where the condition starts in the query, including words such as "under" or "not".
        end: Where it ends, so that `query[start:end]` is its text.
        probability: How likely it is that the customer meant this.
    """

    field: str
    values: list[str] | None
    range: dict[str, float] | None
    negated: bool
    start: int
    end: int
    probability: float

    def to_json(self) -> dict[str, Any]:
        """Return the fields that are not `None`, as a dictionary for `json.dumps`."""
        fields = ((name, getattr(self, name)) for name in self.__slots__)
        return {name: value for name, value in fields if value is not None}

    def __str__(self) -> str:
        negation = "not " if self.negated else ""
        if self.range is not None:
            bounds = " and ".join(f"{SIGNS[name]} {bound}" for name, bound in self.range.items())
            return f"{self.field} {negation}{bounds}"
        values = self.values or []
        if len(values) > 4:
            values = [*values[:4], f"{len(values) - 4} more"]
        joiner = " nor " if self.negated else " or "
        return f"{self.field} is {negation}{joiner.join(values)}"


@dataclasses.dataclass(frozen=True, slots=True)
class Sort:
    """An order that the query asks for, as "cheapest" and "best rated" do.

    Attributes:
        field: The name of a numeric column, or of a column of dates.
        descending: Whether the largest comes first.
        start: Where the wish starts in the query.
        end: Where it ends.
    """

    field: str
    descending: bool
    start: int
    end: int

    def __str__(self) -> str:
        return f"{self.field}, {'highest' if self.descending else 'lowest'} first"


@dataclasses.dataclass(frozen=True, slots=True)
class Parsed:
    """A query as a search engine needs it, from `Tagger.parse`. Print it for a summary.

    Attributes:
        text: The query as given.
        spans: Its slots, as `tag` gives them.
        keywords: The text that no filter used, with its spelling corrected.
        filters: Conditions that every result must meet.
        boosts: Less certain conditions, which should raise the rank of results and remove none.
        sort: The order that the query asks for, if any.
    """

    text: str
    spans: list[Span]
    keywords: str
    filters: list[Filter]
    boosts: list[Filter]
    sort: Sort | None = None

    def to_json(self) -> dict[str, Any]:
        """Return the dictionary that `hucrf parse` writes as a line of JSON."""
        return Tagged(self.text, self.spans).to_json() | {
            "keywords": self.keywords,
            "filters": [found.to_json() for found in self.filters],
            "boosts": [found.to_json() for found in self.boosts],
            **({"sort": dataclasses.asdict(self.sort)} if self.sort else {}),
        }

    def __str__(self) -> str:
        lines = [self.text, f"  keywords  {self.keywords}".rstrip()]
        for name, listed in (("filter", self.filters), ("boost", self.boosts)):
            lines += [f"  {name:<8}  {f}  ({f.probability:.2f})" for f in listed]
        lines += [f"  sort      {self.sort}"] if self.sort else []
        return "\n".join(lines)


def _restore(parsed: Parsed, state: list[Any]) -> None:
    """A pickle from before `sort` has one value fewer."""
    for field, value in itertools.zip_longest(dataclasses.fields(parsed), state):
        object.__setattr__(parsed, field.name, value)


# Early releases of Python 3.11 overwrite a `__setstate__` that the class itself defines.
Parsed.__setstate__ = _restore  # type: ignore[attr-defined]


@dataclasses.dataclass(frozen=True, slots=True)
class Hit:
    """One product that a search found.

    Attributes:
        id: The catalog's own id, as text. In a catalog with no ids, it is the record's number.
        score: Higher is better. Scores compare only within one search.
        title: The product's title or name.
    """

    id: str
    score: float
    title: str


@dataclasses.dataclass(frozen=True, slots=True)
class Results:
    """The products for a query, from `Tagger.search`. Print it for a summary.

    Attributes:
        text: The query as given.
        total: How many products match, including those beyond `hits`.
        hits: The first of them, best first.
        relaxed: The parts of the query that too few products meet, so that the hits may not.
    """

    text: str
    total: int
    hits: list[Hit]
    relaxed: list[str]

    def to_json(self) -> dict[str, Any]:
        """Return the dictionary that `hucrf search` writes as a line of JSON."""
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        lines = [f"{self.text}  ({self.total:,} product{'s' * (self.total != 1)})"]
        if self.relaxed:
            lines.append(f"  relaxed: {', '.join(self.relaxed)}")
        width = max((len(hit.id) for hit in self.hits), default=0)
        lines += [f"  {hit.id:<{width}}  {' '.join(hit.title.split())}" for hit in self.hits]
        return "\n".join(lines)
