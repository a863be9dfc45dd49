"""Both engines run for real, and must return the products that the plan describes."""

import json
import os
import pickle
import shutil

import hypothesis
import pytest
from hypothesis import strategies as st

import hucrf
from benchmarks import opensearch
from hucrf.query import matchers
from tests import untidy_shop
from tests.untidy_shop import PRODUCTS

TEXTS = [
    "quillon laptop",
    "silver 15 inch laptop not windows 10",
    "norvalt sleeve under $30",
    "gift card",
    "laptop over 1tb between 500 and 900",
    "-halden",
    "sleeve not padded",
    "S042",
    "the",
    "",
    "laptop under 99999999999999",
    "laptop over 99999999999999",
    'sleeve "} OR brand:* AND ( \\ {{x}} $ ☃',
    " ".join(p["title"] + " 2x4 15 in." for p in PRODUCTS[::5]),
]
PIECES = "not or - $ 1,5 50 gb in x under silver quillon sleeve for 1e400 ٣ \ud800 İ \0 漢 '' ß ᾳ"


def described_by(tagger, text):
    own = tagger._searcher
    passing = own.statistics.sets.of(matchers.AllOf(tuple(own.plans([text])[0].required)))
    return {own.products.ids[record] for record in passing}


@hypothesis.settings(max_examples=150)
@hypothesis.given(st.lists(st.sampled_from([*PIECES.split(), " ", " ", " "]), max_size=12))
def test_any_text_returns_the_products_that_the_policy_counted(searcher, pieces):
    (results,) = searcher.search(["".join(pieces)], top=len(PRODUCTS))
    assert {hit.id for hit in results.hits} == described_by(searcher, results.text)
    json.dumps(searcher._searcher.requests([results.text], "opensearch"), allow_nan=False)


def test_the_command_writes_a_record_for_each_line(run, untidy, write):
    flags = "search", "--model", untidy / "run", write("gift card\nzzqx\n"), "--top", 1
    first, second = map(json.loads, run(*flags).out.splitlines())
    assert first["hits"][0].pop("score") > 0
    assert first["hits"] == [{"id": PRODUCTS[-1]["sku"], "title": "Lumora Gift Card"}]
    assert second == {"text": "zzqx", "total": 0, "hits": [], "relaxed": []}
    assert f"  {PRODUCTS[-1]['sku']}  Lumora Gift Card" in run(*flags, "--format", "pretty").out
    assert "at most 10000" in run(*flags[:-1], 10_001).err


def test_a_model_with_no_catalog_is_refused(run, workdir, write):
    for verb in ("search", "query"):
        assert "train it again with --catalog" in run(verb, "--model", workdir, write("a")).err


def test_a_lost_or_damaged_index_and_a_pickle_search_the_same(searcher, untidy, tmp_path):
    lost, damaged = (shutil.copytree(untidy / "run", tmp_path / name) for name in "ab")
    shutil.rmtree(*lost.glob("search-*"))
    next(damaged.glob("search-*/meta.json")).write_text("{")
    for other in (*map(hucrf.Tagger.load, (lost, damaged)), pickle.loads(pickle.dumps(searcher))):
        assert other.search(TEXTS) == searcher.search(TEXTS)


def test_refresh_swaps_the_index_and_an_open_tagger_keeps_its_own(run, untidy, tmp_path):
    folder = shutil.copytree(untidy / "run", tmp_path / "run")
    before = hucrf.Tagger.load(folder)
    assert before.search(["zephyr"])[0].total == 0
    added = PRODUCTS[0] | {"sku": "NEW", "title": "Norvalt Zephyr Laptop"}
    catalog = untidy_shop.write(tmp_path / "new.csv", [added, *PRODUCTS])
    assert run("refresh", "--model", folder, "--catalog", catalog).status == 0
    assert [hit.id for hit in hucrf.Tagger.load(folder).search(["zephyr"])[0].hits] == ["NEW"]
    assert len(list(folder.glob("search-*"))) == 1
    assert before.search(["gift card"])[0].hits[0].id == PRODUCTS[-1]["sku"]


