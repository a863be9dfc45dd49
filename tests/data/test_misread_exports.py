"""Made-up rows in their makers' layouts, of kinds that are easy to misread."""

from pathlib import Path

import numpy as np
import pytest

from hucrf import InputError, ReadOptions
from hucrf.clicks import judgements, logs
from hucrf.data import catalogs, synonyms, tables
from hucrf.schema import amounts, guessing, yaml_file
from hucrf.text import cues

FOLDER = Path(__file__).parent / "exports" / "misread"
CUES = cues.of_language("english")


def read(source, given=None):
    """The schema, each record's cells, and the prices that limits go to."""
    with tables.connect() as database:
        catalog = catalogs.read(database, [source], ReadOptions())
        schema = guessing.guess(catalog, CUES, given=given)
        columns, rows = amounts.read(catalog, schema, CUES)
        records = [dict(zip(catalog.columns, r, strict=True)) for r in database.run("FROM catalog")]
    prices = [
        row.tolist() for column, row in zip(columns, rows, strict=True) if column.role == "price"
    ]
    return schema, records, prices[0] if prices else None


def clicks(*sources):
    with tables.connect() as database:
        logs.read(tables.Parts(database), sources, ReadOptions())
        return database.run("SELECT query, target, clicks FROM log ORDER BY target")


@pytest.mark.parametrize("name", ["woo.csv", "merchant.tsv", "merchant_shipping.xml"])
def test_the_price_is_what_the_shopper_pays(name):
    assert read(FOLDER / name)[2][:3] == [41, 71, 27]


def test_a_merchant_feed_lists_colours_and_details():
    schema, (first, *_), _ = read(FOLDER / "merchant.tsv")
    assert (first["color"], first["Fit"], first["Washing"]) == (
        ["Black", "Blue"],
        ["Loose"],
        ["Hand"],
    )
    assert "Fit" in schema.slots
    assert "General" not in first


def test_a_magento_product_is_one_record_with_its_variants_values():
    _, records, _ = read(FOLDER / "magento.csv")
    assert len(records) == 10
    found = [records[0][name] for name in ("sku", "color", "material", "size", "variant_skus")]
    assert found == [["MH0"], ["Black"], ["Wool"], ["S", "M"], ["MH0-S", "MH0-M"]]


def test_shopifys_parcel_is_ignored():
    schema = read(FOLDER / "shopify.csv")[0]
    assert {c.role for c in schema.columns if c.name.startswith("Packed")} == {"ignored"}


@pytest.mark.parametrize(
    ("name", "first"), [("eu_prices.csv", 1299.99), ("ru_prices.csv", 1299.99), ("cad.csv", 299.99)]
)
def test_prices_in_other_notations(name, first, caplog):
    assert read(FOLDER / name)[2][:3] == [first, 89.99, 249]
    assert not caplog.text


def test_a_doubt_is_named_and_the_schema_settles_it(caplog, write):
    assert read(FOLDER / "eu_whole.csv")[2][:3] == [1299, 89, 249]
    assert "1.049 is read as 1049" in caplog.text
    assert 'decimal: "."' in caplog.text
    caplog.clear()
    given = yaml_file.read(write('columns:\n  price: {role: amount, decimal: "."}'), CUES)
    assert read(FOLDER / "eu_whole.csv", given)[2][0] == 1.299
    assert not caplog.text


def test_cells_that_are_no_amount_are_counted(caplog):
    prices = read([{"name": "Tent", "price": p} for p in ("5", "6", "ask us", "7 to 9", "n/a")])[2]
    np.testing.assert_equal(prices, [5, 6, np.nan, np.nan, np.nan])
    assert "price has 2 cell(s) that are no amount, such as 'ask us'" in caplog.text
    assert read([{"name": "Tent", "price": f"from 5 to {n}"} for n in range(6, 9)])[2] is None
    assert "the column price is not read as prices" in caplog.text


def test_only_prices_are_prices(caplog):
    others = {
        "Price Discount": "5%",
        "price_tier": "Tier 1",
        "price_unit": "100 g",
        "Package Size": "500 g",
    }
    cells = ["12,5", "$1.2M", *(f"1,{n}00" for n in range(10)), "2,100"]
    schema, _, prices = read([others | {"Unit Price USD": cell} for cell in cells])
    np.testing.assert_equal(prices[:4], [12.5, np.nan, 1000, 1100])
    assert "Package Size" not in [column.name for column in schema.having("ignored")]
    assert "such as '$1.2M'" in caplog.text


