import pytest

import hucrf
from hucrf.data import headings


@pytest.mark.parametrize(
    ("header", "row", "delimiter"),
    [
        ("id;name;sizes;colour", "A{};Boot;41, 40, 39;red", ";"),
        ("id;name;price", "A{};Boot;12,50", ";"),
        ("id,tags", "A{},a;b;c;d", ","),
    ],
)
def test_the_delimiter_that_also_splits_the_header_wins(header, row, delimiter):
    heading = headings.by_shape([header, *map(row.format, range(30))], "export.csv", False)
    assert (heading.delimiter, heading.line) == (delimiter, 1)


def test_a_quoted_cell_may_hold_a_tab(write):
    path = write('text\tspans\n"teal\tmug"\t"[[0, 4, ""color""]]"\nrug\t[]\n')
    assert [record.text for record in hucrf.read_labelled(path)] == ["teal\tmug", "rug"]
