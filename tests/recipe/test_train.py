import json
import re
import shutil
from pathlib import Path

import pytest

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.data.tokenizer import Tokenizer
from hucrf.recipe import config
from hucrf.recipe.workdir import claim
from hucrf.training import fit, pretraining

LABELLED = EXAMPLE / "labelled.txt"


def test_what_a_work_directory_holds(workdir):
    assert json.loads((workdir / "config.json").read_text())["train"]["trainer"] == "adagrad"
    assert json.loads((workdir / "model.json").read_text())["format"] == 1
    assert len(list(workdir.glob("*.safetensors"))) == 1
    assert not (workdir / "checkpoints").exists()  # so short a run needs none
    assert (workdir / "metrics.jsonl").stat().st_size


def test_another_run_is_refused_until_overwritten(workdir, tmp_path):
    copy = shutil.copytree(workdir, tmp_path / "run")
    before = (copy / "model.json").read_bytes()
    with pytest.raises(hucrf.InputError, match=r"seed was 0 and is now 3; --labelled changed"):
        hucrf.train(EXAMPLE / "held_out.txt", workdir=copy, seed=3)
    with pytest.raises(hucrf.InputError, match="no column 'typo'"):
        hucrf.train(
            LABELLED,
            workdir=copy,
            catalog={"a": ["b"]},
            options=hucrf.ReadOptions(map={"typo": "x"}),
            overwrite=True,
        )
    hucrf.train(LABELLED, workdir=copy)
    assert (copy / "model.json").read_bytes() == before
    hucrf.train(LABELLED, workdir=copy, seed=3, overwrite=True)
    assert (copy / "model.json").read_bytes() != before
    assert len(list(copy.glob("*.safetensors"))) == 1


def test_a_full_disk_spares_the_previous_model(workdir, tmp_path, monkeypatch, tagger):
    copy = shutil.copytree(workdir, tmp_path / "run")
    other = hucrf.train(LABELLED, seed=3)

    room = [None]

    def fsync(_):
        if not room:
            raise OSError(28, "No space left on device")
        room.pop()

    monkeypatch.setattr("os.fsync", fsync)
    with pytest.raises(hucrf.InputError, match=r"model\.json: No space"):
        other.save(copy)
    monkeypatch.undo()
    assert hucrf.Tagger.load(copy).tag(["tom hanks"]) == tagger.tag(["tom hanks"])


def test_other_files_are_not_overwritten(write):
    path = write("{}", "config.json")
    with pytest.raises(hucrf.InputError, match=r"already holds config\.json"):
        hucrf.train(LABELLED, workdir=path.parent)


def test_two_runs_cannot_share_a_directory(tmp_path):
    with claim(tmp_path), pytest.raises(hucrf.InputError, match="in use"):
        hucrf.train(LABELLED, workdir=tmp_path)


def test_only_empty_queries_are_no_data(tmp_path):
    with pytest.raises(hucrf.InputError, match="no data"):
        hucrf.train([{"text": " ", "spans": []}], workdir=tmp_path / "run")
    assert not (tmp_path / "run").exists()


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
    ("changes", "message"),
    [
        ({"train.epoch": 3}, "did you mean 'train.epochs'"),
        ({"patience": 3}, "did you mean 'train.patience'"),
        ({"train.epochs": "many"}, "takes a value such as"),
        ({"train.epochs": -1}, "not -1"),
        ({"dropout": {"feature": 1}}, "but not, 1"),
        ({"train.trainer": "sgd"}, "one of adagrad"),
        ({"features.ngrams": (1, 2)}, "such as"),
        ({"model.direct": False}, "model.hidden"),
    ],
)
def test_wrong_settings_are_named(changes, message):
    with pytest.raises(hucrf.InputError, match=message):
        config.resolve("fast", changes)


@pytest.mark.parametrize(
    ("name", "least"), [("mit_movie", 0.857), ("mit_restaurant", 0.771), ("queryner", 0.513)]
)
def test_the_defaults_match_crfsuite_on_real_data(data, name, least):
    tagger = hucrf.train(hucrf.datasets.load(name, "train"))
    test = hucrf.datasets.load(name, "test")
    f1 = tagger.evaluate(test).f1
    assert f1 >= least
    assert hucrf.score(test, tagger.tag([r.text for r in test])).f1 == pytest.approx(f1, abs=0.002)


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[2].glob("configs/*.py")), ids=lambda p: p.stem
)
def test_each_config_file_is_valid(path):
    changed = config.resolve("fast", config.read_file(path)) != config.resolve("fast")
    assert changed == (path.stem != "fast")
    assert re.search(r"Expected .*\d\.\d.*(hucrf train|python -m)", path.read_text(), re.DOTALL)


def test_pretraining_keeps_only_the_input_weights():
    settings = config.resolve("hucrf_plus", {"model.units": 16, "pretrain.classes": 4})
    records = hucrf.read_labelled(LABELLED)
    texts = ["noir classics to stream", *(record.text for record in records)] * 2
    before, _ = fit.prepare(records, settings, Tokenizer(), None, texts)
    after = pretraining.pretrain(before, texts, settings)
    assert [
        name for name, value in before.params.items() if (after.params[name] != value).any()
    ] == ["hidden"]
    assert "classics" in after.featurizer.vocabularies["word"]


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
