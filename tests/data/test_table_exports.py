"""What shops, search engines and analytics tools export is read with the right value."""

import json
import logging
import re
import zipfile
from pathlib import Path

import duckdb
import openpyxl
import pytest

import hucrf
from hucrf import InputError, ReadOptions
from hucrf.clicks import joining
from hucrf.data import catalogs, lexicons, queries, tables
from hucrf.data.labelled import tools
from hucrf.data.tables import database as databases
from hucrf.data.tables import exports
from tests import shops

EXPORTS = Path(__file__).parent / "exports"
QUERIES = [
    *("teal brisk mug", "grey norda scarf", "ochre velto kettle"),
    *("mauve kumo lamp", "navy orla rug", "coral pexa vase"),
]


def load(catalog, clicks=None, labels=None, **options):
    """Each record's values by slot; with clicks, also the funnel and each query's records."""
    options, labelled = ReadOptions(**options), hucrf.read_labelled(labels) if labels else []
    with tables.connect() as database:
        found = catalogs.read(database, [catalog], options)
        # Beside only a few labels, every column would stay a slot.
        found = shops.mapped(found, [*labelled] * 2, options)
        records = [
            {
                slot: "|".join(values)
                for slot, values in zip(found.types, row, strict=True)
                if values
            }
            for row in found.records()
        ]
        if not clicks:
            return records
        funnel, joined = joining.join(found, [clicks], [], options, every=True)
        return funnel, {c.query: [records[number] for number in c.records] for c in joined}


def test_shopify_variants_inherit_from_their_product():
    _, found = load(EXPORTS / "shopify.csv", EXPORTS / "clicks_sku.csv", EXPORTS / "shop.txt")
    assert found == {
        "teal brisk mug": [{"brand": "Brisk", "product": "mug", "color": "teal"}],
        "grey brisk mug": [{"brand": "Brisk", "product": "mug", "color": "grey"}],
        "large orla rug": [{"brand": "Orla", "product": "rug", "size": "large"}],
    }
    last = load(EXPORTS / "shopify.csv")[-1]
    assert last == {"Vendor": "Pexa", "Type": "vase", "Tags": "home|gift"}


def test_addresses_meet_a_shops_handles():
    _, found = load(EXPORTS / "shopify.csv", EXPORTS / "gsc_api.json")
    assert [record["Color"] for record in found["teal brisk mug"]] == ["teal", "grey"]


def test_woocommerce_attributes_are_fields(write):
    first = {"Name": "Brisk mug", "Categories": "Home|mug", "Color": "teal|grey"}
    assert load(EXPORTS / "woo.csv")[0] == first
    header, *rows = (EXPORTS / "woo.csv").read_text().splitlines()
    variations = ["7,variation,V1,Mug teal,1,,P0,Color,teal", "8,variation,V2,Scarf,1,,id:1,Color,"]
    found = load(write("\n".join([header, variations[0], *rows, variations[1]])))
    assert found[-2:] == [
        {"Name": "Scarf", "Categories": "Home|scarf", "Color": "grey|ochre"},
        {"Name": "Mug teal", "Categories": "Home|mug", "Color": "teal"},
    ]


@pytest.mark.parametrize("quote", ['""', "'"])
def test_json_in_a_cell_is_read_as_json(write, quote):
    path = write((EXPORTS / "tmdb.csv").read_text().replace('""', quote))
    _, found = load(path, EXPORTS / "clicks_film.csv")
    assert found["horror night ferry"] == [{"genres": "Horror|Mystery", "title": "Night Ferry"}]


@pytest.mark.parametrize("name", ["es_dump.json", "es_bulk.ndjson", "merchant.xml"])
def test_dumps_and_feeds_keep_their_ids(name):
    _, found = load(EXPORTS / name, EXPORTS / "clicks_id.csv", EXPORTS / "shop.txt")
    expected = {
        q: dict(zip(("color", "brand", "product"), q.split(), strict=True)) for q in QUERIES
    }
    for query, fields in expected.items():
        fields["brand"] = fields["brand"].title()
        if name.endswith(".xml"):
            del fields["product"]
        assert found[query] == [fields]


