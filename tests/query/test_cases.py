"""Model-written queries of the kinds that other tools' users have reported, on made-up shops."""

import functools
import itertools
import json
from pathlib import Path

import pytest

import hucrf

FOLDER = Path(__file__).with_name("cases")
CASES = list(map(json.loads, (FOLDER / "cases.jsonl").read_text("utf-8").splitlines()))
QUICK = {"generation.queries": 600}
pytestmark = pytest.mark.slow


@functools.cache
def shop_of(name):
    return hucrf.train(catalog=FOLDER / name)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["query"])
def test_the_wanted_products_come_back_before_the_others(case):
    ids = [hit.id for hit in shop_of(case["catalog"]).search([case["query"]], 500)[0].hits]
    assert set(case["keep"]) <= set(ids)
    assert not set(case["drop"]) & set(ids[: max(map(ids.index, case["keep"]))])


@pytest.mark.parametrize(
    ("catalog", "query", "filters"),
    [
        ("grocery.csv", "cookies free shipping", ["category is Cookies"]),
        (
            "grocery.csv",
            "gluten and egg free cookies",
            ["allergens is not Gluten nor Egg", "category is Cookies"],
        ),
        (
            "grocery.csv",
            "cookies no peanut under $3",
            ["category is Cookies", "allergens is not Peanut", "price < 3"],
        ),
        (
            "grocery.csv",
            "soda not between $1 and $2",
            ["category is Soda", "price not >= 1 and <= 2"],
        ),
        ("grocery.csv", "soda under $2 12 pack", ["category is Soda", "price < 2"]),
        ("hardware.csv", "drill under 99.99 in stock", ["category is Drill", "price < 99.99"]),
        ("hardware.csv", "drill nothing under $100", ["category is Drill", "price >= 100"]),
        (
            "grocery.csv",
            "cookies with no added milk",
            ["category is Cookies", "allergens is not Milk"],
        ),
        (
            "grocery.csv",
            "cookies no nuts or peanut",
            ["category is Cookies", "allergens is not Peanut"],
        ),
        ("grocery.csv", "cookies not gluten free", ["category is Cookies"]),
        ("grocery.csv", "soda under 1 500 ml", ["category is Soda", "volume < 1.5"]),
        (
            "grocery.csv",
            "soda between 50 cents and 2",
            ["category is Soda", "price >= 0.5 and <= 2"],
        ),
        ("hardware.csv", "ferrox free standing ladder", ["category is Ladder"]),
        ("hardware.csv", "no drills over $100", ["category is Drill", "price <= 100"]),
        (
            "hardware.csv",
            "drill wouldn't ever pay more than $100",
            ["category is Drill", "price <= 100"],
        ),
        ("hardware.csv", "drill not brushless over $100", ["category is Drill"]),
        (
            "hardware.csv",
            "drill not ferrox over $100",
            ["category is Drill", "brand is not Ferrox", "price > 100"],
        ),
        ("hardware.csv", "ladder under 6'6", ["category is Ladder", "length < 1.9812"]),
        ("hardware.csv", "drill under 99.5 in stock", ["category is Drill", "price < 99.5"]),
        ("hardware.csv", "drill $100 max", ["category is Drill", "price <= 100"]),
        ("hardware.csv", "hose clamp under 1/2", ["category is Hose Clamp"]),
        ("japanese.csv", "赤い帽子", ["color is 赤", "category is 帽子"]),
    ],
)
def test_their_near_relatives_keep_their_own_meanings(catalog, query, filters):
    assert list(map(str, shop_of(catalog).parse([query])[0].filters)) == filters


def test_the_packs_and_the_networks_that_were_named_come_first():
    assert "6 x 330 ml" in shop_of("grocery.csv").search(["6 x 330 ml soda"])[0].hits[2].title
    assert all("5G" in hit.title for hit in shop_of("electronics.csv").search(["5g"])[0].hits)


LANGUAGES = {
    "Titel Marke Kategorie Farbe Preis Jacke Hose Rot Blau": (
        *("jacke nicht rot", "jacke zwischen 1.000 und 1.200 €", "günstigste jacke"),
        "jacke nicht teurer als 200 euro",
    ),
    "título marca categoría color precio Chaqueta Camiseta Rojo Azul": (
        *("chaqueta que no sea rojo", "chaqueta entre 1.000 y 1.200 €", "chaqueta más barata"),
        "chaqueta que no cueste más de 200 euros",
    ),
    "titre marque catégorie couleur prix Veste Chemise Rouge Bleu": (
        *("veste pas rouge", "veste de 1 000 à 1 200 €", "veste la moins chère"),
        "veste jusqu’à 200 euros",
    ),
    "título marca categoria cor preço Jaqueta Camiseta Vermelho Azul": (
        *("jaqueta sem vermelho", "jaqueta de 1.000 a 1.200 €", "jaqueta mais barata"),
        "jaqueta no máximo 200",
    ),
}


@pytest.mark.parametrize("words", LANGUAGES)
def test_the_catalogs_language_chooses_the_cues(words):
    *names, jacket, other, red, blue = words.split()
    products = itertools.product(
        ["Norvalt", "Quillon", "Halden"], [jacket, other], [red, blue], "AB"
    )
    rows = [
        dict(zip(names, [" ".join(cells), *cells[:3], f"{55 * n + 9},90 €"], strict=True))
        for n, cells in enumerate(products)
    ]
    negated, between, cheapest, at_most = hucrf.train(catalog=rows, config=QUICK).parse(
        LANGUAGES[words]
    )
    assert [(f.values, f.negated) for f in negated.filters] == [([jacket], False), ([red], True)]
    assert between.filters[1].range == {"gte": 1000, "lte": 1200}
    assert (cheapest.sort.field, cheapest.sort.descending, cheapest.keywords) == (
        names[-1],
        False,
        "",
    )
    assert at_most.filters[1].range == {"lte": 200}
