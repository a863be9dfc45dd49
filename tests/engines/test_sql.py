"""Each dialect in its real database. The servers listen only on a socket in a scratch folder."""

import contextlib
import itertools
import json
import os
import shutil
import sqlite3
import subprocess
import tempfile
from pathlib import Path

import duckdb
import pytest

from hucrf import Filter, InputError, Parsed, Sort
from hucrf.engines import sql
from tests.serving.servers import wait_until

ODD = "o'd\"d `name`"
NAMES = {
    "brand": {ODD: ""},
    "price": {"price": ""},
    "tags": {"tags": "|"},
    "sizes": {"value": "[]"},
}
ROWS = [
    (1, "O'Dare", 100, None, "red | 50%_off", ["S", "M"]),
    (2, "Acme'); DROP TABLE products; --", 200, 120, "dark red|blue", ["XL"]),
    (3, None, 150, 0, None, None),
    (4, "O'Dare", None, None, "blue", []),
]
CASES = [
    ("price", {"lt": 149.5}, [1, 2]),
    ("price", {"gte": 120, "lte": 150}, [2, 3]),
    ("brand", ["O'Dare"], [1, 4]),
    ("brand", [ROWS[1][1], "x"], [2]),
    ("tags", ["red"], [1]),
    ("tags", ["50%_off", "blue"], [1, 2, 4]),
    ("tags", ["50%"], []),
    ("sizes", ["M", "L"], [1]),
]


@contextlib.contextmanager
def _server(program, set_up, start, connect):
    """Neither server runs as root."""
    if not program:
        pytest.skip("this database is not installed")
    with tempfile.TemporaryDirectory() as folder:
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": folder}
        if os.geteuid() == 0:
            shutil.chown(folder, "nobody")
            options["user"] = "nobody"
        subprocess.run(set_up(folder), check=True, **options)
        with subprocess.Popen(start(folder), **options) as process:

            def connected():
                assert process.poll() is None
                with contextlib.suppress(Exception):  # It is still starting.
                    return connect(folder)

            try:
                with contextlib.closing(wait_until(connected)) as connection:
                    yield connection
            finally:
                process.terminate()


@contextlib.contextmanager
def postgresql():
    psycopg = pytest.importorskip("psycopg")
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    with _server(
        found,
        lambda folder: [found, "-D", "data", "-U", "test", "-A", "trust", "--no-sync"],
        lambda folder: [Path(found).with_name("postgres"), "-D", "data", "-h", "", "-k", folder],
        lambda folder: psycopg.connect(
            host=folder, user="test", dbname="postgres", autocommit=True
        ),
    ) as connection:

        def run(text, parameters=()):
            numbers = itertools.count(1)
            if text.startswith("INSERT"):
                text = "".join(f"${next(numbers)}" if c == "?" else c for c in text)
            cursor = psycopg.RawCursor(connection).execute(text, parameters)
            return cursor.fetchall() if cursor.description else []

        yield run, "TEXT[]"


@contextlib.contextmanager
def mariadb():
    pymysql, found = pytest.importorskip("pymysql"), shutil.which("mariadbd")
    with _server(
        found,
        lambda folder: ["mariadb-install-db", "--no-defaults", f"--datadir={folder}/data"],
        lambda folder: [
            *(found, "--no-defaults", f"--datadir={folder}/data", f"--socket={folder}/socket"),
            *("--skip-networking", "--skip-grant-tables"),
        ],
        lambda folder: pymysql.connect(unix_socket=f"{folder}/socket", database="test"),
    ) as connection:

        def run(text, parameters=()):
            """The server itself binds the parameters."""
            using = " USING " + ", ".join(["%s"] * len(parameters)) if parameters else ""
            with connection.cursor() as cursor:
                cursor.execute(f"EXECUTE IMMEDIATE %s{using}", [text, *parameters])
                return cursor.fetchall()

        yield run, "JSON"


@contextlib.contextmanager
def embedded(connect, lists):
    with contextlib.closing(connect(":memory:")) as connection:
        yield lambda text, parameters=(): connection.execute(text, parameters).fetchall(), lists


DATABASES = {
    "duckdb": lambda: embedded(duckdb.connect, "TEXT[]"),
    "sqlite": lambda: embedded(sqlite3.connect, "JSON"),
    "postgresql": postgresql,
    "mariadb": mariadb,
}


@pytest.mark.parametrize(
    "dialect",
    [
        "duckdb",
        "sqlite",
        *(pytest.param(d, marks=pytest.mark.slow) for d in ("postgresql", "mariadb")),
    ],
)
def test_a_real_database_keeps_the_right_rows(dialect):
    with DATABASES[dialect]() as (run, lists):
        odd = "`o'd\"d ``name```" if dialect == "mariadb" else '"o\'d""d `name`"'
        run(
            f"CREATE TABLE products (id INT, {odd} TEXT, "
            f"price INT, sale INT, tags TEXT, value {lists})"
        )
        for *cells, sizes in ROWS:
            listed = json.dumps(sizes) if lists == "JSON" and sizes is not None else sizes
            run("INSERT INTO products VALUES (?, ?, ?, ?, ?, ?)", [*cells, listed])

        def ids(filters, sort=None, names=NAMES):
            found = sql.clauses(
                Parsed("", [], "", filters, [], sort), names, {"price": "sale"}, dialect
            )
            order = found.get("order_by", "id")
            text = f"SELECT id FROM products WHERE {found['where']} ORDER BY {order}"
            return [number for (number,) in run(text, found["parameters"])]

        def condition(field, wanted, negated=False):
            values, bounds = (wanted, None) if isinstance(wanted, list) else (None, wanted)
            return Filter(field, values, bounds, negated, 0, 0, 1.0)

        for field, wanted, expected in CASES:
            assert ids([condition(field, wanted)]) == expected
            assert ids([condition(field, wanted, True)]) == sorted({1, 2, 3, 4} - set(expected))
        assert ids([condition(*CASES[n][:2]) for n in (5, 0, 2, 7)]) == [1]
        assert ids([], Sort("price", False, 0, 0)) == [1, 2, 3, 4]
        assert ids([], Sort("price", True, 0, 0)) == [3, 2, 1, 4]
        with pytest.raises(Exception, match=r"(?i)column.*cost|cost.*column"):
            ids([condition("price", {"lt": 150})], names={"price": {"cost": ""}})


def test_the_flag_chooses_the_dialect(run, shop, parser, write):
    flags = ["parse", "--model", shop / "run", write("under $50"), "--format", "sql"]
    assert json.loads(run(*flags).out)["where"] == '("price" < ?)'
    assert json.loads(run(*flags, "--dialect", "mysql").out)["where"] == "(`price` < ?)"
    with pytest.raises(InputError, match="dialect must be one of duckdb"):
        parser.to_sql(parser.parse([""])[0], dialect="oracle")