@pytest.mark.parametrize(
    "content",
    [
        '{"t": 1, "hits": {"hits": [{"_id": "1", "_source": {"brand": "Ёж", "color": "teal"}}]}}',
        '{"response": {"numFound": 1, "docs": [{"brand": "Ёж", "color": "teal"}]}}',
        '{"brand": {"id": 3, "name": "Ёж"}, "attributes": [{"name": "color", "value": "teal"}]}',
        '{"delete": {"_id": "0"}}\n{"update": {"_id": "1"}}\n'
        '{"doc": {"brand": "Ёж", "color": "teal"}}',
        (
            '<?xml version="1.0" encoding="windows-1251"?><c><shop><categories><category id="1" '
            'p="0"/><category id="2" p="0"/></categories><offers><offer id="1"><brand>'
            '<![CDATA[Ёж]]></brand><param name="color">teal</param></offer></offers></shop></c>'
        ).encode("cp1251"),
        '# Exported on Monday\n{"brand": "Ёж", "color": "teal"}\n{"brand": null}\n',
        '{"data": {"total": 1, "products": [{"brand": "Ёж", "color": "teal"}]}}',
        '{"P0": {"brand": "Ёж", "color": "teal"}, "P1": {"brand": "Orla"}}',
        '{"brand": {"0": "Ёж", "1": "Orla"}, "color": {"0": "teal", "1": null}}',
        '{"columns": ["brand", "color"], "data": [["Ёж", "teal"]]}',
        '{"_id": {"$oid": "a1"}, "brand": "Ёж", "color": "teal", "price": "9.50 EUR"}',
        "Products, as of Monday\nid,brand,color\n1,Ёж,teal\n2,,\n",
    ],
    ids=lambda value: ascii(value)[:16],
)
def test_other_catalogs_of_those_kinds(write, content):
    assert load(write(content))[0] == {"brand": "Ёж", "color": "teal"}


def test_nested_fields_go_by_their_paths(write):
    path = write('{"specs": {"color": "teal"}, "maker": {"name": "Brisk", "land": "se"}}\n' * 2)
    assert load(path)[0] == {"specs.color": "teal", "maker": "Brisk"}
    assert load(path, labels=EXPORTS / "shop.txt")[0]["color"] == "teal"
    assert load(path, map={"maker.land": "land"})[0] == {"land": "se"}
    assert load(write("actor,actor.1\nBo,Cy\n")) == [{"actor": "Bo", "actor.1": "Cy"}]


def test_keys_that_differ_in_case_are_one_field(write):
    text = '{"Title": "Up"}\n{"title": "Jaws"}\n'
    for source in (write(text), [{"Title": "Up"}, {"title": "Jaws"}]):
        assert load(source) == [{"Title": "Up"}, {"Title": "Jaws"}]


def test_a_malformed_nested_row_is_named_by_its_line(write, caplog):
    assert load(write('{"a": {"b": "c"}}\n\n' * 150 + '{"a": \n')).count({"a.b": "c"}) == 150
    assert "data.txt:301: 1 of 151 rows are not JSON objects" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE r [<!ENTITY a "aaaa">]><r><item><b>&a;</b></item></r>', "declares entities"),
        ("<r>\n<item><b>x</item>\n</r>", ":2: not valid XML"),
        ("<a>" * 100_000, "not valid XML"),
        ("<!DOCTYPE html>\n<html><body><br></body></html>", "pass it as --pages"),
        ("products:\n- name: mug\n- name: rug\n", "one column of markup"),
    ],
    ids=lambda value: value[:16],
)
def test_what_is_no_catalog_is_named(write, content, message):
    with pytest.raises(InputError, match=message):
        load(write(content))


def test_xml_reads_no_other_file(write):
    other = write('<!ENTITY a "leaked">', "other.dtd")
    feed = f'<!DOCTYPE r SYSTEM "{other.as_uri()}"><r><item><b>x &a; y</b></item></r>'
    assert load(write(feed), separator={"b": ""}) == [{"b": "x &a; y"}]


