"""One table file as a SQL source whose columns are `c0`, `c1` and so on."""

from __future__ import annotations

import dataclasses
import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hucrf.data import delimited, files, folding
from hucrf.data.tables import staging
from hucrf.data.tables.database import Database
from hucrf.errors import InputError

log = logging.getLogger(__name__)

MAX_COLUMNS = 1000
MALFORMED_SHARE = 0.01
_FLAGS = ["0", "1", "0.0", "1.0", "true", "false", "yes", "no"]


def column_key(name: str) -> str:
    """Column names match whatever their case, spaces and punctuation."""
    return folding.fold_all([name])[0].replace(" ", "")


@dataclasses.dataclass(frozen=True)
class Table:
    """`kinds` says of each column whether it holds `text`, a `list`, or any `json`."""

    database: Database
    name: str
    columns: list[str]
    kinds: list[str]
    path: Path
    staged: staging.Staged
    dialect: delimited.Dialect | None = None
    headed: bool = True

    def find(self, names: Sequence[str]) -> int | None:
        """The column that has the earliest of these names."""
        keys = list(map(column_key, self.columns))
        return next((keys.index(key) for key in map(column_key, names) if key in keys), None)

    def require(self, name: str, flag: str) -> int:
        """A column by its name, or by its number from 1."""
        if (found := self.find([name])) is not None:
            return found
        if name.isdecimal() and 1 <= int(name) <= len(self.columns):
            return int(name) - 1
        raise InputError(
            f"{self.name} has no column {name!r}; give {flag} one of: {', '.join(self.columns)}"
        )

    def without_header(self) -> Table:
        if self.dialect is None:
            return self
        return dataclasses.replace(
            self, columns=[str(n + 1) for n in range(len(self.columns))], headed=False
        )

    def text(self, column: int) -> str:
        """SQL for a cell as one string."""
        return {"json": f"(c{column} ->> '$')"}.get(self.kinds[column], f"c{column}::VARCHAR")

    def values(self, column: int) -> str:
        """SQL for a cell as a list of strings. A nested object stands for its `name`."""
        if self.kinds[column] == "json":
            each = "CASE WHEN starts_with(j, '{') THEN j ->> 'name' ELSE j ->> '$' END"
            items = (
                f"CASE WHEN starts_with(c{column}, '[') THEN c{column}::JSON[] ELSE [c{column}] END"
            )
            return f"list_transform({items}, lambda j: {each})"
        return f"c{column}::VARCHAR[]" if self.kinds[column] == "list" else f"[c{column}::VARCHAR]"

    def holds_flags(self, column: int) -> bool:
        """Whether its filled cells say yes or no, but for a few malformed ones."""
        import duckdb

        source, parameters = self._source()
        cells = f"SELECT lower(trimmed({self.text(column)})) AS cell FROM {source}"
        share = "SELECT avg((cell IN (SELECT unnest(?)))::INT)"
        sql = f"{share} FROM ({cells}) WHERE present(cell)"
        try:
            return (self.database.one(sql, _FLAGS, *parameters)[0] or 0) >= 1 - MALFORMED_SHARE
        except duckdb.Error:
            return False  # `insert` will name the fault

    def insert(self, target: str, selection: Sequence[str]) -> tuple[int, int]:
        """Add these expressions' rows to a table. Returns the rows read and those malformed."""
        import duckdb

        source, parameters = self._source()
        sql = f"INSERT INTO {target} SELECT {', '.join(selection)} FROM {source}"
        self.database.run("DROP TABLE IF EXISTS reject_errors; DROP TABLE IF EXISTS reject_scans")
        try:
            (good,) = self.database.one(sql, *parameters)
        except (
            duckdb.InvalidInputException,
            duckdb.BinderException,
            duckdb.ConversionException,
        ) as error:
            raise InputError(
                f"{self.name}: cannot read it ({self._cause(error)}); mend the file"
            ) from None
        bad = self._report_malformed(good)
        return good + bad, bad

    def _source(self) -> tuple[str, list[Any]]:
        reader, parameters = self._reader()
        aliases = ", ".join(f"c{n}" for n in range(len(self.columns)))
        return f"{reader} AS t({aliases})", parameters

    def _reader(self) -> tuple[str, list[Any]]:
        path = str(self.path)
        if self.staged.layout == "parquet":
            return "read_parquet(?)", [f"{path}/*"]
        if self.dialect is None:
            columns = dict.fromkeys(self.columns, "JSON")
            return (
                "read_json(?, format = 'newline_delimited', columns = ?, ignore_errors = true)",
                [path, columns],
            )
        quote = "" if self.staged.loose_quotes and self.dialect.delimiter == "\t" else '"'
        columns = {f"c{n}": "VARCHAR" for n in range(len(self.columns))}
        return (
            "read_csv(?, columns = ?, delim = ?, quote = ?, escape = ?, skip = ?, header = ?, "
            "auto_detect = false, store_rejects = true)",
            [path, columns, self.dialect.delimiter, quote, quote, self.dialect.skip, self.headed],
        )

    def _report_malformed(self, good: int) -> int:
        if self.staged.layout == "parquet":
            return 0
        if self.dialect:
            rejected = "SELECT DISTINCT line FROM reject_errors WHERE trimmed(csv_line) <> ''"
            parameters, problem = [], f"do not have the {len(self.columns)} cells of the first row"
        else:
            rejected = (
                "SELECT line FROM read_csv(?, columns = {'j': 'VARCHAR'}, delim = chr(1), "
                "quote = '', "
                "escape = '', header = false, auto_detect = false, ignore_errors = true) "
                "WITH ORDINALITY AS t(j, line) "
                "WHERE trimmed(j) <> '' AND NOT (json_valid(j) AND starts_with(ltrim(j), '{'))"
            )
            parameters, problem = [str(self.path)], "are not JSON objects"
        bad, lines = self.database.one(
            f"SELECT count(*), min(line, 3) FROM ({rejected})", *parameters
        )
        if bad:
            message = (
                f"{self.name}:{lines[0]}: {bad} of {good + bad} rows {problem} (first: lines "
                f"{', '.join(map(str, lines))})"
            )
            if bad > max(MALFORMED_SHARE * (good + bad), 1):
                raise InputError(
                    f"{message}; over {MALFORMED_SHARE:.0%} stops the run, so mend or quote them"
                )
            log.warning("%s; they are skipped", message)
        return bad

    def _cause(self, error: Exception) -> str:
        return str(error).splitlines()[0].replace(str(self.path), self.name)


