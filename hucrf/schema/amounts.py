"""The columns of a catalog that hold amounts, such as prices, years and sizes."""

from __future__ import annotations

import collections
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.schema import headers
from hucrf.schema.columns import AMOUNT, OTHER, POPULARITY, Schema
from hucrf.text.amounts import YEARS, Amount, Unit, cell_reader, rounded, unit_named
from hucrf.text.cues import MONEY, Cues

if TYPE_CHECKING:
    from jaxtyping import Float

    from hucrf.data.catalogs import Catalog
    from hucrf.schema.profiles import Profile

CENTS = {"cent", "cents", "pence"}
_NAME_PARTS = re.compile(r"[^\W\d_]+|[$€£₽%]")
_DIMENSION_SHARE, _YEAR_SHARE = 0.05, 0.95


class AmountColumn(NamedTuple):
    """A column's amounts of one dimension.

    Attributes:
        name: The column's name in the catalog.
        field: The slot that it is mapped to, or else its name.
        role: `price`, `year`, `rating` or "".
        words: The words of its name, by which a query may call it.
        unit: Its own unit; None for plain numbers.
        spellings: Each cell with its amount, if other cells are of another dimension. A range
            would then be ambiguous, so filters list the cells that lie in it.
    """

    name: str
    field: str
    role: str
    words: list[str]
    unit: Unit | None
    spellings: dict[str, float] | None

    @property
    def scale(self) -> int:
        """What one unit of a query is in the column: 100 for a price in cents."""
        return 100 if self.role == "price" and CENTS.intersection(self.words) else 1


def guess_unit(profile: Profile, cues: Cues) -> Unit | None:
    """The commonest unit of the cells, or else the one in the column's name."""
    if units := _units_of(profile.amounts):
        return units[0]
    parts = _name_parts(profile.name)
    # `width_in` is in inches, but `units_in_stock` is not.
    named = [part for part in parts[:-1] if part not in cues["ordinary words"]] + parts[-1:]
    unit = next((unit_named(p, cues) for p in reversed(named) if p in cues["units"]), None)
    is_region = unit and unit[1] == MONEY and headers.is_size(profile.name)  # `Euro size`
    return None if is_region else unit


def guess_kind(profile: Profile, unit: Unit | None, cues: Cues) -> str:
    if unit:
        return "price" if unit[1] == MONEY else OTHER
    words = set(_name_parts(profile.name))
    named = [kind for kind, said in cues["columns"].items() if words.intersection(said)]
    named += [kind for kind, is_named in headers.KINDS.items() if is_named(profile.name)]
    if named:
        return named[0]
    years = [amount.number in YEARS for amount in profile.amounts]
    return "year" if sum(years) > _YEAR_SHARE * len(years) else OTHER


def read(
    catalog: Catalog, schema: Schema, cues: Cues
) -> tuple[list[AmountColumn], Float[np.ndarray, "columns records"]]:
    """The numeric columns, and each record's amount in them, which is NaN where it has none."""
    read_cell, columns, rows = cell_reader(cues), [], []
    # A limit goes to the first price column.
    numeric = sorted(
        schema.having(AMOUNT, POPULARITY), key=lambda c: headers.is_other_price(c.name)
    )
    for column in numeric:
        first_values = f"SELECT {catalog.cell(column.name)}[1] FROM catalog"
        cells = [cell for (cell,) in catalog.database.stream(first_values)]
        parsed = {cell: found for cell in set(cells) - {None} if (found := read_cell(cell))}
        own = unit_named(column.unit, cues) if column.unit else None
        written = _units_of(parsed[cell] for cell in cells if cell in parsed) if own else []
        units = [own, *(unit for unit in written if own and unit[1] != own[1])]
        words = [p for p in _name_parts(column.name) if p not in cues["units"] and len(p) > 2]
        kind = column.kind if column.kind and column.kind != OTHER else ""
        for unit in units:
            converted = {
                cell: rounded(amount * (other[2] / unit[2] if other and unit else 1))
                for cell, (amount, other) in parsed.items()
                if (other[1] == unit[1] if other and unit else len(units) == 1)
            }
            rows.append(np.array([converted.get(cell, np.nan) for cell in cells], float))
            spellings = dict(sorted(converted.items())) if len(units) > 1 else None
            field, role = column.slot or column.name, kind if unit == own else ""
            columns.append(AmountColumn(column.name, field, role, words, unit, spellings))
    return columns, np.array(rows, float).reshape(len(columns), -1 if columns else 0)


def _name_parts(name: str) -> list[str]:
    return _NAME_PARTS.findall(headers.spaced(name).lower())


def _units_of(amounts: Iterable[Amount]) -> list[Unit]:
    """For each dimension that enough cells have, its commonest unit."""
    counts = collections.Counter(amount.unit for amount in amounts)
    sizes = collections.Counter(unit[1] for unit in counts.elements() if unit)
    commonest = {unit[1]: unit for unit, _ in reversed(counts.most_common()) if unit}
    least = _DIMENSION_SHARE * counts.total()
    return [commonest[dimension] for dimension, size in sizes.most_common() if size >= least]
