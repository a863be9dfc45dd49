"""Files as a shop's own systems and people write them. All are made up."""

import html.entities
import json
import types

import pytest

import hucrf
from hucrf import InputError, ReadOptions
from hucrf.cli import shared
from hucrf.clicks import logs
from hucrf.data import lexicons, queries, synonyms, tables
from hucrf.lexicons import lists
from tests.data.test_table_exports import load
from tests.data.test_tool_layouts import lines, slots

TWO = [{"vendor": "Brisk", "color": "teal|grey"}, {"vendor": "Orla"}]
NO_OPTION = {"name": "Title", "value": "Default Title"}
PRODUCT, VARIANT = "gid://shopify/Product/", "gid://shopify/ProductVariant/"
CATALOGS = {
    "Magento": "sku,attribute_set_code,product_type,visibility,vendor,additional_attributes\n"
    'A,Top,simple,"Catalog, Search",Brisk,"color=teal|grey,has_options=1"\n'
    "B,Top,simple,Catalog,Orla,\n",
    "Shopify REST": lines(
        {
            "products": [
                {"handle": "a", "vendor": "Brisk", "variants": [{"sku": "A", "option1": "teal"}]}
                | {"options": [{"name": "color", "values": ["teal", "grey"]}]},
                {"vendor": "Orla", "options": [{"name": "Title", "values": ["Default Title"]}]},
            ]
        }
    ),
    "Shopify, options without values": lines(
        {"handle": "a", "vendor": "Brisk", "options": [{"name": "color"}]}
        | {"variants": [{"option1": "teal"}, {"option1": "grey"}]},
        {"vendor": "Orla", "options": [{"name": "Title"}], "variants": [{"option1": "Plain"}]},
    ),
    "Shopify, nested variants": lines(
        {"id": f"{PRODUCT}1", "vendor": "Brisk"}
        | {"options": [{"name": "color", "optionValues": [{"name": "teal"}, {"name": "grey"}]}]},
        {"vendor": "Orla", "variants": {"edges": [{"node": {"selectedOptions": [NO_OPTION]}}]}},
    ),
    "attribute rows with ids": "meta_id,post_id,meta_key,meta_value\n1,7,color,teal\n"
    "2,7,color,grey\n3,7,vendor,Brisk\n4,8,vendor,Orla\n",
    "GraphQL": lines(
        {
            "data": {
                "products": {
                    "edges": [
                        {"cursor": "a", "node": {"vendor": "Brisk", "color": ["teal", "grey"]}},
                        {"cursor": "b", "node": {"vendor": "Orla"}},
                    ],
                    "pageInfo": {"hasNextPage": False},
                }
            }
        }
    ),
    "attribute rows": "sku,attribute,value\nA,color,teal\nB,vendor,Orla\nA,vendor,Brisk\n"
    "A,color,grey\n",
    "PostgreSQL": 'sku,vendor,color\nA,Brisk,"{teal,""grey""}"\nB,Orla,{}\n',
    "psql": " sku | vendor | color\n-----+--------+------\n A   | Brisk  | {teal,grey}\n"
    " B   | Orla   |\n(2 rows)\n",
    "Algolia": lines(
        {"vendor": "Brisk", "color": ["teal", "grey"], "_highlightResult": {"a": {"b": "full"}}},
        {"vendor": "Orla"},
    ),
}


@pytest.mark.parametrize("name", CATALOGS)
def test_catalogs(write, name):
    assert load(write(CATALOGS[name])) == TWO


def test_variants_of_a_bulk_export_inherit_from_their_product(write):
    catalog = lines(
        {"id": f"{PRODUCT}1", "title": "Mug", "vendor": "Brisk"},
        {"id": f"{VARIANT}1", "sku": "S1", "title": "teal", "__parentId": f"{PRODUCT}1"}
        | {"selectedOptions": [{"name": "Color", "value": "teal"}, NO_OPTION]},
        {"id": "gid://shopify/Collection/1", "title": "Sale", "__parentId": f"{PRODUCT}1"},
    )
    _, found = load(write(catalog), write("query,sku\nmug,S1\n", "log"))
    assert found == {"mug": [{"title": "Mug", "vendor": "Brisk", "Color": "teal"}]}
    assert len(load(write(catalog))) == 2


