import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hucrf.config.settings import FeatureSettings
from hucrf.features import featurizer, gazetteer
from hucrf.features.featurizer import UNKNOWN, Featurizer
from hucrf.features.gazetteer import Gazetteer
from hucrf.features.key_index import KeyIndex
from hucrf.text import tokenizer
from hucrf.text.tokenizer import Tokenizer

split = Tokenizer().split
keys = st.lists(st.sampled_from([0, 1, 2**40, 2**63, 2**63 + 1, 2**64 - 1]), max_size=8)
phrases = st.lists(st.sampled_from(["ab", "c", "de"]), min_size=1, max_size=3).map(" ".join)


def matched(entries, text):
    built = gazetteer.Gazetteer.build(["x"], [("x", entry, 1) for entry in entries])
    tokens = split([text])
    found = built.matches(tokens)
    return sorted(
        text[tokens.starts[f] : tokens.ends[f + n - 1]] for f, n in zip(*found[:2], strict=True)
    )


@given(keys, keys)
def test_key_index_finds_every_equal_pair(stored, wanted):
    stored = sorted(stored)
    found = KeyIndex(np.array(stored, np.uint64)).find(np.array(wanted, np.uint64))
    expected = [(i, j) for i, a in enumerate(wanted) for j, b in enumerate(stored) if a == b]
    assert list(zip(*found, strict=True)) == expected


@given(st.lists(phrases, max_size=5), st.lists(phrases, max_size=3).map(" ".join))
def test_gazetteer_finds_what_a_plain_search_finds(entries, text):
    words = text.split()
    runs = [" ".join(words[i:j]) for j in range(len(words) + 1) for i in range(j)]
    assert matched(entries, text) == sorted(run for run in runs if run in entries)


def test_gazetteer_ignores_case_accents_and_punctuation():
    entries = [
        "Amélie",
        "Spider-Man",
        "J.K. Simmons",
        "Ina",
        "Mission: Impossible",
        "红鞋",
        "Batman Begins",
    ]
    text = "AMELIE in a spiderman, jk simmons mission - impossible 买红鞋 bat man begins"
    expected = [
        "AMELIE",
        "bat man begins",
        "jk simmons",
        "mission - impossible",
        "spiderman",
        "红鞋",
    ]
    assert matched(entries, text) == expected


def test_gazetteer_features_give_position_length_and_frequency():
    entries = [("title", "the big sleep", 1), ("title", "big", 1), ("title", "Big", 30)]
    table = gazetteer.Gazetteer.build(["title"], entries).features(
        split(["the big sleep now", "big"])
    )
    column = dict(zip(gazetteer.FEATURES, table.T, strict=True))
    assert (column["whole match"] > 0).tolist() == [0, 1, 0, 0, 1]
    assert (column["last of a match"] > 0).tolist() == [0, 0, 1, 0, 0]
    assert (column["in a match of three or more"] > 0).tolist() == [1, 1, 1, 0, 0]
    assert (column["first of a longest match"] > 0).tolist() == [1, 0, 0, 0, 1]
    assert column["frequency of the match"][4] > column["frequency of the match"][0] > 0


def test_ngrams_stop_at_the_edge_of_a_query():
    featurizer = Featurizer.fit(FeatureSettings(), split(["red hat", "blue"]))
    left = list(featurizer.ngrams).index("-1,0") + len(featurizer.windows)
    columns = featurizer.encode(split(["hat blue", "RED hat"])).columns[:-1]
    assert (columns[:, 0] != UNKNOWN).all()
    assert (columns[:, left] != UNKNOWN).tolist() == [False, False, True, True]


def test_many_texts_are_split_and_encoded_in_parts_to_the_same_result(monkeypatch):
    texts = ["red hat, red", "", "a blue hat", "hat", "sci-fi red hat"]
    whole = Tokenizer().split(texts)
    hats = {"lexicon": Gazetteer.build(["x"], [("x", "red hat", 1)])}
    fitted = featurizer.Featurizer.fit(FeatureSettings(), whole, gazetteers=hats)
    expected = fitted.encode(whole)
    for module in (tokenizer, featurizer):
        monkeypatch.setattr(module, "_TEXTS_AT_ONCE", 2)
    parts = Tokenizer().split(texts)
    assert [(parts.strings(n), parts.offsets(n)) for n in range(5)] == [
        (whole.strings(n), whole.offsets(n)) for n in range(5)
    ]
    found = fitted.encode(parts)
    assert (found.columns == expected.columns).all()
    assert (found.flags == expected.flags).all()