def test_a_folder_of_parquet_is_read_as_spark_reads_it(tmp_path, write):
    parts = {
        "genre=drama/a.parquet": "'Up' AS title, {'name': 'Bo', 'age': 3} AS director",
        "genre=sci%20fi/b.parquet": "'Dune' AS title, '007' AS code",
        "genre=__HIVE_DEFAULT_PARTITION__/c": "'Jaws' AS title",
        "_temporary/0/d.parquet": "'Unfinished' AS title",
    }
    for name, columns in parts.items():
        duckdb.sql(f"SELECT {columns}").write_parquet(str(write("", f"t/{name}")))
    assert load(tmp_path / "t") == [
        {"title": "Jaws"},
        {"title": "Up", "director": "Bo", "genre": "drama"},
        {"title": "Dune", "code": "007", "genre": "sci fi"},
    ]


def workbook(path, rows, empty_fill=False):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    shown = book.create_sheet("shown")
    for row in rows:
        shown.append(row)
    book.worksheets[0].sheet_state, book.active = "hidden", 1
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if empty_fill:
        members["xl/styles.xml"] = re.sub(
            rb"<fill>.*?</fill>", b"<fill/>", members["xl/styles.xml"]
        )
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("empty_fill", [False, True])
def test_a_workbook_gives_what_its_csv_would(tmp_path, empty_fill):
    rows = [["title", "actor", "actor"], ['"Up", again', "Bo", "Cy"], ["Jaws", "Di"]]
    assert load(workbook(tmp_path / "a.xlsx", rows, empty_fill)) == [
        {"title": '"Up", again', "actor": "Bo|Cy"},
        {"title": "Jaws", "actor": "Di"},
    ]


def test_every_kind_of_input_may_be_a_workbook(tmp_path):
    rows = [["text", "class", "spans"], ["teal mug", "thing", "[[0, 4, 'color']]"]]
    path = workbook(tmp_path / "a.xlsx", rows)
    assert queries.read(path) == ["teal mug"]
    assert lexicons.read(path)[0][:2] == ("teal mug", "thing")
    assert hucrf.read_labelled(path)[0].spans[0].text == "teal"


@pytest.mark.parametrize(
    "name", ["ga4_terms.csv", "gsc_api.json", "ubi_events.jsonl", "clicks_id.csv"]
)
def test_raw_queries_of_reports(name):
    assert list(dict.fromkeys(queries.read(EXPORTS / name))) == QUERIES


def test_a_reports_title_totals_and_later_tables_are_no_queries(write):
    for column in (None, "query"):
        titled = write("Searches, March 2025\nquery,url,clicks\nred hat,/a,3\n", "a.csv")
        assert queries.read(titled, column=column) == ["red hat"]
    report = (
        (EXPORTS / "ga4_terms.csv").read_text().replace("users\n", "users\n,39,18,Grand total\n")
    )
    assert queries.read(write(report + "\n# Start date: 1\nDay,Users\n1,2\n")) == QUERIES
    assert queries.read(write(report + "\nDay Index,Users\n1/1/25,2\n")) == QUERIES
    assert queries.read(write("```csv\nquery,n\na,2\nb,3\nTotal,5\n```\n")) == ["a", "b"]
    assert queries.read(write("query,n\na,2\nb,3\ntotal,1\n")) == ["a", "b", "total"]
    assert queries.read(write("#1 dad mug\n# hashtag\n")) == ["#1 dad mug", "# hashtag"]


@pytest.mark.parametrize(
    ("name", "clicks", "distinct"),
    [
        ("ga4_clicks_40.csv", 360, 40),
        ("esci2.csv", 2, 2),
        ("aol.tsv", 6, 6),
        ("ubi_events.jsonl", 6, 6),
        ("gsc_api.json", 18, 6),
    ],
)
def test_logs_count_their_clicks(name, clicks, distinct):
    funnel, found = load(EXPORTS / "catalog.csv", EXPORTS / name)
    assert (funnel["clicks"], funnel["clicks joined"], len(found)) == (clicks, clicks, distinct)
    assert funnel["rows malformed"] == 0
    assert all(record["product"] in query for query, (record,) in found.items())


