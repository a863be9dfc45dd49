import pytest

from hucrf import ReadOptions
from hucrf.data import catalogs, tables
from hucrf.filters import cues, numeric_columns, ranges


def test_in_means_inches_only_at_the_end_of_a_name():
    rows = [{"width_in": 3, "units_in_stock": 4, "kg_weight": 5}]
    with tables.connect() as database:
        catalog = catalogs.read(database, [rows], ReadOptions())
        columns, _ = numeric_columns.find(catalog, cues.read())
    assert [column.unit and column.unit[0] for column in columns] == ["inch", None, "kilogram"]


@pytest.mark.parametrize(
    ("name", "limit"), [("price_cents", 1950), ("prices.value.centAmount", 1950), ("price", 19.5)]
)
def test_a_limit_is_in_the_columns_own_unit(name, limit):
    with tables.connect() as database:
        catalog = catalogs.read(database, [[{"tax_cents": 5, name: 1990}]], ReadOptions())
        columns, _ = numeric_columns.find(catalog, cues.read())
    (found,) = ranges.RangeReader(columns, cues.read()).read("under $19.50")
    assert (columns[found.column].name, found.bounds) == (name, {"lt": limit})


def test_a_limit_in_cents_stays():
    with tables.connect() as database:
        catalog = catalogs.read(database, [[{"price_cents": 1990}]], ReadOptions())
        columns, _ = numeric_columns.find(catalog, cues.read())
    (found,) = ranges.RangeReader(columns, cues.read()).read("under 50 cents")
    assert found.bounds == {"lt": 50}
