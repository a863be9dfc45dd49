"""`GET /parse` under wrk beside an empty route, and then a soak with model swaps.

The model is the hardware shop's, and the queries are its real ones, in a shuffled cycle. wrk shares
the machine with the server, and each connection sends a request as soon as its last is answered.
`python -m benchmarks.serving --help` says how to shorten the runs or reuse a model.
"""

import argparse
import concurrent.futures
import contextlib
import csv
import json
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import urllib.parse
import urllib.request
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import psutil
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

import hucrf
from benchmarks import common
from hucrf.data.options import ReadOptions
from hucrf.datasets import locating
from hucrf.serving import limits, server

SHOP = "shop_benchmark/hardware"
SCRIPT = Path(__file__).with_suffix(".lua")
SOAK_CONNECTIONS, SOAK_PARTS = 8, 5


class Load(NamedTuple):
    """What wrk saw. A request is lost if it fails, gets an error status, or takes ten seconds."""

    requests: int
    lost: int
    microseconds: int
    median: int
    p99: int
    slowest: int

    @property
    def rate(self) -> float:
        return 1e6 * self.requests / self.microseconds

    def cells(self) -> list[str]:
        delays = [f"{delay / 1000:.2f}" for delay in (self.median, self.p99, self.slowest)]
        return [f"{self.rate:,.0f}", *delays, str(self.lost)]


HEADING = ["Requests a second", "Median, ms", "99th percentile, ms", "Slowest, ms", "Lost"]


class Server(NamedTuple):
    url: str
    process: psutil.Process

    def ask(self, route: str, body: object = None) -> dict:
        data = None if body is None else json.dumps(body).encode()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(self.url + route, data, timeout=120) as response:
            return json.load(response)

    def load(self, queries: Path, connections: int, seconds: int, seed: int | None = None) -> Load:
        """With a seed, each query gets a new word."""
        command = ["wrk", "-t1", f"-c{connections}", f"-d{seconds}s", "--timeout=10s", "-s", SCRIPT]
        command += [self.url, "--", "/parse", queries, *([] if seed is None else [seed])]
        output = subprocess.check_output(list(map(str, command)), text=True)
        return Load(*map(int, output.splitlines()[-1].split()))


@contextlib.contextmanager
def started(log: Path, *arguments: object, workers: int = 1) -> Iterator[Server]:
    command = [sys.executable, *map(str, arguments)]
    with log.open("w") as stream, subprocess.Popen(command, stderr=stream) as process:
        try:
            while True:
                text = log.read_text()
                address = re.search(r"(http://127\.0\.0\.1:\d+)\n", text)
                if address and (workers == 1 or text.count(": ready") == workers):
                    break
                if process.poll() is not None:
                    raise SystemExit(log.read_text())
                time.sleep(0.1)
            yield Server(address[1], psutil.Process(process.pid))
        finally:
            process.terminate()


def serving(model: Path, workers: int = 1) -> contextlib.AbstractContextManager[Server]:
    flags = ["--model", model, "--port", 0, "--workers", workers]
    return started(
        model.with_name(f"log-{workers}"), "-m", "hucrf", "serve", *flags, workers=workers
    )


def serve_nothing() -> None:
    """The same Uvicorn, protocol and response class, with no work between them."""

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            await Response("{}", media_type="application/json")(scope, receive, send)

    with server.listen("127.0.0.1", 0, guarded=False) as listener:
        print(f"http://127.0.0.1:{listener.getsockname()[1]}", file=sys.stderr, flush=True)
        server.run(lambda: app, listener)