@pytest.mark.parametrize(
    ("log", "options"),
    [
        ("id,search_term,item_uid,relevance\n1,mug,P0,3\n2,mug,P1,1\n3,mug,P2,2\n", {}),
        ("query\titem_uid\tlabel\nmug\tP0\tExact\nmug\tP1\tPartial\nmug\tP2\tIrrelevant\n", {}),
        ("query,sku,relevance\nmug,P0,３\nmug,P1,1\nmug,P2,2\nTotal,,6\n", {}),
        ("query,sku,clicks\nmug,P0,１２\nmug,P1,0\n", {}),
        (
            '{"dimensionHeaders": [{"name": "searchTerm"}, {"name": "itemId"}], '
            '"rows": [{"dimensionValues": [{"value": "mug"}, {"value": "P0"}]}]}',
            {},
        ),
        ("query,docid,rating\nmug,P0,1\nmug,P1,0\n", {}),
        ("query,sku,event\nmug,P0,result_click\nmug,P1,view\n", {}),
        ("query,sku,relevance\nmug,P0,top\n", {"count_column": ""}),
        ("query,sku\nmug,P0\n" + "cheap mug\n" * 5 + "mug,\n" * 2, {}),
        (
            '{"a": {"words": "mug"}, "b": {"hit": "P0"}, "c": 1}\n' * 2,
            {"query_column": "a.words", "join": "b.hit=item_uid"},
        ),
    ],
)
def test_only_clicks_and_relevant_rows_count(write, log, options):
    catalog = write("item_uid,color\nP0,teal\nP1,grey\nP2,navy\n", "catalog.csv")
    assert load(catalog, write(log), **options)[1] == {"mug": [{"color": "teal"}]}


def test_unknown_grades_stop_the_run(write):
    with pytest.raises(InputError, match="which grades of relevance are relevant"):
        load(EXPORTS / "catalog.csv", write("query,sku,relevance\nmug,P0,top\nmug,P1,meh\n"))


def test_real_judgements_give_the_relevant_rows(data, caplog):
    folder = data / "shop_benchmark/hardware"
    with caplog.at_level(logging.INFO, "hucrf"):
        funnel, _ = load(folder / "catalog.csv", folder / "judgements.csv")
    grades = [
        line.rpartition(",")[2] for line in (folder / "judgements.csv").read_text().split("\n")
    ]
    assert funnel["clicks joined"] == sum(float(grade) > 2 for grade in grades[1:-1])
    assert "clicked in product_uid, counting the rows whose relevance is over 2" in caplog.text


@pytest.mark.parametrize(("megabytes", "threads"), [("", 4), ("200", 1), ("6000", 16)])
def test_threads_follow_the_memory(monkeypatch, megabytes, threads):
    monkeypatch.setattr(databases, "_cores", lambda _: 128)
    monkeypatch.setenv(databases.MEMORY_VARIABLE, megabytes)
    with tables.connect() as database:
        assert database.one("SELECT current_setting('threads')") == (threads,)
    assert load(EXPORTS / "catalog.csv", EXPORTS / "clicks_id.csv")[0]["clicks joined"] == 30


def test_memory_and_disk_each_get_their_own_blame(monkeypatch):
    monkeypatch.setenv(databases.MEMORY_VARIABLE, "125")
    with (
        pytest.raises(InputError, match=r"out of memory.* HUCRF_TABLE_MEMORY_MB"),
        tables.connect() as database,
    ):
        database.run("SELECT len(list(range)) FROM range(100000000)")
    filling = "SET max_temp_directory_size = '1MB'; CREATE TABLE t AS FROM range(100000000)"
    with pytest.raises(InputError, match="set TMPDIR"), tables.connect() as database:
        database.run(filling)


def test_objects_that_are_keyed_by_data_make_no_columns(write, caplog):
    rows = (json.dumps({"stock": {f"shop{n}": 1}, "color": "teal"}) for n in range(400))
    assert load(write("\n".join(rows)))[-1] == {"color": "teal"}
    assert "of 400 nested fields, the 400 rarest are left out" in caplog.text


def test_the_docs_list_every_layout():
    page = (Path(__file__).parents[2] / "docs/reference/formats.md").read_text("utf-8")
    assert [a.name for a in (*exports.EXPORTS, *tools.TOOLS) if f"| {a.name} |" not in page] == []
