import collections
import dataclasses

import pytest

import hucrf
from hucrf.data.synonyms import Alias
from hucrf.generation import from_records, from_synonyms, noise, swapping, variants
from hucrf.text.tokenizer import Tokenizer
from tests.shops import BRANDS, PRODUCTS, TYPES, index_of

LABELLED = hucrf.read_labelled(
    [{"text": "Show Norvalt hammers now", "spans": [[5, 12, "brand"], [13, 20, "type"]]}]
)


def test_variants_keep_their_labels_and_offsets():
    copies, parents = variants.vary(LABELLED, 2000, seed=0)
    texts = {copy.text for copy in copies}
    assert {"Norvalt hammers", "show norvalt hammers now", "Norvalt hamm"} <= texts
    assert any("Norvalt" not in text and text.startswith("Show N") for text in texts)
    assert set(parents) == {0}
    for copy in copies:
        assert [span.label for span in copy.spans] == ["brand", "type"]
        assert all(copy.text[span.start : span.end] == span.text for span in copy.spans)
    assert {c.text for c in variants.vary(LABELLED, 20, 0, True)[0]} == {"show norvalt hammers now"}


def test_only_listed_values_are_swapped():
    swapped, _ = swapping.swap(LABELLED, index_of(PRODUCTS), 50, seed=0)
    assert {record.spans[1].text for record in swapped} == {"hammers"}
    assert {"Quillon", "Halden Bay"} <= {record.spans[0].text for record in swapped}


def test_generated_queries_take_types_from_titles_and_stop_at_link_words():
    index = index_of(PRODUCTS, map={"name": "type", "brand": "brand"})
    titles = {number: product["name"] for number, product in enumerate(PRODUCTS)}
    made = from_records.generate(index, titles, Tokenizer().split([]), [], 600, seed=0)
    spans = {(span.label, span.text) for record in made for span in record.spans}
    assert {("type", "hammer"), ("type", "garden hose"), ("brand", "halden")} <= spans
    words = {word for label, text in spans if label == "type" for word in text.split()}
    assert not words & {"in", "20", *map(str.lower, BRANDS)}
    assert len(words - set(" ".join(TYPES).split())) > 10  # typos


def test_partial_and_very_long_queries_are_not_copied():
    (record,) = LABELLED
    others = [
        dataclasses.replace(record, partial=True),
        dataclasses.replace(record, text=record.text + " please" * 30),
    ]
    assert set(variants.vary([*others, record], 50, seed=0)[1]) == {2}
    assert variants.vary(others, 50, seed=0) == ([], [])


def test_only_codes_inside_spans_are_respelled():
    records = hucrf.read_labelled([{"text": "a 64gb card, not 8gb", "spans": [[2, 6, "size"]]}])
    (copy,), parents = variants.respell_codes([*LABELLED, *records], 9, seed=0)
    assert (copy.text, copy.spans[0].text, parents) == ("a 64 gb card, not 8gb", "64 gb", [1])


def test_common_values_are_swapped_in_more_often_but_less_than_in_proportion():
    index = index_of([{"brand": "Norvalt"}] * 100 + [{"brand": "Quillon"}] * 10)
    swapped, _ = swapping.swap(LABELLED, index, 5000, seed=0)
    counts = collections.Counter(record.spans[0].text for record in swapped)
    assert counts["Norvalt"] / counts["Quillon"] == pytest.approx(10**0.7, rel=0.12)


FILMS = [
    {"director": f"{name}ov", "genre": f"{name}ish", "studio": f"{name}mount"}
    for name in ("aber", "corin", "dunst", "ferra", "galin", "holm")
]


def generated(labelled, seed=0):
    return from_records.generate(index_of(FILMS), {}, Tokenizer().split([]), labelled, 600, seed)


def test_the_values_of_a_generated_query_belong_to_one_record(monkeypatch):
    monkeypatch.setattr(noise.NoiseModel, "apply", lambda _, phrases, rng: phrases)
    made = generated([])
    for record in made:
        named = {span.label: span.text for span in record.spans}
        assert named
        assert any(named.items() <= film.items() for film in FILMS)
    assert {len(record.spans) for record in made} == {1, 2, 3}
    assert made == generated([]) != generated([], seed=1)


def test_fields_are_named_about_as_often_as_the_labels_name_them():
    labelled = hucrf.read_labelled(
        [{"text": "holmish", "spans": [[0, 7, "genre"]]}] * 18
        + [{"text": "holmov", "spans": [[0, 6, "director"]]}] * 2
    )
    counts = collections.Counter(span.label for r in generated(labelled) for span in r.spans)
    assert counts["genre"] > 2 * counts["director"] > 3 * counts["studio"] > 0


def test_a_synonym_is_labelled_only_if_it_leads_to_one_slot():
    index = index_of([{"director": "Ray", "title": "Ray", "genre": "Horror"}, *FILMS])
    synonyms = [Alias("Scary", "horror"), Alias("sr", "Ray"), Alias("nil", "nothing")]
    alone, after, before = from_synonyms.generate(index, synonyms, seed=0)
    assert alone.spans == [hucrf.Span(0, 5, "genre", "scary")]
    assert after.spans[1][2:] == before.spans[0][2:] == alone.spans[0][2:]
    assert "genre" not in (after.spans[0].label, before.spans[1].label)
    (of_a_field, *_) = from_synonyms.generate(index, [Alias("sr", "Ray", "director")], seed=0)
    assert of_a_field.spans[0].label == "director"


def test_a_typo_of_a_value_is_never_taught_as_an_ordinary_word():
    typed = [f"cheap corinov {year}" for year in range(1950, 2000)] + ["corniov", "cheap corniov"]
    index = index_of(FILMS, typed)
    made = from_records.generate(index, {}, Tokenizer().split(typed), [], 600, seed=0)
    words = collections.Counter(word for record in made for word in record.text.split())
    words.subtract(word for record in made for span in record.spans for word in span.text.split())
    assert words["cheap"] > 0 == words["corniov"]


@pytest.mark.parametrize(
    ("typed", "written"), [("by somebody", "aber ov"), ("By Some-Body", "Aber-Ov")]
)
def test_values_are_written_with_the_capitals_and_marks_of_real_queries(typed, written):
    index, queries = index_of([{"director": "Aber-Ov"}, *FILMS]), Tokenizer().split([typed] * 5)
    made = from_records.generate(index, {}, queries, [], 300, seed=0)
    spans = {span.text for record in made for span in record.spans}
    assert spans & {"aber ov", "aber-ov", "Aber Ov", "Aber-Ov"} == {written}
