"""A click log, grouped and joined to the catalog's records, out of core."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hucrf.clicks import urls
from hucrf.data import tables
from hucrf.data.catalogs import Catalog
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError

log = logging.getLogger(__name__)

QUERY_NAMES = ("query", "queries", "q", "search", "search query", "search term", "query text", "keywords", "text")
COUNT_NAMES = ("clicks", "count", "click count", "frequency", "freq", "n")
URL_NAMES = ("url", "clicked url", "click url", "link", "href", "page", "address")
ID_NAMES = ("id", "sku", "item id", "product id", "record id", "doc id", "key")
NAME_NAMES = ("name", "title", "item", "product", "clicked", "click")
RECORDS_A_KEY = 20
PAGES_A_QUERY = 3
_LOOKS_LIKE_URL = re.compile(r"(?i)(https?:)?//|www\.|[\w-]+(\.[a-z]{2,})+/").match
_KEYS = {"URL": "url_key({})", "id": "{}", "name": "nullif(folded({}), '')"}


class Clicked(NamedTuple):
    """A distinct query, and for each of the catalog's slot types the values of what it led to."""

    query: str
    clicks: int
    values: list[list[str]]


def join(
    catalog: Catalog, logs: Sequence[Any], aliases: Sequence[Any], options: ReadOptions
) -> tuple[dict[str, int], Iterator[Clicked]]:
    """The counts so far for the funnel, and the joined queries, most clicked first."""
    database = catalog.database
    urls.define(database)
    counts, target = _read_logs(database, logs, options)
    if aliases:
        _apply_aliases(database, aliases, options)
    kind, column = _choose_key(catalog, target, options, bool(aliases))
    log.info("clicks: joining to the catalog's column %s, by %s", column, kind)
    key = _KEYS[kind]
    database.run(
        f"""
        CREATE TABLE record_keys AS SELECT DISTINCT record, {key.format("v")} AS key
            FROM (SELECT rowid AS record, unnest({catalog.cell(column)}) AS v FROM catalog);
        CREATE TABLE pages AS SELECT key, min(record) AS page, min(record, {RECORDS_A_KEY}) AS records
            FROM record_keys GROUP BY key;
        DROP TABLE record_keys;
        CREATE TABLE targets AS SELECT target, pages.rowid AS page
            FROM (SELECT target, {key.format("target")} AS key FROM (SELECT DISTINCT target FROM log))
            JOIN pages USING (key);
        CREATE TABLE pairs AS SELECT lower(query) AS id, max(query) AS query, page, sum(clicks)::BIGINT AS clicks
            FROM log LEFT JOIN targets USING (target) GROUP BY id, page;
        DROP TABLE log; DROP TABLE targets;
        """
    )
    totals = database.one(
        "SELECT sum(clicks), sum(clicks) FILTER (page IS NOT NULL), count(DISTINCT id), "
        "count(DISTINCT id) FILTER (page IS NOT NULL) FROM pairs"
    )
    names = ("clicks", "clicks joined", "distinct queries", "queries joined")
    counts |= {name: total or 0 for name, total in zip(names, totals, strict=True)}
    return counts, _clicked(catalog)


def _clicked(catalog: Catalog) -> Iterator[Clicked]:
    # A page with a small share of a query's clicks is likely a stray one.
    rows = catalog.database.stream(
        f"""
        WITH ranked AS (
            SELECT max(query) OVER (PARTITION BY id) AS text, sum(clicks) OVER (PARTITION BY id) AS total, records
            FROM pairs JOIN (SELECT rowid AS page, page AS first, key, records FROM pages) USING (page)
            QUALIFY row_number() OVER (PARTITION BY id ORDER BY clicks DESC, first, key) <= {PAGES_A_QUERY}
                AND 4 * clicks >= max(clicks) OVER (PARTITION BY id))
        SELECT text, total::BIGINT, {", ".join(map(catalog.values_of, catalog.types))}
        FROM (SELECT text, total, unnest(records) AS record FROM ranked) JOIN catalog ON record = catalog.rowid
        ORDER BY total DESC, md5_number(text), record
        """
    )
    for query, group in itertools.groupby(rows, lambda row: row[0]):
        (_, clicks, *values), *others = group
        for other in others:
            values = [list(dict.fromkeys(a + b)) for a, b in zip(values, other[2:], strict=True)]
        yield Clicked(query, clicks, values)


def _read_logs(database: tables.Database, logs: Sequence[Any], options: ReadOptions) -> tuple[dict[str, int], str]:
    """Fill the table `log`. Returns its counts, and the name of the clicked column."""
    database.run("CREATE TABLE log (query VARCHAR, target VARCHAR, clicks BIGINT)")
    read = malformed = 0
    for source in logs:
        table, query, target, count = _columns(tables.open_table(database, _named(source), "click log", options.encoding), options)
        selection = [
            rf"trimmed(regexp_replace({table.text(query)}, '[\s\pZ]+', ' ', 'g'))",
            f"whole(trimmed({table.text(target)}))",
            "1" if count is None else f"try_cast(trimmed({table.text(count)}) AS BIGINT)",
        ]
        rows, bad = table.insert("log", selection)
        table.path.unlink()
        read, malformed = read + rows, malformed + bad
    (unusable,) = database.one("DELETE FROM log WHERE NOT coalesce(query <> '' AND present(target) AND clicks > 0, false)")
    counts = {"rows read": read, "rows malformed": malformed, "rows with no query, target or count": unusable}
    return counts, table.columns[target]


