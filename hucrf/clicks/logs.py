"""Click logs read into the DuckDB table `log`, whatever their columns are called."""

from __future__ import annotations

import dataclasses
import logging
import re
from collections.abc import Sequence
from typing import Any

from hucrf.clicks import alias_tables, counting
from hucrf.data import tables
from hucrf.data.options import ReadOptions
from hucrf.data.queries import NAMES as QUERY_NAMES
from hucrf.data.queries import are_encoded
from hucrf.data.tables.table import MALFORMED_SHARE
from hucrf.errors import InputError

URL_NAMES = ("url", "clicked url", "click url", "link", "href", "address")
ID_NAMES = ("sku", "asin", "item id", "product id", "record id", "doc id", "object id", "key")
NAME_NAMES = ("name", "title", "item", "product", "clicked", "click")
_IS_KEY = re.compile(r"(?i).(id|sku|key|code|handle)$").search
_IS_PRODUCT_KEY = re.compile(r"(?i)(product|item|article|variant).*(id|sku|code|url)$").match
_LOOKS_LIKE_KEY = re.compile(r"(?=.*[\d/])\S+$").match
_IS_LONG = re.compile(r"\d{6}").match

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
            f"whole(trimmed({_clicked(table, target)}))",
            count.sql,
        ]
        rows, bad = table.insert("log", selection)
        roles = table.columns[query], table.columns[target], count.described
        message = "%s: %s, %d rows; queries in column %s, what was clicked in %s, counting %s"
        log.info(message, table.name, table.layout, rows, *roles)
        read, malformed = read + rows, malformed + bad
        _check_counts(database, table.name, rows)
    _decode(database)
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


def _clicked(table: tables.Table, target: int) -> str:
    """SQL for what was clicked. A list makes a row for each of its items."""
    if not table.holds_lists(target):
        return table.text(target)
    for column in (table.find([name]) for name in (*counting.FLAG_NAMES, *counting.COUNT_NAMES)):
        if column not in (None, target) and table.holds_lists(column or 0):
            name = table.columns[column or 0]
            raise InputError(
                f"{table.name}: a row lists several results, and so does its {name}; write a row "
                f"for each click, or if that lists what was clicked, pass --join {name}=COLUMN"
            )
    values = table.values(target)
    return f"unnest(CASE WHEN len({values}) > 0 THEN {values} ELSE [NULL] END)"


def _decode(database: tables.Database) -> None:
    """Queries as they were typed, and names as the catalog has them."""
    sample = database.run("SELECT query FROM log WHERE query <> '' LIMIT 1000")
    if are_encoded([query for (query,) in sample]):
        log.info("clicks: the queries are URL-encoded")
        decoded = "try(url_decode(replace(query, '+', ' ')))"
        database.run(f"UPDATE log SET query = trimmed(coalesce({decoded}, query))")
    database.unescape("log", "target")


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
        *(name for name in (options.query_column, chosen) if name and not name.isdecimal()),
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
                "clicks), or pass --query-column, --join and --count-column with their numbers"
            )
        _check_order(table, options, counted)
    else:
        query = table.find(QUERY_NAMES)
    if options.query_column:
        query = table.require(options.query_column, "--query-column")
    count = counting.choose(table, count_column, [query, table.find([chosen or ""])])
    others = [n for n, name in enumerate(table.columns) if n not in (query, *count.columns)]
    others = [n for n in others if table.columns[n]] or others
    others = others[:1] if headless else others  # a third column is only ever a number
    keys = filter(_IS_KEY, shared)
    names = (*URL_NAMES, *ID_NAMES, *keys, *NAME_NAMES, "page", "top pages", "id", *shared)
    names += tuple(filter(_IS_PRODUCT_KEY, table.columns))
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


def _check_order(table: tables.Table, options: ReadOptions, counted: bool) -> None:
    """With no header, the query comes first and the count last, unless the cells deny it."""

    def share(column: int) -> float:
        found = table.commonest(column)
        return sum(map(bool, map(_LOOKS_LIKE_KEY, found))) / max(len(found), 1)

    if not options.query_column and share(0) > 0.9 and share(1) < 0.5:
        raise InputError(
            f"{table.name}: with no header, the queries should come first, but that column looks "
            "like ids or addresses; pass --query-column with the number of their column"
        )
    if counted and options.count_column is None and all(map(_IS_LONG, table.commonest(2))):
        raise InputError(
            f"{table.name}: its third column looks like times or ids; pass --count-column with "
            "the number of the counts' column, or '' to count each row once"
        )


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
        "CREATE OR REPLACE TABLE log AS SELECT query, coalesce(meant, target) AS target, clicks "
        "FROM log LEFT JOIN (SELECT target, min(meant) AS meant FROM aliases GROUP BY target) "
        "USING (target)"
    )