def test_magentos_categories_leave_out_their_root(write):
    text = 'sku,attribute_set_code,product_type,categories\nA,Top,simple,"Shop/Men/Tees,Shop/Men"\n'
    assert load(write(text)) == [{"categories": "Men|Tees"}]
    text = text.replace("Shop/Men/Tees,Shop/Men", r"Default Category,Default Category/AC\/DC")
    assert load(write(text)) == [{"categories": "AC/DC"}]


def test_shopifys_answer_about_one_product(write):
    product = {"handle": "a", "vendor": "Brisk", "variants": [{"grams": 200}]}
    assert load(write(lines({"product": product}))) == [{"vendor": "Brisk"}]


@pytest.mark.parametrize(
    "content",
    [
        "Item,ID,Name,Type,SKU,Options,Brand\nProduct,1,Mug,physical,M,,Brisk\n"
        "Variant,2,,,S1,Type=Radio|Name=Size|Value=XLType=Swatch|Name=Color|Value=teal[#008080],\n"
        "Image,3,,,,,\nProduct,4,Rug,physical,R,,\nVariant,5,,,S2,Type=Radio|Name=Size|Value=S,\n",
        "Item Type,Product ID,Product Name,Product Code/SKU,Brand\nProduct,1,Mug,M,Brisk\n"
        '  SKU,2,"[RB]Size=XL,[CS]Color=teal:#008080",S1,\n  Rule,3,,S1,\n'
        "Product,4,Rug,R,\n  SKU,5,[S]Size=S,S2,\n",
    ],
    ids=["newer", "older"],
)
def test_bigcommerces_variants_inherit_from_their_product(write, content):
    name = "Product Name" if "Product Name" in content else "Name"
    mug, rug = {name: "Mug", "Brand": "Brisk"}, {name: "Rug"}
    variants = mug | {"Size": "XL", "Color": "teal"}, rug | {"Size": "S"}
    assert load(write(content)) == [mug, variants[0], rug, variants[1]]


def test_references_of_html_are_characters_in_catalogs_and_logs(write):
    catalog = write("name,brand\nA &amp; B,Norda&#039;s\nC,R&D; &amp;lt; &copyleft;\n")
    log = write("query,name\nab,A &amp; B\nc,C\n", "log")
    assert load(catalog, log, separator={"brand": ""})[1] == {
        "ab": [{"name": "A & B", "brand": "Norda's"}],
        "c": [{"name": "C", "brand": "R&D; &lt; &copyleft;"}],
    }
    many = " ".join(f"&{name}" for name in html.entities.html5 if name.endswith(";"))
    assert len(load([{"a": many}, {"a": "b"}], separator={"a": ""})) == 2


def clicks(log, aliases=(), **options):
    with tables.connect() as database:
        logs.read(tables.Parts(database), [log], ReadOptions(**options))
        if aliases:
            logs.apply_aliases(tables.Parts(database), aliases, ReadOptions())
        return database.run("SELECT query, target, clicks FROM log ORDER BY ALL")


SHOWN = lines(
    {"query": "teal mug", "results": ["A", "B", "C"], "clicks": ["A", "B"]},
    {"query": "rug", "results": ["C"], "clicks": []},
)


@pytest.mark.parametrize(
    ("log", "options"),
    [
        (lines({"query": "teal mug", "skus": ["A", "B"]}, {"query": "rug", "skus": []}), {}),
        (SHOWN, {"join": "clicks=sku"}),
        ("query,sku\nteal+mug,A\nteal%20mug,B\n", {}),
        ("Search term,Product SKU,Impressions,Clicks\nteal mug,A,9,1\nteal mug,B,9,1\n", {}),
        ("query,article,relevance,\nteal mug,A,3,\nteal mug,B,3,\nrug,C,1,\n,,,\n", {}),
        (
            "eventName,eventType,query,objectID\nOpened,click,teal mug,A\n"
            "Opened,click,teal mug,B\nViewed after a click,view,rug,C\n",
            {},
        ),
    ],
    ids=["lists", "results shown", "encoded", "named key", "empty cells", "two kinds of event"],
)
def test_logs(write, log, options, caplog):
    assert clicks(write(log), **options) == [("teal mug", "A", 1), ("teal mug", "B", 1)]
    assert not caplog.text


