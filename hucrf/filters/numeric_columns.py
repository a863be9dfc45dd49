"""The columns of a catalog that hold amounts, such as prices, years and sizes."""

from __future__ import annotations

import collections
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.filters.cues import MONEY, Cues, either, key

if TYPE_CHECKING:
    from jaxtyping import Float

    from hucrf.data.catalogs import Catalog

# With groups of three digits, or with a decimal point or comma.
NUMBER = r"[1-9]\d{0,2}(?:[, \u00a0\u202f']\d{3}){1,4}(?:\.\d+)?(?!\d)|\d{1,15}(?:[.,]\d+)?|\.\d+"
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[, \u00a0\u202f']\d{3})+(?:\.\d+)?")
_NAME_PARTS = re.compile(r"[^\W\d_]+|[$€£₽%]")
_IS_COST = re.compile(r"(?i)cost|wholesale|purchase").search
_IS_BLANK = re.compile(r"(?i)\W*|n/?a|none|null").fullmatch
_NUMERIC_SHARE, _DIMENSION_SHARE = 0.8, 0.05
CENTS = {"cent", "cents", "pence"}
_YEARS = (1800, 2100)


class Column(NamedTuple):
    """A column's amounts of one dimension.

    Attributes:
        name: The column's name in the catalog.
        field: The slot that it is mapped to, or else its name.
        role: `price`, `year`, `rating` or "".
        words: The words of its name, by which a query may call it.
        unit: The name, dimension and size of its own unit; None for plain numbers.
        spellings: Each cell with its amount, if other cells are of another dimension. A range
            would then be ambiguous, so filters list the cells that lie in it.
    """

    name: str
    field: str
    role: str
    words: list[str]
    unit: tuple[str, str, float] | None
    spellings: dict[str, float] | None

    @property
    def scale(self) -> int:
        """What one unit of a query is in the column: 100 for a price in cents."""
        return 100 if self.role == "price" and CENTS.intersection(self.words) else 1


def number(text: str) -> float:
    """
    >>> [number(text) for text in ("1,000", "1,5", "0,500", "2 500.5")]
    [1000.0, 1.5, 0.5, 2500.5]
    """
    grouped = _GROUPED.fullmatch(text)
    return float(re.sub(r"[^\d.]", "", text) if grouped else text.replace(",", "."))


def rounded(amount: float) -> float:
    """Without the noise of a conversion, and an integer if it is whole."""
    amount = float(f"{amount:.10g}")
    return int(amount) if amount.is_integer() else amount


def find(catalog: Catalog, cues: Cues) -> tuple[list[Column], Float[np.ndarray, "columns records"]]:
    """The numeric columns, and each record's amount in them, which is NaN where it has none."""
    read, columns, amounts = _cell_reader(cues), [], []
    # A price limit goes to the first price column, which should not be what the shop itself pays.
    for name in sorted(catalog.columns, key=lambda name: bool(_IS_COST(name))):
        sample = [read(cell[0]) for cell in catalog.sample(name) if not _IS_BLANK(cell[0])]
        if (
            not sample
            or sum(map(bool, sample)) < _NUMERIC_SHARE * len(sample)
            or catalog.is_key(name)
            or name in catalog.dropped
        ):
            continue
        cells = [
            cell
            for (cell,) in catalog.database.stream(f"SELECT {catalog.cell(name)}[1] FROM catalog")
        ]
        parsed = {cell: found for cell in set(cells) - {None} if (found := read(cell))}
        parts = _NAME_PARTS.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
        # `width_in` is in inches, but `units_in_stock` is not.
        named = [p for p in parts[:-1] if p not in cues["ordinary words"]] + parts[-1:]
        in_name = next((cues["units"][p] for p in reversed(named) if p in cues["units"]), None)
        units = _own_units([found[1] for found in sample if found]) or [in_name and tuple(in_name)]
        for unit in units:
            own = {
                cell: rounded(amount * (other[2] / unit[2] if other and unit else 1))
                for cell, (amount, other) in parsed.items()
                if (other[1] == unit[1] if other and unit else len(units) == 1)
            }
            amounts.append(np.array([own.get(cell, np.nan) for cell in cells], float))
            words = [part for part in parts if part not in cues["units"] and len(part) > 2]
            role = _role(words, unit, amounts[-1], cues)
            spellings = dict(sorted(own.items())) if len(units) > 1 else None
            columns.append(
                Column(name, catalog.slots.get(name, name), role, words, unit, spellings)
            )
    return columns, np.array(amounts, float).reshape(len(columns), -1 if columns else 0)


def _cell_reader(cues: Cues) -> Callable[[str], tuple[float, tuple | None] | None]:
    units = either(cues["units"])
    pattern = re.compile(rf"({units})?\s*({NUMBER})\s*({units})?", re.IGNORECASE)

    def read(cell: str) -> tuple[float, tuple | None] | None:
        if not (found := pattern.fullmatch(cell)):
            return None
        unit = cues["units"].get(key(found[1] or found[3]))
        if found[1] and not (unit and unit[1] == MONEY):  # A code such as M18 is no amount.
            return None
        return number(found[2]), unit and tuple(unit)

    return read


def _own_units(units: list[tuple | None]) -> list:
    """For each dimension that enough cells have, its commonest unit."""
    counts = collections.Counter(filter(None, units))
    sizes = collections.Counter(unit[1] for unit in counts.elements())
    commonest = {unit[1]: unit for unit, _ in reversed(counts.most_common())}
    return [
        commonest[kind] for kind, n in sizes.most_common() if n >= _DIMENSION_SHARE * len(units)
    ]


def _role(words: list[str], unit: tuple | None, amounts: np.ndarray, cues: Cues) -> str:
    if unit:
        return "price" if unit[1] == MONEY else ""
    if words[-2:] == ["cent", "amount"]:  # as commercetools names a price
        return "price"
    if named := next(
        (role for role, said in cues["columns"].items() if set(words) & set(said)), ""
    ):
        return named
    known = amounts[~np.isnan(amounts)]
    are_years = (known % 1 == 0) & (known >= _YEARS[0]) & (known <= _YEARS[1])
    return "year" if are_years.mean() > 0.95 else ""
