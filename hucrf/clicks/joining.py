"""A click log, grouped and joined to the catalog's records, out of core."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hucrf.clicks import log_columns, logs, urls
from hucrf.data import tables
from hucrf.data.catalogs import Catalog
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError

log = logging.getLogger(__name__)

RECORDS_A_KEY = 20
PAGES_A_QUERY = 3
_LAST_POSITION = 20  # Later ones count as this, or one stray click would outweigh a whole query.
_LOOKS_LIKE_URL = re.compile(r"(?i)(https?:)?//|www\.|[\w-]+(\.[a-z]{2,})+/").match
_ID_NAME = re.compile(r"(?i)(id|sku|key|code)$").search
_HAS_DIGIT = re.compile(r"\d").search
_KEYS = {
    "URL": "url_key({})",
    "handle": "url_handle({})",
    "id": "{}",
    "name": "nullif(folded({}), '')",
}
_HANDLE_NAMES = ("handle", "url handle", "slug", "url key")


class Clicked(NamedTuple):
    """A distinct query, and the clicks of each record that it led to, by the record's number."""

    query: str
    clicks: int
    records: dict[int, float]


def join(
    catalog: Catalog,
    sources: Sequence[Any],
    aliases: Sequence[Any],
    options: ReadOptions,
    every: bool = False,
    position_bias: float = 0.0,
    parts: tables.Parts | None = None,
) -> tuple[dict[str, int], Iterator[Clicked]]:
    """The counts so far for the funnel, and the joined queries, most clicked first.

    `clicked` says what `every` and `position_bias` do. `parts` says where the log is kept and
    worked on, if not in the catalog's database.
    """
    database, parts = catalog.database, parts or tables.Parts(catalog.database)
    counts, target = logs.read(parts, sources, options, catalog.columns)
    named = options.join.partition("=")[2] if options.join else ""
    chosen = catalog.require(named, "--join") if named else None
    if aliases:
        cells = [catalog.cell(column) for column in ([chosen] if chosen else catalog.columns)]
        logs.apply_aliases(parts, aliases, options, cells)
    sample = logs.first(parts, "target", 2000)
    parts.regroup("lower(query)")
    parts.run(urls.MACROS)
    kind, column = _choose_key(catalog, sample, target, chosen, bool(aliases))
    log.info("clicks: matched to records by the %s in the catalog's column %s", kind, column)
    key, position = _KEYS[kind], f"least(greatest(position, 1), {_LAST_POSITION})"
    database.run(
        f"""
        CREATE TABLE pages AS
            SELECT
                row_number() OVER () AS page, key, min(record) AS first,
                min(record, {RECORDS_A_KEY}) AS records
            FROM (
                SELECT DISTINCT record, {key.format("v")} AS key
                FROM (
                    SELECT row_number() OVER () - 1 AS record, unnest({catalog.cell(column)}) AS v
                    FROM catalog))
            GROUP BY key
        """
    )
    parts.share("pages")
    parts.run(
        f"""
        CREATE TABLE targets AS
            SELECT target, page
            FROM (
                SELECT target, {key.format("target")} AS key
                FROM (SELECT DISTINCT target FROM log))
            JOIN pages USING (key);
        CREATE TABLE pairs AS
            SELECT
                lower(query) AS id, max(query) AS query, page, sum(clicks)::BIGINT AS clicks,
                sum(clicks * pow({position}, {float(position_bias)})) AS corrected
            FROM log LEFT JOIN targets USING (target) GROUP BY id, page;
        DROP TABLE log; DROP TABLE targets;
        """
    )
    of_parts = parts.each(
        "SELECT sum(clicks)::BIGINT AS a, (sum(clicks) FILTER (page IS NOT NULL))::BIGINT AS b, "
        "count(DISTINCT id) AS c, count(DISTINCT id) FILTER (page IS NOT NULL) AS d FROM pairs"
    )
    totals = database.one(f"SELECT sum(COLUMNS(*)) FROM {of_parts}")
    names = ("clicks", "clicks joined", "distinct queries", "queries joined")
    counts |= {name: total or 0 for name, total in zip(names, totals, strict=True)}
    return counts, clicked(parts, every)


def clicked(parts: tables.Parts, every: bool) -> Iterator[Clicked]:
    """The queries that `join` has joined.

    A page with a small share of a query's clicks is likely a stray one, so a query keeps only its
    few most clicked pages. If `every` click is wanted, each is divided by the chance that its
    result was seen, which is taken to be its position to the power of minus `position_bias`.
    """
    rows = parts.sorted_rows(
        f"""
        WITH ranked AS (
            SELECT
                max(query) OVER same AS text, sum(clicks) OVER same AS total, records,
                {"corrected" if every else "clicks"} AS weight
            FROM pairs JOIN pages USING (page)
            WINDOW same AS (PARTITION BY id)
            QUALIFY {every} OR 4 * clicks >= max(clicks) OVER same AND {PAGES_A_QUERY}
                >= row_number() OVER (PARTITION BY id ORDER BY clicks DESC, first, key))
        SELECT -total::BIGINT, md5_number_lower(text), text, records, weight FROM ranked
        """
    )
    for (negated_total, _, query), pages in itertools.groupby(rows, lambda row: row[:3]):
        records = {n: clicks / len(numbers) for *_, numbers, clicks in pages for n in numbers}
        yield Clicked(query, -negated_total, records)


def _choose_key(
    catalog: Catalog, sample: list[str], target: str, column: str | None, aliased: bool
) -> tuple[str, str]:
    """How to compare keys, and the catalog's column that holds the most of the log's `sample`."""
    is_url = 2 * sum(map(bool, map(_LOOKS_LIKE_URL, sample))) > len(sample)
    if is_url:
        column = column or next(
            filter(None, map(catalog.find, (target, *log_columns.URL_NAMES, "page"))), None
        )
        # A shop's export may hold only the last part of each product's address.
        handles = list(filter(None, map(catalog.find, _HANDLE_NAMES)))
        if (
            handles
            and column in (None, *handles)
            and "/" not in str(catalog.sample(column or handles[0])[:1])
        ):
            return "handle", column or handles[0]
    elif not aliased:
        column = column or catalog.find(target)
    # Ids differ by case and punctuation, where names do not.
    id_name = _ID_NAME(column or target) and not aliased
    is_id = id_name or (
        not any(" " in v for v in sample)
        and any(map(_HAS_DIGIT, sample))
        and tables.column_key(column or target) not in log_columns.NAME_NAMES
    )
    kind = "URL" if is_url else "id" if is_id else "name"
    if column:
        return kind, column
    key = _KEYS[kind]
    hits = {
        column: catalog.database.one(
            f"SELECT count(*) FROM (SELECT {key.format('v')} AS key FROM (SELECT DISTINCT "
            "unnest(?::VARCHAR[]) AS v)) "
            f"WHERE key IN (SELECT {key.format('v')} FROM (SELECT unnest({catalog.cell(column)}) "
            "AS v FROM catalog))",
            sample,
        )[0]
        for column in catalog.columns
    }
    if not any(hits.values()):
        example = f", such as {sample[0]!r}" if sample else ""
        raise InputError(
            f"no column of {catalog.name} holds what the log says was clicked{example}; name the "
            "two columns with --join LOG_COLUMN=CATALOG_COLUMN, or translate the ids with --aliases"
        )
    return kind, max(hits, key=hits.__getitem__)
