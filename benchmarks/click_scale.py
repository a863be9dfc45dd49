"""Time and peak memory of `hucrf mine` on generated clicks, and of indexing a catalog."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb

from benchmarks import common

# Made-up words of five to eight letters. Nine clicks in ten go to the query's own record.
MACROS = """
CREATE MACRO word(n) AS
    translate(left(md5(n::VARCHAR), 5 + (n % 4)::INT), '0123456789', 'oilmnstruy');
CREATE MACRO person(n) AS word(hash(n) % 3000) || ' ' || word(hash(n, 1) % 50000);
CREATE MACRO title(n) AS word(hash(n, 2) % 50000) || ' ' || word(hash(n, 3) % 50000);
CREATE MACRO actor(n, k) AS person(hash(n, k) % 300000);
"""
CATALOG = """
COPY (SELECT 'https://shop.example/item/' || n AS url, title(n) AS title,
    actor(n, 1) || '|' || actor(n, 2) AS actor,
    person(n % 20000) AS director, word(n % 30) AS genre, 1950 + n % 70 AS year
    FROM range({records}) t(n)) TO '{path}'
"""
CLICKS = """
COPY (SELECT ['watch ', 'who directed ', 'find the film '][1 + n % 3] || title(n)
        || [' with ' || actor(n, 1), ' from ' || (1950 + n % 70)][1 + n % 2] AS query,
    ['https://www.', 'http://'][1 + click % 2] || 'shop.example/item/'
        || CASE WHEN hash(click) % 10 = 0 THEN (hash(click, 1) % {records})::BIGINT ELSE n END
        || ['', '/', '?utm_source=search'][1 + click % 3] AS url
    FROM (SELECT click, click * 7919 % {records} AS n FROM range(10 * {records}) t(click)))
TO '{path}'
"""
BUILD = """
import sys
from hucrf.data import catalogs, options, tables
from hucrf.schema import guessing
from hucrf.text import cues
from hucrf.matching import building
with tables.connect() as database:
    catalog = catalogs.read(database, [sys.argv[1]], options.ReadOptions())
    building.build(guessing.guess(catalog, cues.read()).applied_to(catalog)).look_up("one query")
"""


def mine(records: int) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch, duckdb.connect() as database:
        catalog, clicks, mined, funnel = (
            Path(scratch, n) for n in ("catalog.csv", "clicks.csv", "mined", "funnel")
        )
        database.execute(MACROS + CATALOG.format(records=records, path=catalog))
        database.execute(CLICKS.format(records=records, path=clicks))
        flags = ["--catalog", catalog, "--clicks", clicks, "--output", mined, "--funnel", funnel]
        start = time.perf_counter()
        _, _, usage = os.wait4(
            subprocess.Popen([sys.executable, "-m", "hucrf", "mine", *flags]).pid, 0
        )
        taken, counts = time.perf_counter() - start, json.loads(funnel.read_text())
    sizes = (counts["rows read"], counts["distinct queries"], records, counts["queries projected"])
    return [*(f"{size:,}" for size in sizes), f"{taken:.0f}", f"{usage.ru_maxrss * 1024 / 1e9:.2f}"]


def index(records: int) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch, duckdb.connect() as database:
        catalog = Path(scratch, "catalog.csv")
        database.execute(MACROS + CATALOG.format(records=records, path=catalog))
        taken, peak = common.process_cost(sys.executable, "-c", BUILD, catalog)
    return [f"{records:,}", f"{taken:.0f}", f"{peak:.2f}"]


def main() -> None:
    common.table(
        ["Clicks", "Distinct queries", "Records", "Projected", "Seconds", "Peak GB"],
        map(mine, (100_000, 1_000_000)),
    )
    common.table(["Records", "Seconds", "Peak GB"], map(index, (100_000, 1_000_000)))
