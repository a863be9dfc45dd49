"""All engines run for real, and must return the products that the plan describes."""

import json
import pickle
import shutil

import hypothesis
import pytest
from hypothesis import strategies as st

import hucrf
from benchmarks import servers
from hucrf.query import matchers
from tests import untidy_shop
from tests.serving.servers import wait_until
from tests.untidy_shop import BY_ID, PRODUCTS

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
OVERRIDES = """
- {phrase: padded sleeve, pin: [S130], exclude: [S131, {brand: Norvalt}]}
- {query: webcam, boost: {brand: Halden}, bury: {keywords: skybook}}
- {phrase: quillon, filter: {price: {gt: 800}}, pin: [S001, S000]}
"""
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
    for engine in ("opensearch", "solr", "meilisearch"):
        json.dumps(searcher._searcher.requests([results.text], engine), allow_nan=False)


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


@pytest.fixture(scope="module", params=["opensearch", "solr", "meilisearch"])
def server(request):
    if not servers.is_installed(request.param):
        pytest.skip(f"{request.param} is not installed")
    with servers.running(request.param) as ask:
        ask.engine = request.param
        yield ask


def load(run, server, model, catalog, name=servers.COLLECTION):
    flags = "--model", model, "--catalog", catalog, "--engine", server.engine
    return run("index", *flags, "--url", f"{server.url}/{name}")


def found(server, tagger, text):
    (body,) = tagger._searcher.requests([text], server.engine)
    return servers.found_by(server, server.engine, json.loads(json.dumps(body)), 500)


@pytest.mark.slow
def test_a_server_returns_what_the_embedded_engine_does(run, server, untidy, searcher, write):
    for _ in range(2):
        assert load(run, server, untidy / "run", untidy / "catalog.csv").status == 0
    ruled = searcher.with_overrides(write(OVERRIDES))
    for text in TEXTS:
        theirs = found(server, ruled, text)
        embedded = {hit.id: hit.score for hit in ruled.search([text], 500)[0].hits}
        assert theirs
        assert theirs.keys() == embedded.keys()
        if server.engine != "meilisearch":
            assert theirs == pytest.approx(embedded, rel=0.05, abs=0.01)
    prices = [BY_ID[key]["price"] for key in found(server, ruled, "cheapest sleeve")]
    assert prices == sorted(prices) != []
    assert next(iter(found(server, ruled, "S042"))) == "S042"
    assert next(iter(found(server, ruled, "padded sleeve"))) == "S130"
    assert BY_ID[next(iter(found(server, ruled, "webcam")))]["brand"] == "Halden"
    many = f"{{phrase: laptop, exclude: {[*BY_ID][:110]}, pin: {[*BY_ID][115:135]}}}"
    ruled = searcher.with_overrides(write(f"- {many}"))
    assert found(server, ruled, "laptop").keys() == {*[*BY_ID][110:135]}
    cut_short = untidy_shop.write(write("", "short.csv"), PRODUCTS[:100])
    assert "nothing was loaded" in load(run, server, untidy / "run", cut_short).err


@pytest.mark.slow
def test_a_server_takes_any_names_and_values_and_drops_old_products(run, server, write, tmp_path):
    brands = ['Nor"valt \\', "${x} {!y}", "Ёлка AND *:*", "A/*B} x"]
    rows = [
        {
            "id": f"a b/{n}'\"",
            "title": f"Mug {n}",
            "бренд": brands[n % 4],
            "score": n % 3,
            "price": n,
        }
        for n in range(1, 41)
    ]
    options = hucrf.ReadOptions(map={"бренд": "бренд", "score": "score"})
    catalog = write("\n".join(map(json.dumps, rows)), "catalog.jsonl")
    tagger = hucrf.train(catalog=catalog, options=options, config={"generation.queries": 200})
    tagger.save(tmp_path / "model")
    assert load(run, server, tmp_path / "model", catalog).status == 0
    assert found(server, tagger, "").keys() == {row["id"] for row in rows}
    for brand in brands:
        rule = {"query": "ours", "means": {"бренд": brand, "score": "1"}, "pin": rows[1]["id"]}
        ruled = tagger.with_overrides(write(json.dumps([rule])))
        wanted = {row["id"] for row in rows if (row["бренд"], row["score"]) == (brand, 1)}
        assert found(server, ruled, "ours").keys() == wanted | {rows[1]["id"]}


@pytest.mark.slow
def test_a_server_keeps_what_hucrf_did_not_load(run, server, untidy):
    name, cause = "plain", "has an index named plain"
    if server.engine == "solr":
        name, cause = servers.COLLECTION, "documents that hucrf did not load"
        server("POST", f"/{name}/update/json/docs?commit=true", {"id": "theirs"})
    elif server.engine == "meilisearch":
        task = server("POST", "/indexes", {"uid": name})["taskUid"]
        wait_until(lambda: server("GET", f"/tasks/{task}")["finishedAt"])
    else:
        server("PUT", f"/{name}")
    assert cause in load(run, server, untidy / "run", untidy / "catalog.csv", name).err
