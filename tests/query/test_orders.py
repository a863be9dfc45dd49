import pytest

import hucrf
from tests.tool_shop import PRODUCTS

BY_ID = {product["sku"]: product for product in PRODUCTS}


@pytest.mark.parametrize(
    ("query", "field", "descending", "words"),
    [
        ("cheapest garden hose", "price", False, ["garden hose"]),
        ("most expensive red hammer", "price", True, ["hammer", "red"]),
        ("newest quillon paint", "year", True, ["Quillon", "paint"]),
        ("cheapest", "price", False, []),
    ],
)
def test_a_wish_sorts_just_the_products_that_were_asked_for(
    parser, query, field, descending, words
):
    wanted = [p[field] for p in PRODUCTS if all(word in p["name"] for word in words)]
    hits = parser.search([query], 5)[0].hits
    assert [BY_ID[hit.id][field] for hit in hits] == sorted(wanted, reverse=descending)[:5]
    (parsed,) = parser.parse([query])
    assert (parsed.sort.field, parsed.sort.descending, parsed.sort.start) == (field, descending, 0)
    order = [{field: {"order": "desc" if descending else "asc", "missing": "_last"}}, "_score"]
    assert parser.to_opensearch(parsed)["sort"] == order
    assert parser._searcher.requests([query], "opensearch")[0]["sort"] == order


def test_a_wish_that_no_column_answers_is_named_and_is_no_keyword(parser):
    (found,), (parsed,) = parser.search(["best rated hammer"]), parser.parse(["best rated hammer"])
    assert found.relaxed == ["best rated"]
    assert found.hits == parser.search(["hammer"])[0].hits
    assert "sort" not in parsed.to_json()
    assert "rated" not in parsed.keywords


@pytest.mark.slow
def test_dates_and_ratings_sort_with_empty_cells_last():
    cells = [("2024-03-01", "4.5"), ("", ""), ("2023-12-31T10:00", "4.9"), ("2024-11-02", "3.0")]
    rows = [
        {
            "id": f"T{n}",
            "title": f"Acme Family Tent {n}",
            "brand": "Acme",
            "created_at": day,
            "rating": stars,
        }
        for n, (day, stars) in enumerate(cells)
    ]
    tagger = hucrf.train(catalog=rows, config={"generation.queries": 100})
    found = tagger.search(["newest tent", "top rated tent"])
    assert [" ".join(hit.id for hit in each.hits) for each in found] == [
        "T3 T0 T2 T1",
        "T2 T0 T3 T1",
    ]


@pytest.mark.parametrize("word", ["أريد", "רד", "ред"])
def test_a_word_of_another_script_is_no_value(parser, word):
    (parsed,) = parser.parse([f"{word} hammer"])
    assert "colour" not in [found.field for found in parsed.filters + parsed.boosts]
    assert word in parsed.keywords
