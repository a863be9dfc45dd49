import gzip
import json

import numpy as np
import pytest

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.clicks import constraints, urls
from hucrf.data import tables
from hucrf.data.labels import LabelSet
from hucrf.text.tokenizer import Tokenizer

CATALOG = """url,sku,title,actor,director
http://films.example/1,007,Annie Hall,Woody Allen|Diane Keaton,Woody Allen
http://films.example/2,7,Jaws,Roy Scheider,Steven Spielberg
http://films.example/2,8,Jaws,Robert Shaw,
"""


@pytest.fixture
def mine(run, write, tmp_path):
    def mine(log, *flags):
        inputs = ["--catalog", write(CATALOG, "films.csv"), "--clicks", write(log, "log")]
        outcome = run("mine", *inputs, "--funnel", tmp_path / "funnel", *flags)
        assert outcome.status == 0, outcome.err
        records = {record["text"]: record for record in map(json.loads, outcome.out.splitlines())}
        return records, json.loads((tmp_path / "funnel").read_text())

    return mine


def test_addresses_of_one_page_meet_and_others_do_not():
    groups = [
        [
            "https://www.Films.example/a/B",
            "HTTP://WWW.FILMS.EXAMPLE:80/a/B/#cast",
            "films.example/a/%42?utm_source=x&gclid=1",
        ],
        ["films.example/a/b"],
        ["films.example/a%2FB"],
        ["m.films.example/a/B"],
        ["films.example:8080/a/B"],
        ["films.example/a/B?id=1&v=2", "films.example/a/B?v=2&utm_medium=m&id=1"],
        ["films.example/a/B?id=2&v=2"],
        ["films.example/a/B#!/2"],
        ["films.example/a/%ff"],
    ]
    with tables.connect() as database:
        database.run(urls.MACROS)
        keys = [{database.one("SELECT url_key(?)", url)[0] for url in group} for group in groups]
    assert [len(group) for group in keys] == [1] * len(groups)
    assert len(set.union(*keys)) == len(groups)


def test_the_funnel_accounts_for_every_row(mine):
    rows = [
        "query\turl\tclicks",
        "woody allen movies\thttps://www.films.example/1#top\t2",
        "Woody  Allen movies\tfilms.example/1/\t3",
        '"jaws" with robert shaw and scheider\tfilms.example/2\t1',
        "something else\tfilms.example/2\t1",
        "jaws\tfilms.example/9\t1",
        "jaws " * 70 + "\tfilms.example/2\t1",
        "\tfilms.example/2\t1",
        "no url",
    ]
    records, funnel = mine("\n".join(rows))
    assert funnel.pop("sampled tokens matched") > funnel.pop("sampled tokens matched by chance")
    assert funnel == {
        "rows read": 8,
        "rows malformed": 0,
        "rows with no query, target or count": 2,
        "clicks": 9,
        "clicks joined": 8,
        "distinct queries": 5,
        "queries joined": 4,
        "queries dropped: no record": 1,
        "queries dropped: too long": 1,
        "queries dropped: no value matched": 0,
        "queries repaired: no legal path": 0,
        "queries projected": 2,
        "queries kept as naming no value": 1,
    }
    assert records.pop("something else")["allowed"] == ["O", "O"]
    tied, merged = records.values()
    assert tied["clicks"] == 5
    assert tied["allowed"] == ["B-actor|B-director", "I-actor|I-director", "O"]
    assert [span["text"] for span in merged["spans"]] == ["jaws", "robert shaw", "scheider"]


@pytest.mark.parametrize(
    "log",
    [
        "user,sku,query\nu1,007,keaton films\nu2,7,keaton jaws\n",
        "query,page,sku,num_clicks\nkeaton films,1,007,2\nkeaton jaws,1,7,2\n",
        "keaton films\t007\nkeaton jaws\t7\n",
        "query,sku,clicked\nkeaton films,007,1\nkeaton films,7,0\nkeaton jaws,7,1\nannie,007,0\n",
        "query,sku,is_click\nkeaton films,007,True\nkeaton jaws,7,true\nannie,007,False\n",
        "query,id,rank,clicked\nkeaton films,007,1,1\nkeaton jaws,7,2,1\nannie,007,1,0\n",
        "query,clicked,is_clicked\nkeaton films,007,yes\nkeaton jaws,7,yes\nannie,007,no\n",
        "query,sku,clicked\nkeaton films,007,\nkeaton jaws,7,\n",
        "query,sku,click\nkeaton films,007,0.3\nkeaton jaws,7,0.7\n",
        "query,sku,clicked\nkeaton films,007,2011-09-01\nkeaton jaws,7,2011-09-02\n",
        "Search Term;Title\nkeaton films;ANNIE-HALL\nkeaton jaws;jaws!\n",
        gzip.compress(b'{"q": "keaton films", "id": "007"}\n{"q": "keaton jaws", "id": 7}\n'),
    ],
)
def test_joins_by_id_and_by_name(mine, log):
    spans = {text: [s["text"] for s in record["spans"]] for text, record in mine(log)[0].items()}
    assert spans == {"keaton films": ["keaton"], "keaton jaws": ["jaws"]}


