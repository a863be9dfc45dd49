"""What a model needs to turn spans into filters, and which records pass a filter."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.filters import numeric_columns, probabilities
from hucrf.filters.cues import Cues
from hucrf.filters.numeric_columns import Column
from hucrf.filters.ranges import COMPARISONS
from hucrf.filters.results import Filter, Parsed
from hucrf.matching import cooccurrence, strings
from hucrf.matching.index import ValueIndex

if TYPE_CHECKING:
    from jaxtyping import Bool, Float, Int

    from hucrf.data.catalogs import Catalog

_KEYWORDS = 32


@dataclasses.dataclass(frozen=True, eq=False)
class Knowledge:
    """The catalog as filters see it.

    Attributes:
        index: Its values.
        columns: Its numeric columns.
        amounts: Each record's amount in each of those.
        cues: The cue words that the model was trained with.
        weights: Of the regression that gives a filter's probability.
        sources: For each field, the columns that it comes from, each with how its cells hold
            several values: their separator, `[]` for lists, or "" if they hold one.
    """

    index: ValueIndex
    columns: Sequence[Column]
    amounts: Float[np.ndarray, "columns records"]
    cues: Cues
    weights: probabilities.Weights
    sources: dict[str, dict[str, str]]

    @classmethod
    def of(cls, catalog: Catalog, index: ValueIndex, cues: Cues) -> Knowledge:
        columns, amounts = numeric_columns.find(catalog, cues)
        sources = {column.field: {column.name: ""} for column in columns}
        for name, slot in catalog.slots.items():
            (most,) = catalog.database.one(f"SELECT max(len({catalog.cell(name)})) FROM catalog")
            sources.setdefault(slot, {})[name] = catalog.separators[name] or "[]" * (most > 1)
        return cls(index, columns, amounts, cues, probabilities.USUAL, sources)

    def to_json(self) -> dict[str, Any]:
        """All but the index and the amounts."""
        return {name: getattr(self, name) for name in ("columns", "cues", "weights", "sources")}

    @classmethod
    def from_json(cls, fields: dict[str, Any], index: ValueIndex, amounts: np.ndarray) -> Knowledge:
        columns = [Column(*column) for column in fields["columns"]]
        return cls(index, columns, amounts, fields["cues"], fields["weights"], fields["sources"])

    def passing(self, found: Filter) -> Bool[np.ndarray, " records"]:
        """Which records a filter keeps."""
        kept = np.zeros(self.index.size, bool)
        for column, amounts in zip(self.columns, self.amounts, strict=True):
            if column.field == found.field and found.range is not None:
                kept |= np.all([COMPARISONS[n](amounts, b) for n, b in found.range.items()], 0)
            elif column.field == found.field and column.spellings:
                listed = (column.spellings.get(value, np.nan) for value in found.values or ())
                kept |= np.isin(amounts, list(listed))
        numbers = self._numbers.get(found.field, {})
        for value in found.values or ():
            if value in numbers:
                kept[self.records_with(numbers[value])] = True
        return ~kept if found.negated else kept

    def needs_keywords(self, parsed: Parsed) -> bool:
        """Whether a record must hold a keyword, beside passing the filters.

        It must not if that would empty the page, as `movies by` or an unlisted model number would.
        """
        words = parsed.keywords.split()[:_KEYWORDS]
        for found in parsed.filters:
            numbers = {} if found.negated else self._numbers.get(found.field, {})
            values = [numbers[value] for value in found.values or () if value in numbers]
            having, lacking = cooccurrence.shared(self.index, values, words)
            if not (having or (lacking and not values)):
                return False
        return True

    def records_with(self, value: int) -> Int[np.ndarray, " N"]:
        bounds, records = self._postings
        return records[bounds[value] : bounds[value + 1]]

    @functools.cached_property
    def _postings(self) -> tuple[Int[np.ndarray, " values+1"], Int[np.ndarray, " cells"]]:
        arrays = self.index.arrays
        owners = np.arange(self.index.size, dtype=np.int32).repeat(np.diff(arrays["record_bounds"]))
        order = arrays["record_values"].argsort(kind="stable")
        return strings.bounds_of(arrays["value_counts"]), owners[order]

    @functools.cached_property
    def _numbers(self) -> dict[str, dict[str, int]]:
        index = self.index
        numbers: dict[str, dict[str, int]] = {field: {} for field in index.fields}
        for number, field in enumerate(index.arrays["value_fields"].tolist()):
            numbers[index.fields[field]][index.values[number]] = number
        return numbers

    def __reduce__(self) -> tuple[type[Knowledge], tuple[Any, ...]]:
        return Knowledge, tuple(getattr(self, field.name) for field in dataclasses.fields(self))
