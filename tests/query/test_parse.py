import json
import logging

import hypothesis
import pytest
from hypothesis import strategies as st

import hucrf
from hucrf.data.language_files import read_cues
from tests.tool_shop import PRODUCTS, QUICK

NORVALT = "brand is Norvalt or NORVALT"


@pytest.mark.parametrize(
    ("text", "keywords", "filters"),
    [
        ("nrovalt drill under $50", "drill", [NORVALT, "price < 50"]),
        ("halden hose $20-35", "hose", ["brand is Halden Bay", "price >= 20 and <= 35"]),
        ("halden ba", "", ["brand is Halden Bay"]),
        ("hbay hamer", "hammer", ["brand is Halden Bay"]),
        ("quillonhammer red", "hammer", ["brand is Quillon", "colour is red"]),
        ("odare mat", "mat", ["brand is O'Dare"]),
        ("hammer 50$ or less", "hammer", ["price <= 50"]),
        ("paint 1,5 l", "paint", ["volume_ml >= 1500 and <= 1500"]),
        ("paint over 1 litre", "paint", ["volume_ml > 1000"]),
        ("between 1,000 and 1,500 ml", "", ["volume_ml >= 1000 and <= 1500"]),
        ("fan from the 1990s", "fan", ["year >= 1990 and <= 1999"]),
        ("quillon after 1995", "", ["brand is Quillon", "year > 1995"]),
        ("fan from 1995 to 2001", "fan", ["year >= 1995 and <= 2001"]),
        ("paint до 1,5 л", "paint", ["volume_ml <= 1500"]),
        ("от 20 до 35 руб", "", ["price >= 20 and <= 35"]),
        ("vexomat 360 drill", "drill", ["brand is Vexomat 360"]),
        ("model 57", "model 57", []),
        ("no fuss tools hammer", "hammer", ["brand is No Fuss Tools"]),
        ("no fuss hammer", "hammer", ["brand is No Fuss Tools"]),
        ("hammer -quillon", "hammer", ["brand is not Quillon"]),
        ("drill non-red", "drill", ["colour is not red"]),
        ("red or green hose", "hose", ["colour is red or green"]),
        ("hose without red or green", "hose", ["colour is not red nor green"]),
        ("white fan except halden bay", "fan", ["colour is white", "brand is not Halden Bay"]),
        ("drill over $20 and under $100", "drill", ["price > 20", "price < 100"]),
        ("under $50 plus shipping", "plus shipping", ["price < 50"]),
        ("paint 1 l plus primer", "paint plus primer", ["volume_ml >= 1000 and <= 1000"]),
        ("paint 1 l or more", "paint", ["volume_ml >= 1000"]),
        ("drill under $100 500 watt", "drill 500 watt", ["price < 100"]),
        ("до 1 500 руб", "", ["price <= 1500"]),
        ("drill under $50 and 2 batteries", "drill and 2 batteries", ["price < 50"]),
        ("under $50 - 2 pack", "2 pack", ["price < 50"]),
        ("under $100 year 2015", "", ["price < 100", "year >= 2015 and <= 2015"]),
        ("between $20-$50", "", ["price >= 20 and <= 50"]),
        ("1 л до 100", "", ["volume_ml >= 1000 and <= 1000", "price <= 100"]),
        ("80s or 90s", "", ["year >= 1980 and <= 1999"]),
        ("500 ml or 1 l", "500 ml or 1 l", []),
        ("under $20 or over $100", "under $20 or over $100", []),
        ("under $50,red", "", ["price < 50", "colour is red"]),
        ("price<50", "", ["price < 50"]),
        ("drill<$50", "drill", ["price < 50"]),
        ("hammer not made by quillon", "hammer", ["brand is not Quillon"]),
        ("nothing over $50", "", ["price <= 50"]),
        ("without red and green paint", "paint", ["colour is not red nor green"]),
        ("", "", []),
    ],
)
def test_a_catalog_alone_gives_filters(parser, text, keywords, filters):
    (parsed,) = parser.parse([text])
    assert (parsed.keywords, list(map(str, parsed.filters))) == (keywords, filters)