def test_every_product_gets_an_id_of_its_own(searcher, caplog):
    repeated = [PRODUCTS[0], PRODUCTS[1] | {"sku": PRODUCTS[0]["sku"]}, PRODUCTS[2] | {"sku": ""}]
    ids = searcher.with_catalog(repeated + PRODUCTS[3:])._searcher.products.ids
    assert ids[:4] == ["S000", "S000#2", "#3", "S003"]
    barred = [product | {"sku": f"{product['sku']}|x"} for product in PRODUCTS]
    assert searcher.with_catalog(barred)._searcher.products.ids[0] == "S000|x"
    assert "2 of the ids in the column sku are repeated" in caplog.text


def test_the_files_have_one_type_for_each_field(run, untidy, tmp_path):
    flags = "index", "--model", untidy / "run", "--catalog", untidy / "catalog.csv"
    done = run(*flags, "--engine", "opensearch", "--out", tmp_path / "index")
    assert "warning" not in done.err
    fields = json.loads((tmp_path / "index/index.json").read_text())["mappings"]["properties"]
    lines = list(map(json.loads, (tmp_path / "index/products.ndjson").read_text().splitlines()))
    assert lines[::2] == [{"index": {"_id": product["sku"]}} for product in PRODUCTS]
    assert (fields["disk"]["type"], fields["brand"]["type"]) == ("double", "keyword")
    assert (lines[3]["disk"], lines[3]["record"]["disk"]) == (1000, "1 TB")
    assert all(document.keys() <= fields.keys() for document in lines[1::2])
    assert "give --out DIR" in run(*flags).err
    other = untidy_shop.write(tmp_path / "other.csv", PRODUCTS[1:])
    assert "run `hucrf refresh`" in run(*flags[:-1], other, "--out", tmp_path / "other").err


def test_elasticsearch_gets_smaller_weights_for_its_larger_bm25(run, untidy, write):
    flags = "query", "--model", untidy / "run", write("reader\n"), "--engine"
    bodies = [json.loads(run(*flags, name).out) for name in ("opensearch", "elasticsearch")]
    ours, theirs = (
        [
            c["term"]["hucrf_title"]["boost"]
            for c in body["query"]["bool"]["should"]
            if "hucrf_title" in c.get("term", {})
        ]
        for body in bodies
    )
    assert ours
    assert ours == pytest.approx([2.2 * boost for boost in theirs], abs=1e-3)
    assert list(bodies[0]) == ["query"]


@pytest.mark.slow
@pytest.mark.skipif(not os.environ.get(opensearch.VARIABLE), reason="OpenSearch is not installed")
def test_opensearch(run, untidy, searcher, write):
    flags = "index", "--model", untidy / "run", "--catalog", untidy / "catalog.csv", "--url"
    with opensearch.running() as request:
        for _ in range(2):
            assert run(*flags, f"{request.url}/products").status == 0
        assert len(request("GET", "/products*/_alias")) == 1
        queries = write("\n".join(TEXTS) + "\n")
        bodies = run("query", "--model", untidy / "run", queries).out.splitlines()
        for text, body in zip(TEXTS, map(json.loads, bodies), strict=True):
            hits = request("POST", "/products/_search", body | {"size": 500})["hits"]["hits"]
            embedded = {hit.id: hit.score for hit in searcher.search([text], 500)[0].hits}
            assert hits
            assert {h["_id"]: h["_score"] for h in hits} == pytest.approx(
                embedded, rel=0.05, abs=0.01
            )
        cheapest = json.loads(bodies[0]) | {"sort": ["price"], "size": 500}
        hits = request("POST", "/products/_search", cheapest)["hits"]["hits"]
        assert {hit["_source"]["record"]["brand"] for hit in hits} == {"Quillon"}
        request("PUT", "/plain")
        assert "has an index named plain" in run(*flags, f"{request.url}/plain").err