def test_a_title_matches_whole_or_without_its_subtitle(run, write):
    catalog = write("id,title\n1,Halo: The Fall of Reach\n", "c")
    log = write("query,id\nhalo the fal of reach,1\nhalo dvd,1\n")
    lines = run("mine", "--catalog", catalog, "--clicks", log).out.splitlines()
    spans = [span["text"] for line in lines for span in json.loads(line)["spans"]]
    assert sorted(spans) == ["halo", "halo the fal of reach"]


@pytest.mark.parametrize(("label", "expected"), [("[jaws](title)", "O"), ("[good](review)", "?")])
def test_the_log_teaches_outside_unless_labels_show_slots_beyond_the_catalog(
    mine, write, label, expected
):
    log = "query,sku\n" + "".join(f"great jaws {n},7\n" for n in range(5))
    records, _ = mine(log, "--labelled", write(label), "--map", "title=title")
    assert records["great jaws 0"]["allowed"][0] == expected


def test_a_click_refutes_a_doubtful_value_of_another_record_but_not_a_sure_one(mine):
    log = "query,sku\n" + "".join(f"roy scheider {n},7\n" for n in range(20))
    records, _ = mine(log + "annie hall roy scheider,007\nannie hall robert,007\n")
    assert "B-actor" in records["annie hall roy scheider"]["allowed"][2]
    assert records["annie hall robert"]["allowed"][2] == "O"


def test_aliases_bridge_two_kinds_of_key(mine, write):
    records, _ = mine("query,sku\nspielberg,X1\n", "--aliases", write("X1\tJaws\nX2\tAnnie Hall\n"))
    assert records["spielberg"]["spans"][0]["label"] == "director"


@pytest.mark.parametrize(
    "aliases",
    [
        "new,old\nJaws,X1\nAnnie Hall,X2\n",
        "note,old,director,new\nseen,X1,Steven Spielberg,Jaws\nseen,X2,,Annie Hall\n",
        '{"new": "Jaws", "old": "X1"}\n{"new": "Annie Hall", "old": "X2"}\n',
        "old,new\nX1,Jaws\nX2,Annie Hall\nAnnie Hall,\n",
    ],
    ids=["reversed", "more columns", "objects", "an empty cell"],
)
def test_the_keys_tell_the_columns_of_aliases(mine, write, aliases):
    # The log holds more of the new keys than of the old.
    log = "query,sku\nspielberg,X1\nannie hall,Annie Hall\njaws,Jaws\n"
    records, funnel = mine(log, "--aliases", write(aliases))
    assert records["spielberg"]["spans"][0]["label"] == "director"
    assert funnel["queries joined"] == 3


def test_aliases_that_the_log_does_not_need_are_not_turned_round(mine, write):
    _, funnel = mine("query,sku\njaws,Jaws\n", "--aliases", write("old,new\nX1,Jaws\n"))
    assert funnel["queries joined"] == 1


def test_aliases_between_two_keys_of_the_catalog_keep_their_order(mine, write):
    log = "query,sku\nspielberg,Annie Hall\nallen,X9\n"
    records, _ = mine(log, "--aliases", write("old,new\nAnnie Hall,Jaws\nJaws,X9\n"))
    assert records["spielberg"]["spans"][0]["label"] == "director"


def test_wide_aliases_that_lead_nowhere_are_an_error(run, write):
    files = "--catalog", write(CATALOG, "c"), "--clicks", write("query,sku\njaws,X1\n", "log")
    outcome = run("mine", *files, "--aliases", write("X1,Y1,Z1\nX2,Y2,Z2\n"))
    assert "no two of its 3 columns lead from a key of the log" in outcome.err


def test_one_word_names_fold_and_a_log_may_miss_altogether(mine):
    assert list(mine("query,movie\nsee jaws,JAWS\n")[0]) == ["see jaws"]
    records, funnel = mine("query,url\njaws,https://other.example/1\n")
    assert (records, funnel["queries projected"]) == ({}, 0)


def test_a_log_that_meets_no_record_is_an_error(run, write):
    outcome = run(
        "mine", "--catalog", write(CATALOG, "c"), "--clicks", write("query,item\njaws,zz\n")
    )
    assert outcome.status == 1
    assert "such as 'zz'; name the two columns with --join" in outcome.err


