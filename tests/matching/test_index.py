import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hucrf.data.synonyms import Alias
from hucrf.matching import usage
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


def likelihood(index, text):
    return max(candidate.likelihood for candidate in index.look_up(text))


def test_titles_show_that_a_word_is_ordinary(shop):
    assert shop.fields == ("brand", "colour")
    assert likelihood(shop, "door guard") > 0.8
    assert likelihood(shop, "halden") > 0.8
    assert all(candidate.likelihood < 0.05 for candidate in shop.look_up("door"))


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
