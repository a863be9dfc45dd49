"""Delta tables, laid out as the Delta Transaction Log Protocol describes them."""

import json

import duckdb
import pytest

from hucrf import InputError
from tests.data.test_table_exports import load

UUID = "80a083e8-7026-4e79-81be-64bd76c43a11"


def add(path, **fields):
    return {"add": {"path": path, "partitionValues": {}, **fields}}


def remove(path, **fields):
    return {"remove": {"path": path, **fields}}


@pytest.fixture
def titles(write, tmp_path):
    """Write the files of a log, beside a part for each of four titles, and read the table."""

    def titles(log, whole_records=False):
        for title in "abcd":
            duckdb.sql(f"SELECT '{title}' AS title").write_parquet(str(write("", f"t/{title} 0")))
        for name, actions in log.items():
            number, _, rest = name.partition(".")
            name = f"{int(number):020}.{rest}" if number.isdigit() else name
            text = write("\n".join(map(json.dumps, actions)).replace("#", "%200"), "actions")
            path = write(text.read_text(), f"t/_delta_log/{name}")
            if name.endswith(".parquet"):
                duckdb.read_json(str(text)).write_parquet(str(path))
        records = load(tmp_path / "t")
        return records if whole_records else "".join(record["title"] for record in records)

    return titles


LATER = {"11.json": [remove("a#"), add("c#")]}


@pytest.mark.parametrize(
    "log",
    [
        {"0.json": [add("a#"), add("b#")], "1.json": LATER["11.json"]},
        {"10.checkpoint.parquet": [add("a#"), add("b#"), remove("d#")], **LATER},
        {
            "10.checkpoint.0000000001.0000000002.parquet": [add("a#")],
            "10.checkpoint.0000000002.0000000002.parquet": [add("b#")],
            "11.checkpoint.0000000001.0000000002.parquet": [add("c#")],
            **LATER,
        },
        {
            f"10.checkpoint.{UUID}.json": [{"sidecar": {"path": "s.parquet"}}, add("a#")],
            "_sidecars/s.parquet": [add("b#")],
            **LATER,
        },
        {
            "0.json": [add("b#"), add("a#", deletionVector={"offset": 1})],
            "1.json": [remove("a#", deletionVector={"offset": 1}), add("c#")],
            "0.00000000000000000001.compacted.json": [add("d#")],
        },
    ],
    ids=["commits", "classic", "parts", "sidecars", "purged"],
)
def test_only_the_parts_of_the_latest_version_are_read(titles, log):
    assert titles(log) == "bc"


def test_partition_values_come_from_the_log(titles):
    values = {"a#": "sci fi/50%", "b#": None}
    log = {"0.json": [add(path, partitionValues={"a kind": v}) for path, v in values.items()]}
    found = sorted(titles(log, whole_records=True), key=lambda record: record["title"])
    assert found == [{"title": "a", "a kind": "sci fi/50%"}, {"title": "b"}]


@pytest.mark.parametrize(
    ("later", "message"),
    [
        ({"1.json": [add("a#", deletionVector={"offset": 1}), remove("a#")]}, "rows as deleted"),
        (
            {"1.json": [{"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}]},
            "renames its columns",
        ),
        ({"1.json": [add("../t/b#")]}, "not in this folder"),
        ({"1.json": [add("gone")]}, "'gone', which is not in this folder"),
        ({"1.json": [remove("a#")]}, "holds no rows"),
        ({"2.json": [add("b#")]}, "commit 1 is missing"),
    ],
)
def test_what_would_be_misread_is_refused(titles, later, message):
    with pytest.raises(InputError, match=message):
        titles({"0.json": [add("a#")], **later})
