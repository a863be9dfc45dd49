import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import OSA

from hucrf.generation import codes, noise
from hucrf.generation.phrases import Phrase, phrases_of, record_of, restyled, spaced
from hucrf.matching.speller import Speller
from hucrf.text.tokenizer import Tokenizer

WORDS = st.text("abcdя7", min_size=1, max_size=9)
PHRASE = st.builds(
    Phrase, st.lists(WORDS, min_size=1, max_size=2).map(" ".join), st.sampled_from(["", "a", "b"])
)
QUERIES = st.lists(PHRASE, min_size=1, max_size=3).map(spaced)
GENERATORS = st.integers(0, 999).map(random.Random)


def text_of(phrases):
    return "".join(phrase.text for phrase in phrases)


@given(QUERIES)
def test_phrases_and_records_convert_without_loss(phrases):
    record = record_of(phrases, "here")
    assert record.text == text_of(phrases)
    spans = [Phrase(record.text[span.start : span.end], span.label) for span in record.spans]
    assert spans == [phrase for phrase in phrases if phrase.label]
    assert record_of(phrases_of(record), "here") == record


@given(QUERIES, GENERATORS)
def test_a_typo_is_one_edit_that_spares_digits_labels_and_the_edges_of_words(phrases, rng):
    typed = noise.with_typo(phrases, rng)
    assert [phrase.label for phrase in typed] == [phrase.label for phrase in phrases]
    assert OSA.distance(text_of(typed), text_of(phrases)) <= 1
    for word, new in zip(text_of(phrases).split(), text_of(typed).split(), strict=True):
        assert new == word or (len(word) >= 5 and new[0] == word[0])
        assert new.count("7") == word.count("7")


def test_every_kind_of_typo_is_made():
    typed = {noise.with_typo([Phrase("abcde")], random.Random(n))[0].text for n in range(300)}
    assert {"abde", "acbde", "abede", "abccde"} <= typed


def test_a_query_is_cut_only_inside_its_last_word_and_after_three_letters():
    query, short = spaced([Phrase("garden", "a"), Phrase("hammer", "b")]), [Phrase("garden hose")]
    cut = {text_of(noise.cut_short(query, random.Random(n))) for n in range(50)}
    assert cut == {"garden ham", "garden hamm", "garden hamme"}
    assert noise.cut_short(short, random.Random(0)) == short


def test_the_rates_are_those_of_the_queries_and_are_kept():
    speller = Speller.build({"thriller": 900, "western": 900}, {})
    queries = ["thirller"] * 4 + ["west"] * 2 + ["western"] * 4
    model = noise.NoiseModel.of(Tokenizer().split(queries), speller)
    assert (model.typos, model.cuts) == pytest.approx((0.4, 0.2), abs=0.01)
    assert noise.NoiseModel.of(Tokenizer().split(["western"]), speller) == noise.NoiseModel()

    rng, query = random.Random(0), [Phrase("western")]
    cut = [noise.NoiseModel(0, 0.3).apply(query, rng) != query for _ in range(2000)]
    assert sum(cut) / len(cut) == pytest.approx(0.3, abs=0.03)


@given(st.text("kx01-/ $.", max_size=8), GENERATORS)
def test_a_code_keeps_its_letters_and_digits_in_any_spelling(value, rng):
    def kept(text):
        return [character for character in text if character.isalnum()]

    assert kept(codes.rewritten(value, rng)) == kept(value)


@pytest.mark.parametrize(
    ("value", "spellings"),
    [
        ("kx-200", {"kx 200", "kx200"}),
        ("64 gb", {"64gb", "64-gb"}),
        ("$50", {"50$", "50 $"}),
        ("1990s", {"1990s"}),
        ("2nd", {"2nd"}),
    ],
)
def test_the_spellings_of_a_code(value, spellings):
    assert {codes.rewritten(value, random.Random(n)) for n in range(40)} == spellings


def test_a_value_takes_the_case_and_the_marks_of_the_queries():
    assert restyled("O'Dare Sci-Fi (2)", set("abc")) == "odare sci fi 2"
    assert restyled("O'Dare Sci-Fi (2)", set("Abc-'")) == "O'Dare Sci-Fi 2"