def test_the_least_likely_of_filters_that_find_nothing_becomes_a_boost(parser):
    both, cheap = parser.parse(["quillon green drill", "norvalt under $1"])
    assert len(both.filters) == len(both.boosts) == 1
    assert both.filters[0].probability >= both.boosts[0].probability >= parser.THRESHOLD
    assert (cheap.keywords, str(*cheap.filters), str(*cheap.boosts)) == ("", NORVALT, "price < 1")


def test_no_number_is_infinite_or_cut_in_half(parser):
    endless, long = parser.parse(["under 1" + ",000" * 120, "x " * 995 + "under $5000"])
    assert endless.filters == long.filters == []


def test_offsets_are_those_of_the_text_as_typed(parser):
    (parsed,) = parser.parse(["gardenhose hammerquillon under $50"])
    assert [parsed.text[f.start : f.end] for f in parsed.filters] == ["quillon", "under $50"]
    assert parsed.keywords == "garden hose hammer"


def test_a_value_whose_products_lack_the_other_words_is_less_likely(parser):
    more = [
        {"sku": "9", "name": "Quillon steel ladder in red", "brand": "Quillon", "colour": "red"}
    ]
    fitting, unfit = parser.with_catalog(PRODUCTS + more).parse(
        ["quillon ladders", "odare ladders"], 0
    )
    assert 1 - unfit.filters[0].probability > 3 * (1 - fitting.filters[0].probability)


def test_under_the_threshold_a_filter_is_a_boost(parser):
    (parsed,) = parser.parse(["nrovalt hose not red"], threshold=1)
    assert (parsed.filters, parsed.keywords) == ([], "norvalt hose")
    assert list(map(str, parsed.boosts)) == [NORVALT, "colour is not red"]
    with pytest.raises(hucrf.InputError, match="from 0 to 1"):
        parser.parse(["hose"], threshold=70)


WORDS = (
    "not or - $ 1,5 50 l under to red quillon no fuss 1990s 1e400 ٣ \ud800 İ \0 99999999999999999"
)


@hypothesis.settings(max_examples=300)
@hypothesis.given(st.lists(st.sampled_from([*WORDS.split(), " ", " ", " "]), max_size=12))
def test_any_text_gives_filters_that_are_apart_and_find_a_record(parser, words):
    (parsed,) = parser.parse(["".join(words)])
    edges = [edge for found in parsed.filters for edge in (found.start, found.end)]
    assert edges == sorted(edges)
    assert all(0 <= f.probability <= 1 for f in parsed.filters + parsed.boosts)
    passing = [set(parser._model.filters.sets.passing(found)) for found in parsed.filters]
    assert not passing or set.intersection(*passing)
    json.dumps(parsed.to_json(), allow_nan=False)


def test_the_command_writes_the_record_of_tag_with_three_more_keys(run, shop, write):
    queries = write("nrovalt drill under $50\n\n")
    parsed, tagged = (run(verb, "--model", shop / "run", queries).out for verb in ("parse", "tag"))
    first, empty = map(json.loads, parsed.splitlines())
    assert all(0.7 < found.pop("probability") <= 1 for found in first["filters"])
    assert first == json.loads(tagged.splitlines()[0]) | {
        "keywords": "drill",
        "boosts": [],
        "filters": [
            {"field": "brand", "values": ["Norvalt", "NORVALT"], "negated": False}
            | {"start": 0, "end": 7},
            {"field": "price", "range": {"lt": 50}, "negated": False, "start": 14, "end": 23},
        ],
    }
    assert empty == {"text": "", "spans": [], "keywords": "", "filters": [], "boosts": []}


def test_a_new_catalog_brings_new_values_and_keeps_aliases(parser):
    renamed = [p | {"brand": p["brand"].replace("Quillon", "Zephrin")} for p in PRODUCTS]
    refreshed = parser.with_catalog([p | {"price": p["price"] + 1000} for p in renamed])
    new, alias = refreshed.parse(["zephrin hammer over $1100", "hbay hose"])
    assert list(map(str, new.filters)) == ["brand is Zephrin", "price > 1100"]
    assert str(*alias.filters) == "brand is Halden Bay"


