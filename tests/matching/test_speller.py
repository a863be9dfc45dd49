import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rapidfuzz.distance import OSA

from hucrf.matching import speller as spellers
from hucrf.matching.kinds import Kind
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


def candidates(speller, typed):
    """Each other word's probability, kind and edits, in the speller's order."""
    (row,) = speller.read([typed])
    rows = zip(*(row[n][1:] for n in ("words", "probabilities", "kinds", "edits")), strict=True)
    return {speller.words[number]: rest for number, *rest in rows if number >= 0}


@settings(max_examples=200)
@given(st.lists(st.text("abc", min_size=3, max_size=8), min_size=2, max_size=6, unique=True))
def test_candidates_are_those_of_a_scan_of_the_vocabulary(words):
    typed, *known = words
    found = candidates(Speller.build(dict.fromkeys(known, 1), {}), typed)
    for word in known:
        edits, reach = OSA.distance(word, typed), 1 + (len(typed) >= 6)
        if word.startswith(typed) or (edits <= reach and word[0] == typed[0]):
            assert word in found
        elif edits > 2:
            assert word not in found
        if word in found and found[word][1] != Kind.PREFIX:
            assert found[word][2] == edits
    probabilities = [probability for probability, *_ in found.values()]
    assert probabilities == sorted(probabilities, reverse=True)


def test_odds_follow_the_counts_and_fall_with_each_edit():
    found = candidates(Speller.build({"basket": 30, "casket": 10, "mascot": 10}, {}), "masket")
    assert found["basket"][0] / found["casket"][0] == pytest.approx(3)
    assert found["casket"][0] / found["mascot"][0] == pytest.approx(100)


def test_only_the_five_likeliest_of_many_neighbours_are_kept():
    counts = {f"{letter}ight": count for count, letter in enumerate("lfmnrstw", 1)}
    found = candidates(Speller.build(counts, {}), "xight")
    assert list(found) == ["wight", "tight", "sight", "right", "night"]


def test_a_word_that_the_catalog_repeats_is_never_corrected():
    for count, corrected in ((1, "starring"), (2, "staring")):
        speller = Speller.build({"starring": 50_000, "staring": count}, {})
        assert speller.correct(["staring"]) == [corrected]


def test_words_that_were_run_together_are_cut_where_both_parts_are_likeliest():
    speller = Speller.build({"water": 90, "heater": 50, "wat": 2, "erheater": 2, "bathtub": 9}, {})
    assert speller.cuts(["waterheater", "bathtub", "waterzebra", "heatre"]) == [5, 0, 0, 0]
