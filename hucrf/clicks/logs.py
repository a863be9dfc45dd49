"""Click logs read into the DuckDB table `log`, whatever their columns are called."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Sequence
from typing import Any

from hucrf.clicks import alias_tables, counting, log_columns, searches
from hucrf.data import tables
from hucrf.data.options import ReadOptions
from hucrf.data.queries import are_encoded
from hucrf.data.tables.table import MALFORMED_SHARE
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_IS_UNUSABLE = "(present(query) AND present(target) AND clicks > 0) IS NOT TRUE"


def read(
    parts: tables.Parts, logs: Sequence[Any], options: ReadOptions, shared: Sequence[str] = ()
) -> tuple[dict[str, int], str]:
    """Fill the table `log`. Returns its counts, and the name of the clicked column.

    `shared` names the catalog's columns. A log that has one of them too may be joined on it.
    """
    database = parts.database
    database.run(
        "CREATE TABLE log (query VARCHAR, target VARCHAR, clicks BIGINT, position DOUBLE, "
        "written_count VARCHAR, file INTEGER)"
    )
    opened = (tables.open_table(database, _named(s), "click log", options.encoding) for s in logs)
    # A search with no click may lack its last cells.
    padded = [dataclasses.replace(table, padded=True) for table in opened]
    read = malformed = 0
    for number, (table, query_id) in enumerate(searches.set_apart(parts, padded, options)):
        table, query, target, count = log_columns.choose(table, options, shared, query_id)
        text = table.text(query) if query_id is None else searches.text_of(table, query_id)
        position = log_columns.position(table, [query, target, *count.columns])
        selection = [
            rf"trimmed(regexp_replace({text}, '[\s\pZ]+', ' ', 'g'))",
            f"whole(trimmed({table.text(target)}))",
            count.sql,
            "NULL" if position is None else f"try_cast({table.text(position)} AS DOUBLE)",
            count.written,
            str(number),
        ]
        rows, bad = parts.insert(table, "log", selection)
        if rows and query_id is not None:
            searches.require_a_match(parts, table, number)
        roles = table.columns[query], table.columns[target], count.described
        message = "%s: %s, %d rows; queries in column %s, what was clicked in %s, counting %s"
        log.info(message, table.name, table.layout, rows, *roles)
        if position is not None:
            log.info(
                "clicks: the positions of the results are in column %s", table.columns[position]
            )
        read, malformed = read + rows, malformed + bad
        _read_written_counts(parts, table, rows)
        _check_counts(parts, table.name, rows)
    parts.run("ALTER TABLE log DROP written_count; ALTER TABLE log DROP file")
    _decode(parts)
    # A report has a dash where nothing was clicked, as in its row of totals.
    parts.run("UPDATE log SET target = '' WHERE NOT is_value(target)")
    conditions = (
        "position = 0",
        "concat(query, target) = ''",
        "present(query) AND (clicks = 0 OR NOT coalesce(present(target), false))",
        _IS_UNUSABLE,
    )
    tallies = (f"count(*) FILTER ({sql}) AS n{n}" for n, sql in enumerate(conditions))
    counted = parts.each(f"SELECT {', '.join(tallies)} FROM log")
    at_zero, blank, unclicked, unusable = database.one(f"SELECT sum(COLUMNS(*)) FROM {counted}")
    if at_zero:  # Some logs count from 0.
        parts.run("UPDATE log SET position = position + 1")
    parts.run(f"DELETE FROM log WHERE {_IS_UNUSABLE}")
    counts = {
        "rows read": read,
        "rows malformed": malformed,
        "rows with no query, target or count": unusable,
    }
    if unclicked:
        log.info("clicks: %d rows have no click, and are skipped", unclicked)
    if lacking := unusable - unclicked - blank:
        log.warning("%d rows of the click log have no query or count, and are skipped", lacking)
    return counts, table.columns[target]


def first(parts: tables.Parts, column: str, count: int) -> list[str]:
    """The first filled cells of a column of the log."""
    found = parts.each(f"SELECT {column} FROM log WHERE {column} <> '' LIMIT {count}")
    return [cell for (cell,) in parts.database.run(f"FROM {found} LIMIT {count}")]


def _decode(parts: tables.Parts) -> None:
    """Queries as they were typed, and names as the catalog has them."""
    if are_encoded(first(parts, "query", 1000)):
        log.info("clicks: the queries are URL-encoded")
        decoded = "try(url_decode(replace(query, '+', ' ')))"
        parts.run(f"UPDATE log SET query = trimmed(coalesce({decoded}, query))")
    tables.unescape(parts, "log", "target")


def _read_written_counts(parts: tables.Parts, table: tables.Table, rows: int) -> None:
    """Fill in the counts that are not plain digits, of the rows that this table has added."""
    counted = parts.each(
        "SELECT written_count, count(*) AS uses FROM log WHERE present(written_count) GROUP BY 1"
    )
    found = parts.database.run(f"SELECT written_count, sum(uses) FROM {counted} GROUP BY 1")
    counts = counting.read_written([cell for cell, _ in found], sum(n for _, n in found) < rows)
    if huge := next((cell for cell, count in counts.items() if count > counting.MAX_COUNT), None):
        raise InputError(
            f"{table.place_of(huge)}: the count {huge[:30]} is over the limit of "
            f"{counting.MAX_COUNT:,}; mend it, or name another column with --count-column"
        )
    if counts:
        parts.run(
            "UPDATE log SET clicks = round(greatest(count, -1)), written_count = NULL FROM (SELECT "
            "unnest(?::VARCHAR[]) AS cell, unnest(?::DOUBLE[]) AS count) "
            "WHERE written_count = cell",
            list(counts),
            list(counts.values()),
        )


def _check_counts(parts: tables.Parts, name: str, rows: int) -> None:
    counted = parts.each(
        "SELECT count(*) AS bad, min(query, 3) AS queries FROM log WHERE clicks < 0 AND query <> ''"
    )
    bad, sample = parts.database.one(
        f"SELECT sum(bad), list_sort(flatten(list(queries)))[:3] FROM {counted}"
    )
    if bad:
        message = (
            f"{name}: {bad} of {rows} rows have a count that is not a number (as for {sample})"
        )
        if bad > max(MALFORMED_SHARE * rows, 1):
            raise InputError(f"{message}; mend them, or name another column with --count-column")
        log.warning("%s; they are skipped", message)
        parts.run("UPDATE log SET clicks = 0 WHERE clicks < 0")


def _named(source: Any) -> Any:
    """Tuples in memory are (query, target) or (query, target, clicks)."""
    if not isinstance(source, list):
        return source
    return [
        dict(zip(("query", "clicked", "clicks"), row, strict=False))
        if isinstance(row, list | tuple)
        else row
        for row in source
    ]


def apply_aliases(
    parts: tables.Parts,
    aliases: Sequence[Any],
    options: ReadOptions,
    catalog_cells: Sequence[str] = (),
) -> None:
    """Replace each target that the aliases list. A header is one more alias, which nothing has."""
    database = parts.database
    database.run("CREATE TABLE aliases (target VARCHAR, meant VARCHAR)")
    for source in aliases:
        table = tables.open_table(
            database, _named(source), "table of aliases", options.encoding
        ).without_header()
        alias_tables.add(parts, table, catalog_cells)
    for column in ("target", "meant"):
        tables.unescape(tables.Parts(database), "aliases", column)
    parts.share("aliases")
    used = parts.each("FROM log SEMI JOIN aliases USING (target) LIMIT 1")
    if not database.run(f"FROM {used}"):
        log.warning("no alias is in the click log; their first column must hold the log's keys")
    parts.run(
        "CREATE OR REPLACE TABLE log AS SELECT query, coalesce(meant, target) AS target, clicks, "
        "position FROM log "
        "LEFT JOIN (SELECT target, min(meant) AS meant FROM aliases GROUP BY target) USING (target)"
    )
