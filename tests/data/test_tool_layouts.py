"""The less usual layouts that each tool's own docs and source describe, with made-up rows."""

import json
import unicodedata

import duckdb
import openpyxl
import pytest

import hucrf
from hucrf import ReadOptions
from hucrf.data import lexicons, queries, synonyms
from hucrf.data.labelled import reading
from tests.data.test_table_exports import load

PRODUCTS = [{"color": "teal", "kind": "mug|cup"}, {"kind": "rug"}]


def lines(*items):
    return "".join(json.dumps(item) + "\n" for item in items)


def slots(records):
    return [[(span.label, span.text) for span in record.spans] for record in records]


@pytest.mark.parametrize(
    "content",
    [
        """<response><lst name="responseHeader"><int name="status">0</int></lst>
        <result name="response" numFound="2" start="0">
        <doc><str name="color">teal</str><arr name="kind"><str>mug</str><str>cup</str></arr></doc>
        <doc><str name="color"/><arr name="kind"><str>rug</str></arr></doc></result></response>""",
        """<add><doc><field name="color">teal</field><field name="kind">mug</field>
        <field name="kind">cup</field></doc>
        <doc><field name="color"></field><field name="kind">rug</field></doc></add>""",
        """{"add": {"doc": {"color": "teal", "kind": ["mug", "cup"]}},
        "add": {"commitWithin": 5000, "doc": {"kind": "rug"}}, "commit": {}}""",
        """{"responseHeader": {"params": {"q": "*:*"}}, "response": {"numFound": 2, "docs": [
        {"color": "teal", "kind": ["mug", "cup"], "_version_": 1700000000000000001},
        {"kind": ["rug"], "_version_": 1700000000000000001}]}}""",
        lines(
            {"create": {"_index": "shop"}},
            {"color": "teal", "kind": ["mug", "cup"]},
            {"delete": {"_id": "7"}},
            {"update": {"_id": "8"}},
            {"script": {"source": "ctx._source.n += 1", "lang": "painless"}},
            {"update": {"_id": "9"}},
            {"script": {"source": "ctx._source.n += 1"}, "upsert": {"kind": "rug"}},
        ),
    ],
    ids=["Solr XML response", "Solr XML update", "Solr JSON update", "Solr response", "bulk"],
)
def test_search_engines_documents(write, content, caplog):
    assert load(write(content)) == PRODUCTS
    assert not caplog.text


def test_bulk_actions_on_earlier_documents_are_reported(write, caplog):
    load(write(lines({"index": {"_id": 1}}, {"kind": "mug"}, {"delete": {"_id": "1"}})))
    assert "1 bulk action(s) change or delete a document of the same file" in caplog.text


def test_solrs_synonyms(write):
    managed = {"synonymMappings": {"initArgs": {}, "managedMap": {"cup": ["mug", "cup"]}}}
    for content in (json.dumps(managed), "mug => mug\ncup => mug\n"):
        assert synonyms.read_source(write(content)) == [("cup", "mug", "")]


@pytest.mark.parametrize(
    ("root", "item"), [("<rss {}><channel>", "item"), ('<feed {} xmlns="urn:atom">', "entry")]
)
def test_a_merchant_feed_gives_what_shoppers_name(write, root, item):
    entry = f"""<{item}><g:id>A1</g:id><g:brand>Brisk</g:brand><g:color>teal</g:color>
        <g:price>12.00 EUR</g:price><g:availability>in_stock</g:availability>
        <g:gtin>4000000000017</g:gtin><g:identifier_exists>yes</g:identifier_exists>
        <g:product_type>Home &gt; Mugs</g:product_type><g:custom_label_0>slow</g:custom_label_0>
        <g:shipping><g:country>DE</g:country><g:service>Standard</g:service></g:shipping>
        <g:product_detail><g:section_name>Care</g:section_name>
        <g:attribute_name>Glaze</g:attribute_name><g:attribute_value>matt</g:attribute_value>
        </g:product_detail></{item}>"""
    end = "</channel></rss>" if item == "item" else "</feed>"
    feed = root.format('xmlns:g="http://base.google.com/ns/1.0"') + entry * 2 + end
    assert load(write(f'<?xml version="1.0"?>\n{feed}'))[0] == {
        "brand": "Brisk",
        "color": "teal",
        "product_type": "Home|Mugs",
        "Glaze": "matt",
    }


