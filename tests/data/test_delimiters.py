import pytest

from hucrf.data import delimited


@pytest.mark.parametrize(
    ("header", "row", "delimiter"),
    [
        ("id;name;sizes;colour", "A{};Boot;41, 40, 39;red", ";"),
        ("id;name;price", "A{};Boot;12,50", ";"),
        ("id,tags", "A{},a;b;c;d", ","),
    ],
)
def test_the_delimiter_that_also_splits_the_header_wins(header, row, delimiter):
    dialect = delimited.sniff([header, *map(row.format, range(30))], "export.csv", False)
    assert (dialect.delimiter, dialect.skip) == (delimiter, 0)
