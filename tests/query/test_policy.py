"""What each query must return is worked out from the products themselves."""

import pytest

import hucrf
from tests.untidy_shop import BY_ID, PRODUCTS


def found(tagger, text):
    (results,) = tagger.search([text], top=len(PRODUCTS))
    assert results.total == len(results.hits)
    return [BY_ID[hit.id] for hit in results.hits]


def ids(products):
    return {product["sku"] for product in products}


def laptops(test):
    return [p for p in PRODUCTS if p["category"] == "Laptops" and test(p)]


@pytest.mark.parametrize(
    ("text", "test"),
    [
        ("quillon laptop", lambda p: p["brand"] == "Quillon"),
        ("qiullon laptops", lambda p: p["brand"] == "Quillon"),
        ("windows 11 laptop", lambda p: p["system"].startswith("Windows 11")),
        ("skybook laptop", lambda p: "Skybook" in p["title"]),
        ("15 inch laptop", lambda p: p["screen"] in ("15 Inches", "15.6 Inches")),
        ("1tb laptop", lambda p: p["disk"] in ("1 TB", "1000 GB", "1024 GB")),
        ("laptop 32gb", lambda p: p["memory"] == "32 GB"),
        ("laptop 512 gb", lambda p: p["disk"] == "512 GB"),
        ("laptop under $500", lambda p: p["price"] < 500),
        ("laptop not black", lambda p: p["colour"] != "Black"),
        ("laptop with webcam", lambda p: True),
        ("matte laptop", lambda p: True),
        ("travel laptop", lambda p: True),
    ],
)
def test_search_returns_just_what_is_wanted_and_filters_hide_none(searcher, text, test):
    wanted = ids(laptops(test))
    assert ids(found(searcher, text)) == wanted
    sets, (parsed,) = searcher._model.filters.sets, searcher.parse([text])
    for condition in parsed.filters:
        hidden = wanted - ids(PRODUCTS[record] for record in sets.passing(condition))
        assert hidden <= {"S007"}  # Its model is the stray cell.


def test_what_is_not_required_still_comes_first(searcher):
    for text, test in [("matte laptop", "Matte"), ("travel laptop", "travel|office")]:
        matching = [test in product.values() for product in found(searcher, text)]
        assert matching == sorted(matching, reverse=True)
        assert any(matching)


def test_an_empty_cell_is_unknown_and_comes_after_the_family(searcher):
    colours = [product["colour"] for product in found(searcher, "silver laptop")]
    known = len(laptops(lambda p: "Silver" in p["colour"]))
    assert set(colours[:known]) == {"Silver", "Platinum Silver"}
    assert colours[known:] == [""] * len(laptops(lambda p: not p["colour"]))


def test_a_brand_may_name_what_the_product_fits(searcher):
    wanted = [p for p in PRODUCTS if p["category"] == "Sleeves" and "Norvalt" in p["title"]]
    assert ids(found(searcher, "norvalt sleeve")) == ids(wanted)
    assert list(map(str, searcher.parse(["norvalt sleeve"])[0].filters)) == ["category is Sleeves"]


def test_a_real_word_is_not_completed_into_a_value(searcher):
    products, (parsed,) = found(searcher, "gift card"), searcher.parse(["gift card"])
    assert products[0]["title"] == "Lumora Gift Card"
    assert "Cardigans" not in {product["category"] for product in products}
    assert not parsed.filters
    assert "Cardigans" not in str(parsed)


def test_a_cue_word_in_a_title_is_no_limit(searcher):
    assert found(searcher, "air max 90")[0]["price"] == 150


def test_a_limit_stays_unless_nothing_would_remain(searcher):
    other_brand, too_low = searcher.search(["halden laptop under $400", "laptop under $5"], 200)
    assert other_brand.relaxed == ["halden"]
    assert all(BY_ID[hit.id]["price"] < 400 for hit in other_brand.hits)
    assert (too_low.relaxed, too_low.total) == (["under $5"], len(laptops(bool)))
    assert "relaxed: under $5" in str(too_low)


def test_a_limit_leaves_out_a_product_with_no_price(searcher):
    assert "Lumora Gift Card" not in {p["title"] for p in found(searcher, "lumora under $100")}


def test_only_a_query_with_nothing_in_the_catalog_finds_nothing(searcher):
    texts = ["zzqx", "quillon zzqx", "zzqx under $10", "the", "", "the reader"]
    totals = [results.total for results in searcher.search(texts)]
    quillon = sum("Quillon" in product["title"] for product in PRODUCTS)
    assert totals == [0, quillon, 1, len(PRODUCTS), len(PRODUCTS), 6]


def test_a_category_is_predicted_from_words_that_are_not_its_name(searcher):
    (parsed,) = searcher.parse(["padded"])
    assert (parsed.filters, str(parsed.boosts[0]), parsed.keywords) == (
        [],
        "category is Sleeves",
        "padded",
    )


def test_with_no_titles_a_word_that_few_records_have_is_not_required(searcher):
    """Only some sellers write `Laptop` after a model."""
    rows = [
        {name: p[name] for name in ("sku", "brand", "system", "price")}
        | {"model": p["model"] + " 5000 Laptop" * (n % 7 == 0)}
        for n, p in enumerate(laptops(bool))
    ]
    tagger = hucrf.train(catalog=rows, config={"generation.queries": 600})
    assert ids(found(tagger, "quillon laptop")) == ids(laptops(lambda p: p["brand"] == "Quillon"))
    assert ids(found(tagger, "laptop under $500")) == ids(laptops(lambda p: p["price"] < 500))


def test_a_word_can_be_ruled_out_and_an_id_finds_its_product(searcher):
    assert {p["title"] for p in found(searcher, "sleeve not padded")} == {"Norvalt Slim Sleeve"}
    assert searcher.parse(["sleeve not padded"])[0].keywords == ""
    assert ids(found(searcher, "s042")[:1]) == {"S042"}


def test_a_brand_that_only_the_titles_have_is_required():
    rows = [
        {"id": f"M{n}", "name": f"{brand} {n}X{n}" + " Monitor" * (n % 20 == 0), "price": 100 + n}
        | {"panel": ["IPS", "VA"][n % 2], "ratio": ["16:9", "21:9", "4:3"][n % 3]}
        for n, brand in enumerate(["Norvalt", "Quillon", "Halden"] * 40)
    ]
    tagger = hucrf.train(catalog=rows, config={"generation.queries": 300})
    wanted = {row["id"] for row in rows if "Quillon" in row["name"] and row["price"] < 160}
    for results in tagger.search(["quillon under $160", "quillon monitor under $160"], 100):
        assert {hit.id for hit in results.hits} == wanted


def test_a_compound_is_found_by_its_last_part():
    names = ["Regenjacke mit Kapuze", "Jacke aus Wolle", "Hose für Damen und Herren"]
    rows = [{"Name": f"{m} {n}", "Marke": m} for n in names for m in ("Norvalt", "Quillon")]
    (results,) = hucrf.train(catalog=rows, config={"generation.queries": 300}).search(["jacken"])
    assert sorted(hit.id for hit in results.hits) == ["1", "2", "3", "4"]