def test_esci_as_its_two_parquet_files(tmp_path):
    tables = {
        "products": """(VALUES ('B01', 'Brisk', 'teal', 'us'), ('B02', 'Orla', NULL, 'us'))
            t(product_id, product_brand, product_color, product_locale)""",
        "examples": """(VALUES (0, 'mug', 0, 'B01', 'us', 'E', 0, 1, 'train'),
            (1, 'mug', 0, 'B02', 'us', 'S', 0, 1, 'train')) t(example_id, query, query_id,
            product_id, product_locale, esci_label, small_version, large_version, split)""",
    }
    for name, rows in tables.items():
        duckdb.sql(f"FROM {rows}").write_parquet(str(tmp_path / name))
    _, found = load(tmp_path / "products", tmp_path / "examples")
    assert found == {"mug": [{"product_brand": "Brisk", "product_color": "teal"}]}


def test_what_google_analytics_writes_for_no_term_is_no_query(write):
    terms = ["(not set)", "mug", "(other)"]
    report = {
        "dimensionHeaders": [{"name": "searchTerm"}, {"name": "itemId"}],
        "rows": [{"dimensionValues": [{"value": term}, {"value": "P0"}]} for term in terms],
    }
    table = "Search term,Item ID\n" + "".join(f"{term},P0\n" for term in terms)
    catalog = write("id,color\nP0,teal\nP1,grey\n", "catalog.csv")
    for content in (table, json.dumps({"reports": [report], "kind": "batchRunReports"})):
        assert queries.read(write(content)) == ["mug"]
        assert load(catalog, write(content))[1] == {"mug": [{"color": "teal"}]}


def test_search_consoles_bulk_export(write):
    log = (
        "data_date,site_url,url,query,is_anonymized_query,impressions,clicks,sum_position\n"
        "2025-01-01,https://s.example/,https://s.example/a,mug,false,9,2,30\n"
        "2025-01-01,https://s.example/,https://s.example/b,mug,false,9,0,80\n"
        "2025-01-01,https://s.example/,https://s.example/b,,true,4,1,12\n"
    )
    catalog = write("link,color\nhttps://s.example/a,teal\nhttps://s.example/b,grey\n", "c.csv")
    funnel, found = load(catalog, write(log))
    assert (funnel["clicks joined"], found) == (2, {"mug": [{"color": "teal"}]})


def book(path, sheets):
    made = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    made.save(path)
    return path


@pytest.mark.parametrize(
    "first",
    [
        {"Sheet1": []},
        {"Deckblatt": [["Export of March"], [], ["Do not edit"]]},
        {"Export": [["Made by", "Bo"], ["On", "Monday"]]},
        {"Read me": [["Column", "Type", "Meaning"]] + [["a", "text", "what was typed"]] * 9},
    ],
    ids=lambda first: next(iter(first)),
)
def test_a_cover_sheet_is_passed_over(tmp_path, first):
    rows = [["query", "color", "size"], ["mug", "teal", "S"], ["rug", "grey", "L"]]
    path = book(tmp_path / "a.xlsx", first | {"Data": rows, "Older": rows[:1] * 20})
    assert [record["color"] for record in load(path)] == ["teal", "grey"]
    assert queries.read(path) == ["mug", "rug"]


def test_raw_queries_come_from_the_sheet_that_has_them(tmp_path, caplog):
    terms = [["Top queries", "Clicks", "CTR"], ["mug", 3, 0.1]]
    days = [["Date", "Clicks", "CTR"], ["2025-01-01", 3, 0.1]]
    assert queries.read(book(tmp_path / "a.xlsx", {"Chart": days, "Queries": terms})) == ["mug"]
    assert "only the sheet Queries is read, not Chart" in caplog.text
    plain = {"Mine": [["rug"], ["hat"]], "Queries": terms}
    assert queries.read(book(tmp_path / "b.xlsx", plain)) == ["rug", "hat"]