def test_a_huge_cell_in_an_early_row(write):
    text = "very, good " * 12_000
    _, records, _ = read(write(f'sku,description,brand\n1,"{text}",Acme\n2,fine,Borg\n', "c.csv"))
    assert [record["brand"] for record in records] == [["Acme"], ["Borg"]]


def test_a_count_that_would_overflow_names_its_line():
    with pytest.raises(
        InputError, match=r"huge_count.csv:2: the count 9223372036854775807 is over"
    ):
        clicks(FOLDER / "huge_count.csv")


@pytest.mark.parametrize(
    ("cells", "counts"),
    [
        (["1.234", "7"], [1234, 7]),
        (["3.000", "7"], [3000, 7]),
        (["3.000", "7.000"], [3, 7]),
        (["1 234,0", "2E+01"], [1234, 20]),
    ],
)
def test_counts_are_whole_unless_all_have_three_decimals(cells, counts):
    rows = [{"query": "tent", "sku": f"A{n}", "clicks": cell} for n, cell in enumerate(cells)]
    assert [count for *_, count in clicks(rows)] == counts


def test_analytics_counts_clicks_in_lists():
    assert clicks(FOLDER / "ga4_list_clicks.json") == [
        ("red hoodie", "A0", 40),
        ("blue belt", "A1", 7),
    ]


def test_events_are_joined_to_their_searches(write):
    expected = [("red hoodie", "A0", 1), ("blue belt", "A1", 1), ("norvalt scarf", "A2", 1)]
    assert clicks(FOLDER / "ubi_events.jsonl", FOLDER / "ubi_queries.jsonl") == expected
    searches = write("queryID,query\n43b15df305339e827f0ac0bdc5ebcaa7,hoodie\n", "searches.csv")
    assert clicks(searches, FOLDER / "algolia.jsonl") == [("hoodie", f"A{n}", 1) for n in range(3)]
    with pytest.raises(InputError, match="pass a table of searches"):
        clicks(FOLDER / "algolia.jsonl")
    with pytest.raises(InputError, match="none of its query ids is among those of the searches"):
        clicks(FOLDER / "algolia.jsonl", FOLDER / "ubi_queries.jsonl")


def test_learned_synonyms_open_as_text_and_read_back(tmp_path):
    phrases = ["=evil(1)", "+1", "-x", "@home", "'=1", "'til", '5" nail', "null", "1999.0"]
    aliases = [synonyms.Alias(phrase, f"={n}", "-slot") for n, phrase in enumerate(phrases)]
    synonyms.write(tmp_path / "s.tsv", aliases)
    cells = (tmp_path / "s.tsv").read_text().replace('"', "").split()
    assert not [cell for cell in cells if cell[0] in "=+-@"]
    assert synonyms.read_source(tmp_path / "s.tsv") == aliases


@pytest.mark.parametrize("line", [0, 1, 3])
def test_a_comma_after_the_last_key_loses_no_product(write, line):
    lines = [
        '{"index": {"_id": "a"}}',
        '{"title": "x,}"}',
        '{"index": {"_id": "b"}}',
        '{"title": "y"}',
    ]
    lines[line] = lines[line][:-1] + ",}"
    with tables.connect() as database:
        catalog = catalogs.read(database, [write("\n".join(lines))], ReadOptions())
        assert catalog.database.run("FROM catalog") == [(["a"], ["x,}"]), (["b"], ["y"])]


def test_a_column_of_slots_with_no_header_is_no_synonym(write):
    table = write("crimson,Red,color\nazure,Blue,color\n", "a.csv")
    assert synonyms.read_source(table) == [("crimson", "Red", "color"), ("azure", "Blue", "color")]
    assert len(synonyms.read_source(write("tv,telly,television\nsofa,couch,settee\n"))) == 12


def test_the_judgements_of_one_query_stay_together_in_any_case(write):
    path = write("query,id,grade\nCafé,a,2\ncafe\u0301,b,1\nCAFÉ,c,0\n", "a.csv")
    assert judgements.read([path], ["a", "b", "c"]) == {"Café": {0: 2, 1: 1, 2: 0}}