def test_results_that_were_only_shown_are_no_clicks(write):
    results = [{"sku": "A", "clicked": False}, {"sku": "B", "clicked": True}]
    assert clicks(write(lines({"query": "mug", "results": results}, {}))) == [("mug", "B", 1)]
    # Here the flags cannot be lined up with their results.
    results = [{"sku": "A"}, {"sku": "B", "clicked": True}, {"sku": "C", "clicked": False}]
    for log in (SHOWN, lines(*[{"query": "mug", "results": results}] * 2)):
        with pytest.raises(InputError, match="write a row for each click"):
            clicks(write(log))


def test_aliases_ignore_empty_columns_and_say_if_none_applies(write, caplog):
    log = write("query,sku\nmug,old\n", "log")
    assert clicks(log, [write("from,to,\nold,A,\n")]) == [("mug", "A", 1)]
    assert not caplog.text
    assert clicks(log, [write("to,from\nA,old\n")]) == [("mug", "old", 1)]
    assert "their first column must hold the log's keys" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "    120 café mug\n      2 55 inch tv\n",
        "caf%C3%A9+mug\n55+inch+tv\n",
        "/search?page=2&q=caf%C3%A9+mug\nhttps://shop.example/?s=55%20inch%20tv#top\n/a?b=c\n",
        '::1 - - [01/Jan/2025] "GET /s?q=caf%C3%A9+mug HTTP/1.1" 200\n'
        '::1 - - [01/Jan/2025] "GET /logo.png HTTP/1.1" 200\n'
        '::1 - - [01/Jan/2025] "GET /s?q=55+inch+tv HTTP/1.1" 200\n',
        "| query | n |\n| --- | --: |\n| café mug | 2 |\n| 55 inch tv | 1 |\n",
        "   query    | n\n------------+---\n café mug   | 2\n 55 inch tv | 1\n(2 rows)\n",
        "Details,Values\nsearch term,count\ncafé mug,2\n55 inch tv,1\n",
        "# ------------\n# Shop\nMy report,\n,\nSearch term,Users\ncafé mug,2\n55 inch tv,1\n",
    ],
    ids=["uniq", "encoded", "addresses", "access log", "Markdown", "psql", "two headers", "title"],
)
def test_raw_queries(write, content):
    assert queries.read(write(content)) == ["café mug", "55 inch tv"]


def test_what_only_resembles_those_stays_as_it_was_typed(write):
    for typed in (["c++", "usb+hdmi", "mug"], ["tv+stand", "2+2 sofa"], ["100%AB", "50 mugs"]):
        assert queries.read(write("\n".join(typed))) == typed


def test_raw_queries_that_are_none_are_named(write, caplog):
    queries.read(write("12\n3\nmug\n"))
    assert "many queries are numbers" in caplog.text
    with pytest.raises(InputError, match="addresses with no parameter such as q"):
        queries.read(write("/find?was=mug\n/find?was=rug\n"))


FILTERS = {"a": {"synonyms": ["gray => grey"]}, "b": {"synonyms": ["couch => sofa", "a => a"]}}


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"settings": {"analysis": {"filter": FILTERS}}}),
        json.dumps({"gray": ["grey"], "couch": ["sofa"]}),
        lines({"root": "gray", "synonyms": ["grey"]}, {"root": "couch", "synonyms": ["sofa"]}),
        lines(
            {"type": "altCorrection1", "word": "gray", "corrections": ["grey"]},
            {"type": "placeholder", "placeholder": "<n>", "replacements": ["1", "2"]},
            {"type": "onewaysynonym", "input": "couch", "synonyms": ["sofa"]},
        ),
        "gray => grey|0.9\nlamp\ncouch => sofa\n",
        'canonical,synonyms\ngrey,"grey, gray"\nsofa,couch|sofa\n',
        "grey;grey;gray\nsofa;sofa;couch\n",
    ],
    ids=["Elasticsearch", "Meilisearch", "Typesense", "Algolia", "Solr", "table", "Dialogflow"],
)
def test_synonyms(write, content):
    found = [alias[:2] for alias in synonyms.read_source(write(content))]
    assert found == [("gray", "grey"), ("couch", "sofa")]


