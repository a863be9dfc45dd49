"""A scratch DuckDB that spills to disk. Names and cells reach it as parameters, never as SQL."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import re
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from hucrf.data import cells
from hucrf.errors import InputError

MEMORY_VARIABLE, _MEGABYTES = "HUCRF_TABLE_MEMORY_MB", 1500
# DuckDB's docs ask for 125 MB a thread at the very least, and more for joins and grouping.
_LEAST_MEGABYTES, _MEGABYTES_A_THREAD = 125, 375
_ROWS_AT_ONCE = 20_000
_OF_WRITING = re.compile("(?i)write|space|quota|create").search

# A cell as a person means it: no padding, no stand-in for nothing, no `.0` on a whole number,
# and no formula around an id, as in `="007"`.
_STAND_INS = ", ".join(f"'{cell}'" for cell in sorted(cells.MISSING))
_NO_VALUE = ", ".join(f"'{cell}'" for cell in sorted(cells.NO_VALUE))
_MACROS = (
    f"CREATE MACRO present(v) AS v NOT IN ({_STAND_INS});"
    f"CREATE MACRO is_value(v) AS present(v) AND v NOT IN ({_NO_VALUE});"
    + r"""
CREATE MACRO trimmed(v) AS trim(v, E' \t\r\n' || chr(160) || chr(65279));
CREATE MACRO whole(v) AS CASE
    WHEN v LIKE '%.0' THEN regexp_replace(v, '^(\d{3,})\.0$', '\1')
    WHEN v LIKE '="%"' THEN v[3:-2] ELSE v END;
CREATE MACRO cleaned(cells) AS list_filter(
    list_transform(coalesce(cells, []), lambda v: whole(trimmed(v))), lambda v: is_value(v));
CREATE MACRO written_list(v) AS try_cast(regexp_replace(v, '^\{(.*)\}$', '[\1]') AS VARCHAR[]);
CREATE MACRO narrow(v) AS translate(v, '０１２３４５６７８９．，', '0123456789.,');
CREATE MACRO folded(v) AS regexp_replace(
    replace(lower(strip_accents(v)), '&', 'and'), '[^\pL\pN]+', '', 'g');
"""
)


@dataclasses.dataclass(frozen=True)
class Database:
    connection: Any
    folder: Path

    def run(self, sql: str, *parameters: Any) -> list[tuple[Any, ...]]:
        return self.connection.execute(sql, parameters).fetchall()

    def one(self, sql: str, *parameters: Any) -> tuple[Any, ...]:
        return self.run(sql, *parameters)[0]

    def stream(self, sql: str, parameters: Sequence[Any] = ()) -> Iterator[tuple[Any, ...]]:
        with self.connection.cursor() as cursor:
            cursor.execute(sql, parameters)
            while rows := cursor.fetchmany(_ROWS_AT_ONCE):
                yield from rows

    def scratch(self, suffix: str = "") -> Path:
        return self.folder / f"{uuid.uuid4().hex}{suffix}"


@contextlib.contextmanager
def connect() -> Iterator[Database]:
    import duckdb

    megabytes = _megabytes()
    with tempfile.TemporaryDirectory(prefix="hucrf-") as folder:
        settings: dict[str, Any] = {
            "memory_limit": f"{megabytes}MB",
            "temp_directory": folder,
            "autoinstall_known_extensions": False,
        }
        with duckdb.connect(config=settings) as connection:
            # In a notebook with no widgets there is no bar, and DuckDB refuses to be told so.
            with contextlib.suppress(duckdb.InvalidInputException):
                connection.execute("SET enable_progress_bar = false")
            threads = min(_cores(connection), max(megabytes // _MEGABYTES_A_THREAD, 1))
            connection.execute(f"SET threads = {threads}")
            connection.execute(_MACROS)
            try:
                yield Database(connection, Path(folder))
            except (duckdb.OutOfMemoryException, duckdb.IOException) as error:
                cause = str(error).splitlines()[0]
                message = f"ran out of memory on a table ({cause}); set {MEMORY_VARIABLE} to more"
                message += f" than {megabytes}"
                if isinstance(error, duckdb.IOException) or "temp_directory_size" in str(error):
                    message = f"ran out of room in {folder} ({cause}); set TMPDIR to a larger disk"
                raise InputError(message) from None


@contextlib.contextmanager
def refusing(message: Callable[[Exception], str]) -> Iterator[None]:
    """Make a fault in the user's file an `InputError`. A lack of room is for `connect` to name."""
    import duckdb

    try:
        yield
    except (duckdb.Error, UnicodeError) as error:
        # DuckDB also calls some damage an I/O error.
        is_of_disk = isinstance(error, duckdb.IOException) and _OF_WRITING(str(error))
        if is_of_disk or isinstance(error, duckdb.OutOfMemoryException):
            raise
        raise InputError(message(error)) from None


def _megabytes() -> int:
    written = os.environ.get(MEMORY_VARIABLE) or str(_MEGABYTES)
    if not (written.isascii() and written.isdigit() and int(written) >= _LEAST_MEGABYTES):
        raise InputError(
            f"{MEMORY_VARIABLE} is {written!r}; give a number of megabytes from {_LEAST_MEGABYTES}"
        )
    return int(written)


def _cores(connection: Any) -> int:
    """As DuckDB counts them, which respects a container's limit."""
    return connection.execute("SELECT current_setting('threads')").fetchone()[0]
