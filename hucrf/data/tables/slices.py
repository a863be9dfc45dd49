"""Cut a table's file into slices of whole rows, which different machines can read."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hucrf.data.tables import parquet
from hucrf.data.tables.table import Table

BYTES, PARQUET_ROWS = 32 << 20, 1_000_000


class Slice(NamedTuple):
    """`start` and `size` count the bytes of a text file, or the rows of Parquet."""

    start: int
    size: int
    lines_before: int = 0


def of(table: Table) -> Iterator[Slice]:
    if table.staged.layout == "parquet":
        (rows,) = table.database.one(f"SELECT count(*) FROM {parquet.READER}", table.staged.path)
        yield from (Slice(start, PARQUET_ROWS) for start in range(0, rows, PARQUET_ROWS))
        return
    start = lines_before = 0
    with Path(table.staged.path).open("rb") as file:
        before_rows = table.heading.line if table.heading else 0
        block = b"".join(file.readline() for _ in range(before_rows))
        while block := block + file.read(BYTES) + file.readline():
            # Steps start small to keep the slice so, and double in case a quote is never closed.
            step = 1
            while _ends_inside_a_cell(table, block) and (more := file.read(step)):
                block, step = block + more + file.readline(), 2 * step
            yield Slice(start, len(block), lines_before)
            start, lines_before, block = start + len(block), lines_before + block.count(b"\n"), b""


def _ends_inside_a_cell(table: Table, block: bytes) -> bool:
    """A quote opens a cell only at its start, so the inches of `55" tv` do not count."""
    if not (table.heading and table.quote and table.staged.quoted):
        return False
    mark = re.escape(table.heading.delimiter.encode())
    opening = rb'"(?:(?<=^")|(?<=^ ")|(?<=%b")|(?<=%b "))' % (mark, mark)
    closings = re.findall(opening + rb'[^"]*(?:""[^"]*)*("?)', block, re.MULTILINE)
    return closings[-1:] == [b""]


def cut(table: Table, piece: Slice) -> Table:
    """The table of just these rows, copied to a scratch file of its database."""
    database, path = table.database, table.database.scratch()
    if table.staged.layout == "parquet":
        sql = f"FROM {parquet.READER} LIMIT {piece.size} OFFSET {piece.start}"
        database.connection.sql(sql, params=[table.staged.path]).write_parquet(str(path))
    else:
        with Path(table.staged.path).open("rb") as file:
            file.seek(piece.start)
            path.write_bytes(file.read(piece.size))
    table = dataclasses.replace(table, staged=table.staged._replace(path=str(path)))
    if table.heading and piece.start:
        return dataclasses.replace(table, heading=table.heading._replace(line=1), headed=False)
    return table