def test_raw_queries_are_no_click_log(run, write):
    outcome = run("mine", "--catalog", write(CATALOG, "c"), "--clicks", write("jaws\nalien\n"))
    assert (outcome.status, "as --unlabelled" in outcome.err) == (1, True)


def test_an_inside_tag_with_nothing_before_it_is_repaired():
    labels = LabelSet(("x", "y"))
    allowed = np.array([labels.allowed(tag) for tag in ["O", "I-x", "I-x|I-y", "B-y", "I-y|I-x"]])
    repaired, _ = constraints.prune(allowed, Tokenizer().split(["a b c", "d e"]), labels)
    assert repaired.tolist() == [True, False]
    assert [labels.tags[row.nonzero()[0].item()] for row in allowed] == [
        "O",
        "B-x",
        "I-x",
        "B-y",
        "I-y",
    ]


@pytest.mark.slow
def test_catalog_and_clicks_alone_give_a_tagger(tmp_path):
    tagger = hucrf.train(
        catalog=EXAMPLE / "catalog.csv", clicks=EXAMPLE / "clicks.tsv", workdir=tmp_path
    )
    assert tagger.evaluate(EXAMPLE / "held_out.txt").f1 > 0.6
    assert all(record.partial for record in hucrf.read_labelled(tmp_path / "mined.jsonl"))


@pytest.mark.slow
def test_a_catalog_and_raw_queries_train_to_a_finite_loss(tmp_path):
    tagger = hucrf.train(
        catalog={"color": ["red"]}, unlabelled=["red hat", "hello"], workdir=tmp_path
    )
    assert np.isfinite(
        json.loads((tmp_path / "metrics.jsonl").read_text().splitlines()[-1])["loss"]
    )
    assert [span[:3] for span in tagger.tag(["red hat"])[0].spans] == [(0, 3, "color")]


@pytest.mark.slow
def test_pages_stand_in_for_the_catalog(write):
    markup = {"@type": "Movie", "name": "Jaws", "director": {"name": "Steven Spielberg"}}
    page = '<base href="http://films.example/2">'
    page += f'<script type="application/ld+json">{json.dumps(markup)}</script>'
    clicks = [("films by spielberg", "https://www.films.example/2/")]
    tagger = hucrf.train(pages=write(page, "site/2.html").parent, clicks=clicks)
    assert [span[2:4] for span in tagger.tag(["films by spielberg"])[0].spans] == [
        ("director", "spielberg")
    ]


@pytest.mark.slow
def test_a_refreshed_catalog_needs_no_retraining(run, write, tmp_path):
    hucrf.train(EXAMPLE / "labelled.txt", catalog=EXAMPLE / "catalog.csv", workdir=tmp_path / "old")
    text = (EXAMPLE / "catalog.csv").read_text()
    for row, label in [("u,Zorp Quux,,,,", "title"), ("u,,,Zorp Quux,,", "director")]:
        flags = [
            "--model",
            tmp_path / "old",
            "--catalog",
            write(f"{text}{row}\n"),
            "--workdir",
            tmp_path / label,
        ]
        assert run("refresh", *flags).status == 0
        (span,) = hucrf.Tagger.load(tmp_path / label).tag(["zorp quux"])[0].spans
        assert span[2:4] == (label, "zorp quux")
    assert (
        "--map"
        in run("refresh", "--model", tmp_path / "old", "--catalog", write("title\nJaws\n")).err
    )


def test_clicks_help_on_the_movie_benchmark(data):
    folder = data / "movie_benchmark"
    sources = {"labelled": folder / "labelled_100_0.bio", "catalog": folder / "catalog.jsonl"}
    test = hucrf.datasets.load("mit_movie", "test")
    alone, clicked = (
        hucrf.train(**sources, clicks=c).evaluate(test).f1 for c in (None, folder / "clicks.tsv")
    )
    assert alone > 0.68
    assert clicked > alone + 0.02


def test_a_word_whose_clicks_go_to_other_brands_is_not_the_brand(run, write):
    brands = ["Summit", "Norda", "Quillon", "Vexo", "Halden", "Brisk", "Orvo"]
    catalog = write("id,brand\n" + "".join(f"{n},{b}\n" for n, b in enumerate(brands)), "c")
    log = "query,id\nsummit boots,0\nnorda boots,1\n"

    def brands_in(log):
        lines = run("mine", "--catalog", catalog, "--clicks", write(log)).out.splitlines()
        return [span["text"] for line in lines for span in json.loads(line)["spans"]]

    assert sorted(brands_in(log)) == ["norda", "summit"]
    elsewhere = "".join(f"summit {word},{n + 1}\n" for n, word in enumerate("abcdef"))
    assert brands_in(log + elsewhere) == ["norda"]
