import hucrf
from hucrf.generation import from_records, swapping, variants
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
