import dataclasses
import json
import math
import random

import numpy as np
import pytest
import scipy.optimize

import hucrf
from hucrf.clicks import joining
from hucrf.data import catalogs, tables
from hucrf.query import matchers as m
from hucrf.ranking import candidates, choosing, listwise
from hucrf.ranking.candidates import Candidates, Example
from tests.untidy_shop import PRODUCTS

QUICK = {"generation.queries": 300}


def random_candidates(true_weights, queries=200):
    draw = np.random.default_rng(0)
    features = draw.random((queries, 8, len(true_weights))).astype(np.float32)
    best = (features @ true_weights + draw.gumbel(size=(queries, 8)))[:, :6].argmax(1)
    real = np.tile(np.arange(8) < 6, (queries, 1))
    names = [f"f{n}" for n in range(len(true_weights))]
    return Candidates(names, features, np.eye(8, dtype=np.float32)[best], real, np.ones(queries))


def test_the_fit_agrees_with_scipy_and_gives_no_negative_weight():
    found, prior = random_candidates(np.array([4.0, -3.0, 1.0])), np.array([1.0, 0.0, 0.5])

    def objective(weights):
        scores = found.features[:, :6] @ weights
        likelihood = (scores * found.gains[:, :6]).sum() - np.log(np.exp(scores).sum(1)).sum()
        return listwise.PRIOR_QUERIES * np.square(weights - prior).sum() - likelihood

    expected = scipy.optimize.minimize(objective, prior, bounds=[(0, None)] * 3).x
    fitted = listwise.fit(found, {"f0": 1.0, "f2": 0.5, "unseen": 2.0})
    assert fitted == pytest.approx({"f0": expected[0], "f2": expected[2], "unseen": 2.0}, abs=0.02)


@pytest.mark.parametrize("text", ["silver skybook laptop", "padded sleve for quillon under $40"])
def test_the_features_add_up_to_the_engines_score(searcher, text):
    own = searcher._searcher
    (plan,), weights = own.features([text]), own.statistics.ranking
    records, scores = zip(*own.embedded.search(plan.weighted(weights), 50)[1], strict=True)
    features = candidates.scores(own, plan, records)
    total = sum(weights.get(name, 0) * values for name, values in features.items())
    assert total == pytest.approx(scores, rel=0.01)


def test_no_click_leaks_into_its_own_features(searcher):
    """Each query has a word of its own, which only its own click could put into a product."""
    words = ["".join(random.Random(n).choices("bcdfghjklm", k=9)) for n in range(60)]
    examples = [Example(f"sleeve {word}", {120 + n % 24: 1.0}) for n, word in enumerate(words)]
    found = choosing.Fold.of(searcher._model, examples, 0).candidates()
    assert len(found.gains) > 5
    assert found.features[..., found.names.index("word was clicked")].max() == 1  # for `sleeve`
    assert "pair was clicked" not in found.names


def clicks_with_a_preference():
    """Shoppers say `cover` for a sleeve, and `notebook` for a laptop. No title has either word."""
    draw, rows = random.Random(0), []
    for number in range(400):
        product = draw.choice(PRODUCTS[110:144])
        kind = {"Laptops": "notebook", "Sleeves": "cover"}[product["category"]]
        filler = "".join(draw.choices("bcdfg", k=8)) if number else ""
        rows.append(
            (
                f"{product['title'].split()[-1 if kind == 'cover' else 1]} {kind} {filler}",
                product["sku"],
            )
        )
    return rows


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    folder, config = tmp_path_factory.mktemp("learned"), QUICK | {"filters.learn_aliases": False}
    hucrf.train(catalog=PRODUCTS, clicks=clicks_with_a_preference(), config=config, workdir=folder)
    return folder


def test_clicks_teach_words_that_the_catalog_lacks_and_outlive_a_refresh(learned, searcher):
    tagger = hucrf.Tagger.load(learned)
    assert searcher.search(["cover"])[0].total == 0
    for each in (tagger, tagger.with_catalog(PRODUCTS[::-1])):
        assert all("Sleeve" in hit.title for hit in each.search(["terra cover"], 5)[0].hits)
        assert all("Laptop" in hit.title for hit in each.search(["terra notebook"], 5)[0].hits)
        assert (
            each.search(["card reader"])[0].hits[0].title == "Ondaro Card Reader"
        )  # never clicked
    assert min(tagger._model.filters.ranking.values()) > 0


