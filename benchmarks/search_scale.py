"""The cost of search as a shop grows, on products and clicks generated from the hardware shop's."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np

import hucrf
from benchmarks import common, hardware, shops

_PRODUCTS, _CLICKS = (50_000, 1_000_000), (100_000, 1_000_000, 10_000_000)
_HUCRF = (sys.executable, "-m", "hucrf")


def write(path: Path, source: str, selection: str, count: int) -> None:
    """Repeat the rows of one of the shop's files. `n` numbers the rows, and `copy` the repeats."""
    with duckdb.connect() as database:
        database.read_csv(str(shops.path("hardware", source)), all_varchar=True).create("given")
        ((size,),) = database.execute("SELECT count(*) FROM given").fetchall()
        rows = f"(SELECT range AS n, range // {size} AS copy FROM range({count}))"
        joined = f"SELECT {selection} FROM {rows} JOIN given ON given.rowid = n % {size} ORDER BY n"
        database.sql(joined).write_csv(str(path))


def indexing(folder: Path) -> Iterator[list[object]]:
    """Each copy of a product has a model number of its own."""
    catalog = folder / "catalog.csv"
    columns = (
        "n AS product_uid, product_title || ' M' || n AS product_title, brand, color, material"
    )
    for count in _PRODUCTS:
        write(catalog, "catalog.csv", columns, count)
        shops.train("hardware", clicks=False).save(model := folder / str(count))
        seconds, peak = common.process_cost(
            *_HUCRF, "refresh", "--model", model, "--catalog", catalog
        )
        yield [f"{count:,}", f"{seconds:.0f}", f"{1e6 * seconds / count:.0f}", peak]


def parsing(folder: Path) -> Iterator[list[object]]:
    """The test queries on the models of `indexing`, after each has parsed the clicked queries."""
    taggers = [hucrf.Tagger.load(folder / str(count)) for count in _PRODUCTS]
    for tagger in taggers:
        tagger.parse(dict.fromkeys(row["search_term"] for row in hardware.read("clicks.csv")))
        for text in ("to warm up", "and read ahead"):
            tagger.parse([text])
    times = common.delays([tagger.parse for tagger in taggers], list(hardware.judgements()))
    for label, (small, large) in (("Mean", times.mean(1)), ("Median", np.median(times, 1))):
        yield [label, f"{small:.0f}", f"{large:.0f} ({large / small:.2f}×)"]


def learning(folder: Path) -> Iterator[list[object]]:
    """One copy in four of a query has a number after it, so the distinct queries grow too."""
    log, catalog = folder / "clicks.csv", shops.path("hardware", "catalog.csv")
    columns = "search_term || if(copy % 4 = 3, ' ' || copy, '') AS search_term, product_uid"
    for count in _CLICKS:
        write(log, "clicks.csv", columns, count)
        sources = "--catalog", catalog, "--clicks", log, "--workdir", folder / f"run-{count}"
        seconds, peak = common.process_cost(*_HUCRF, "train", *sources)
        yield [f"{count:,}", f"{seconds:.0f}", peak]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        heading = ["Products", "`refresh`, s", "Each, µs", "Peak GB"]
        common.table(heading, indexing(Path(name)))
        common.table(["A parse, µs", *(f"{n:,} products" for n in _PRODUCTS)], parsing(Path(name)))
        common.table(["Clicks", "`train`, s", "Peak GB"], learning(Path(name)))