def test_a_model_with_no_catalog_says_so_and_gives_keywords(workdir, caplog):
    with caplog.at_level(logging.WARNING, "hucrf"):
        (parsed,) = hucrf.Tagger.load(workdir).parse(["movies  from 1994"])
    assert (parsed.keywords, parsed.filters, len(parsed.spans)) == ("movies from 1994", [], 1)
    assert "--catalog" in caplog.text


@pytest.fixture(scope="module")
def clicked(tmp_path_factory):
    """A run with clicks, in which people say `qn` for Quillon, and with German cue words."""
    folder, rows = tmp_path_factory.mktemp("clicked"), []
    for product in PRODUCTS:
        said = {"Quillon": "qn"}.get(product["brand"], product["brand"].lower())
        kind = product["name"].removeprefix(product["brand"]).split()[0]
        rows.append(f"{said} {kind}\t{product['sku']}\n")
    (folder / "clicks.tsv").write_text("".join(["query\tsku\n", *rows]))
    (folder / "de.json").write_text('{"lt": ["unter"], "not": ["ohne"]}')
    config = QUICK | {"filters.languages": str(folder / "de.json")}
    hucrf.train(
        catalog=PRODUCTS, clicks=folder / "clicks.tsv", workdir=folder / "run", config=config
    )
    return folder / "run"


def test_aliases_are_learned_from_clicks_and_written_as_synonyms(clicked):
    from hucrf.data import synonyms

    assert str(*hucrf.Tagger.load(clicked).parse(["qn paint"])[0].filters) == "brand is Quillon"
    assert synonyms.read_source(clicked / "learned-synonyms.tsv") == [("qn", "Quillon", "brand")]


def test_another_language(clicked, write):
    (parsed,) = hucrf.Tagger.load(clicked).parse(["hammer unter 50 ohne red"])
    assert list(map(str, parsed.filters)) == ["price < 50", "colour is not red"]
    with pytest.raises(hucrf.InputError, match="not a language file"):
        read_cues(str(write('{"lt": "unter"}')))


def test_clicks_score_the_filters(run, clicked, shop, write, tmp_path):
    sku = {product["brand"]: product["sku"] for product in PRODUCTS}
    rows = [("qn hammer", "Quillon", 6), ("halden hose", "O'Dare", 2), ("paint", "Quillon", 9)]
    log = "".join(f"{query}\t{sku[brand]}\t{count}\n" for query, brand, count in rows)
    flags = "--model", clicked, "--clicks", write("query\tsku\tclicks\n" + log, "clicks.tsv")
    assert "pass --catalog" in run("eval", *flags).err  # That run's catalog was in memory.
    flags = *flags, "--catalog", shop / "catalog.csv"
    scores = json.loads(run("eval", *flags, "--json").out)
    sizes = [sum(p["brand"] == brand for p in PRODUCTS) for brand in ("Quillon", "Halden Bay")]
    expected = 2 / 3, 6 / 8, 1 - sum(sizes) / 2 / len(PRODUCTS)
    for row in (scores, scores["by_field"]["brand"]):
        assert (row["filtered"], row["clicks_kept"], row["catalog_removed"]) == pytest.approx(
            expected
        )
    assert [(case["text"], case["clicks_lost"]) for case in scores["worst"]] == [("halden hose", 2)]
    assert "halden hose  ->  brand is Halden Bay" in run("eval", *flags).out
    assert run("report", *flags, "--output", tmp_path / "page.html").status == 0
    assert "halden hose" in (tmp_path / "page.html").read_text()


@pytest.mark.slow
def test_labelled_values_become_aliases():
    def said(phrase, value):
        return {"text": f"go to {phrase}", "spans": [
            {"start": 6, "end": 6 + len(phrase), "label": "city", "value": value}
        ]}  # fmt: skip

    records = [said("the big apple", "New York"), said("boston", "Boston")] * 5
    cities = [{"city": city} for city in ("New York", "Boston", "San Francisco")] * 3
    tagger = hucrf.train(records, catalog=cities, config=QUICK)
    found = tagger.parse(["go to the big apple", "go to SF"], threshold=0.3)
    assert [parsed.filters[0].values for parsed in found] == [["New York"], ["San Francisco"]]
