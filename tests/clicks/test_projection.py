import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hucrf.clicks import projection
from hucrf.matching.index import Matches
from hucrf.text.tokenizer import Tokenizer

stretches = st.lists(
    st.tuples(st.integers(0, 7), st.integers(1, 3), st.integers(1, 20)),
    min_size=1,
    max_size=7,
    unique_by=lambda stretch: stretch[:2],
)


@given(stretches)
def test_the_segmentation_is_the_best_of_all(drawn):
    tokens = Tokenizer().split(["a b c d e", "f g h"])
    drawn = [s for s in drawn if s[0] + s[1] <= (5 if s[0] < 5 else 8)]
    first, length, gains = np.array(drawn, int).reshape(-1, 3).T
    found = Matches(first, length, np.arange(len(drawn)), *[gains] * 4)
    chosen = projection.best_segmentation(tokens, projection.Scored(found, gains.astype(float)))

    def is_disjoint(subset):
        covered = [first + n for first, length, _ in subset for n in range(length)]
        return len(covered) == len(set(covered))

    subsets = (s for n in range(len(drawn) + 1) for s in itertools.combinations(drawn, n))
    assert is_disjoint([drawn[number] for number in chosen.entry])
    assert gains[chosen.entry].sum() == max(
        sum(gain for *_, gain in subset) for subset in subsets if is_disjoint(subset)
    )


@pytest.fixture(params=["index", "trigrams"])
def found(request, run, write):
    def found(query, *values):
        record = {"id": "r"} | {f"slot{n}": value for n, value in enumerate(values)}
        log = json.dumps({"query": query, "id": "r"})
        flags = ["--catalog", write(json.dumps(record), "c"), "--clicks", write(log, "log")]
        if request.param == "trigrams":
            flags += ["--config.clicks.similarity=trigrams", "--config.clicks.least_likelihood=0"]
        lines = run("mine", *flags).out.splitlines()
        return [(s["text"], s["label"]) for line in lines for s in json.loads(line)["spans"]]

    return found


def test_one_exact_match_does_not_hide_the_others(found):
    spans = found("big 1988 with tom hanks", "Big", "1988", "Tom Hanks")
    assert spans == [("big", "slot0"), ("1988", "slot1"), ("tom hanks", "slot2")]


@pytest.mark.parametrize(
    ("query", "value", "expected"),
    [
        ("films by hitchcock please", "Alfred Hitchcock", "hitchcock"),
        ("with arnold schwarzeneger", "Arnold Schwarzenegger", "arnold schwarzeneger"),
        ("see AMELIE!", "Amélie", "AMELIE"),
        ("old spiderman films", "Spider-Man", "spiderman"),
        ("买红鞋42码", "红鞋", "红鞋"),
    ],
)
def test_misspelt_and_partial_values_match(found, query, value, expected):
    assert found(query, value) == [(expected, "slot0")]


def test_near_misses_do_not_match(found):
    assert found("films of 2001", "2002") == []


def test_the_cosine_on_a_worked_example():
    # " ab", "ab " against " ab", "abc", "bc ": one trigram is shared.
    assert projection.cosine("AB", "abc") == pytest.approx(1 / 6**0.5)
