"""The catalog's products as search needs them: ids, titles, and the terms of their text."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hucrf.matching import strings
from hucrf.schema.columns import ID, Schema

if TYPE_CHECKING:
    from jaxtyping import Float, Int

GAP = 0  # the number of the empty term, which ends each value so that no phrase runs on
POPULARITY_BITS = 4
_SHORTEST_CODE, _SHORTEST_NUMBER = 4, 5


class _Postings(NamedTuple):
    """The places of each term in a field and their products, end to end, and where each begins."""

    bounds: memoryview
    places: Int[np.ndarray, " T"]
    owners: Int[np.ndarray, " T"]


@dataclasses.dataclass(frozen=True, eq=False)
class Products:
    """
    Attributes:
        schema: What the catalog's columns were taken for.
        names_kinds: Whether nearly every title says in plain words what its product is.
        arrays: `ids`, `titles` and the vocabulary of `terms`, as packed strings. For each text
            field, all its `_terms` end to end, and the `_bounds` of each product among them.
            Each product's level of `popularity`. For each slot, the products for which it is only
            `named_in_title`, as bits. `click_memory` adds more.
    """

    schema: Schema
    names_kinds: bool
    arrays: dict[str, np.ndarray]

    @functools.cached_property
    def ids(self) -> list[str]:
        return strings.unpack(self.arrays["ids"])

    @functools.cached_property
    def titles(self) -> list[str]:
        return strings.unpack(self.arrays["titles"])

    @functools.cached_property
    def terms(self) -> list[str]:
        return strings.unpack(self.arrays["terms"])

    @functools.cached_property
    def numbers(self) -> dict[str, int]:
        return {term: number for number, term in enumerate(self.terms)}

    def has_field(self, field: str) -> bool:
        return bool(len(self.arrays[f"{field}_terms"]))

    def with_phrase(self, field: str, terms: Sequence[str]) -> Int[np.ndarray, " N"]:
        """The products in whose field these terms follow each other, in order and with repeats."""
        numbers = [self.numbers.get(term, GAP) for term in terms]
        if not numbers or GAP in numbers or not self.has_field(field):
            return np.zeros(0, np.int32)
        text, (bounds, places, owners) = self.arrays[f"{field}_terms"], self._postings(field)
        if len(numbers) == 1:
            return owners[bounds[numbers[0]] : bounds[numbers[0] + 1]]
        rarest = min(range(len(numbers)), key=lambda n: bounds[numbers[n] + 1] - bounds[numbers[n]])
        own = slice(bounds[numbers[rarest]], bounds[numbers[rarest] + 1])
        places, owners = places[own], owners[own]
        for offset, number in enumerate(numbers, -rarest):
            if offset and len(places):
                # A place before the first wraps round to the last, which is a gap.
                follows = text.take(places + offset, mode="wrap") == number
                places, owners = places[follows], owners[follows]
        return owners

    def leading(self, term: str) -> int:
        """How many titles start with a term."""
        return int(self._first_terms[self.numbers[term]]) if term in self.numbers else 0

    def with_id(self, text: str) -> int | None:
        """The product whose id this is, in any case. A short number is more likely a size."""
        is_code = len(text) >= (_SHORTEST_NUMBER if text.isdigit() else _SHORTEST_CODE)
        is_code = is_code and " " not in text and any(map(str.isdigit, text))
        return self._records.get(text.casefold()) if is_code and self.schema.first(ID) else None

    def lengths(self, field: str) -> Float[np.ndarray, " records"]:
        """How many terms each product has in a field, as a multiple of the mean."""
        if field not in self._lengths:
            counted = strings.bounds_of(self.arrays[f"{field}_terms"] != GAP)
            lengths = np.diff(counted[self.arrays[f"{field}_bounds"]])
            self._lengths[field] = lengths / max(lengths.mean(), 1e-9)
        return self._lengths[field]

    def importance(self, term: str) -> float:
        """How often the products that were clicked for a word have it. Needs `click_memory`."""
        return float(self.arrays["importance"][self.numbers.get(term, GAP)])

    def expansions(self, term: str) -> list[tuple[str, float]]:
        """Other terms of those products' titles, each with a weight. Needs `click_memory`."""
        number = self.numbers.get(term, GAP)
        own = slice(*self.arrays["expansion_bounds"][number : number + 2])
        others = self.arrays["expansion_terms"][own].tolist()
        weights = self.arrays["expansion_weights"][own].tolist()
        return [(self.terms[other], weight) for other, weight in zip(others, weights, strict=True)]

    def texts(self, field: str) -> Iterator[list[str]]:
        """Each product's values of a text field, as terms with spaces between them."""
        words = np.array(["\n", *self.terms[1:]], object)
        text, bounds = self.arrays[f"{field}_terms"], self.arrays[f"{field}_bounds"].tolist()
        for start, end in itertools.pairwise(bounds):
            yield " ".join(words[text[start:end]]).removesuffix(" \n").split(" \n ")[: end - start]

    def to_json(self) -> dict[str, Any]:
        return {"schema": self.schema.to_json(), "names_kinds": self.names_kinds}

    @classmethod
    def from_json(cls, fields: dict[str, Any], arrays: dict[str, np.ndarray]) -> Products:
        return cls(Schema.from_json(fields["schema"]), fields["names_kinds"], arrays)

    def _postings(self, field: str) -> _Postings:
        if field not in self._sorted:
            text, sizes = self.arrays[f"{field}_terms"], np.diff(self.arrays[f"{field}_bounds"])
            bounds = strings.bounds_of(np.bincount(text, minlength=len(self.terms)))
            # Two passes over 16 bits each are radix sorts, so the time is linear.
            places = text.astype(np.uint16).argsort(kind="stable").astype(np.int32)
            if len(self.terms) > 1 << 16:
                places = places[(text[places] >> 16).astype(np.uint16).argsort(kind="stable")]
            owners = np.arange(len(sizes), dtype=np.int32).repeat(sizes)[places]
            self._sorted[field] = _Postings(bounds.data, places, owners)
        return self._sorted[field]

    @functools.cached_property
    def _sorted(self) -> dict[str, _Postings]:
        return {}

    @functools.cached_property
    def _lengths(self) -> dict[str, np.ndarray]:
        return {}

    @functools.cached_property
    def _first_terms(self) -> Int[np.ndarray, " terms"]:
        terms, bounds = self.arrays["title_terms"], self.arrays["title_bounds"]
        return np.bincount(terms[bounds[:-1][np.diff(bounds) > 0]], minlength=len(self.terms))

    @functools.cached_property
    def _records(self) -> dict[str, int]:
        return {key.casefold(): record for record, key in enumerate(self.ids)}

    def __reduce__(self) -> tuple[type[Products], tuple[Any, ...]]:
        return Products, (self.schema, self.names_kinds, self.arrays)
