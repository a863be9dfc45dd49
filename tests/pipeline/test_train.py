import pytest

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.config import loading
from hucrf.text.tokenizer import Tokenizer
from hucrf.training import fit, pretraining

LABELLED = EXAMPLE / "labelled.txt"


def test_only_empty_queries_are_no_data(tmp_path):
    with pytest.raises(hucrf.InputError, match="no data"):
        hucrf.train([{"text": " ", "spans": []}], workdir=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_a_lexicon_tells_unseen_words_apart(write):
    colors, items = (
        ["red", "blue", "green", "pink", "teal"],
        ["hat", "shoe", "coat", "sock", "belt"],
    )
    records = [
        {"tokens": [w], "tags": [t]} for ws, t in ((colors, "B-c"), (items, "B-i")) for w in ws[:4]
    ]
    lexicons = [
        write("\n".join(colors), "color.txt"),
        write("".join(f"{w}\titem\n" for w in items)),
    ]
    results = hucrf.train(records, lexicon=lexicons).tag(["teal", "belt"])
    assert [result.spans[0].label for result in results] == ["c", "i"]


@pytest.mark.parametrize(
    ("name", "least"), [("mit_movie", 0.857), ("mit_restaurant", 0.771), ("queryner", 0.513)]
)
def test_the_defaults_match_crfsuite_on_real_data(data, name, least):
    tagger = hucrf.train(hucrf.datasets.load(name, "train"))
    test = hucrf.datasets.load(name, "test")
    f1 = tagger.evaluate(test).f1
    assert f1 >= least
    assert hucrf.score(test, tagger.tag([r.text for r in test])).f1 == pytest.approx(f1, abs=0.002)


def test_pretraining_keeps_only_the_input_weights():
    settings = loading.resolve("hucrf_plus", {"model.units": 16, "pretrain.classes": 4})
    records = hucrf.read_labelled(LABELLED)
    texts = ["noir classics to stream", *(record.text for record in records)] * 2
    before, _ = fit.prepare(records, settings, Tokenizer(), texts)
    after = pretraining.pretrain(before, texts, settings)
    assert [
        name for name, value in before.params.items() if (after.params[name] != value).any()
    ] == ["hidden"]
    assert "classics" in after.featurizer.vocabularies["word"]


@pytest.mark.slow
def test_clusters_carry_labels_to_words_seen_only_in_raw_queries():
    colors, items = ["red", "blue", "teal"], ["hat", "shoe", "belt"]
    records = [
        {"tokens": [w], "tags": [t]} for ws, t in ((colors, "B-c"), (items, "B-i")) for w in ws[:2]
    ]
    raw = [f"{color} {item}" for color in colors for item in items]
    tagger = hucrf.train(records * 10, unlabelled=raw, config={"features.clusters": 2})
    assert [result.spans[0].label for result in tagger.tag(["teal", "belt"])] == ["c", "i"]


def test_the_accurate_preset_beats_the_fast_one_on_few_labels(data):
    train, test = (hucrf.datasets.load("mit_restaurant", split) for split in ("train", "test"))
    fast, accurate = (
        hucrf.train(train[::10], preset=p).evaluate(test).f1 for p in ("fast", "accurate")
    )
    assert accurate > fast + 0.01
