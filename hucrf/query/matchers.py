"""Tests that a product passes or fails. Plans are made of these, and every engine can run them."""

from __future__ import annotations

import dataclasses

# The fields of terms. TEXT holds the title and the values of all slots, HEAD the words by which
# the title names the product, and CLICKED the queries for which it was clicked.
TEXT_FIELDS = ("title", "text", "description", "head", "clicked")
TITLE, TEXT, DESCRIPTION, HEAD, CLICKED = TEXT_FIELDS
END = "$"  # the term after the last of HEAD, which no text can make
POPULARITIES = ("popularity", "click_popularity")  # by the catalog's columns, and by the clicks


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
    """This bit of the product's level in one of `POPULARITIES` is set."""

    source: str
    bit: int


@dataclasses.dataclass(frozen=True, slots=True)
class Records:
    """It is a product with one of these numbers."""

    numbers: tuple[int, ...]


@dataclasses.dataclass(frozen=True, slots=True)
class AnyOf:
    parts: tuple[Matcher, ...]


@dataclasses.dataclass(frozen=True, slots=True)
class AllOf:
    parts: tuple[Matcher, ...]


@dataclasses.dataclass(frozen=True, slots=True)
class Not:
    part: Matcher


Matcher = Phrase | Values | Between | Empty | NamedInTitle | Popular | Records | AnyOf | AllOf | Not
NOTHING = AnyOf(())


def unknown(field: str) -> Matcher:
    """Nothing says what value the product has."""
    return AllOf((Empty(field), Not(NamedInTitle(field))))


def any_of(*parts: Matcher) -> Matcher:
    """Flat, and without repeats, since engines limit the number of clauses."""
    flat: dict[Matcher, None] = {}
    for part in parts:
        flat.update(dict.fromkeys(part.parts) if isinstance(part, AnyOf) else {part: None})
    return next(iter(flat)) if len(flat) == 1 else AnyOf(tuple(flat))


def leaves(matcher: Matcher) -> int:
    """How many clauses an engine counts for it, at most."""
    if isinstance(matcher, AnyOf | AllOf):
        return sum(map(leaves, matcher.parts))
    return leaves(matcher.part) + 1 if isinstance(matcher, Not) else 1
