"""Click logs read into the DuckDB table `log`, whatever their columns are called."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from typing import Any

from hucrf.data import tables
from hucrf.data.options import ReadOptions
from hucrf.data.queries import NAMES as QUERY_NAMES
from hucrf.data.tables.table import MALFORMED_SHARE
from hucrf.errors import InputError

COUNT_NAMES = ("clicks", "count", "click count", "frequency", "freq", "n")
URL_NAMES = ("url", "clicked url", "click url", "link", "href", "address")
ID_NAMES = ("sku", "asin", "item id", "product id", "record id", "doc id", "key")
NAME_NAMES = ("name", "title", "item", "product", "clicked", "click")
FLAG_NAMES = ("clicked", "click", "is clicked", "is click", "was clicked", "has click")
_COUNTS = re.compile(r"(?i)clicks$").search

log = logging.getLogger(__name__)


def read(
    database: tables.Database, logs: Sequence[Any], options: ReadOptions
) -> tuple[dict[str, int], str]:
    """Fill the table `log`. Returns its counts, and the name of the clicked column."""
    database.run("CREATE TABLE log (query VARCHAR, target VARCHAR, clicks BIGINT)")
    read = malformed = 0
    for source in logs:
        table, query, target, count = _columns(
            tables.open_table(database, _named(source), "click log", options.encoding), options
        )
        counted = "each row once" if count is None else table.columns[count]
        roles = table.columns[query], table.columns[target], counted
        log.info("%s: queries from column %s, targets from %s, counting %s", table.name, *roles)
        selection = [
            rf"trimmed(regexp_replace({table.text(query)}, '[\s\pZ]+', ' ', 'g'))",
            f"whole(trimmed({table.text(target)}))",
            "1" if count is None else f"counted({table.text(count)})",
        ]
        rows, bad = table.insert("log", selection)
        read, malformed = read + rows, malformed + bad
        _check_counts(database, table.name, rows)
    (unusable,) = database.one(
        "DELETE FROM log WHERE (present(query) AND present(target) AND clicks > 0) IS NOT TRUE"
    )
    counts = {
        "rows read": read,
        "rows malformed": malformed,
        "rows with no query, target or count": unusable,
    }
    if unusable:
        log.warning("%d rows have no query, target or count, and are skipped", unusable)
    return counts, table.columns[target]


def _check_counts(database: tables.Database, name: str, rows: int) -> None:
    """`counted` gives -1 for a cell that holds no number."""
    bad, sample = database.one(
        "SELECT count(*), min(query, 3) FROM log WHERE clicks < 0 AND query <> ''"
    )
    if bad:
        message = f"{name}: {bad} of {rows} rows have a count that is no number (as for {sample})"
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
    table: tables.Table, options: ReadOptions
) -> tuple[tables.Table, int, int, int | None]:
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
    if headless:
        counted = len(table.columns) == 3 and table.columns[2].isdecimal()
        table, query, count = table.without_header(), 0, 2 if counted else None
        if len(table.columns) != 2 + counted and not (options.query_column and chosen):
            raise InputError(
                f"{table.name}: cannot tell its columns apart; name them in a header (query, url, "
                "clicks), or pass --query-column and --join"
            )
    else:
        query, count = (
            table.find(QUERY_NAMES),
            table.find([*COUNT_NAMES, *filter(_COUNTS, table.columns)]),
        )
    if options.query_column:
        query = table.require(options.query_column, "--query-column")
    if options.count_column:
        count = table.require(options.count_column, "--count-column")
    elif count is None and len(table.columns) > 2:
        # A log of all results shown says of each whether it was clicked.
        flags = (table.find([name]) for name in FLAG_NAMES if name != chosen)
        count = next((n for n in flags if n is not None and table.holds_flags(n)), None)
    others = [n for n in range(len(table.columns)) if n not in (query, count)]
    named = (table.find([name]) for name in (*URL_NAMES, *ID_NAMES, *NAME_NAMES, "page", "id"))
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
