from hucrf import ReadOptions
from hucrf.data import catalogs, tables
from hucrf.filters import cues, numeric_columns


def test_in_means_inches_only_at_the_end_of_a_name():
    rows = [{"width_in": 3, "units_in_stock": 4, "kg_weight": 5}]
    with tables.connect() as database:
        catalog = catalogs.read(database, [rows], ReadOptions())
        columns, _ = numeric_columns.find(catalog, cues.read())
    assert [column.unit and column.unit[0] for column in columns] == ["inch", None, "kilogram"]