def test_a_refresh_adds_clicks_and_keeps_the_weights(run, learned, untidy, write, tmp_path):
    log = write("query,sku\n" + "jumper,S145\n" * 3, "clicks.csv")
    flags = "refresh", "--catalog", untidy / "catalog.csv", "--clicks", log, "--model"
    assert run(*flags, learned, "--workdir", tmp_path / "new").status == 0
    old, new = map(hucrf.Tagger.load, (learned, tmp_path / "new"))
    assert [[hit.id for hit in t.search(["jumper"], 1)[0].hits] for t in (old, new)] == [
        [],
        ["S145"],
    ]
    assert all("Sleeve" in hit.title for hit in new.search(["terra cover"], 5)[0].hits)
    assert new._model.filters.ranking == old._model.filters.ranking
    scoring = (
        "eval",
        "--model",
        tmp_path / "new",
        "--catalog",
        untidy / "catalog.csv",
        "--clicks",
        log,
    )
    assert "the model was trained on" in run(*scoring).err
    (tmp_path / "new/overrides.yaml").write_text("- {query: jumper, exclude: S145}")
    assert json.loads(run(*scoring, "--json").out)["search"]["systems"]["hucrf"]["ndcg"] == 0
    assert "does not use clicks" in run(*flags, untidy / "run", "--workdir", tmp_path / "b").err


def test_a_sample_hardly_changes_with_one_more_query():
    examples = [Example(f"query {n}", {}) for n in range(1001)]
    fewer, more = (
        {e.query for e in candidates.sample(own, 300)} for own in (examples[1:], examples)
    )
    assert len(fewer) == 300 > 1 >= len(more - fewer)


def test_with_no_ids_clicks_follow_their_products_by_title():
    rows = [{"title": p["title"], "brand": p["brand"]} for p in PRODUCTS]
    tagger = hucrf.train(catalog=rows, config=QUICK)
    examples = [Example(f"word{n}", {n: 1.0}) for n in range(120, 144)]
    statistics = choosing.remembering(tagger._model.filters, examples)
    tagger = hucrf.Tagger(dataclasses.replace(tagger._model, filters=statistics))
    moved = tagger.with_catalog(rows[1:])._model.filters
    assert list(moved.sets.of(m.Phrase(m.CLICKED, ("word",)))) == list(range(119, 143))


def test_training_says_which_ranking_it_kept(run, learned, tmp_path):
    assert run("report", "--model", learned, "--output", tmp_path / "page.html").status == 0
    assert "Learned, in use" in (tmp_path / "page.html").read_text()


def test_clicks_that_teach_nothing_leave_the_defaults(searcher):
    draw = random.Random(0)
    noise = [Example(f"laptop {n}x", {draw.randrange(120): 1.0}) for n in range(400)]
    for examples in (noise, noise[:50]):
        statistics, findings = choosing.choose(searcher._model, examples)
        assert (findings["kept"], statistics.ranking) == (
            "default",
            searcher._model.filters.ranking,
        )
        assert not statistics.products.has_field(m.CLICKED)


def test_a_wrongly_joined_log_is_not_used(caplog):
    draw = random.Random(0)
    log = [(f"{p['title']} {n}", draw.choice(PRODUCTS)["sku"]) for n, p in enumerate(PRODUCTS)]
    with_log, without = (hucrf.train(catalog=PRODUCTS, clicks=c, config=QUICK) for c in (log, None))
    assert "--clicks is not used" in caplog.text
    texts = ["quillon laptop", "silver 15 inch", "sleeve"]
    assert with_log.search(texts) == without.search(texts)


def test_judgements_can_be_trained_on(run, write, untidy, tmp_path):
    rows = "".join(
        f"{query},{sku},2\n{query},S160,0\n" for query, sku in clicks_with_a_preference()
    )
    flags = "--catalog", untidy / "catalog.csv", "--judgements", write("query,id,grade\n" + rows)
    done = run("train", *flags, "--workdir", tmp_path / "run", "--config.generation.queries=300")
    assert "Search uses the ranking learned from your data" in done.err


@pytest.mark.parametrize("first", [0, 1])
def test_simulated_position_bias_is_undone(first):
    """Three products are equally good, and the one at position n is seen once in n times."""
    draw, products = random.Random(0), [{"sku": f"S{n}"} for n in range(3)]
    log = [
        {"query": "a", "sku": f"S{n}", "position": first + position - 1}
        for _ in range(3000)
        for n, position in enumerate([1, 2, 8])
        if draw.random() < 1 / position
    ]
    with tables.connect() as database:
        catalog = catalogs.read(database, [products], hucrf.ReadOptions())
        _, (clicked,) = joining.join(catalog, [log], [], hucrf.ReadOptions(), True, 1.0)
    assert all(math.isclose(count, 3000, rel_tol=0.1) for count in clicked.records.values())
    assert (len(clicked.records), clicked.clicks) == (3, len(log))
