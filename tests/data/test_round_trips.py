"""Whatever a table holds, each container gives it back; and damage is refused or read."""

import contextlib
import csv
import io
import itertools
import json
import zipfile
from xml.sax.saxutils import escape

import duckdb
import openpyxl
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import hucrf
from hucrf.data import nesting, queries, synonyms, yaml_files
from hucrf.data.tables import delta, parquet
from tests.data.test_misshapen_exports import WRONG, places, with_wrong_value
from tests.data.test_shop_files import CATALOGS
from tests.data.test_table_exports import load

COLUMNS = ("query", "color")
# A letter at each end, since cells are trimmed.
CELLS = st.text("ab é杯🎁07,;|\"'<>&{}[]\\#=.-", max_size=8).map(
    lambda text: " ".join(f"x{text}x".split())
)
ROWS = st.lists(
    st.builds(lambda a, b: {"query": a, "color": b}, CELLS, CELLS), min_size=2, max_size=5
)
TREES = st.recursive(
    CELLS, lambda part: st.lists(part, max_size=3) | st.dictionaries(CELLS, part, max_size=3)
)


def as_delimited(path, rows, delimiter=","):
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, delimiter=delimiter).writerows([COLUMNS, *map(dict.values, rows)])


def as_json_lines(path, rows):
    path.write_text("\n".join(map(json.dumps, rows)))


def as_xml(path, rows):
    items = ("".join(f"<{k}>{escape(v)}</{k}>" for k, v in row.items()) for row in rows)
    path.write_text(f"<feed><item>{'</item><item>'.join(items)}</item></feed>", "utf-8")


def as_xlsx(path, rows):
    book = openpyxl.Workbook()
    for row in (COLUMNS, *map(dict.values, rows)):
        book.active.append(list(row))
    book.save(path)


def as_parquet(path, rows):
    table = duckdb.sql("SELECT unnest(?, recursive := true)", params=[rows])
    table.write_parquet(str(path), compression="uncompressed")


def as_delta(path, rows):
    (path / delta.LOG).mkdir(parents=True)
    as_parquet(path / "old", rows[:1])
    as_parquet(path / "new", rows)
    commit(path, 0, [{"add": {"path": "old"}}])
    commit(path, 1, [{"remove": {"path": "old"}}, {"add": {"path": "new"}}])


def commit(table, version, actions):
    as_json_lines(table / delta.LOG / f"{version:020}.json", actions)


WRITERS = {
    "CSV": as_delimited,
    "TSV": lambda path, rows: as_delimited(path, rows, "\t"),
    "JSON Lines": as_json_lines,
    "XML": as_xml,
    "xlsx": as_xlsx,
    "Parquet": as_parquet,
    "Delta": as_delta,
}
SAMPLE = [{"query": "teal mug", "color": "teal"}, {"query": "rug", "color": "grey"}]


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    return lambda: tmp_path_factory.mktemp("table") / "table"


def read_or_refuse(path):
    for read in (load, queries.read, hucrf.read_labelled):
        with contextlib.suppress(hucrf.InputError):
            read(path)


@pytest.mark.parametrize("container", WRITERS)
@settings(max_examples=5)
@given(rows=ROWS)
def test_cells_read_back(fresh, container, rows):
    WRITERS[container](path := fresh(), rows)
    as_they_are = {"separator": dict.fromkeys(COLUMNS, ""), "map": {c: c for c in COLUMNS}}
    assert load(path, **as_they_are) == rows
    assert queries.read(path) == [row["query"] for row in rows]


def damaged(content, place, added):
    start = int(place * len(content))
    return content[:start] + added + content[start + len(added) :]


DAMAGE = {"place": st.floats(0, 1), "added": st.binary(min_size=1, max_size=3)}


@pytest.mark.parametrize("container", ["xlsx", "Parquet"])
@settings(max_examples=12)
@given(**DAMAGE)
def test_damaged_bytes(fresh, container, place, added):
    WRITERS[container](path := fresh(), SAMPLE)
    path.write_bytes(damaged(path.read_bytes(), place, added))
    read_or_refuse(path)


