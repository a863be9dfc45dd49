"""The columns of a catalog that hold amounts, such as prices, years and sizes."""

from __future__ import annotations

import collections
import logging
import operator
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.schema import headers
from hucrf.schema.columns import AMOUNT, DATE, OTHER, POPULARITY, Column, Schema
from hucrf.schema.profiles import Profile, is_blank
from hucrf.text import dates, numbers
from hucrf.text.amounts import YEARS, Amount, Reading, read_cells, rounded, unit_named
from hucrf.text.cues import Cues
from hucrf.text.units import CENT, MONEY, Unit, is_currency

if TYPE_CHECKING:
    from jaxtyping import Float

    from hucrf.data.catalogs import Catalog

log = logging.getLogger(__name__)

COMPARISONS = {"gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}
CENTS = {"cent", "cents", "pence"}
_NAME_PARTS = re.compile(r"[^\W\d_]+|[$€£₽%]")
_DIMENSION_SHARE, _YEAR_SHARE = 0.05, 0.95


class AmountColumn(NamedTuple):
    """A column's amounts of one dimension.

    Attributes:
        name: The column's name in the catalog.
        field: The slot that it is mapped to, or else its name.
        role: `price`, `year`, `rating`, `date` or "".
        words: The words of its name, by which a query may call it.
        unit: Its own unit; None for plain numbers.
        spellings: Each cell with its amount, if other cells are of another dimension. A range
            would then be ambiguous, so filters list the cells that lie in it.
        decimal: The mark by which its cells, and queries about it, are read where that is in doubt.
        is_signed: Whether it has negative amounts, as a temperature does.
        sale: The column of sale prices that stand in for its own where there are any.
    """

    name: str
    field: str
    role: str
    words: list[str]
    unit: Unit | None
    spellings: dict[str, float] | None
    decimal: str = numbers.POINT
    is_signed: bool = False
    sale: str = ""

    @property
    def scale(self) -> int:
        """What one unit of a query is in the column: 100 for a price in cents."""
        return 100 if self.role == "price" and CENTS.intersection(self.words) else 1

    def cells_within(self, bounds: Mapping[str, float]) -> list[str] | None:
        """What a filter lists in place of a range; None if a range will do."""
        if self.spellings is None:
            return None
        tests = [(COMPARISONS[side], bound) for side, bound in bounds.items()]
        return [cell for cell, at in self.spellings.items() if all(f(at, b) for f, b in tests)]


def guess_unit(profile: Profile, cues: Cues) -> Unit | None:
    """The commonest unit of the cells, or else the one in the column's name."""
    if units := _units_of(profile.amounts):
        return None if units[0][0] == CENT else units[0]
    parts = _name_parts(profile.name)
    # `width_in` is in inches, but `units_in_stock` is not, nor `min_age` in minutes.
    ordinary = {*cues["ordinary words"], *cues["gte"]}
    named = [part for part in parts[:-1] if part not in ordinary] + parts[-1:]
    unit = next((unit_named(p, cues) for p in reversed(named) if p in cues["units"]), None)
    is_region = unit and unit[1] == MONEY and headers.is_size(profile.name)  # `Euro size`
    return None if is_region or (unit and unit[0] == CENT) else unit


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
    # A limit goes to the first price column.
    numeric = sorted(
        schema.having(AMOUNT, POPULARITY),
        key=lambda c: (headers.is_other_price(c.name), headers.is_sale_price(c.name)),
    )
    found = [pair for column in numeric for pair in _read_column(catalog, column, cues)]
    columns, rows = [column for column, _ in found], [row for _, row in found]
    if paid := _prices_paid(columns, rows):
        regular, sale = paid
        rows[regular] = np.where(rows[sale] > 0, rows[sale], rows[regular])
        columns[regular] = columns[regular]._replace(sale=columns[sale].name)
    return columns, np.array(rows, float).reshape(len(columns), -1 if columns else 0)


def _read_column(
    catalog: Catalog, column: Column, cues: Cues
) -> Iterator[tuple[AmountColumn, Float[np.ndarray, " records"]]]:
    """One for each dimension that its cells have."""
    first_values = f"SELECT {catalog.cell(column.name)}[1] FROM catalog"
    cells = [cell for (cell,) in catalog.database.stream(first_values)]
    field, distinct = column.slot or column.name, set(cells) - {None}
    if column.kind == DATE:
        days = {cell: dates.as_number(cell) for cell in distinct}
        row = np.array([days.get(cell) for cell in cells], float)
        yield AmountColumn(column.name, field, DATE, [], None, None), row
        return
    is_price = column.kind == "price"
    counting = cues | {"decimal": numbers.WHOLE} if column.role == POPULARITY else cues
    reading = read_cells(distinct, counting, is_price, column.decimal)
    _report(column, cells, reading)
    parsed, own = reading.amounts, unit_of(column, cues)
    written = _units_of(parsed[cell] for cell in cells if cell in parsed) if own else []
    units = [own, *(unit for unit in written if own and unit[1] != own[1])]
    words = [p for p in _name_parts(column.name) if p not in cues["units"] and len(p) > 2]
    words += sorted(CENTS.intersection(_name_parts(column.name)) - set(words))
    kind = column.kind if column.kind and column.kind != OTHER else ""
    for unit in units:
        converted = {
            cell: rounded(amount * _factor(other, unit))
            for cell, (amount, other) in parsed.items()
            if (other[1] == unit[1] if other and unit else len(units) == 1)
        }
        found = AmountColumn(
            column.name,
            field,
            role=kind if unit == own else "",
            words=words,
            unit=unit,
            spellings=dict(sorted(converted.items())) if len(units) > 1 else None,
            decimal=reading.convention.decimal,
            is_signed=not is_price and min(converted.values(), default=0) < 0,
        )
        yield found, np.array([converted.get(cell, np.nan) for cell in cells], float)


def _factor(written: Unit | None, own: Unit | None) -> float:
    """`50¢` is 0.5 among bare prices too."""
    if written and own:
        return written[2] / own[2]
    return written[2] if written and written[0] == CENT else 1


def unit_of(column: Column, cues: Cues) -> Unit | None:
    """A price may be in a currency that only its own cells name."""
    unit = unit_named(column.unit, cues) if column.unit else None
    is_own_sign = column.unit and column.kind == "price" and not (unit and unit[1] == MONEY)
    return (column.unit or "", MONEY, 1.0) if is_own_sign else unit


def _report(column: Column, cells: Sequence[str | None], reading: Reading) -> None:
    """Say which cells have no amount now, and which may have the wrong one."""
    unread = [c for c in cells if c and c not in reading.amounts and not is_blank(c)]
    if unread:
        log.warning(
            "the column %s has %d cell(s) that are no amount, such as %.60r; no limit on it finds "
            "their products",
            column.name,
            len(unread),
            unread[0],
        )
    decimal, doubtful = reading.convention
    # `1,299` is what it seems, unless the catalog's language says that it is not.
    if doubtful and (numbers.POINT in doubtful or decimal == numbers.COMMA):
        mark = doubtful[-4]
        other = numbers.MARKS[1 - numbers.MARKS.index(mark)] if decimal == mark else mark
        log.warning(
            "in the column %s, %s is read as %s, though no cell shows whether that mark is for "
            'decimals or thousands; if that is wrong, give the column `decimal: "%s"` in --schema',
            column.name,
            doubtful,
            rounded(numbers.number(doubtful, decimal) or 0),
            other,
        )
    currencies = collections.Counter(
        a.unit[0] for a in reading.amounts.values() if a.unit and a.unit[1:] == (MONEY, 1.0)
    )
    if len(codes := sorted(filter(is_currency, currencies))) > 1:
        message = "the column %s mixes %s, and limits compare their numbers without converting them"
        log.warning(message, column.name, " and ".join(codes[:3]))


def _prices_paid(
    columns: Sequence[AmountColumn], rows: Sequence[Float[np.ndarray, " records"]]
) -> tuple[int, int] | None:
    """The first price, and a sale price that replaces it where it is filled and no higher."""
    prices = [n for n, column in enumerate(columns) if column.role == "price"]
    sales = [n for n in prices if headers.is_sale_price(columns[n].name)]
    regulars = [n for n in prices if n not in sales]
    if not (sales and regulars) or headers.is_other_price(columns[sales[0]].name):
        return None
    if prices[0] != regulars[0]:  # The only other is a former price, so the sale price comes first.
        return None
    sale, regular = rows[sales[0]], rows[regulars[0]]
    return (regulars[0], sales[0]) if (sale > regular).sum() <= (sale < regular).sum() else None


def _name_parts(name: str) -> list[str]:
    return _NAME_PARTS.findall(headers.spaced(name).lower())


def _units_of(amounts: Iterable[Amount]) -> list[Unit]:
    """For each dimension that enough cells have, its commonest unit."""
    counts = collections.Counter(amount.unit for amount in amounts)
    sizes = collections.Counter(unit[1] for unit in counts.elements() if unit)
    ordered = sorted(filter(None, counts), key=lambda unit: (unit[0] != CENT, counts[unit]))
    commonest = {unit[1]: unit for unit in ordered}
    least = _DIMENSION_SHARE * counts.total()
    return [commonest[dimension] for dimension, size in sizes.most_common() if size >= least]