def settings(**own):
    return {"shop": {"settings": {"index": {"analysis": {"filter": {"words": own}}}}}}


HIGHLIGHTS = {"_highlightResult": {"type": {"value": "synonym"}}}
BOTH_WAYS = [("term", "word"), ("word", "term")]
ONE_WAY = [{"root": phrase, "synonyms": [value]} for phrase, value in BOTH_WAYS]


@pytest.mark.parametrize(
    ("item", "expected"),
    [
        (settings(synonyms=["# a, b", "term, word", "", "lamp"]), BOTH_WAYS),
        (settings(synonyms=["term, word"], expand="false"), BOTH_WAYS[1:]),
        (settings(synonyms=["s(101,1,'term',n,1,0).", "s(101,2,'word',n)."]), BOTH_WAYS),
        ({"hits": [{"synonyms": ["term", "word"]} | HIGHLIGHTS], "nbHits": 1}, BOTH_WAYS),
        ({"stopWords": ["a"], "synonyms": {"term": ["word"], "word": ["term"]}}, BOTH_WAYS),
        ({"term": ["word"], "word": ["term"]}, BOTH_WAYS),
        ({"stopWords": ["a"], "synonyms": {}}, []),
        ([{"name": "a", "items": ONE_WAY}, {"name": "b", "items": []}], BOTH_WAYS),
    ],
)
def test_synonyms_as_engines_answer(write, item, expected):
    assert [alias[:2] for alias in synonyms.read_source(write(json.dumps(item)))] == expected


def test_settings_that_only_name_their_synonyms(write):
    with pytest.raises(InputError, match=r"only name words\.txt; pass that as --synonyms"):
        synonyms.read_source(write(json.dumps(settings(synonyms_path="words.txt"))))


def test_synonyms_that_resemble_another_layout(write):
    def read(content):
        return synonyms.read_source(write(content))

    both_ways = [("term", "word", ""), ("word", "term", "")]
    assert read("term, word\n") == both_ways
    assert read("s(101,1,'term',n,1,0).\ns(101,2,'word',n,1,0).\ns(102,1,'a',n,1,0).") == both_ways
    assert read("a\ta\tcolor\nb\tb\tcolor\nc\tb\tcolor\n") == [("c", "b", "color")]
    with pytest.raises(InputError, match=":1: this looks like a header"):
        read("original,preferred\ngray,grey\n")
    with pytest.raises(InputError, match=":1: 'teal' is no rule"):
        read("teal\ngrey\n")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("color.csv", "Color\nteal\ngrey\n"),
        ("color.txt", "teal\t120\ngrey\t3\n"),
        ("color.yml", "- teal\n- grey\n"),
        ("all.yaml", "color:\n- teal\n- grey\n"),
    ],
)
def test_lexicons(write, name, content):
    found = [entry[:2] for entry in lexicons.read(write(content, name))]
    assert found == [("teal", "color"), ("grey", "color")]


def test_lists_pasted_from_markdown(write):
    plain = '["a", "b"]\n["c", "d"]\n'
    expected = list(lists.read([write(plain)]))
    assert len(expected) == 2
    assert list(lists.read([write(f"```json\n{plain}```\n", "a.jsonl")])) == expected


