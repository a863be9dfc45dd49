"""Real engines must return the records that the filters describe."""

import json
import operator

import duckdb
import pytest

import hucrf
from benchmarks import servers
from tests.tool_shop import PRODUCTS

TEXTS = [
    "nrovalt under $50",
    "odare $20-35",
    "white",
    "not red",
    "without red or black -quillon over 1 l",
    "red or green from the 1990s",
    "quillon zz9000",
    "",
]
HOSTILE = ["odare '; DROP TABLE products; --", 'red "} OR brand:* AND (', "quillon \\ ? {{x}} *"]


def described_by(parsed):
    """Worked out from the records themselves, and not from the model's index."""

    def passes(product, found):
        cell = product[found.field]
        if found.range:
            tests = {"lt": operator.lt, "lte": operator.le, "gt": operator.gt, "gte": operator.ge}
            return all(tests[name](cell, bound) for name, bound in found.range.items())
        return bool(set(cell.split("|")) & set(found.values))

    assert parsed.filters or not parsed.text
    kept = {p["sku"] for p in PRODUCTS if all(passes(p, f) != f.negated for f in parsed.filters)}
    assert kept
    return kept


def test_duckdb(parser, shop):
    with duckdb.connect() as database:
        database.read_csv(str(shop / "catalog.csv")).create("products")
        database.execute('ALTER TABLE products RENAME brand TO "the ""maker"""')
        for parsed in parser.parse(TEXTS + HOSTILE):
            sql = parser.to_sql(parsed, {"brand": 'the "maker"'})
            assert "'" not in sql["where"]
            rows = database.execute(f"FROM products WHERE {sql['where']}", sql["parameters"])
            assert {str(row[0]) for row in rows.fetchall()} == described_by(parsed)


def test_the_command_maps_fields_and_refuses_unknown_ones(run, shop, write, parser):
    flags = "parse", "--model", shop / "run", write("odare mat\n"), "--format", "opensearch"
    done = run(*flags, "--field", "brand=maker.keyword", "--field", "keywords=name,text")
    clauses = json.loads(done.out)["query"]["bool"]
    assert clauses["filter"] == [{"terms": {"maker.keyword": ["O'Dare"]}}]
    assert clauses["must"][0]["multi_match"]["fields"] == ["name", "text"]
    assert "no field 'make'" in run(*flags, "--field", "make=x").err
    with pytest.raises(hucrf.InputError, match="needs a name"):
        parser.to_sql(parser.parse([""])[0], {"brand": ""})


@pytest.mark.slow
@pytest.mark.skipif(not servers.is_installed("opensearch"), reason="OpenSearch is not installed")
def test_opensearch(parser):
    keywords = {name: {"type": "keyword"} for name in ("brand", "colour")}
    records = [(p["sku"], p | {"colour": p["colour"].split("|")}) for p in PRODUCTS]
    with servers.running() as request:
        servers.index(request, "products", keywords, records)

        def search(parsed):
            body = parser.to_opensearch(parsed) | {"size": len(PRODUCTS)}
            return [
                hit["_source"] for hit in request("POST", "/products/_search", body)["hits"]["hits"]
            ]

        for parsed in parser.parse(TEXTS):
            assert {hit["sku"] for hit in search(parsed)} == described_by(parsed)
        for parsed in parser.parse([f"{text} hammer" for text in HOSTILE]):
            hammers = {p["sku"] for p in PRODUCTS if "hammer" in p["name"]}
            found = {hit["sku"] for hit in search(parsed)}
            assert described_by(parsed) & hammers <= found <= described_by(parsed)
        wide = {f"field{n}": "a" for n in range(12)}
        mappings = {name: {"type": "text", "analyzer": "english"} for name in ["name", *wide]}
        mappings["price"] = {"type": "integer"}
        servers.index(request, "typed", mappings, [(key, p | wide) for key, p in records])
        words = " ".join(f"hammer{n}" for n in range(150))
        for text in ("hammer under 99999999999", "hammer over 99999999999", f"hose {words}", "the"):
            body = parser.to_opensearch(parser.parse([text])[0], {"keywords": "name,field*"})
            assert request("POST", "/typed/_search", body)["hits"]["hits"], text
        ranked = search(parser.parse(["hammer -quillon"], threshold=1)[0])
        is_quillon = [hit["brand"] == "Quillon" for hit in ranked]
        assert is_quillon == sorted(is_quillon)
        assert set(is_quillon) == {False, True}


def test_the_whole_list_that_parse_returns_is_refused(parser):
    for convert in (parser.to_sql, parser.to_opensearch):
        with pytest.raises(hucrf.InputError, match="one result of parse"):
            convert(parser.parse(["red hammer"]))
