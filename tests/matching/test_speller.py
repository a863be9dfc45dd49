from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import OSA

from hucrf.matching import speller as spellers
from hucrf.matching.speller import Speller

SPELLER = Speller.build({"Йогурт": 50, "thriller": 90, "staring": 1, "x100": 9}, {"starring": 40})


def test_typos_take_the_usual_spelling_in_their_own_case():
    typed = ["thriler", "Thirller", "THRILL", "йогрут", "иогурт"]
    assert SPELLER.respell(typed) == ["thriller", "Thriller", "THRILLER", "йогурт", "иогурт"]


def test_known_words_codes_and_new_words_stay():
    typed = ["starring", "x101", "zebra", "?", "a" * 5000]
    assert SPELLER.respell(typed) == typed
    assert Speller.build({}, {}).respell(typed) == typed


@given(st.lists(st.text("abcя", min_size=3, max_size=8), min_size=2, max_size=6, unique=True))
def test_no_word_one_edit_away_is_missed(words):
    typed, *known = words
    speller = Speller.build(dict.fromkeys(known, 1), {})
    (row,) = speller.read([typed])
    read = {speller.words[number] for number in row["words"] if number >= 0}
    assert {word for word in known if OSA.distance(word, typed) == 1} <= read
    assert abs(row["probabilities"].sum() - 1) < 1e-5


def test_endless_new_words_do_not_fill_memory(monkeypatch):
    monkeypatch.setattr(spellers, "_CACHED_WORDS", 50)
    speller = spellers.Speller(SPELLER.arrays)
    for number in range(200):
        assert speller.respell([f"w{number}", "thriler"]) == [f"w{number}", "thriller"]
    assert len(speller._cache) <= 50


def test_a_correction_does_not_trade_one_ending_for_another():
    counts = {"moving": 40, "movie": 2, "panel": 900, "panels": 200, "parmesan": 50, "the": 400_000}
    typed = ["movies", "paneks", "parmes", "moviing"]
    assert Speller.build(counts, {}).correct(typed) == ["movies", "panels", "parmesan", "moving"]
