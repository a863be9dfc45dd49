"""Queries typed in other ways than the labelled ones get the same spans."""

import random
import re
from pathlib import Path

import pytest

import hucrf
from hucrf.data.tokenizer import fit_tokenizer
from hucrf.data.writing import as_pretty
from hucrf.text.tokenizer import Tokenizer

EXPORTS = Path(__file__).parent / "exports"
TEMPLATES = [
    "films with {actor}",
    "{actor} comedies",
    "is {actor} in any thriller",
    "show me {director} movies",
    "flights to {city} tomorrow",
    "hotels in {city}",
    "hotels in the centre",
    "films with subtitles",
    "show me scary movies",
]


@pytest.fixture(scope="module")
def gadgets():
    return hucrf.train(EXPORTS / "gadgets.txt", catalog=EXPORTS / "gadgets.csv")


@pytest.mark.slow
@pytest.mark.parametrize(
    "expected",
    [
        "[norda]brand’s new [phone]product",
        "[NORDA]brand'S NEW [PHONE]product",
        "[quillon]brand [qh 2000zm4]model",
        "[quillon]brand [qh–2000zm4]model",
        "[velto]brand [mb 77]model",
        "[phone]product [128 gb]size",
        "[phone]product under [50$]price",
        "[55”]size [monitor]product",
        "[55'']size [monitor]product",
    ],
)
def test_marks_codes_and_units(gadgets, expected):
    text = re.sub(r"\[|\][a-z]+", "", expected)
    for count in (1, 200):  # few queries and many take different paths
        assert as_pretty(*gadgets.tag([text] * count)[0][:2]) == expected


def test_look_alike_marks_change_the_tokens_of_new_models_only():
    text = "NORDA’S 55” qh–20"
    new = fit_tokenizer(hucrf.read_labelled([{"text": "lee's", "spans": [[0, 3, "x"]]}]))
    assert new.split([text]).strings(0) == ["NORDA", "'S", "55", '"', "qh-20"]
    assert new.split([text]).offsets(0) == [(0, 5), (5, 7), (8, 10), (10, 11), (12, 17)]
    stored = {key: value for key, value in new.to_json().items() if key != "normalizes"}
    old = Tokenizer.from_json(stored).split([text])
    assert old.strings(0) == ["NORDA’S", "55", "”", "qh", "–", "20"]


def with_new_names(count, seed, case=str):
    rng = random.Random(seed)

    def name():
        syllables = range(rng.randint(2, 4))
        return "".join(rng.choice("bdgklmnprstv") + rng.choice("aeiou") for _ in syllables).title()

    records = []
    for template in rng.choices(TEMPLATES, k=count):
        before, label, after = [*re.split("[{}]", template), "", ""][:3]
        value = " ".join(name() for _ in range(rng.randint(1, 2))) if label else ""
        spans = [[len(before), len(before + value), label]] if label else []
        records.append({"text": case(before + value + after), "spans": spans})
    return records


@pytest.mark.slow
@pytest.mark.parametrize("count", [150, 3000])
def test_a_model_of_cased_text_finds_new_names_in_lower_case(count):
    tagger = hucrf.train(with_new_names(count, 0))
    assert tagger.evaluate(with_new_names(300, 1, str.lower)).f1 > 0.95
