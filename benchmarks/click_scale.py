"""The peak memory of `hucrf mine` on generated clicks, locally and on Spark."""

import contextlib
import filecmp
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import duckdb
import psutil

from benchmarks import common, spark_cluster

# Made-up words of five to eight letters. A query has ten clicks, nine of them on its own record.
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
        || [' with ' || actor(n, 1), ' from ' || (1950 + n % 70)][1 + n % 2]
        || CASE WHEN click < 10 * {records} THEN '' ELSE ' ' || word(click // (10 * {records})) END
        AS query,
    ['https://www.', 'http://'][1 + click % 2] || 'shop.example/item/'
        || CASE WHEN hash(click) % 10 = 0 THEN (hash(click, 1) % {records})::BIGINT ELSE n END
        || ['', '/', '?utm_source=search'][1 + click % 3] AS url
    FROM (SELECT click, click * 7919 % {records} AS n FROM range({clicks}) t(click)))
TO '{path}'
"""


@contextlib.contextmanager
def generated(records: int, clicks: int) -> Iterator[tuple[Path, list[object]]]:
    """A folder with a catalog and a log, and the command that mines them."""
    with tempfile.TemporaryDirectory() as scratch:
        catalog, log = Path(scratch, "catalog.csv"), Path(scratch, "clicks.csv")
        with duckdb.connect() as database:
            database.execute(MACROS + CATALOG.format(records=records, path=catalog))
            database.execute(CLICKS.format(records=records, clicks=clicks, path=log))
        flags = ["--catalog", catalog, "--clicks", log]
        yield Path(scratch), [sys.executable, "-m", "hucrf", "mine", *flags]


def mine_on_spark(clicks: int, records: int = 100_000) -> list[str]:
    """One of the two workers is killed once it has finished a few tasks."""
    with generated(records, clicks) as (folder, command):
        _, local_peak = common.process_cost(*command, "--output", folder / "local")
        with spark_cluster.running(folder) as cluster:
            command += ["--output", folder / "spread", "--engine", "spark"]
            peaks = {}
            driver = psutil.Popen(
                [*command, "--master", cluster.master], env=os.environ | cluster.environment
            )
            while driver.poll() is None:
                with contextlib.suppress(psutil.NoSuchProcess):
                    for process in (driver, *driver.children()):
                        kind = "Python" if process is driver else "Java"
                        peaks[kind] = max(peaks.get(kind, 0), process.memory_info().rss / 2**30)
                if cluster.finished_tasks(0) >= 4:
                    cluster.kill(0)
                time.sleep(0.1)
            killed = cluster.workers[0].poll() is not None
        same = not driver.returncode and filecmp.cmp(folder / "local", folder / "spread", False)
    sizes = (f"{size:.2f}" for size in (local_peak, peaks["Python"], peaks["Java"]))
    answers = ("yes" if answer else "no" for answer in (killed, same))
    return [f"{clicks:,}", *sizes, *answers]


def main() -> None:
    heading = ["Clicks", "Local, GB", "Driver's Python, GB", "Driver's Java, GB"]
    heading += ["A worker killed", "Same output"]
    common.table(heading, map(mine_on_spark, (1_000_000, 10_000_000)))