@settings(max_examples=10)
@given(
    drawn=st.data(), place=DAMAGE["place"], added=st.sampled_from([b"9", b"-", b"<", b"Z", b'"'])
)
def test_a_damaged_part_of_a_workbook(fresh, drawn, place, added):
    as_xlsx(whole := io.BytesIO(), SAMPLE)
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(path := fresh(), "w") as copy:
        chosen = drawn.draw(st.sampled_from([n for n in source.namelist() if n.startswith("xl/")]))
        for name in source.namelist():
            part = source.read(name)
            copy.writestr(name, damaged(part, place, added) if name == chosen else part)
    read_or_refuse(path)


@given(st.lists(st.sets(st.sampled_from("abcd")), min_size=1, max_size=6), st.integers(0, 5))
def test_a_delta_log_replays_to_its_latest_version(fresh, versions, checkpoint):
    (log := (table := fresh()) / delta.LOG).mkdir(parents=True)
    versions = [{"z", *parts} for parts in versions]
    for number, (before, after) in enumerate(zip([set(), *versions], versions, strict=False)):
        changes = {"add": after - before, "remove": before - after}
        actions = [{kind: {"path": name}} for kind in changes for name in changes[kind]]
        commit(table, number, [{"commitInfo": {}}, *actions])
        if number == checkpoint:
            state = [{"add": {"path": name}} for name in after]
            as_json_lines(log / f"{number:020}.checkpoint.a-b.json", state)
    for name in "abcdz":
        (table / name).touch()
    assert {path.name for path, _ in delta.parts(table)} == versions[-1]


def test_a_delta_log_with_a_wrong_value_anywhere(fresh):
    as_delta(table := fresh(), SAMPLE)
    actions = [
        {"add": {"path": "new", "partitionValues": {"kind": "mug"}, "deletionVector": None}},
        {"metaData": {"configuration": {"delta.columnMapping.mode": "none"}}},
    ]
    odd = [*WRONG, "\0", "\ud800", "x" * 300, "..", {"": ""}]
    for place, wrong in itertools.product(places(actions), odd):
        (table / delta.LOG / f"{2:020}.json").write_bytes(with_wrong_value(actions, place, wrong))
        with contextlib.suppress(hucrf.InputError):
            parquet.stage(table, copy := fresh())
            assert [path for path in copy.rglob("*") if path.is_file()]


@pytest.mark.parametrize("name", CATALOGS)
@settings(max_examples=4)
@given(**DAMAGE)
def test_a_shops_damaged_export(fresh, name, place, added):
    (path := fresh()).write_bytes(damaged(CATALOGS[name].encode(), place, added))
    read_or_refuse(path)


@given(TREES, st.booleans())
def test_yaml_reads_back(tree, flow):
    written = yaml.safe_dump({"nlu": [tree, tree]}, default_flow_style=flow)
    assert yaml_files.documents(written.split("\n"), "a") == [("a", {"nlu": [tree, tree]})]


@given(TREES)
def test_a_cell_reads_back_as_json_or_as_python(tree):
    assert nesting.parsed(json.dumps([tree])) == nesting.parsed(repr([tree])) == [tree]


@given(st.lists(st.tuples(CELLS, CELLS).filter(lambda pair: pair[0] != pair[1]), min_size=1))
def test_synonyms_read_back_as_a_table_and_as_rules(fresh, pairs):
    aliases = [synonyms.Alias(*pair) for pair in pairs]
    synonyms.write(path := fresh(), aliases)
    assert synonyms.read_source(path) == aliases
    escaped = (
        ["".join(f"\\{c}" if c in "\\,=|" else c for c in term) for term in a] for a in pairs
    )
    path.write_text("".join(f"{phrase} => {value}\n" for phrase, value in escaped), "utf-8")
    assert synonyms.read_source(path) == aliases
