"""What titles and clicks say of a match, against loops over the records."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hucrf.matching import cooccurrence, evidence
from hucrf.text.tokenizer import Tokenizer
from tests.shops import BRANDS, PRODUCTS, index_of

RECORDS = [
    {name: cell for name, cell in product.items() if name != "colour" or number % 4}
    for number, product in enumerate(PRODUCTS)
]
CLICKS = st.dictionaries(st.integers(0, len(RECORDS) - 1), st.floats(0.1, 9), max_size=5)
QUERIES = st.sampled_from(["norvalt red", "green hose", "halden bay black fan", "hammer"])


@pytest.fixture(scope="module")
def index():
    return index_of(RECORDS)


@given(st.lists(st.tuples(QUERIES, CLICKS), min_size=1, max_size=4))
def test_support_is_the_share_of_clicks_on_records_with_the_value(index, log):
    texts, clicks = zip(*log, strict=True)
    tokens = Tokenizer().split(texts)
    found = index.matches(tokens, exact=True, every=True)
    shares = evidence.support(index, tokens, found, evidence.Targets.of(clicks))
    for match, share in enumerate(shares):
        field, own = index.fields[found.field[match]], clicks[tokens.owners[found.first[match]]]
        values = [index.values[number] for number in index.values_of(found.entry[match])[0]]
        filled = sum(weight for n, weight in own.items() if field in RECORDS[n])
        agreeing = sum(weight for n, weight in own.items() if RECORDS[n].get(field) in values)
        assert share == pytest.approx(agreeing / filled if filled else math.nan, nan_ok=True)


def test_a_word_inside_a_longer_match_that_is_borne_out_is_no_use_of_it(index):
    found = index.matches(Tokenizer().split(["halden bay"]), exact=True, every=True)
    assert found.length.tolist() == [1, 2, 1]
    for share, uses in ((0.5, [0, 1, 0]), (0.0, [1, 1, 1]), (math.nan, [0, 0, 0])):
        used, hits = evidence.tally(index, found, np.full(3, share))
        assert used[found.entry].tolist() == uses
        assert hits.sum() == (share if share > 0 else 0)


def test_clicks_lower_a_likelihood_freely_but_raise_it_only_to_its_root(index):
    before, many = index.arrays["entry_likelihoods"], np.full(len(index.arrays["entry_keys"]), 1e6)
    raised = evidence.with_counts(index, click_uses=many, click_hits=many)
    lowered = evidence.with_counts(index, click_uses=many)
    assert raised.arrays["entry_likelihoods"] == pytest.approx(np.sqrt(before), abs=1e-4)
    assert lowered.arrays["entry_likelihoods"].max() < 1e-4


@given(
    st.lists(st.sampled_from([*BRANDS, "Door Guard"]), min_size=1, max_size=2),
    st.lists(st.sampled_from(["hose", "Fans", "lock", "steel", "zebra", "in", "20"]), max_size=4),
)
def test_shared_words_are_those_of_the_values_own_titles(index, brands, words):
    def is_among(word, records):
        known = {own for record in records for own in record["name"].lower().split()}
        return word.isalpha() and len(word) > 2 and word.lower().removesuffix("s") in known

    own = [record for record in RECORDS if record["brand"] in brands]
    having, anywhere = (sum(is_among(word, among) for word in words) for among in (own, RECORDS))
    values = list(map(index.values.index, brands))
    assert cooccurrence.shared(index, values, words) == (having, anywhere - having)
