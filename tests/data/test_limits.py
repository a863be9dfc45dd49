"""Small files that would grow beyond memory are refused, in a process that has little of it."""

import io
import subprocess
import sys
import zipfile

import duckdb
import pytest

from hucrf.data.tables import delta
from tests.data.test_round_trips import SAMPLE, as_delta, as_xlsx

pytestmark = pytest.mark.slow
_READ = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1500 << 20,) * 2)
from hucrf import InputError, ReadOptions
from hucrf.data import catalogs, queries, synonyms, tables

def catalog(path):
    with tables.connect() as database:
        catalogs.read(database, [path], ReadOptions())

try:
    {"catalog": catalog, "queries": queries.read, "synonyms": synonyms.read_source}[sys.argv[1]](
        sys.argv[2]
    )
except InputError as error:
    print(error)
"""
_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_SHARED = (
    '<Override PartName="/xl/sharedStrings.xml" ContentType="application/'
    'vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"/>'
)


def workbook(rows, shared="a", prologue=""):
    def make(path):
        as_xlsx(whole := io.BytesIO(), SAMPLE)
        sheet = f"{prologue}<worksheet {_MAIN}><sheetData>{rows}</sheetData></worksheet>"
        with zipfile.ZipFile(whole) as source, zipfile.ZipFile(path, "w", 8) as copy:
            parts = {name: source.read(name) for name in source.namelist()}
            parts["xl/worksheets/sheet1.xml"] = sheet
            parts["xl/sharedStrings.xml"] = f"<sst {_MAIN}><si><t>{shared}</t></si></sst>"
            types = parts["[Content_Types].xml"].decode()
            parts["[Content_Types].xml"] = types.replace("</Types>", f"{_SHARED}</Types>")
            for name, part in parts.items():
                copy.writestr(name, part)

    return make


def parquet(sql):
    return lambda path: duckdb.sql(sql).write_parquet(str(path), compression="zstd")


def text(content):
    return lambda path: path.write_text(content)


def deep_delta(path):
    as_delta(path, SAMPLE)
    (path / delta.LOG / f"{2:020}.json").write_text('{"add":' * 100_000)


CELL = '<c t="s"><v>0</v></c>'
ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
DOCTYPE = f'<!DOCTYPE a [<!ENTITY e0 "aaaaaaaa">{ENTITIES}]>'
ALIASES = "".join(f"- &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
RULE = ",".join(f"w{n}" for n in range(300)) + "\n"
CASES = {
    "a far row": ("catalog", workbook(f'<row r="2000000000">{CELL}</row>'), "too many"),
    "a far corner": (
        "catalog",
        workbook(f'<row><c r="XFD1" t="s"><v>0</v></c></row><row r="1000000">{CELL}</row>'),
        "too many",
    ),
    "a shared string": ("catalog", workbook(f"<row>{CELL * 100}</row>" * 100, "a" * 10**6), "400"),
    "a workbook's entities": (
        "catalog",
        workbook("<row><c><v>&e12;</v></c></row>", prologue=DOCTYPE),
        "no readable xlsx",
    ),
    "repeated rows": ("queries", parquet("SELECT 'mug' AS q FROM range(60000000)"), "too large"),
    "a repeated cell": (
        "queries",
        parquet("SELECT repeat('a', 50000) AS q FROM range(40000)"),
        "too large",
    ),
    "a deep Delta log": ("catalog", deep_delta, "nested too deeply"),
    "deep JSON": ("catalog", text('{"a":' * 10**6), "nested too deeply"),
    "deep XML": ("catalog", text("<a>" * 10**6), "not valid XML"),
    "XML's entities": ("catalog", text(f"{DOCTYPE}<a><item><b>&e12;</b></item></a>"), "entities"),
    "deep YAML": ("synonyms", text("nlu: " + "[" * 10**6), "nest"),
    "YAML's aliases": ("synonyms", text(f"nlu:\n- &a0 a\n{ALIASES}"), "repeat too much"),
    "wide rules": ("synonyms", text(RULE * 1000), "pairs"),
}


@pytest.mark.parametrize("case", CASES)
def test_it_is_refused_under_a_memory_cap(tmp_path, case):
    pytest.importorskip("resource")
    kind, make, cause = CASES[case]
    make(path := tmp_path / "file")
    command = [sys.executable, "-c", _READ, kind, path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr[-300:]) == (0, "")
    assert cause in done.stdout