def open_table(database: Database, source: Any, role: str, encoding: str | None = None) -> Table:
    """CSV, TSV, JSON, JSON Lines, Parquet or xlsx, known by content; or mappings in memory."""
    import duckdb

    source = os.fspath(source) if isinstance(source, os.PathLike) else source
    name = files.name_of(source) if isinstance(source, str) else f"the {role}"
    path = database.scratch()
    staged, dialect = staging.stage(source, path, name, encoding), None
    if staged.layout == "delimited":
        dialect = delimited.sniff(staged.head, name, staged.loose_quotes)
        described = [(cell.strip(), "text") for cell in dialect.first_row]
    elif staged.layout == "jsonl":
        keys = database.run(
            "SELECT key FROM (SELECT unnest(keys) AS key, generate_subscripts(keys, 1) AS place "
            "FROM (SELECT json_keys(json) AS keys FROM read_ndjson_objects(?, ignore_errors = "
            "true))) GROUP BY key ORDER BY min(place), key",
            str(path),
        )
        described = [(key, "json") for (key,) in keys if key]
    else:
        try:
            schema = database.run("DESCRIBE SELECT * FROM read_parquet(?)", f"{path}/*")
        except duckdb.Error:
            raise InputError(f"{name}: damaged Parquet; write it again") from None
        described = [(row[0], "list" if row[1].endswith("]") else "text") for row in schema]
    if not 0 < len(described) <= MAX_COLUMNS:
        raise InputError(
            f"{name}: found {len(described)} columns; a {role} has from 1 to {MAX_COLUMNS}"
        )
    columns, kinds = map(list, zip(*described, strict=True))
    return Table(database, name, columns, kinds, path, staged, dialect)