def speed_rows(model: Path, queries: Path, seconds: int) -> Iterator[list[str]]:
    code = "from benchmarks.serving import serve_nothing; serve_nothing()"
    with (
        started(model.with_name("log-empty"), "-c", code) as empty,
        serving(model) as one,
        serving(model, workers=2) as two,
    ):
        for running in (empty, one, two):
            running.load(queries, 16, max(1, seconds // 5))
        for connections in (1, 16):
            floor = empty.load(queries, connections, seconds)
            yield ["Empty route", str(connections), *floor.cells(), "1"]
            for name, running in [("1 worker", one), ("2 workers", two)][:connections]:
                load = running.load(queries, connections, seconds)
                share = f"{load.rate / floor.rate:.2f}"
                yield [f"`GET /parse`, {name}", str(connections), *load.cells(), share]
        load = beside_batches(one, queries, seconds)
        yield ["`GET /parse`, 1 worker, beside endless full batches", "1", *load.cells(), ""]


def beside_batches(running: Server, queries: Path, seconds: int) -> Load:
    lines = queries.read_text().split()[: limits.BATCH_QUERIES]
    batch = {"queries": list(map(urllib.parse.unquote, lines))}
    with concurrent.futures.ThreadPoolExecutor() as pool:
        load = pool.submit(running.load, queries, 1, seconds)
        while not load.done():
            running.ask("/parse", batch)
    return load.result()


def swap(running: Server, model: Path, taggers: Sequence[hucrf.Tagger], number: int) -> None:
    """Write a model as `refresh` does, and wait until it answers."""
    taggers[number % len(taggers)].save(model)
    checksum = json.loads((model / "model.json").read_bytes())["checksum"]
    deadline = time.monotonic() + 120
    while running.ask("/health")["checksum"] != checksum:
        if time.monotonic() > deadline:
            raise SystemExit("the server did not switch to the new model")
        time.sleep(0.2)


def soak_rows(model: Path, queries: Path, seconds: int, pause: float) -> Iterator[list[str]]:
    first = hucrf.Tagger.load(model)
    with locating.path(f"{SHOP}/catalog.csv").open(encoding="utf-8", newline="") as stream:
        taggers = [first, first.with_catalog(list(csv.DictReader(stream))[:-1000])]
    length, swaps, stopped = max(1, seconds // SOAK_PARTS), 0, threading.Event()

    def keep_swapping() -> None:
        nonlocal swaps
        while not stopped.wait(pause):
            swap(running, model, taggers, swaps + 1)
            swaps += 1

    with serving(model) as running, concurrent.futures.ThreadPoolExecutor() as pool:
        swapping = pool.submit(keep_swapping)
        try:
            for part in range(SOAK_PARTS):
                load = pool.submit(running.load, queries, SOAK_CONNECTIONS, length, part + 1)
                sizes, before = [], swaps
                while concurrent.futures.wait([load], 0.2).not_done:
                    sizes.append(running.process.memory_info().rss / 2**20)
                yield [
                    f"{part * length}–{(part + 1) * length}",
                    f"{load.result().requests:,}",
                    *load.result().cells(),
                    str(swaps - before),
                    f"{statistics.median(sizes):.0f} ({max(sizes):.0f})",
                ]
        finally:
            stopped.set()
        swapping.result()


def write_queries(path: Path) -> int:
    texts = set()
    for name in ("judgements.csv", "test_judgements.csv"):
        with locating.path(f"{SHOP}/{name}").open(encoding="utf-8", newline="") as stream:
            texts |= {row["search_term"] for row in csv.DictReader(stream)}
    shuffled = random.Random(0).sample(sorted(texts), len(texts))
    path.write_text("".join(f"{urllib.parse.quote(text, safe='')}\n" for text in shuffled))
    return len(texts)


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=15, help="of each speed run; 0 skips them")
    parser.add_argument("--soak", type=int, default=600, help="its seconds; 0 skips it")
    parser.add_argument("--pause", type=float, default=10, help="seconds between model swaps")
    parser.add_argument("--model", help="a trained hardware model, which is left as it is")
    options = parser.parse_args(arguments)
    if not shutil.which("wrk"):
        raise SystemExit("this benchmark needs wrk; on Debian: apt-get install wrk")
    with tempfile.TemporaryDirectory() as folder:
        model, queries = Path(folder, "model"), Path(folder, "queries")
        if options.model:
            hucrf.Tagger.load(options.model).save(model)
        else:
            sources = {name: locating.path(f"{SHOP}/{name}.csv") for name in ("catalog", "clicks")}
            joined = ReadOptions(join="product_uid=product_uid")
            hucrf.train(**sources, options=joined, workdir=model)
        print(f"\n{write_queries(queries):,} distinct queries.")
        if options.seconds:
            heading = ["Route", "Connections", *HEADING, "Share of the empty route's rate"]
            common.table(heading, speed_rows(model, queries, options.seconds))
        if options.soak:
            print(f"\nOne worker, {SOAK_CONNECTIONS} connections, and a new word in every query.")
            heading = ["Seconds", "Requests", *HEADING, "Swaps", "Memory, MB: median (peak)"]
            common.table(heading, soak_rows(model, queries, options.soak, options.pause))


if __name__ == "__main__":
    main(sys.argv[1:])