@pytest.mark.parametrize(
    "content",
    [
        "id,query,brand,color\n7,teal brisk steal,Brisk,teal\n8,navy or red,,navy|red\n9,help,,\n",
        lines(
            {"query": "teal brisk steal", "entities": {"color": "teal", "brand": "Brisk"}},
            {"query": "navy or red", "entities": {"color": ["navy", "red"], "brand": None}},
            {"query": "help", "entities": {}},
        ),
        lines(
            *(
                {"text": text, "spans": [{"text": t, "label": label} for t, label in own.items()]}
                for text, own in {
                    "teal brisk steal": {"teal": "color", "brisk": "brand"},
                    "navy or red": {"navy": "color", "red": "color"},
                    "help": {},
                }.items()
            )
        ),
    ],
    ids=["columns", "object", "spans"],
)
def test_labels_that_quote_the_query(write, content):
    assert slots(hucrf.read_labelled(write(content))) == [
        [("color", "teal"), ("brand", "brisk")],
        [("color", "navy"), ("color", "red")],
        [],
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("query,color\nteal mug,teal\nred rug,red\ngray hat,grey\n", ":4: 'grey' stands nowhere"),
        ("query,color\nteal mug,teal\nred on red,red\n", ":3: 'red' stands twice"),
        ("red tent\nblue boots\n", "pass them as --unlabelled"),
        ("red tent\nboots\na blue hat\n", "pass them as --unlabelled"),
        ("version:\xa0'3'\nnlu:\n- intent: a\n", ":1: not valid YAML .a no-break space"),
    ],
)
def test_labels_that_cannot_be_placed_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        hucrf.read_labelled(write(content))


def test_what_a_spreadsheet_does_to_labels_changes_nothing(write):
    sheet = "Sentence #,Word,Tag\n１,navy,B-color\n\n1,blue,I-color\n2,rug,O\n"
    assert slots(hucrf.read_labelled(write(sheet))) == [[("color", "navy blue")], []]
    span = {"start": 0, "end": 9, "text": "navy blue", "label": "color"}
    (record,) = hucrf.read_labelled([{"text": "navy\xa0blue", "spans": [span]}])
    assert record.spans[0].end == 9
    export = "annotation_id,annotator,id,label,text\n1,1,1,,help\nTotal,1,,,\n"
    assert [record.text for record in hucrf.read_labelled(write(export))] == ["help"]


@pytest.mark.parametrize("start", [0, 1])
def test_offsets_in_a_query_that_was_padded_later_or_from_the_first(write, start, caplog):
    sheet = f'text,spans\n teal mug ,"[[{start}, {start + 4}, ""color""]]"\n'
    assert slots(hucrf.read_labelled(write(sheet))) == [[("color", "teal")]]
    assert ("the offsets count from the first word" in caplog.text) == (start == 0)


def test_an_export_with_no_products_says_so(write):
    with pytest.raises(InputError, match="found no filled row"):
        load(write("Handle,Title,Option1 Name,Option1 Value\n"))


@pytest.mark.parametrize(
    ("log", "flag", "options"),
    [
        ("A1,teal mug,2\nB2,rug,1\n", "--query-column", {"query_column": "2"}),
        (
            "teal mug,A1,1700000001\nteal mug,A1,1700000002\nrug,B2,1700000003\n",
            "--count-column",
            {"count_column": ""},
        ),
        (
            "2,teal mug,A1\n1,rug,B2\n",
            "--query-column, --join and --count-column",
            {"query_column": "2", "join": "3=sku", "count_column": "1"},
        ),
    ],
)
def test_a_log_with_no_header_in_another_order(write, log, flag, options):
    with pytest.raises(InputError, match=f"pass {flag}"):
        clicks(write(log))
    found = clicks(write(log), **options)
    assert [row[:2] for row in found for _ in range(row[2])] == [
        ("rug", "B2"),
        *[("teal mug", "A1")] * 2,
    ]


def test_an_inline_label_may_be_a_columns_name_with_brackets(write):
    (record,) = hucrf.read_labelled(write("[red](Colour(s)) hat (small)\n"))
    assert (record.text, record.spans[0][:3]) == ("red hat (small)", (0, 3, "Colour(s)"))


def test_a_second_separator_for_one_column_is_not_passed_over_in_silence(caplog):
    arguments = types.SimpleNamespace(separator=["skin=/", "size=|", "skin=,"])
    assert shared.pairs(arguments, "separator") == {"skin": ",", "size": "|"}
    assert caplog.messages == ["--separator takes one value for skin, so ',' replaces '/'"]
