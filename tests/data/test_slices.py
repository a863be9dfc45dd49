import random

import pytest

from hucrf.data import tables
from hucrf.data.tables import slices

CELLS = ["tent", '55" tv', '"a{0} b"', '"two\nlines"', '"say ""hi""\n""x"""', '"\n\n"', "", "é"]


def rows_of(table):
    table.database.run("CREATE OR REPLACE TABLE found (a VARCHAR, b VARCHAR, c VARCHAR)")
    table.insert("found", ["c0", "c1", "c2"])
    return table.database.run("FROM found")


@pytest.mark.parametrize("mark", [",", ";"])
@pytest.mark.parametrize("size", [1, 37])
def test_the_slices_hold_the_rows_of_the_whole_file(write, monkeypatch, mark, size):
    rng = random.Random(size)
    lines = [mark.join([str(n), *rng.choices(CELLS, k=2)]).format(mark) for n in range(25)]
    path = write("\n".join([mark.join(["id", "query", "url"]), *lines]))
    monkeypatch.setattr(slices, "BYTES", size)
    with tables.connect() as database:
        table = tables.open_table(database, path, "click log")
        pieces = [rows_of(slices.cut(table, piece)) for piece in slices.of(table)]
        assert len(pieces) > 5
        assert [row for piece in pieces for row in piece] == rows_of(table)
        assert sum(map(len, pieces)) == 25
