import json
import math

import pytest
import scipy.stats

import hucrf
from hucrf.clicks import judgements
from hucrf.evaluation import search
from tests.untidy_shop import PRODUCTS

GIFT_CARD, IDS = PRODUCTS[-1]["sku"], ["a", "b", "007"]


def test_the_interval_is_that_of_a_paired_t_test():
    ours, theirs = [0.9, 0.4, 0.7, 1.0], [0.5, 0.5, 0.6, 0.2]
    low, high = scipy.stats.ttest_rel(ours, theirs).confidence_interval()
    assert search.paired(ours, theirs) == pytest.approx(
        {"difference": 0.3, "low": low, "high": high}
    )
    assert search.paired([1], [0])["low"] is None


@pytest.mark.parametrize(
    "content",
    [
        "query,id,grade\nx y,a,3\nx y,007,1\nz,b,1\n",
        "\ufeffRelevance;product_uid;search_term\r\n3,0;a;x y\r\n1;007; x\xa0y\r\n1;b;z\r\n",
        "x y\ta\t3\nx y\t007\t1\nz\tb\t1\n",
        "query,product_id,label\nx y,a,Exact\nx y,007,Irrelevant\nz,b,Irrelevant\n",
        '{"query": "x y", "id": "a", "grade": 3}\n{"query": "x y", "id": "007", "grade": 1}\n',
    ],
)
def test_judgements_as_people_save_them(write, content):
    assert judgements.read([write(content)], IDS) == {"x y": {0: 2.0, 2: 0.0}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("query,id\nx,a\n", "three columns"),
        ("query,id,grade\nx,a,great\n", "'great' is no grade"),
        ("query,id,grade\nx,a,nan\nx,b,1e999\n", "no grade"),
        ("query,id,grade\nx,q,1\n", "no id is in the catalog"),
        ("query,id,grade\nx,a,0\n", "no product is judged relevant"),
        ("query,id,grade\n", "no row"),
    ],
)
def test_faulty_judgements_are_refused(write, content, cause):
    with pytest.raises(hucrf.InputError, match=cause):
        judgements.read([write(content)], IDS)


def test_eval_and_the_report_agree_with_a_count_by_hand(run, untidy, write, tmp_path):
    """A sleeve is judged right for `reader under $10`, where only one reader is so cheap."""
    rows = f"query,id,grade\ngift card,{GIFT_CARD},1\n"
    rows += "reader under $10,S120,1\nreader under $10,S146,1\n"
    flags = "--model", untidy / "run", "--judgements", write(rows)
    scores = json.loads(run("eval", *flags, "--json").out)
    ndcg = (1 + 1 / (1 + 1 / math.log2(3))) / 2
    assert scores["systems"]["hucrf"] == pytest.approx({"ndcg": ndcg, "hiding": 0.5})
    tuned = scores["systems"]["tuned_bm25"]["ndcg"]
    assert scores["against"]["tuned_bm25"]["ndcg"]["difference"] == pytest.approx(ndcg - tuned)
    assert f"{100 * ndcg:.1f}" in run("eval", *flags).out
    assert run("report", *flags, "--output", tmp_path / "page.html").status == 0
    assert f"<td>hucrf<td>{100 * ndcg:.1f}<td>50.0" in (tmp_path / "page.html").read_text()


def test_the_queries_that_lose_most_are_listed(run, untidy, write):
    log = write(f"query,sku\nlaptop not quillon,S040\ngift card,{GIFT_CARD}\n")
    flags = "eval", "--model", untidy / "run", "--clicks", log
    (worst,) = json.loads(run(*flags, "--json").out)["search"]["worst"]
    assert (worst["text"], worst["hucrf"]["hiding"]) == ("laptop not quillon", True)
    assert "laptop not quillon  ->  " in run(*flags).out


@pytest.mark.parametrize("shop", ["laptops", "fashion", "homeware"])
def test_real_shops_beat_tuned_bm25_from_their_catalog_alone(run, data, tmp_path, shop):
    folder = data / "shop_benchmark" / shop
    hucrf.train(catalog=folder / "catalog.csv", workdir=tmp_path)
    done = run(
        "eval", "--model", tmp_path, "--judgements", folder / "test_judgements.csv", "--json"
    )
    ours, tuned = (json.loads(done.out)["systems"][name] for name in ("hucrf", "tuned_bm25"))
    assert ours["ndcg"] >= (tuned["ndcg"] if shop == "homeware" else 0.95)
    assert ours["hiding"] <= 0.09