def test_massive_spans_lie_in_the_text_as_it_was_typed(write):
    item = {
        "utt": "明天八点买 2 个杯子",
        "annot_utt": "[date : 明天] [time : 八点] 买 [n : 2 个] 杯子",
    }
    (record,) = hucrf.read_labelled(write(lines(item)))
    assert record.text == item["utt"]
    assert slots([record]) == [[("date", "明天"), ("time", "八点"), ("n", "2 个")]]


def test_snips_yaml(write, caplog):
    path = write(
        'type: "intent"  # a search\nname: find\nslots:\n- {name: color, entity: hue}\n'
        'utterances:\n- "[color](teal) [kind:thing](mug)"\n- a [color] one\n'
    )
    assert slots(hucrf.read_labelled(path)) == [[("color", "teal"), ("kind", "mug")]]
    assert "1 example(s) are left out" in caplog.text


def test_a_dialogflow_cx_agent(write, tmp_path):
    parts = [{"text": "teal", "parameterId": "color"}, {"text": " mug"}]
    entities = {"entities": [{"value": "teal", "synonyms": ["petrol"], "languageCode": "en"}]}
    write(lines({"trainingPhrases": [{"parts": parts}]}), "a/intents/find/trainingPhrases/en.json")
    write(lines({"displayName": "find"}), "a/intents/find/find.json")
    path = write(lines(entities), "a/entityTypes/color/entities/en.json")
    found = reading.read_file(tmp_path / "a", ReadOptions())
    assert slots(found.records) == [[("color", "teal")]]
    assert found.terms == [("teal", "teal", "color"), ("petrol", "teal", "color")]
    assert {entry.label for entry in lexicons.read(path)} == {"color"}


@pytest.mark.parametrize(("counted", "stored"), [("NFC", "NFD"), ("NFD", "NFC"), ("NFD", "NFD")])
@pytest.mark.parametrize("with_text", [False, True])
@pytest.mark.parametrize("words", [["crème", "brûlée", "torch"], ["파란", "컵"]], ids=["fr", "ko"])
def test_offsets_from_before_the_accents_were_rewritten(write, counted, stored, with_text, words):
    spans, start = [], 0
    for word in (unicodedata.normalize(counted, word) for word in words):
        spans.append({"start": start, "end": start + len(word), "label": "x"})
        spans[-1] |= {"text": word} if with_text else {}
        start += len(word) + 1
    text = unicodedata.normalize(stored, " ".join(words))
    plain = [{"text": "red hat", "spans": [[0, 3, "x"]]}] * 5
    *_, record = hucrf.read_labelled(write(lines(*plain, {"text": text, "spans": spans})))
    assert [span.text for span in record.spans] == text.split()


def test_spans_inside_accented_words_stay_where_they_are(write):
    items = [
        {"text": "thé vert", "spans": [[0, 3, "x"]]},
        {"text": "été 2l", "spans": [[4, 5, "x"]]},
    ]
    assert slots(hucrf.read_labelled(write(lines(*items)))) == [[("x", "thé")], [("x", "2")]]


@pytest.mark.parametrize(
    ("order", "is_odd"), [((0, 1), False), ((1, 0), True), ((0, 1, 2), False), ((2, 0, 1), True)]
)
def test_synonyms_with_no_header_say_how_they_were_read(write, caplog, order, is_odd):
    rows = [("cup", "mug", "kind"), ("beaker", "mug", "kind"), ("mat", "rug", "kind")]
    caplog.set_level("INFO", "hucrf")
    synonyms.read_source(write("".join("\t".join(row[n] for n in order) + "\n" for row in rows)))
    assert f"says that {rows[0][order[0]]!r} means {rows[0][order[1]]!r}" in caplog.text
    assert ("seem to be in another order" in caplog.text) == is_odd
