import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import hucrf
from hucrf.data import labelled
from hucrf.data.tokenizer import fit_tokenizer
from hucrf.text import packing, tokens
from hucrf.text.tokenizer import Tokenizer


def fitted(*items):
    return fit_tokenizer(labelled.read_source(items))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("👍", ["👍"]),
        ("👨‍👩‍👧 hat", ["👨‍👩‍👧", "hat"]),
        ("买红鞋42码", ["买", "红", "鞋", "42", "码"]),
        ("Ame\u0301lie\u00a0(2001)", ["Ame\u0301lie", "(", "2001", ")"]),
        ("at 7:30, $1,000.50", ["at", "7:30", ",", "$", "1,000.50"]),
        ("नई दिल्ली?", ["नई", "दिल्ली", "?"]),
    ],
)
def test_rules(text, expected):
    assert Tokenizer().split([text]).strings(0) == expected


def test_offsets_count_code_points():
    assert Tokenizer().split(["", "👍 red hat"]).offsets(1)[1] == (2, 5)


@given(st.lists(st.text(st.characters() | st.sampled_from(" \n.'-s红"), max_size=20), max_size=5))
def test_tokens_slice_back_and_cover_all_but_space(texts):
    tokens = Tokenizer(kept=frozenset({"s.", ".."}), suffixes=("'s",)).split(texts)
    for number, text in enumerate(texts):
        assert [text[start:end] for start, end in tokens.offsets(number)] == tokens.strings(number)
        assert "".join(tokens.strings(number)) == "".join(text.split())


def test_raw_text_is_split_as_the_training_tokens_were():
    tokens = ["st.", "louis", "'s", "c++", "do", "n't"]
    tokenizer = fitted({"tokens": tokens, "tags": ["O"] * 6})
    assert tokenizer.split([" ".join(tokens)]).strings(0) == tokens
    raw = ["(", "St.", "louis", "'s", "c++", ",", "do", "n't"]
    assert tokenizer.split(["(St. louis's c++, don't"]).strings(0) == raw


def test_marks_that_the_data_leaves_on_words_stay_on_new_words():
    tokenizer = fitted({"tokens": ["a,", "b,", "c,", "d,", "st."], "tags": ["O"] * 5})
    assert tokenizer.split(["hat, coat."]).strings(0) == ["hat,", "coat", "."]


def test_character_spans_teach_where_to_cut():
    tokenizer = fitted(
        {"text": "nolan's films", "spans": [[0, 5, "director"]]},
        {"text": "red/blue", "spans": [[4, 8, "color"]]},
    )
    assert tokenizer.split(["lee's a/b sci-fi"]).strings(0) == [
        "lee",
        "'s",
        "a",
        "/",
        "b",
        "sci-fi",
    ]


@given(st.lists(st.integers(1, 6), min_size=1, max_size=30), st.booleans())
def test_packing_keeps_each_query_whole_between_gaps(lengths, alone):
    bounds = np.cumsum([0, *lengths])
    order = np.arange(len(lengths))[::-1]
    placement = packing.place(order, np.array(lengths)[order], 8, alone)
    rows = [packing.fill(placement, bounds, first, 2) for first in range(0, placement.rows, 2)]
    tokens, owners = (np.concatenate(part) for part in zip(*rows, strict=True))
    assert (tokens[:, [0, -1]] == -1).all()
    for query in order:
        assert tokens[owners == query].tolist() == [*range(bounds[query], bounds[query + 1]), -1]
        assert (owners == query).any(1).sum() == 1


@settings(max_examples=300)
@given(st.lists(st.text("ab \x00\xa0\té买\ud800", max_size=24), max_size=12))
@example([" ".join(f"{n:x}" * (n % 5) for n in range(5000))] * 2)
def test_words_are_those_of_a_plain_split_in_order_of_first_use(texts):
    found = tokens.split_at_spaces(texts)
    assert [found.strings(n) for n in range(len(texts))] == [text.split() for text in texts]
    assert found.words == list(dict.fromkeys(" ".join(texts).split()))


@pytest.mark.slow
def test_words_that_came_cut_are_the_same_tokens_in_training_scoring_and_tagging():
    rows = [
        (["北京", "明天", "天气"], ["B-city", "B-date", "O"]),
        (["上海", "天气"], ["B-city", "O"]),
    ]
    tagger = hucrf.train([{"tokens": tokens, "tags": tags} for tokens, tags in rows])
    assert tagger.tokenize("哈尔滨 明天 天气") == ["哈尔滨", "明天", "天气"]
    assert tagger.tokenize("上海明天的天气") == ["上海", "明天", "的", "天气"]
    for text in ("上海 明天 天气", "上海明天天气"):
        spans = tagger.tag([text])[0].spans
        assert [span[2:4] for span in spans] == [("city", "上海"), ("date", "明天")]


def test_text_that_came_cut_into_characters_stays_so():
    records = hucrf.read_labelled(
        [{"tokens": list("北京天气"), "tags": ["B-city", "I-city", "O", "O"]}]
    )
    assert fit_tokenizer(records).split(["上海 天气"]).strings(0) == list("上海天气")
