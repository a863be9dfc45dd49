import json

import pytest

from hucrf.data import queries
from tests.untidy_shop import PRODUCTS

CARD = PRODUCTS[-1]["sku"]


@pytest.fixture
def check(run, untidy):
    return lambda *flags: run("check", "--model", untidy / "run", *flags)


def test_expectations_that_hold(check, write):
    text = f"""
    - query: [gift card, gift crad]
      first: {CARD}
      top: [{CARD}]
      absent: [S000]
    - query: quillon silver laptop under 900
      filter: {{brand: quillon, colour: Silver, price: {{lt: 900}}}}
      no_filter: [memory]
    - {{query: padded, no_filter: true}}
    """
    done = check("--expect", write(text))
    assert (done.status, done.out) == (0, "4 of 4 expectations hold\n")


@pytest.mark.parametrize(
    ("expected", "failure"),
    [
        ("query: gift card, first: S000", f"the first product is {CARD} (Lumora Gift Card)"),
        ("query: zzqx, first: S000", "it finds no product"),
        ("query: gift card, top: S000", "S000 is not among the first 10"),
        ("query: laptop, absent: S100", "S100 is returned"),
        ("query: laptop, absent: S1OO", "the catalog has no product 'S1OO'"),
        ("query: under 900, filter: {price: {lt: 90}}", "it lacks the filter price < 90"),
        ("query: black or blue laptop, filter: {colour: Blue}", "it lacks the filter colour is"),
        ("query: under 900, no_filter: price", "it has the filter price < 900"),
        ("query: under 900, no_filter: true", "it has the filter price < 900"),
    ],
)
def test_a_failure_is_named_with_its_line(check, write, expected, failure):
    done = check("--expect", write(f"# Ours\n- {{{expected}}}"))
    assert done.status == 1
    assert "data.txt:2: " in done.out
    assert failure in done.out


@pytest.mark.parametrize(
    "text", ["", "- query: a", "- {query: a, no_filter: false}", "- {query: a, no_filter: color}"]
)
def test_a_file_that_could_never_fail_is_refused(check, write, text):
    done = check("--expect", write(text))
    assert (done.status, done.out) == (1, "")


def test_changes_are_listed_by_frequency(check, untidy, write):
    log = write("query,searches\nreader,5\nsleeve,20\nlaptop,70\nReader,5\n", "log.csv")
    flags = "--against", untidy / "run", "--queries", log
    assert check(*flags).out == "0 of 3 queries change, 0.0% of the searches\n"
    flags += "--overrides", write("- {query: [reader, sleeve], pin: S000}")
    found = json.loads(check(*flags, "--json").out)["against"]
    assert [(case["text"], case["count"], case["entered"]) for case in found["changed"]] == [
        ("sleeve", 20, ["S000"]),
        ("reader", 10, ["S000"]),
    ]
    assert [check(*flags, "--max-changed", most).status for most in (0.29, 0.3)] == [1, 0]
    emptied = check(*flags[:-1], write("- {query: reader, exclude: {category: Readers}}"))
    assert "10.0% of the searches lose all their products" in emptied.err


def test_a_log_alone_shows_what_needs_attention(check, write):
    log = write("zzqx\n" + "vegan sleeve\n" * 3 + "kayak\n" * 2 + "quilon laptop under 900\n" * 4)
    found = json.loads(check("--queries", log, "--json").out)["attention"]
    assert [case["text"] for case in found["no_result"]] == ["kayak", "zzqx"]
    assert [case["word"] for case in found["unknown_words"]] == ["vegan", "kayak", "zzqx"]
    assert "30.0% of the searches find nothing" in check("--queries", log).out
    doubtful = json.loads(check("--queries", write("no padded thing over 900"), "--json").out)
    assert [case["fate"] for case in doubtful["attention"]["doubtful"]] == ["boosted"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", 'Search term,Event count\nteal mug,"1,200"\nrug,3\n'),
        ("a.tsv", "teal mug\t1200\nrug\t3\n"),
        ("a.txt", "   1200 teal mug\n      3 rug\n"),
        ("a.jsonl", '{"query": "teal mug", "count": 1200}\n{"query": "rug", "count": 3}\n'),
    ],
)
def test_a_log_may_have_counts(write, name, text):
    assert queries.read_counted(write(text, name)) == [("teal mug", 1200), ("rug", 3)]
