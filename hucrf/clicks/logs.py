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


def read(
    database: tables.Database, logs: Sequence[Any], options: ReadOptions, shared: Sequence[str] = ()
) -> tuple[dict[str, int], str]:
    """Fill the table `log`. Returns its counts, and the name of the clicked column.

    `shared` names the catalog's columns. A log that has one of them too may be joined on it.
    """
    database.run(
        "CREATE TABLE log "
        "(query VARCHAR, target VARCHAR, clicks BIGINT, position DOUBLE, written_count VARCHAR)"
    )
    opened = (tables.open_table(database, _named(s), "click log", options.encoding) for s in logs)
    # A search with no click may lack its last cells.
    padded = [dataclasses.replace(table, padded=True) for table in opened]
    read = malformed = 0
    for table, query_id in searches.set_apart(padded, options):
        table, query, target, count = log_columns.choose(table, options, shared, query_id)
        text = table.text(query) if query_id is None else searches.text_of(table, query_id)
        position = log_columns.position(table, [query, target, *count.columns])
        selection = [
            rf"trimmed(regexp_replace({text}, '[\s\pZ]+', ' ', 'g'))",
            f"whole(trimmed({table.text(target)}))",
            count.sql,
            "NULL" if position is None else f"try_cast({table.text(position)} AS DOUBLE)",
            count.written,
        ]
        rows, bad = table.insert("log", selection)
        if query_id is not None:
            searches.require_a_match(table, rows)
        roles = table.columns[query], table.columns[target], count.described
        message = "%s: %s, %d rows; queries in column %s, what was clicked in %s, counting %s"
        log.info(message, table.name, table.layout, rows, *roles)
        if position is not None:
            log.info(
                "clicks: the positions of the results are in column %s", table.columns[position]
            )
        read, malformed = read + rows, malformed + bad
        _read_written_counts(table, rows)
        _check_counts(database, table.name, rows)
    database.run("ALTER TABLE log DROP written_count")
    _decode(database)
    if database.run("FROM log WHERE position = 0 LIMIT 1"):  # Some logs count from 0.
        database.run("UPDATE log SET position = position + 1")
    # A report has a dash where nothing was clicked, as in its row of totals.
    database.run("UPDATE log SET target = '' WHERE NOT is_value(target)")
    (blank,) = database.one("SELECT count(*) FROM log WHERE concat(query, target) = ''")
    (unclicked,) = database.one(
        "SELECT count(*) FROM log WHERE present(query) "
        "AND (clicks = 0 OR NOT coalesce(present(target), false))"
    )
    (unusable,) = database.one(
        "DELETE FROM log WHERE (present(query) AND present(target) AND clicks > 0) IS NOT TRUE"
    )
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


def _decode(database: tables.Database) -> None:
    """Queries as they were typed, and names as the catalog has them."""
    sample = database.run("SELECT query FROM log WHERE query <> '' LIMIT 1000")
    if are_encoded([query for (query,) in sample]):
        log.info("clicks: the queries are URL-encoded")
        decoded = "try(url_decode(replace(query, '+', ' ')))"
        database.run(f"UPDATE log SET query = trimmed(coalesce({decoded}, query))")
    database.unescape("log", "target")


def _read_written_counts(table: tables.Table, rows: int) -> None:
    """Fill in the counts that are not plain digits, of the rows that this table has added."""
    database = table.database
    found = database.run(
        "SELECT written_count, count(*) FROM log WHERE present(written_count) GROUP BY 1"
    )
    counts = counting.read_written([cell for cell, _ in found], sum(n for _, n in found) < rows)
    if huge := next((cell for cell, count in counts.items() if count > counting.MAX_COUNT), None):
        raise InputError(
            f"{table.place_of(huge)}: the count {huge[:30]} is over the limit of "
            f"{counting.MAX_COUNT:,}; mend it, or name another column with --count-column"
        )
    if counts:
        database.run(
            "UPDATE log SET clicks = round(greatest(count, -1)), written_count = NULL FROM (SELECT "
            "unnest(?::VARCHAR[]) AS cell, unnest(?::DOUBLE[]) AS count) "
            "WHERE written_count = cell",
            *(list(counts), list(counts.values())),
        )


def _check_counts(database: tables.Database, name: str, rows: int) -> None:
    bad, sample = database.one(
        "SELECT count(*), min(query, 3) FROM log WHERE clicks < 0 AND query <> ''"
    )
    if bad:
        message = (
            f"{name}: {bad} of {rows} rows have a count that is not a number (as for {sample})"
        )
        if bad > max(MALFORMED_SHARE * rows, 1):
            raise InputError(f"{message}; mend them, or name another column with --count-column")
        log.warning("%s; they are skipped", message)
        database.run("UPDATE log SET clicks = 0 WHERE clicks < 0")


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
    database: tables.Database,
    aliases: Sequence[Any],
    options: ReadOptions,
    catalog_cells: Sequence[str] = (),
) -> None:
    """Replace each target that the aliases list. A header is one more alias, which nothing has."""
    database.run("CREATE TABLE aliases (target VARCHAR, meant VARCHAR)")
    for source in aliases:
        table = tables.open_table(
            database, _named(source), "table of aliases", options.encoding
        ).without_header()
        alias_tables.add(table, catalog_cells)
    for column in ("target", "meant"):
        database.unescape("aliases", column)
    if not database.run("FROM log SEMI JOIN aliases USING (target) LIMIT 1"):
        log.warning("no alias is in the click log; their first column must hold the log's keys")
    database.run(
        "CREATE OR REPLACE TABLE log AS SELECT query, coalesce(meant, target) AS target, clicks, "
        "position FROM log "
        "LEFT JOIN (SELECT target, min(meant) AS meant FROM aliases GROUP BY target) USING (target)"
    )
