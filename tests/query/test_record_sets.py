import math

import hypothesis
import numpy as np
from hypothesis import strategies as st
from pyroaring import FrozenBitMap

from hucrf.query import matchers as m
from hucrf.query import record_sets
from hucrf.query.amount_index import AmountIndex
from hucrf.schema.amounts import COMPARISONS
from tests.untidy_shop import PRODUCTS

WORDS = ["norvalt", "skybook", "t", "1", "laptop", "with", "webcam", "sleev", "for", "zzz"]


@hypothesis.settings(max_examples=200)
@hypothesis.given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=3))
def test_a_phrase_is_found_where_a_scan_finds_it(searcher, terms):
    statistics = searcher._model.filters
    titles = [f" {' '.join(statistics.analyzer.terms(p['title']))} " for p in PRODUCTS]
    scanned = [n for n, title in enumerate(titles) if f" {' '.join(terms)} " in title]
    assert list(statistics.sets.of(m.Phrase(m.TITLE, tuple(terms)))) == scanned


def test_a_phrase_does_not_run_from_one_value_into_the_next(searcher):
    sets = searcher._model.filters.sets
    assert sets.of(m.Phrase(m.TEXT, ("with", "webcam")))
    assert not sets.of(m.Phrase(m.TEXT, ("webcam", "norvalt")))


@hypothesis.settings(max_examples=200)
@hypothesis.given(
    st.integers(0, 300),
    st.dictionaries(st.sampled_from(sorted(COMPARISONS)), st.integers(-2, 21), max_size=3),
)
def test_a_range_has_the_records_that_a_scan_finds(count, bounds):
    amounts = np.random.default_rng(count).choice([*range(20), 2.5, math.nan], count)
    scanned = [
        record
        for record, amount in enumerate(amounts)
        if not math.isnan(amount) and all(COMPARISONS[n](amount, at) for n, at in bounds.items())
    ]
    index = AmountIndex(amounts)
    assert list(index.records(bounds.items())) == scanned
    assert index.amounts(bounds.items()).tolist() == sorted(amounts[scanned])


def test_the_cache_of_sets_keeps_to_its_bytes(monkeypatch):
    monkeypatch.setattr(record_sets, "_CACHED_BYTES", 1000)
    cache = record_sets._Cache(lambda matcher: FrozenBitMap(matcher.numbers), 1_000_000)
    for first in range(100):
        numbers = tuple(range(first, first + 50))
        assert tuple(cache[m.Records(numbers)]) == numbers
        assert 0 < len(cache) <= 10
