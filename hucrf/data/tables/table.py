"""One table file as a SQL source whose columns are `c0`, `c1` and so on."""

from __future__ import annotations

import dataclasses
import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hucrf.data import cells, headings
from hucrf.data.cells import SourcedItem
from hucrf.data.tables import contents, parquet, staging
from hucrf.data.tables.database import Database, refusing
from hucrf.errors import InputError

log = logging.getLogger(__name__)

MALFORMED_SHARE, _SURVEYED_ROWS = 0.01, 10_000
_WRAPPERS = ("attributes", "fields", "properties", "data", "document", "node")
# An id may stand in braces too, as Windows writes a GUID.
_WRITTEN_LIST = r"\[.*\]|\{([^{}]{0,35}|[^{}]{37,}|[^{}]*,[^{}]*)\}"


class Copied(NamedTuple):
    """How many rows were copied and how many were malformed, with the first lines of those."""

    good: int
    bad: int
    lines: list[int]


@dataclasses.dataclass(frozen=True)
class Table:
    """`kinds` says of each column whether it holds `text`, a `list`, or any `json`.

    With `padded`, the cells that a short row lacks are empty; otherwise that row is malformed.
    The cells of the `paired` columns list names and values, which are columns too.
    `unnested` has the columns that give a row for each of their items, with SQL for their lists.
    """

    database: Database
    name: str
    columns: list[str]
    kinds: list[str]
    staged: staging.Staged
    heading: headings.Heading | None = None
    headed: bool = True
    padded: bool = False
    paired: frozenset[str] = frozenset()
    unnested: tuple[tuple[int, str], ...] = ()

    def find(self, names: Sequence[str]) -> int | None:
        """The column that has the earliest of these names."""
        return cells.find(self.columns, names)

    @property
    def layout(self) -> str:
        """What the input was taken to be, in words for the log."""
        return contents.described(self.staged.origin, self.heading)

    @property
    def quote(self) -> str:
        """Tab-separated text in which a quote is left open has no quoted cells."""
        is_tabbed = self.heading is not None and self.heading.delimiter == "\t"
        return "" if is_tabbed and self.staged.loose_quotes else '"'

    @property
    def details(self) -> set[str]:
        """The columns that a tool keeps for itself, and the other fields of named objects."""
        pattern = self.staged.export and self.staged.export.bookkeeping
        named = set(self.staged.columns or ())  # only flattened rows have nested fields
        # The object that holds all of a record's fields has its name among them.
        wrappers = {name for name in named if name in _WRAPPERS and f"{name}.name" in named}
        named -= wrappers

        def is_detail(column: str) -> bool:
            if pattern and any(
                re.fullmatch(pattern, c) for c in (column, column.replace(" ", "_"))
            ):
                return True
            return any(column[: dot.start()] in named for dot in re.finditer(r"\.", column))

        return wrappers | {c for c in self.columns if c in self.paired or is_detail(c)}

    def require(self, name: str, flag: str) -> int:
        """A column by its name, or by its number from 1."""
        is_number = name.isdecimal() and 1 <= int(name) <= len(self.columns)
        if is_number and self.find([name]) is None:
            return int(name) - 1
        return cells.require(self.columns, name, self.name, flag)

    def place_of(self, cell: str) -> str:
        """The file's name, with the first line that holds this text if it has lines."""
        if self.staged.layout == "parquet":
            return self.name
        with Path(self.staged.path).open(encoding="utf-8", errors="replace") as lines:
            number = next((n for n, line in enumerate(lines, 1) if cell in line), None)
        return f"{self.name}:{number}" if number else self.name

    def without_header(self) -> Table:
        if self.heading is None:
            return self
        return dataclasses.replace(
            self, columns=[str(n + 1) for n in range(len(self.columns))], headed=False
        )

    def text(self, column: int) -> str:
        """SQL for a cell as one string."""
        return f"(c{column} ->> '$')" if self.kinds[column] == "json" else f"c{column}::VARCHAR"

    def values(self, column: int) -> str:
        """SQL for a cell as a list of strings."""
        if self.kinds[column] == "json":
            items = (
                f"CASE WHEN starts_with(c{column}, '[') THEN c{column}::JSON[] ELSE [c{column}] END"
            )
            return f"list_transform({items}, lambda j: j ->> '$')"
        return f"c{column}::VARCHAR[]" if self.kinds[column] == "list" else f"[c{column}::VARCHAR]"

    def commonest(self, column: int, rows: int | None = None) -> dict[str, int]:
        """The commonest filled cells of all rows or of the first, in lower case, with counts."""
        counted = f"SELECT lower(trimmed({self.text(column)})) AS cell, count(*) AS uses"
        ranked = "WHERE present(cell) GROUP BY cell ORDER BY uses DESC, cell LIMIT 1000"
        return dict(self._survey(counted, ranked, rows))

    def holds_lists(self, column: int) -> bool:
        """By the first rows. Text may be a list as JSON, Python or PostgreSQL writes it."""
        if self.kinds[column] == "list":
            return True
        test = f"bool_and(regexp_full_match({self.text(column)}, '{_WRITTEN_LIST}'))"
        if self.kinds[column] == "json":
            test += f" OR bool_or(starts_with(c{column}, '['))"
        filled = f"WHERE present({self.text(column)})"
        return self._survey(f"SELECT {test}", filled, _SURVEYED_ROWS) == [(True,)]

    def with_rows_for_items(self, columns: Sequence[int]) -> Table | None:
        """These columns' lists side by side, an item on each row. None if their lengths differ."""
        lists = {n: self._items(n) for n in columns}
        lengths = ", ".join(f"len({items})" for items in lists.values())
        ragged = f"WHERE least({lengths}) <> greatest({lengths}) LIMIT 1"
        if len(lists) > 1 and self._survey("SELECT *", ragged):
            return None
        kinds = ["text" if n in lists else kind for n, kind in enumerate(self.kinds)]
        return dataclasses.replace(self, kinds=kinds, unnested=tuple(lists.items()))

    def _survey(self, selection: str, clauses: str, rows: int | None = None) -> list[Any]:
        """A query's answer on all rows or on the first. A fault is left for `insert` to name."""
        import duckdb

        source, parameters = self._source()
        source = f"(FROM {source} LIMIT {rows})" if rows else source
        try:
            return self.database.run(f"{selection} FROM {source} {clauses}", *parameters)
        except duckdb.Error:
            return []

    def _items(self, column: int) -> str:
        items = self.values(column)
        if self.kinds[column] != "list":
            is_json = f"starts_with(c{column}, '[')" if self.kinds[column] == "json" else "false"
            parsed = f"CASE WHEN NOT {is_json} THEN written_list({self.text(column)}) END"
            items = f"coalesce({parsed}, {items})"
        return f"CASE WHEN len({items}) > 0 THEN {items} ELSE [NULL] END"

    def rows(self) -> Iterator[SourcedItem]:
        """Each row of delimited text as an object. Columns of one name make a list."""
        width, names = len(self.columns), self.columns
        self.database.run(
            f"CREATE TABLE copied ({', '.join(f'c{n} VARCHAR' for n in range(width))})"
        )
        self.insert("copied", [f"c{n}" for n in range(width)])
        is_repeated = len(set(names)) < width
        for values in self.database.stream("FROM copied"):
            row: dict[str, Any] = dict(zip(names, values, strict=True))
            for name, value in zip(names, values, strict=True) if is_repeated else ():
                row[name] = row[name] if value in (None, row[name]) else [value, row[name]]
            yield self.name, row
        self.database.run("DROP TABLE copied")

    def insert(self, target: str, selection: Sequence[str]) -> tuple[int, int]:
        """Add these expressions' rows to a table. Returns the rows read and those malformed."""
        return self.checked([self.copy_to(target, selection)])

    def copy_to(self, target: str, selection: Sequence[str]) -> Copied:
        """As `insert`, but whether too many rows are malformed is left to `checked`."""
        source, parameters = self._source()
        sql = f"INSERT INTO {target} SELECT {', '.join(selection)} FROM {source}"
        self.database.run("DROP TABLE IF EXISTS reject_errors; DROP TABLE IF EXISTS reject_scans")
        with refusing(self._unreadable):
            (good,) = self.database.one(sql, *parameters)
        return Copied(good, *self._malformed())

    def checked(self, slices: Sequence[Copied]) -> tuple[int, int]:
        """The rows read and those malformed in the whole file, of which it warns or refuses."""
        bad = sum(copied.bad for copied in slices)
        # A malformed line of JSON is read as an empty row, so it is counted already.
        total = sum(copied.good for copied in slices) + (bad if self.heading else 0)
        if bad:
            lines = [line for copied in slices for line in copied.lines][:3]
            short = f"do not have the {len(self.columns)} cells of the first row"
            message = (
                f"{self.name}:{lines[0]}: {bad} of {total} rows "
                f"{short if self.heading else 'are not JSON objects'} (first: lines "
                f"{', '.join(map(str, lines))})"
            )
            if bad > max(MALFORMED_SHARE * total, 1):
                raise InputError(
                    f"{message}; over {MALFORMED_SHARE:.0%} stops the run, so mend or quote them"
                )
            log.warning("%s; they are skipped", message)
        return total, bad

    def _source(self) -> tuple[str, list[Any]]:
        reader, parameters = self._reader()
        aliases = ", ".join(f"c{n}" for n in range(len(self.columns)))
        source = f"{reader} AS t({aliases})"
        if items := ", ".join(f"unnest({sql}) AS c{n}" for n, sql in self.unnested):
            source = f"(SELECT * REPLACE ({items}) FROM {source})"
        return source, parameters

    def _reader(self) -> tuple[str, list[Any]]:
        path = self.staged.path
        if self.staged.layout == "parquet":
            return parquet.READER, [path]
        if self.heading is None:
            columns = dict.fromkeys(self.columns, "JSON")
            return (
                "read_json(?, format = 'newline_delimited', records = true, columns = ?, "
                "ignore_errors = true)",
                [path, columns],
            )
        line, delimiter, _ = self.heading
        columns, quote = {f"c{n}": "VARCHAR" for n in range(len(self.columns))}, self.quote
        return (
            "read_csv(?, columns = ?, delim = ?, quote = ?, escape = ?, skip = ?, header = ?, "
            "auto_detect = false, store_rejects = true, "
            # DuckDB cannot pad rows in parallel if a quoted cell may hold a line end.
            f"null_padding = {self.padded}, parallel = {not (self.padded and self.staged.quoted)})",
            [path, columns, delimiter, quote, quote, line - 1, self.headed],
        )

    def _malformed(self) -> tuple[int, list[int]]:
        if self.staged.layout == "parquet":
            return 0, []
        if self.heading:
            rejected = "SELECT DISTINCT line FROM reject_errors WHERE trimmed(csv_line) <> ''"
            parameters = []
        else:
            rejected = (
                "SELECT line FROM read_csv(?, columns = {'j': 'VARCHAR'}, delim = chr(1), "
                "quote = '', "
                "escape = '', header = false, auto_detect = false, ignore_errors = true) "
                "WITH ORDINALITY AS t(j, line) "
                "WHERE trimmed(j) <> '' AND NOT (json_valid(j) AND starts_with(ltrim(j), '{'))"
            )
            parameters = [self.staged.path]
        bad, lines = self.database.one(
            f"SELECT count(*), min(line, 3) FROM ({rejected})", *parameters
        )
        return bad, lines or []

    def _unreadable(self, error: Exception) -> str:
        cause = str(error).splitlines()[0].replace(self.staged.path, self.name)
        return f"{self.name}: cannot read it ({cause}); mend the file"
