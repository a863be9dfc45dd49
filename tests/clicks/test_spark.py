"""A standalone cluster gives what a local run gives."""

import concurrent.futures
import json
import random
import shutil
import threading

import duckdb
import pytest

from benchmarks import spark_cluster
from hucrf.cli.demo import EXAMPLE

pytestmark = pytest.mark.slow

BRANDS = ["Summit", "Norda", "Quillon", "Black & Vexo", "Halden"]
CATALOG = "url,brand\n" + "".join(f"shop.example/p/{n},{BRANDS[n % 5]}\n" for n in range(40))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    pytest.importorskip("pyspark")
    if not shutil.which("java"):
        pytest.skip("Spark needs Java")
    folder = tmp_path_factory.mktemp("spark")
    with spark_cluster.running(folder) as found, pytest.MonkeyPatch.context() as patch:
        for name, value in found.environment.items():
            patch.setenv(name, value)
        patch.setattr("hucrf.clicks.mining._CHUNK", 100)
        patch.setattr("hucrf.data.tables.slices.BYTES", 8000)
        patch.setattr("hucrf.data.tables.slices.PARQUET_ROWS", 150)
        yield found


def clicks(count, seed):
    """Queries in two cases, spread over the whole log, and addresses in several spellings."""
    rng = random.Random(seed)
    for _ in range(count):
        n = rng.randrange(45)
        query = f"{BRANDS[n % 5]} {rng.choice(['boots', 'tent', 'coat'])} {rng.randrange(9)}"
        ending = rng.choice(["", "/", "?utm_source=a&amp;utm_term=b"])
        yield rng.choice([query, query.lower()]), f"https://shop.example/p/{n}{ending}"


def on_spark(cluster):
    return "--engine", "spark", "--master", cluster.master


def test_a_workers_error_reads_as_a_local_one(cluster, run, write):
    rows = [f"{query},{url}{',1,2' * (n > 300)}\n" for n, (query, url) in enumerate(clicks(400, 0))]
    log = write("query,url\n" + "".join(rows), "log.csv")
    command = "mine", "--catalog", write(CATALOG), "--clicks", log
    local, spread = run(*command), run(*command, *on_spark(cluster))
    assert "log.csv:303: 99 of 400 rows" in local.err
    assert (spread.status, spread.err) == (1, local.err)


def test_tagging(cluster, run, write, workdir):
    queries = write("jaws\n\nmovies by hitchcock\n" * 20)
    command = "tag", "--model", workdir, queries, queries
    assert run(*command, *on_spark(cluster)).out == run(*command).out != ""


def test_mining_untidy_logs_survives_a_killed_worker(cluster, run, write, tmp_path):
    counts = ["1", "2", '"1,200"', "0"]
    rows = [f'"{q}\n",{url},{counts[n % 4]}\n' for n, (q, url) in enumerate(clicks(400, 1))]
    searches = [f"{n},{query}\n" for n, (query, _) in enumerate(clicks(50, 2))]
    events = [{"query_id": n % 60, "url": f"old/{n % 30}"} for n in range(300)]
    with duckdb.connect() as database:
        database.execute("CREATE TABLE t (query VARCHAR, url VARCHAR)")
        database.executemany("INSERT INTO t VALUES (?, ?)", list(clicks(200, 3)))
        database.table("t").write_parquet(str(tmp_path / "log.parquet"))
    logs = [
        write("query,url,clicks\n" + "".join(rows), "log.csv"),
        write("query_id,query\n" + "".join(searches), "searches.csv"),
        write("\n".join(map(json.dumps, events)), "events.jsonl"),
        tmp_path / "log.parquet",
    ]
    aliases = write("".join(f"old/{n},shop.example/p/{n}\n" for n in range(20)), "aliases.csv")
    command = ["mine", "--catalog", write(CATALOG), "--aliases", aliases]
    command += [f"--clicks={log}" for log in logs]
    local = run(*command, "--funnel", tmp_path / "local")
    assert local.out.count("\n") > 100

    ended = threading.Event()

    def kill_in_the_middle(before):
        while not ended.wait(0.05):
            if cluster.finished_tasks(0) >= before + 12:
                cluster.kill(0)
                return cluster.finished_tasks(1)
        return None

    with concurrent.futures.ThreadPoolExecutor() as pool:
        killing = pool.submit(kill_in_the_middle, cluster.finished_tasks(0))
        try:
            spread = run(*command, "--funnel", tmp_path / "spread", *on_spark(cluster))
        finally:
            ended.set()
    assert spread == local
    assert (by_the_other := killing.result()) is not None
    assert cluster.finished_tasks(1) > by_the_other
    assert (tmp_path / "spread").read_text() == (tmp_path / "local").read_text()


def test_the_demo_log(cluster, run):
    command = "mine", "--catalog", EXAMPLE / "catalog.csv", "--clicks", EXAMPLE / "clicks.tsv"
    assert run(*command, *on_spark(cluster)).out == run(*command).out != ""
