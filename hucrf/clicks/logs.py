"""Click logs read into the DuckDB table `log`, whatever their columns are called."""

from __future__ import annotations

import dataclasses
import logging
import re
from collections.abc import Sequence
from typing import Any

from hucrf.clicks import counting
from hucrf.data import tables
from hucrf.data.options import ReadOptions
from hucrf.data.queries import NAMES as QUERY_NAMES
from hucrf.data.tables.table import MALFORMED_SHARE
from hucrf.errors import InputError

URL_NAMES = ("url", "clicked url", "click url", "link", "href", "address")
ID_NAMES = ("sku", "asin", "item id", "product id", "record id", "doc id", "object id", "key")
NAME_NAMES = ("name", "title", "item", "product", "clicked", "click")
_IS_KEY = re.compile(r"(?i).(id|sku|key|code|handle)$").search

log = logging.getLogger(__name__)


def read(
    database: tables.Database, logs: Sequence[Any], options: ReadOptions, shared: Sequence[str] = ()
) -> tuple[dict[str, int], str]:
    """Fill the table `log`. Returns its counts, and the name of the clicked column.

    `shared` names the catalog's columns. A log that has one of them too may be joined on it.
    """
    database.run("CREATE TABLE log (query VARCHAR, target VARCHAR, clicks BIGINT)")
    read = malformed = 0
    for source in logs:
        table = tables.open_table(database, _named(source), "click log", options.encoding)
        # A search with no click may lack its last cells.
        table, query, target, count = _columns(
            dataclasses.replace(table, padded=True), options, shared
        )
        selection = [
            rf"trimmed(regexp_replace({table.text(query)}, '[\s\pZ]+', ' ', 'g'))",
            f"whole(trimmed({table.text(target)}))",
            count.sql,
        ]
        rows, bad = table.insert("log", selection)
        roles = table.columns[query], table.columns[target], count.described
        message = "%s: %s, %d rows; queries in column %s, what was clicked in %s, counting %s"
        log.info(message, table.name, table.layout, rows, *roles)
        read, malformed = read + rows, malformed + bad
        _check_counts(database, table.name, rows)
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
    if unusable > unclicked:
        log.warning(
            "%d rows of the click log have no query or count, and are skipped", unusable - unclicked
        )
    return counts, table.columns[target]


def _check_counts(database: tables.Database, name: str, rows: int) -> None:
    """`counted` gives -1 for a cell that holds no number."""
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


def _columns(
    table: tables.Table, options: ReadOptions, shared: Sequence[str]
) -> tuple[tables.Table, int, int, counting.Count]:
    chosen = options.join.partition("=")[0] if options.join else None
    known = [
        "id",
        "page",
        *QUERY_NAMES,
        *URL_NAMES,
        *ID_NAMES,
        *filter(None, (options.query_column, chosen)),
    ]
    headless = table.dialect is not None and table.find(known) is None
    query: int | None
    count_column = options.count_column
    if headless:
        counted = len(table.columns) == 3 and table.columns[2].isdecimal()
        table, query = table.without_header(), 0
        count_column = "3" if counted and count_column is None else count_column
        if len(table.columns) == 1:
            raise InputError(
                f"{table.name}: this has one column, but a click log needs the query and what was "
                "clicked; pass queries without clicks as --unlabelled"
            )
        if len(table.columns) != 2 + counted and not (options.query_column and chosen):
            raise InputError(
                f"{table.name}: cannot tell its columns apart; name them in a header (query, url, "
                "clicks), or pass --query-column and --join"
            )
    else:
        query = table.find(QUERY_NAMES)
    if options.query_column:
        query = table.require(options.query_column, "--query-column")
    count = counting.choose(table, count_column, [query, table.find([chosen or ""])])
    others = [n for n in range(len(table.columns)) if n not in (query, *count.columns)]
    keys = filter(_IS_KEY, shared)
    names = (*URL_NAMES, *ID_NAMES, *keys, *NAME_NAMES, "page", "top pages", "id", *shared)
    named = (table.find([name]) for name in names)
    target = others[0] if len(others) == 1 else next((n for n in named if n in others), None)
    if chosen:
        target = table.require(chosen, "--join")
    if query is None or target is None:
        missing = (
            "the queries; pass --query-column"
            if query is None
            else "what was clicked; pass --join LOG_COLUMN=CATALOG_COLUMN"
        )
        raise InputError(
            f"{table.name}: cannot tell which column of {', '.join(table.columns)} holds {missing}"
        )
    return table, query, target, count


def apply_aliases(database: tables.Database, aliases: Sequence[Any], options: ReadOptions) -> None:
    """Replace each target that the aliases list. A header is one more alias, which nothing has."""
    database.run("CREATE TABLE aliases (target VARCHAR, meant VARCHAR)")
    for source in aliases:
        table = tables.open_table(
            database, _named(source), "table of aliases", options.encoding
        ).without_header()
        if len(table.columns) != 2:
            raise InputError(
                f"{table.name}: aliases need two columns, the log's key and the catalog's"
            )
        table.insert("aliases", [f"whole(trimmed({table.text(n)}))" for n in (0, 1)])
    database.run(
        "CREATE OR REPLACE TABLE log AS SELECT query, coalesce(meant, target) AS target, clicks "
        "FROM log LEFT JOIN (SELECT target, min(meant) AS meant FROM aliases GROUP BY target) "
        "USING (target)"
    )
