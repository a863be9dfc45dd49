import collections
import functools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hucrf.clicks import projection
from hucrf.data.tokenizer import Tokenizer

THRESHOLD = 0.65
phrases = st.lists(
    st.sampled_from(["tom", "toms", "hanks", "hank", "big", "a", "aaaa"]), min_size=1, max_size=5
)
cases = st.lists(
    st.tuples(phrases, st.lists(phrases.map(lambda p: " ".join(p[:3])), max_size=3)),
    min_size=1,
    max_size=3,
)


def bag(words):
    return collections.Counter(f" {w} "[n : n + 3] for w in words for n in range(len(w)))


def dot(a, b):
    return sum(a[gram] * b[gram] for gram in a)


def gain(words, value):
    stretch, whole = bag(words), bag(value.split())
    if any(
        dot(bag([word]), whole) < projection.ANCHOR_SHARE * len(word)
        for word in (words[0], words[-1])
    ):
        return 0
    cosine = dot(stretch, whole) / math.sqrt(dot(stretch, stretch) * dot(whole, whole))
    return cosine**2 * dot(whole, whole) * (cosine - THRESHOLD)


def totals(words, values):
    """The total gain of every segmentation."""
    if not words:
        return [0]
    return [
        max([0, *map(functools.partial(gain, words[:n]), values)]) + rest
        for n in range(1, len(words) + 1)
        for rest in totals(words[n:], values)
    ]


def project(queries, records, common=()):
    tokens = Tokenizer().split(queries)
    owners = np.arange(len(records)).repeat([len(record) for record in records])
    slots = np.array([slot for record in records for slot in range(len(record))], int)
    values = projection.Values(
        [value for record in records for value in record], owners, slots, np.ones(len(slots))
    )
    return tokens, projection.project(
        tokens, values, THRESHOLD, np.isin(tokens.words, common)[tokens.ids]
    )


def found(query, *values, common=()):
    tokens, matches = project([query], [values], common)
    rows = zip(matches.first, matches.length, matches.slot, strict=True)
    return sorted((query[tokens.starts[f] : tokens.ends[f + n - 1]], slot) for f, n, slot in rows)


@given(cases)
def test_the_segmentation_is_the_best_of_all(case):
    tokens, matches = project(
        [" ".join(words) for words, _ in case], [values for _, values in case]
    )
    for query, (words, values) in enumerate(case):
        own = matches.select(tokens.owners[matches.first] == query)
        stretches = {
            (f - tokens.bounds[query], n) for f, n in zip(own.first, own.length, strict=True)
        }
        covered = [first + n for first, length in stretches for n in range(length)]
        assert len(covered) == len(set(covered))
        total = sum(max(gain(words[f : f + n], value) for value in values) for f, n in stretches)
        assert total == pytest.approx(max(totals(words, values)))


def test_one_exact_match_does_not_hide_the_others():
    assert found("big 1988 with tom hanks", "Big", "1988", "Tom Hanks") == [
        ("1988", 1),
        ("big", 0),
        ("tom hanks", 2),
    ]


@pytest.mark.parametrize(
    ("query", "value", "expected"),
    [
        ("films by hitchcock please", "Alfred Hitchcock", "hitchcock"),
        ("with arnold schwarzeneger", "Arnold Schwarzenegger", "arnold schwarzeneger"),
        ("see AMELIE!", "Amélie", "AMELIE"),
        ("old spiderman films", "Spider-Man", "spiderman"),
        ("买红鞋42码", "红鞋", "红鞋"),
        ("tom hanks tom cruise", "Tom Hanks", "tom hanks"),
    ],
)
def test_misspelt_and_partial_values_match(query, value, expected):
    assert found(query, value) == [(expected, 0)]


def test_near_misses_do_not_match():
    assert found("films of 2001", "2002") == []
    assert found("a movie", "Scary Movie", common=["movie"]) == []


def test_tied_slots_both_stay():
    assert found("by woody allen", "Woody Allen", "woody allen", "Tim Allen") == [
        ("woody allen", 0),
        ("woody allen", 1),
    ]
