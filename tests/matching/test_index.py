import collections
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hucrf.data.synonyms import Alias
from hucrf.matching import files, usage
from hucrf.matching.kinds import Kind
from hucrf.text.tokenizer import Tokenizer
from tests.shops import PRODUCTS, index_of

FILMS = [
    {"director": "Alfred Hitchcock", "actor": "Brad Pitt", "genre": "Thriller", "size": "1.5 l"},
    {"director": "Фёдор Бондарчук", "actor": "Ina", "genre": "红鞋", "size": "Nutella"},
]


@pytest.fixture(scope="module")
def shop():
    return index_of(PRODUCTS, aliases=[Alias("hb", "Halden Bay")])


def best(index, text):
    whole = [c for c in index.look_up(text) if (c.start, c.end) == (0, len(text))]
    return (whole[0].value, whole[0].kind) if whole else None


@pytest.mark.parametrize(
    ("text", "value", "kind"),
    [
        ("NORVALT", "Norvalt", Kind.WHOLE),
        ("halden", "Halden Bay", Kind.LEADING),
        ("vexom", "Vexomat", Kind.PREFIX),
        ("nrovalt", "Norvalt", Kind.MISSPELLED),
        ("haldne bay", "Halden Bay", Kind.MISSPELLED),
        ("haldenbay", "Halden Bay", Kind.RESPACED),
        ("nor valt", "Norvalt", Kind.RESPACED),
        ("quillons", "Quillon", Kind.INFLECTED),
        ("hb", "Halden Bay", Kind.ALIAS),
        ("brisk and stone", "Brisk+Stone", Kind.ALIAS),
    ],
)
def test_each_kind_of_match(shop, text, value, kind):
    assert best(shop, text) == best(pickle.loads(pickle.dumps(shop)), text) == (value, kind)


def test_surnames_other_scripts_and_near_misses():
    films = index_of(FILMS)
    assert best(films, "hitchcock") == ("Alfred Hitchcock", Kind.TRAILING)
    assert best(films, "федор бондрачук") == ("Фёдор Бондарчук", Kind.MISSPELLED)
    assert best(films, "нутелла") == ("Nutella", Kind.MISSPELLED)
    assert best(films, "红鞋") == ("红鞋", Kind.WHOLE)
    assert best(films, "1,5l")[0] == "1.5 l"
    assert [best(films, text) for text in ("15 l", "in a", "", "?", "\ud800")] == [None] * 5


@pytest.mark.parametrize("place", range(4))
def test_a_typo_in_any_word_makes_the_whole_value_misspelled(place):
    words = ["northern", "harbour", "trading", "company"]
    index = index_of([{"brand": " ".join(words)}, {"brand": "Quillon"}])
    words[place] = words[place][:2] + words[place][3:]
    assert best(index, " ".join(words)) == ("northern harbour trading company", Kind.MISSPELLED)


def likelihood(index, text):
    return max(candidate.likelihood for candidate in index.look_up(text))


def test_titles_show_that_a_word_is_ordinary(shop):
    assert shop.fields == ("brand", "colour")
    assert likelihood(shop, "door guard") > 0.8
    assert likelihood(shop, "halden") > 0.8
    (door,) = shop.matches(Tokenizer().split(["door"]), exact=True, every=True).likelihood
    assert door < 0.01
    assert shop.look_up("door") == []


def test_queries_show_that_a_word_is_ordinary_and_a_newer_catalog_keeps_that():
    films = [{"film": name} for name in ["Show", "Jaws", *(f"Film {n}" for n in range(500))]]
    queries = [f"show me {n}" for n in range(100)] + ["jaws"]
    assert likelihood(index_of(films), "show") > 0.7
    taught = index_of(films, queries)
    for index in (taught, usage.carried_over(taught, index_of([*films, {"film": "Me"}]))):
        assert likelihood(index, "show") < 0.1 < 0.7 < likelihood(index, "jaws")
    assert likelihood(index, "me") < 0.1


WORDS = st.lists(st.sampled_from(["a1", "b2x", "c3y", "d4z"]), min_size=1, max_size=4).map(" ".join)


@given(st.lists(WORDS, min_size=1, max_size=4, unique=True), st.lists(WORDS, max_size=3))
def test_exact_matches_are_those_of_enumeration(values, queries):
    index, tokens = index_of([{"x": v} for v in values], map={"x": "x"}), Tokenizer().split(queries)
    found = index.matches(tokens, every=True)
    found = found.select(index.is_whole(found))
    expected = [
        (tokens.bounds[number] + start, stop - start)
        for number, words in enumerate(map(str.split, queries))
        for start in range(len(words))
        for stop in range(start + 1, len(words) + 1)
        if " ".join(words[start:stop]) in values
    ]
    assert sorted(zip(found.first, found.length, strict=True)) == expected


VALUES = st.lists(WORDS, min_size=1, max_size=5)


@given(VALUES, WORDS)
def test_a_segment_names_the_values_that_it_starts_or_ends(values, query):
    index, words = index_of([{"x": v} for v in values], map={"x": "x"}), query.split()
    found = index.matches(Tokenizer().split([query]), exact=True, every=True)
    named = {}
    for first, length, entry in zip(found.first, found.length, found.entry, strict=True):
        numbers, shares = index.values_of(entry)
        named[first, first + length] = {index.values[number] for number in numbers}
        assert shares.sum() == pytest.approx(1)
    expected = collections.defaultdict(set)
    for start in range(len(words)):
        for stop in range(start + 1, len(words) + 1):
            size, segment = stop - start, words[start:stop]
            for value in values:
                if segment in (value.split()[:size], value.split()[-size:]):
                    expected[start, stop].add(value)
    assert named == expected


@given(VALUES, st.lists(WORDS, max_size=3))
def test_tokens_and_overlaps_are_those_of_enumeration(values, queries):
    index = index_of([{"x": v} for v in values], map={"x": "x"})
    found = index.matches(Tokenizer().split(queries), exact=True, every=True)
    covered = [set(range(f, f + n)) for f, n in zip(found.first, found.length, strict=True)]
    pairs = [(token, match) for match, own in enumerate(covered) for token in sorted(own)]
    assert list(zip(*found.tokens(), strict=True)) == pairs
    counted = index.is_whole(found)
    longer = [other for other, counts in zip(covered, counted, strict=True) if counts]
    overlapped = [any(own & o and len(o) > len(own) for o in longer) for own in covered]
    assert found.overlapped(counted).tolist() == overlapped


@given(VALUES)
def test_words_are_counted_as_the_first_of_a_value_or_a_later_one(values):
    index, words = index_of([{"x": v} for v in values], map={"x": "x"}), ["a1", "b2x", "new"]
    split = [value.split() for value in values]
    expected = [
        [sum(own[0] == word for own in split), sum(own[1:].count(word) for own in split)]
        for word in words
    ]
    assert index.word_counts(words)[:, 0].tolist() == expected
    assert dict(index.commonest("x", 9)) == collections.Counter(values)


def test_a_saved_index_has_every_array(shop, tmp_path):
    files.save(shop, tmp_path)
    opened = files.load(tmp_path)
    np.testing.assert_equal(opened.arrays, shop.arrays)
    assert opened.look_up("haldne bay hb") == shop.look_up("haldne bay hb") != []
