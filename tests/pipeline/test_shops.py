"""A shop's first day: a catalog with product titles, and perhaps a few labels."""

import json
import logging

import pytest

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.config.settings import Config
from hucrf.data import catalogs, tables
from hucrf.pipeline.stages import supervised
from tests import shops
from tests.shops import BRANDS, PRODUCTS, TYPES

SHOP = EXAMPLE / "shop"
QUICK = {"generation.queries": 600, "catalog.swaps": 2, "filters.folds": 0}


def spans_of(tagger, text):
    single, bulk = tagger.tag([text])[0], tagger.tag([text], nbest=1)[0]
    assert [span[:4] for span in single.spans] == [span[:4] for span in bulk.spans]
    return [(span.text, span.label) for span in single.spans]


def labelled(brands=BRANDS):
    return [
        {
            "text": f"{b} {t} {w}",
            "spans": [[0, len(b), "brand"], [len(b) + 1, len(b + t) + 1, "type"]],
        }
        for b in map(str.lower, brands)
        for t in TYPES
        for w in ("cheap", "sale")
    ]


@pytest.mark.slow
def test_a_catalog_alone_gives_a_tagger_that_tolerates_typing(tmp_path):
    hucrf.train(catalog=PRODUCTS, workdir=tmp_path, config=QUICK)
    assert json.loads((tmp_path / "findings.json").read_text())["used"]["examples"]["generated"]
    tagger = hucrf.Tagger.load(tmp_path)
    assert tagger.labels == ("brand", "colour")
    assert spans_of(tagger, "Nrovalt red drill") == [("Nrovalt", "brand"), ("red", "colour")]
    assert spans_of(tagger, "cheap door handle") == []
    assert spans_of(tagger, "fan haldenbay") == [("haldenbay", "brand")]
    new = {"sku": "300000", "name": "Zephrin 20 cm hammer in red", "brand": "Zephrin"}
    assert spans_of(tagger, "zephrn hammer") == []
    refreshed = tagger.with_catalog([*PRODUCTS, new])
    for typed in ("zephrin", "zephrn"):
        assert spans_of(refreshed, f"{typed} hammer") == [(typed, "brand")]


@pytest.mark.slow
def test_labels_show_what_titles_hold_and_which_columns_mislead(caplog):
    # `offer` is mapped to a slot, but its values are ordinary words of the queries.
    catalog = [p | {"offer": ("cheap", "sale")[n % 2]} for n, p in enumerate(PRODUCTS)]
    options = hucrf.ReadOptions(map={"offer": "brand"})
    with caplog.at_level(logging.INFO, "hucrf"):
        tagger = hucrf.train(labelled(), catalog=catalog, options=options, config=QUICK)
    assert "the column name fills the slot type" in caplog.text
    assert "the column offer is not used" in caplog.text
    assert tagger._model.notes["catalog"]["slots"] == {"brand": "brand"}
    assert spans_of(tagger, "hamer quilon") == [("hamer", "type"), ("quilon", "brand")]


@pytest.mark.slow
def test_a_kind_of_match_that_misleads_is_dropped(caplog):
    records = labelled() + [{"text": f"quillons {n}", "spans": []} for n in range(15)]
    catalog = [{"brand": brand} for brand in BRANDS] * 200
    config = {"generation.queries": 0, "train.epochs": 1, "catalog.swaps": 0, "filters.folds": 0}
    index = hucrf.train(records, catalog=catalog, config=config)._model.featurizer.index
    assert "inflected matching is not used" in caplog.text
    assert (index.look_up("quillons"), len(index.look_up("quilon"))) == ([], 1)


@pytest.mark.slow
def test_weak_labels_teach_but_are_no_gold(tmp_path):
    gold, disputed = labelled(BRANDS[:1]), "norvalt hammer sale"
    wrong = [{"text": disputed, "spans": [[0, 7, "type"], [8, 14, "brand"]]}] * 2
    tagger = hucrf.train(gold, weak=labelled(BRANDS[1:]) * 2 + wrong, workdir=tmp_path)
    findings = json.loads((tmp_path / "findings.json").read_text())
    assert [findings["used"]["examples"][k] for k in ("labelled", "noisily labelled")] == [12, 98]
    assert not {"sources", "accuracy"} & set(findings)
    assert spans_of(tagger, "halden bay hammer")[0] == ("halden bay", "brand")
    assert spans_of(tagger, disputed) == [("norvalt", "brand"), ("hammer", "type")]


@pytest.mark.parametrize(
    ("padding", "name", "margin"), [(20, "n{}", 6.0), (0, "n{}", 0.0), (20, "same", 0.0)]
)
def test_only_rare_and_new_spans_get_a_recall_margin(padding, name, margin):
    names = [name.format(number) for number in range(20)]
    rows = [{"text": n + " word" * padding, "spans": [[0, len(n), "x"]]} for n in names]
    config = supervised.with_recall_margin(Config(), hucrf.read_labelled(rows))
    assert config.train.recall_margin == margin


def filters_of(tagger, text):
    return list(map(str, tagger.parse([text])[0].filters))


def test_a_few_corrections_take_effect_and_lose_no_slot():
    corrections = [{"text": "red bottle opener", "spans": [[0, 3, "color"]]}]
    corrections += [{"text": "bottle opener", "spans": []}]
    tagger = hucrf.train(corrections, catalog=SHOP / "catalog.csv")
    assert filters_of(tagger, "bottle opener") == []
    assert filters_of(tagger, "tarnwell tent") == ["brand is Tarnwell", "category is Tent"]