def _named(source: Any) -> Any:
    """Tuples in memory are (query, target) or (query, target, clicks)."""
    if not isinstance(source, list):
        return source
    return [dict(zip(("query", "clicked", "clicks"), row, strict=False)) if isinstance(row, list | tuple) else row for row in source]


def _columns(table: tables.Table, options: ReadOptions) -> tuple[tables.Table, int, int, int | None]:
    chosen = options.join.partition("=")[0] if options.join else None
    known = [*QUERY_NAMES, *URL_NAMES, *ID_NAMES, *filter(None, (options.query_column, chosen))]
    headless = table.dialect is not None and table.find(known) is None
    if headless:
        counted = len(table.columns) == 3 and table.columns[2].isdecimal()
        table, query, count = table.without_header(), 0, 2 if counted else None
        if len(table.columns) != 2 + counted and not (options.query_column and chosen):
            raise InputError(f"{table.name}: cannot tell its columns apart; name them in a header (query, url, clicks), or pass --query-column and --join")
    else:
        query, count = table.find(QUERY_NAMES), table.find(COUNT_NAMES)  # type: ignore[assignment]
    if options.query_column:
        query = table.require(options.query_column, "--query-column")
    if options.count_column:
        count = table.require(options.count_column, "--count-column")
    others = [n for n in range(len(table.columns)) if n not in (query, count)]
    target = others[0] if len(others) == 1 else table.find([*URL_NAMES, *ID_NAMES[1:], "id", *NAME_NAMES])
    if chosen:
        target = table.require(chosen, "--join")
    if query is None or target is None:
        missing = "the queries; pass --query-column" if query is None else "what was clicked; pass --join LOG_COLUMN=CATALOG_COLUMN"
        raise InputError(f"{table.name}: cannot tell which column of {', '.join(table.columns)} holds {missing}")
    return table, query, target, count


def _apply_aliases(database: tables.Database, aliases: Sequence[Any], options: ReadOptions) -> None:
    """Replace each target that the aliases list. A header is one more alias, which nothing has."""
    database.run("CREATE TABLE aliases (target VARCHAR, meant VARCHAR)")
    for source in aliases:
        table = tables.open_table(database, _named(source), "table of aliases", options.encoding).without_header()
        if len(table.columns) != 2:
            raise InputError(f"{table.name}: aliases need two columns, the log's key and the catalog's")
        table.insert("aliases", [f"whole(trimmed({table.text(n)}))" for n in (0, 1)])
    database.run(
        "CREATE OR REPLACE TABLE log AS SELECT query, coalesce(meant, target) AS target, clicks FROM log "
        "LEFT JOIN (SELECT target, min(meant) AS meant FROM aliases GROUP BY target) USING (target)"
    )


def _choose_key(catalog: Catalog, target: str, options: ReadOptions, aliased: bool) -> tuple[str, str]:
    """How to compare keys, and the catalog's column that holds the most of the log's first ones."""
    sample = [value for (value,) in catalog.database.run("SELECT target FROM log LIMIT 2000")]
    is_url = 2 * sum(map(bool, map(_LOOKS_LIKE_URL, sample))) > len(sample)
    named = options.join.partition("=")[2] if options.join else ""
    column = catalog.require(named, "--join") if named else None
    if is_url:
        column = column or next(filter(None, map(catalog.find, (target, *URL_NAMES))), None)
    elif not aliased:
        column = column or catalog.find(target)
    # Ids differ by case and punctuation, where names do not.
    is_id = not any(" " in value for value in sample) and tables.column_key(column or target) not in NAME_NAMES
    kind = "URL" if is_url else "id" if is_id else "name"
    if column:
        return kind, column
    key = _KEYS[kind]
    hits = {
        column: catalog.database.one(
            f"SELECT count(*) FROM (SELECT {key.format('v')} AS key FROM (SELECT DISTINCT unnest(?::VARCHAR[]) AS v)) "
            f"WHERE key IN (SELECT {key.format('v')} FROM (SELECT unnest({catalog.cell(column)}) AS v FROM catalog))",
            sample,
        )[0]
        for column in catalog.columns
    }
    if not any(hits.values()):
        example = f" such as {sample[0]!r}" if sample else ""
        raise InputError(f"no column of {catalog.name} holds the click log's targets{example}; pass --join LOG_COLUMN=CATALOG_COLUMN, or --aliases")
    return kind, max(hits, key=hits.__getitem__)
