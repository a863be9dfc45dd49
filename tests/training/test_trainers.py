import json
import logging
import random

import jax
import numpy as np
import pytest

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.training import checkpoints

LABELLED = EXAMPLE / "labelled.txt"


def weights(tagger):
    return np.concatenate([value.ravel() for _, value in sorted(tagger._model.params.items())])


def metrics(folder):
    return [json.loads(line) for line in (folder / "metrics.jsonl").read_text().splitlines()]


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"train.trainer": "perceptron"},
        {
            "train.trainer": "perceptron",
            "model": {"hidden": "binary", "units": 40, "direct": False},
        },
        {
            "train.trainer": "lbfgs",
            "train.l2": 0.1,
            "model": {"hidden": "binary", "units": 16, "direct": False},
        },
        {"model": {"hidden": "binary", "units": 16, "direct": False, "coupled": True}},
        {"model": {"hidden": "layers", "units": 16}},
    ],
)
def test_each_scorer_and_trainer_fits_its_data(changes, tmp_path):
    hucrf.train(
        LABELLED,
        config={"features.context": False, "dropout.feature": 0, "train.effort": 2, **changes},
        workdir=tmp_path,
    )
    assert hucrf.Tagger.load(tmp_path).evaluate(LABELLED).f1 > 0.95


def test_the_seed_decides_the_model(tagger):
    assert (weights(hucrf.train(LABELLED)) == weights(tagger)).all()
    assert not np.array_equal(weights(hucrf.train(LABELLED, seed=1)), weights(tagger))


@pytest.mark.slow
def test_partial_labels_add_up_and_weights_count():
    rows = [("B-color ?", 1), ("? B-item", 1), ("B-item ?", 0.05), ("? B-color|B-item", 1)]
    records = [{"tokens": ["red", "hat"], "tags": t.split(), "weight": w} for t, w in rows]
    assert [s.label for s in hucrf.train(records).tag(["red hat"])[0].spans] == ["color", "item"]
    records[2]["weight"] = 20
    assert [s.label for s in hucrf.train(records).tag(["red hat"])[0].spans] == ["item", "item"]


@pytest.mark.slow
def test_huge_scores_fall_back_to_log_space(tmp_path):
    rng = np.random.default_rng(0)
    signs = rng.choice([-1, 1], (40, 3))
    tags = np.where(signs > 0, "B-x", "O")
    tags[:, 2] = np.where((signs[:, 1:] > 0).all(1), "I-x", tags[:, 2])
    records = [
        {"tokens": ["_"] * 3, "tags": list(row), "vectors": 1e4 * s[:, None]}
        for row, s in zip(tags, signs, strict=True)
    ]
    tagger = hucrf.train(records, workdir=tmp_path)
    assert np.isfinite([line["loss"] for line in metrics(tmp_path)]).all()
    (span,) = tagger.tag(["_ _ _"], vectors=[[[-1e4], [1e4], [-1e4]]])[0].spans
    assert span[:3] == (2, 3, "x")
    assert 0 < span.probability <= 1
    with pytest.raises(hucrf.InputError, match=r"shape \(3, 1\)"):
        tagger.tag(["_ _ _"], vectors=[[[1.0]]])
    with pytest.raises(hucrf.InputError, match="trained with vectors"):
        tagger.tag(["_"])


def test_early_stopping_keeps_the_best_epoch(tmp_path):
    dev = [*hucrf.read_labelled(EXAMPLE / "held_out.txt")]
    config = {"train.epochs": 200, "train.patience": 2}
    tagger = hucrf.train(LABELLED, dev=dev, config=config, workdir=tmp_path)
    scores = [line["dev_f1"] for line in metrics(tmp_path)]
    assert len(scores) < 200
    assert tagger.evaluate(dev).f1 == max(scores)


@pytest.mark.parametrize("trainer", ["adagrad", "lbfgs"])
def test_a_stopped_run_resumes_to_the_same_model(trainer, tmp_path, monkeypatch, caplog):
    config = {
        "train": {
            "trainer": trainer,
            "epochs": 5,
            "iterations": 40,
            "l2": 0.01,
            "checkpoint_seconds": 0,
        }
    }
    save, saved = checkpoints.Checkpoints.save, []

    def save_then_stop(self, step, *state):
        save(self, step, *state)
        saved.append(step)
        if len(saved) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints.Checkpoints, "save", save_then_stop)
    with pytest.raises(KeyboardInterrupt):
        hucrf.train(LABELLED, config=config, workdir=tmp_path)
    with caplog.at_level(logging.INFO, "hucrf"):
        resumed = hucrf.train(LABELLED, config=config, workdir=tmp_path)
    assert f"resuming from step {saved[1]}" in caplog.messages
    assert (weights(resumed) == weights(hucrf.train(LABELLED, config=config))).all()
    assert len(list(tmp_path.glob("checkpoints/*/_CHECKPOINT_METADATA"))) == 1
    epochs = [line["epoch"] for line in metrics(tmp_path)]
    assert epochs == list(range(1, len(epochs) + 1))


@pytest.mark.slow
def test_many_lengths_compile_once(caplog, tmp_path, monkeypatch):
    monkeypatch.setattr("hucrf.tagger.tagging._suits_an_accelerator", lambda _: True)
    rng = random.Random(0)
    rows = [rng.choices("abc", k=length) for length in range(1, 51)]
    records = [{"tokens": row, "tags": [f"B-{word}" for word in row]} for row in rows]
    live = len(jax.live_arrays())
    with jax.log_compiles():
        tagger = hucrf.train(records, config={"train.epochs": 80}, workdir=tmp_path)
        for row in rows:
            tagger.tag([" ".join(row)] * 9)
    assert metrics(tmp_path)[-1]["step"] >= 1000
    assert 0 < sum("Compiling jit(steps)" in message for message in caplog.messages) <= 1
    assert 0 < sum("Compiling jit(decode)" in message for message in caplog.messages) <= 2
    assert len(jax.live_arrays()) < live + 20
