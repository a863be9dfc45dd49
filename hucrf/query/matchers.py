"""Tests that a product passes or fails. Plans are made of these, and every engine can run them."""

from __future__ import annotations

import dataclasses
import operator

COMPARISONS = {"gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}
# The fields of terms. TEXT holds the title and the values of all slots.
TITLE, TEXT, DESCRIPTION = TEXT_FIELDS = ("title", "text", "description")


@dataclasses.dataclass(frozen=True, slots=True)
class Phrase:
    """A text field has these terms, one right after another."""

    field: str
    terms: tuple[str, ...]


@dataclasses.dataclass(frozen=True, slots=True)
class Values:
    """A slot has any of these values."""

    slot: str
    values: tuple[str, ...]


@dataclasses.dataclass(frozen=True, slots=True)
class Between:
    """The amount column with this number meets all the bounds, such as `("lt", 50)`."""

    column: int
    bounds: tuple[tuple[str, float], ...]


@dataclasses.dataclass(frozen=True, slots=True)
class Empty:
    """A slot or an amount has no value."""

    field: str


@dataclasses.dataclass(frozen=True, slots=True)
class NamedInTitle:
    """The cell of a slot is empty, but the title names some value of it."""

    slot: str


@dataclasses.dataclass(frozen=True, slots=True)
class Popular:
    """This bit of the product's level of popularity is set."""

    bit: int


@dataclasses.dataclass(frozen=True, slots=True)
class AnyOf:
    parts: tuple[Matcher, ...]


@dataclasses.dataclass(frozen=True, slots=True)
class AllOf:
    parts: tuple[Matcher, ...]


@dataclasses.dataclass(frozen=True, slots=True)
class Not:
    part: Matcher


Matcher = Phrase | Values | Between | Empty | NamedInTitle | Popular | AnyOf | AllOf | Not
NOTHING = AnyOf(())


def unknown(field: str) -> Matcher:
    """Nothing says what value the product has."""
    return AllOf((Empty(field), Not(NamedInTitle(field))))


def any_of(*parts: Matcher) -> Matcher:
    """Flat, and without repeats, since engines limit the number of clauses."""
    nested = (part.parts if isinstance(part, AnyOf) else (part,) for part in parts)
    flat = tuple(dict.fromkeys(part for group in nested for part in group))
    return flat[0] if len(flat) == 1 else AnyOf(flat)
