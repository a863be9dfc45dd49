"""What a model keeps of its catalog, to turn spans into conditions and to weigh those."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.matching.index import ValueIndex
from hucrf.query import indexing, probabilities
from hucrf.query.default_weights import NAME_WEIGHTS, PRODUCT_WEIGHTS
from hucrf.query.products import Products
from hucrf.query.record_sets import RecordSets
from hucrf.query.slots import Slots
from hucrf.schema import Schema
from hucrf.schema import amounts as amount_columns
from hucrf.schema.amounts import AmountColumn
from hucrf.schema.columns import TITLE
from hucrf.text.cues import Cues, with_local_money
from hucrf.text.terms import LANGUAGES, Analyzer

if TYPE_CHECKING:
    from jaxtyping import Float

    from hucrf.data.catalogs import Catalog


@dataclasses.dataclass(frozen=True, eq=False)
class CatalogStatistics:
    """The catalog as queries see it.

    Attributes:
        index: Its values.
        columns: Its numeric columns.
        amounts: Each record's amount in each of those.
        cues: The cue words that the model was trained with.
        weights: Of the regression that gives a filter's probability.
        sources: For each field, the columns that it comes from, each with how its cells hold
            several values: their separator, `[]` for lists, or "" if they hold one.
        products: Its ids and text. Models of formats 1 and 2 lack them until they are refreshed.
        click_losses: For each kind of requirement, how many clicked queries had one, and for how
            many of those it would have hidden what was clicked.
        ranking: The weight of each kind of clause.
        is_canonical: Whether the labels name the very value that each span means.
    """

    index: ValueIndex
    columns: Sequence[AmountColumn]
    amounts: Float[np.ndarray, "columns records"]
    cues: Cues
    weights: probabilities.Weights
    sources: dict[str, dict[str, str]]
    products: Products | None = None
    click_losses: Mapping[str, Sequence[int]] = dataclasses.field(default_factory=dict)
    ranking: Mapping[str, float] = dataclasses.field(default_factory=dict)
    is_canonical: bool = False

    @classmethod
    def of(
        cls, catalog: Catalog, schema: Schema, index: ValueIndex, cues: Cues
    ) -> CatalogStatistics:
        """`catalog` has the schema applied, and `index` holds its values."""
        columns, amounts = amount_columns.read(catalog, schema, cues)
        cues = with_local_money(cues, (c.unit[0] for c in columns if c.unit and c.role == "price"))
        sources = {column.field: {column.name: ""} for column in columns}
        for name, slot in catalog.slots.items():
            (most,) = catalog.database.one(f"SELECT max(len({catalog.cell(name)})) FROM catalog")
            list_mark = "[]" if most > 1 else ""
            sources.setdefault(slot, {})[name] = catalog.separators[name] or list_mark
        analyzer = Analyzer(schema.language, cues["units"])
        rows = list(zip(columns, amounts, strict=True))
        products = indexing.build(catalog, schema, index, analyzer, rows)
        found = cls(index, columns, amounts, cues, probabilities.DEFAULT_WEIGHTS, sources, products)
        has_names = schema.first(TITLE) and not found.is_shop
        return dataclasses.replace(found, ranking=NAME_WEIGHTS if has_names else PRODUCT_WEIGHTS)

    def to_json(self) -> dict[str, Any]:
        """All but the index and the `arrays`."""
        names = ("columns", "cues", "weights", "sources", "click_losses", "ranking", "is_canonical")
        products = self.products and self.products.to_json()
        return {name: getattr(self, name) for name in names} | {"products": products}

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return {"amounts": self.amounts, **(self.products.arrays if self.products else {})}

    @classmethod
    def from_json(
        cls, fields: dict[str, Any], index: ValueIndex, arrays: Mapping[str, np.ndarray]
    ) -> CatalogStatistics:
        columns, arrays = [AmountColumn(*column) for column in fields["columns"]], dict(arrays)
        amounts, products = arrays.pop("amounts"), fields.get("products")
        return cls(
            index=index,
            columns=columns,
            amounts=amounts,
            cues=fields["cues"],
            weights=fields["weights"],
            sources=fields["sources"],
            products=Products.from_json(products, arrays) if products else None,
            click_losses=fields.get("click_losses", {}),
            ranking=fields.get("ranking", {}),
            is_canonical=fields.get("is_canonical", False),
        )

    @functools.cached_property
    def sets(self) -> RecordSets:
        return RecordSets(self.index, self.columns, self.amounts, self.products)

    @functools.cached_property
    def slots(self) -> Slots:
        return Slots(self.index, self.sets, self.sources, self.is_shop)

    @functools.cached_property
    def analyzer(self) -> Analyzer:
        language = self.products.schema.language if self.products else LANGUAGES[0]
        return Analyzer(language, self.cues["units"])

    @functools.cached_property
    def is_shop(self) -> bool:
        """A shop's columns were filled in by sellers. Those of films or flights are more exact."""
        is_sold = self.index.title is not None or any(c.role == "price" for c in self.columns)
        return is_sold and not self.is_canonical

    @functools.cached_property
    def name_slot(self) -> str:
        """The slot whose values are whole titles, as with films; "" if there is none."""
        title = self.products.schema.first(TITLE) if self.products else None
        return title.slot if title else ""

    @property
    def is_calibrated(self) -> bool:
        """Whether labels or clicks had a say in the probabilities of conditions."""
        return self.weights != probabilities.DEFAULT_WEIGHTS

    def __reduce__(self) -> tuple[type[CatalogStatistics], tuple[Any, ...]]:
        values = tuple(getattr(self, field.name) for field in dataclasses.fields(self))
        return CatalogStatistics, values
