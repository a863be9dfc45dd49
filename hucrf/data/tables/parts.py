"""Work on a table that may be too large for one machine, written as SQL for each of its parts."""

from __future__ import annotations

import dataclasses
import html.entities
from collections.abc import Iterator, Sequence
from typing import Any

from hucrf.data.tables.database import Database
from hucrf.data.tables.table import Table

_MOST_REFERENCES = 200


@dataclasses.dataclass(eq=False)
class Parts:
    """Here the database holds the whole table, as its only part. `SparkParts` has many."""

    database: Database

    def insert(self, source: Table, target: str, selection: Sequence[str]) -> tuple[int, int]:
        """As `Table.insert`. The database must have the table `target`."""
        return source.insert(target, selection)

    def run(self, sql: str, *parameters: Any) -> None:
        """Run statements on each part that there is so far."""
        self.database.run(sql, *parameters)

    def each(self, sql: str) -> str:
        """SQL by which the database reads this query's rows from all parts, in their order."""
        return f"({sql})"

    def share(self, table: str) -> None:
        """Let every part read this other table of the database."""

    def regroup(self, key: str) -> None:
        """Bring the rows that agree in this expression into the same part."""

    def sorted_rows(self, sql: str) -> Iterator[tuple[Any, ...]]:
        """This query's rows from all parts, in ascending order."""
        return self.database.stream(f"FROM ({sql}) ORDER BY ALL")


def unescape(parts: Parts, table: str, column: str, is_list: bool = False) -> None:
    """Put characters in place of HTML's references, such as `&amp;`, which shops leave in."""
    joined = f"array_to_string({column}, ' ')" if is_list else column
    counted = parts.each(
        f"SELECT reference, count(*) AS uses FROM (SELECT unnest(regexp_extract_all({joined}, "
        f"'&#?\\w{{2,8}};')) AS reference FROM {table} WHERE contains({joined}, '&')) GROUP BY ALL"
    )
    found = parts.database.run(
        f"SELECT reference FROM {counted} GROUP BY ALL "
        f"ORDER BY sum(uses) DESC, reference LIMIT {_MOST_REFERENCES}"
    )
    # Python would also read the start of a longer name, as in `&copyright;`.
    known = [r for (r,) in found if r[1] == "#" or r[1:] in html.entities.html5]
    plain, parameters = "v" if is_list else column, []
    for reference in sorted(known, key="&amp;".__eq__):
        plain = f"replace({plain}, ?, ?)"
        parameters += [reference, html.unescape(reference).replace("\xa0", " ")]
    if known:
        plain = f"cleaned(list_transform({column}, lambda v: {plain}))" if is_list else plain
        rows = f"SELECT * REPLACE ({plain} AS {column}) FROM {table}"
        parts.run(f"CREATE OR REPLACE TABLE {table} AS {rows}", *parameters)
