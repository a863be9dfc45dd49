import pytest

from hucrf import ReadOptions
from hucrf.data import catalogs, tables
from hucrf.query import ranges
from hucrf.schema import amounts, guessing
from hucrf.text import cues


def columns_of(*rows):
    with tables.connect() as database:
        catalog = catalogs.read(database, [list(rows)], ReadOptions())
        return amounts.read(
            catalog, guessing.guess(catalog, cues.of_language()), cues.of_language()
        )[0]


def test_in_means_inches_only_at_the_end_of_a_name():
    columns = columns_of({"width_in": 3, "units_in_stock": 4, "kg_weight": 5})
    assert [column.unit and column.unit[0] for column in columns] == ["inch", None, "kilogram"]


@pytest.mark.parametrize(
    ("name", "limit"), [("price_cents", 1950), ("prices.value.centAmount", 1950), ("price", 19.5)]
)
def test_a_limit_is_in_the_columns_own_unit(name, limit):
    columns = columns_of({"tax_cents": 5, name: 1990})
    (found,) = ranges.RangeReader(columns, cues.of_language()).read("under $19.50")
    assert (columns[found.column].name, found.bounds) == (name, {"lt": limit})


def test_a_limit_in_cents_stays():
    columns = columns_of({"price_cents": 1990})
    (found,) = ranges.RangeReader(columns, cues.of_language()).read("under 50 cents")
    assert found.bounds == {"lt": 50}


def test_a_currency_that_no_language_lists_goes_by_the_sign_of_its_cells():
    columns = columns_of({"amount": "₹9,499"}, {"amount": "₹1,306"})
    (found,) = ranges.RangeReader(columns, cues.of_language()).read("phone under ₹5,000")
    assert (columns[found.column].role, found.bounds) == ("price", {"lt": 5000})
