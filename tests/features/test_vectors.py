import shutil

import numpy as np
import pytest
import safetensors.numpy
import tokenizers

import hucrf
from hucrf.features import vector_sources
from hucrf.models import by_word

GLOVE = "red 1 0 0\nblue 0.9 0.1 0\ncrimson 1 0.1 0\nhat 0 1 0\nshoe 0 0.9 0.1\nscarf 0 1 0.1\n"


@pytest.fixture
def encoder(tmp_path):
    pieces = {"[UNK]": 0, "red": 1, "blue": 2, "hat": 3, "shoe": 4, "##s": 5}
    table = np.random.default_rng(0).normal(size=(6, 4)).astype("float32")
    folder = tmp_path / "encoder"
    folder.mkdir()
    rules = tokenizers.Tokenizer(tokenizers.models.WordPiece(pieces, unk_token="[UNK]"))
    rules.save(str(folder / "tokenizer.json"))
    safetensors.numpy.save_file(
        {"embeddings.word_embeddings.weight": table}, folder / "model.safetensors"
    )
    return folder, table - table.mean(0)


def test_a_word_is_the_sum_of_its_pieces(encoder):
    folder, table = encoder
    expected = table[3] + table[5]
    found = vector_sources.load(str(folder), 4).embed(["hats"])[0]
    np.testing.assert_allclose(found, expected / np.linalg.norm(expected), atol=2e-3)


@pytest.mark.parametrize("header", ["", "6 3\n"])
def test_an_unlisted_word_is_near_those_spelt_like_it(write, header):
    vectors = vector_sources.load(str(write(header + GLOVE)), 2)
    unseen, crimson, scarf = vectors.embed(["crimsons", "Crimson", "scarf"])
    assert unseen @ crimson > 0.9 > 0 > unseen @ scarf


def test_a_short_row_is_named(write):
    with pytest.raises(hucrf.InputError, match=":2: expected a word and 3 numbers"):
        vector_sources.load(str(write("red 1 0 0\nblue 1 0\n")), 2)


def test_vectors_carry_labels_to_unseen_words_and_travel_with_the_model(write, tmp_path):
    path = write(GLOVE, "source/glove.txt")
    labels = {"red": "color", "blue": "color", "hat": "item", "shoe": "item"}
    records = [{"tokens": [word], "tags": [f"B-{label}"]} for word, label in labels.items()] * 10
    features = {"vectors": path, "prefixes": (), "suffixes": ()}
    hucrf.train(records, config={"features": features}, workdir=tmp_path / "run")
    shutil.rmtree(path.parent)
    results = hucrf.Tagger.load(tmp_path / "run").tag(["crimson", "scarf"])
    assert [result.spans[0].label for result in results] == ["color", "item"]


@pytest.mark.slow
@pytest.mark.parametrize("lexicon", [None, {"color": ["red"]}])
def test_folding_vectors_by_word_changes_no_answer(encoder, lexicon, monkeypatch):
    records = [{"tokens": ["red", "hats"], "tags": ["B-color", "B-item"]}] * 4
    config = {"features.vectors": encoder[0], "model.units": 8, "train.epochs": 5}
    tagger = hucrf.train(records, preset="accurate", config=config, lexicon=lexicon)
    assert tagger._tagging.scorer.maps
    monkeypatch.setattr(by_word, "fold", lambda *unfolded: by_word.Folded(*unfolded, {}))
    taggers = tagger, hucrf.Tagger(tagger._model)
    found, expected = (each.tag(["blue shoes red"], nbest=1)[0].spans for each in taggers)
    assert expected
    assert [span[:4] for span in found] == [span[:4] for span in expected]
    np.testing.assert_allclose(
        [s.probability for s in found], [s.probability for s in expected], 1e-4
    )