def test_a_synonym_works_though_no_label_uses_it(caplog):
    synonyms = [("anorak", "Jacket"), ("dark blue", "Navy"), ("nothing", "in the catalog")]
    synonyms += [("knapsack bag", "Backpack"), ("Tent", "wigwam"), ("Navy", "dark blue")]
    tagger = hucrf.train(SHOP / "labelled.txt", catalog=SHOP / "catalog.csv", synonyms=synonyms)
    assert "1 synonym(s) lead to no value of a slot, such as 'nothing => in" in caplog.text
    assert "1 synonym(s) lead from a value to a word that the catalog lacks" in caplog.text
    assert filters_of(tagger, "anorak") == ["category is Jacket"]
    assert filters_of(tagger, "dark blue tent") == ["color is Navy", "category is Tent"]
    assert filters_of(tagger, "knaspack bag") == ["category is Backpack"]


def test_a_plural_value_answers_to_the_singular_that_its_catalog_uses():
    kinds = {"Bed": "Beds", "Leash": "Leashes", "Puppy Toy": "Toys"}
    products = [
        {"title": f"{brand} {kind} {n}", "brand": brand, "pet": pet, "category": category}
        for n, pet in enumerate(["Cat", "Cats", "Dog", "Dog"] * 3)
        for brand in ("Paws", "Tarnwell")
        for kind, category in kinds.items()
    ]
    tagger = hucrf.train(catalog=products, synonyms=[("kitten", "Cat")], config=QUICK)
    assert filters_of(tagger, "dog leash") == ["pet is Dog", "category is Leashes"]
    for query in ("cat bed", "cats beds", "kitten bed"):
        values = [sorted(found.values) for found in tagger.parse([query])[0].filters]
        assert values == [["Cat", "Cats"], ["Beds"]], query
    # The titles spell the brand as it is, so its singular is no name for it.
    assert "paw" not in tagger._model.filters.index.speller.spellings


def test_an_untidy_export_gives_only_the_filters_that_customers_want():
    paths = ["Computers > Laptops", "Extras > Laptop Bags", "Phones > Smartphones", "Watches"]
    products = [
        {
            "Art.-Nr.": f"EL-{n:05}",
            "category": paths[n % 4],
            "storage": ["128 GB", "n/a", "512 GB", "-"][n % 4],
            "cost": 10.5 + n,
            "Qty On Hand": n % 9,
            "Active?": "YN"[n % 2],
        }
        for n in range(60)
    ]
    options = hucrf.ReadOptions(map={"cost": "", "storage": "storage", "category": "category"})
    tagger = hucrf.train(
        catalog=products, synonyms=[("phone", "Smartphones")], options=options, config=QUICK
    )
    for each in (tagger, tagger.with_catalog(products)):
        assert [c.name for c in each._model.filters.columns] == ["storage", "Qty On Hand"]
        assert filters_of(each, "laptop") == ["category is Laptops"]
        assert filters_of(each, "phone") == ["category is Smartphones"]
        assert filters_of(each, "watch strap")[0] == "category is Watches"
    with tables.connect() as database:
        guessed = shops.mapped(catalogs.read(database, [products], options))
    assert list(guessed.slots) == ["category", "storage"]


@pytest.mark.parametrize(("sign", "field"), [("£", "price"), ("$", "weight")])
def test_pounds_are_money_only_where_prices_are_in_them(sign, field):
    products = [{"kind": "sofa", "price": f"{sign}{n}.99", "weight": f"{n} lb"} for n in range(30)]
    options = hucrf.ReadOptions(map={"kind": "kind"})
    tagger = hucrf.train(catalog=products, options=options, config=QUICK)
    assert filters_of(tagger, "under 20 pounds") == [f"{field} < 20"]


def test_names_that_variants_share_are_titles_and_an_age_needs_its_own_number():
    products = [
        {"Product Name": f"{brand} Deluxe {toy}", "brand": brand, "toy": toy, "age": age}
        for brand in ("Lumora", "Tarnwell", "Ondaro")
        for toy in ("Doll", "Puzzle", "Kite")
        for age in ("3-5 years", "3+", "8+", "12+")
    ]
    tagger = hucrf.train(catalog=products, config=QUICK)
    assert filters_of(tagger, "deluxe doll") == ["toy is Doll"]
    assert filters_of(tagger, "kite 3-5 years") == ["toy is Kite", "age is 3-5 years"]
    (parsed,) = tagger.parse(["kite for 9 years"])
    assert [found.field for found in parsed.filters + parsed.boosts] == ["toy"]


def test_a_price_limit_is_not_about_the_shops_own_cost(caplog):
    products = [{"kind": "sofa", "Cost (USD)": n + 0.5, "Price (USD)": n + 9.5} for n in range(30)]
    with caplog.at_level(logging.INFO, "hucrf"):
        tagger = hucrf.train(catalog=products, config=QUICK)
    assert filters_of(tagger, "under $20") == ["Price (USD) < 20"]
    assert "drop that one with --map 'Price (USD)='" in caplog.text


def test_a_refresh_does_not_split_values_that_were_whole():
    def products(*kinds):
        return [{"brand": brand, "kind": kind} for brand in ("Brisk", "Orla") for kind in kinds]

    tagger = hucrf.train(catalog=products("Tea,Coffee", "Mug", "Rug"))
    refreshed = tagger.with_catalog(products("Tea,Coffee", "Tea,Herbs", "Mug"))
    assert filters_of(refreshed, "tea coffee") == ["kind is Tea,Coffee"]
