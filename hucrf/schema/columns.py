"""The schema: a role for each column of a catalog."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hucrf.data.catalogs import Catalog

ID, TITLE, TEXT, SLOT, AMOUNT, POPULARITY, IGNORED = ROLES = (
    *("id", "title", "text", "slot"),
    *("amount", "popularity", "ignored"),
)
OTHER, NAME, DATE = "other", "name", "date"
KINDS = {AMOUNT: ("price", "year", "rating", DATE, OTHER), TITLE: ("product", NAME)}


@dataclasses.dataclass(frozen=True)
class Column:
    """What one column is. In a schema that a user wrote, `None` leaves a detail to be guessed.

    Attributes:
        name: As in the catalog's header.
        role: One of `ROLES`.
        slot: The slot whose values its whole cells are. A title or an amount may have one too, as
            a film's name and year do.
        words: For a title, the slot of those of its words that no value explains.
        separator: What divides several values in one cell; "" for nothing.
        unit: For an amount, the unit that limits are converted to.
        kind: One of `KINDS`. A bare number in a query is a price or a year. The title of a
            product describes it, and shows the tagger how words are used. A name does not.
        decimal: For an amount, the mark by which to read `1.234`, if its cells should not decide.
    """

    name: str
    role: str
    slot: str = ""
    words: str = ""
    separator: str | None = None
    unit: str | None = None
    kind: str | None = None
    decimal: str | None = None

    def but(self, **changes: Any) -> Column:
        return dataclasses.replace(self, **changes)

    def without_slot(self) -> Column:
        """It is still searched as text, or limited as an amount."""
        kind = NAME if self.role == TITLE and self.slot else self.kind
        return self.but(role=TEXT if self.role == SLOT else self.role, slot="", kind=kind)

    @property
    def is_product_title(self) -> bool:
        return self.role == TITLE and not self.slot and self.kind != NAME


@dataclasses.dataclass(frozen=True)
class Schema:
    """The columns in the catalog's order, and the language of its text ("" to guess it)."""

    columns: tuple[Column, ...] = ()
    language: str = ""

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def first(self, role: str) -> Column | None:
        return next(iter(self.having(role)), None)

    @property
    def slots(self) -> dict[str, str]:
        """The slot of each column that has one."""
        return {column.name: column.slot for column in self.columns if column.slot}

    @property
    def product_titles(self) -> Column | None:
        """The title, unless it holds names, as those of films are."""
        return next((column for column in self.columns if column.is_product_title), None)

    @property
    def separators(self) -> dict[str, str]:
        return {c.name: c.separator for c in self.columns if c.separator is not None}

    def with_columns(self, columns: Iterable[Column]) -> Schema:
        return dataclasses.replace(self, columns=tuple(columns))

    def applied_to(self, catalog: Catalog) -> Catalog:
        """The catalog with its slots, and with its product titles."""
        title = self.product_titles
        return dataclasses.replace(
            catalog,
            slots=self.slots,
            title=title.name if title else None,
            title_slot=title.words if title else "",
        )

    def to_json(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Schema:
        return cls(tuple(Column(**column) for column in fields["columns"]), fields["language"])
