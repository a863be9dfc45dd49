"""What each trainer's settings do to its updates."""

import dataclasses

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import hucrf
from hucrf.config.loading import resolve
from hucrf.config.settings import Dropout, TrainSettings
from hucrf.models import scorer
from hucrf.text.tokenizer import Tokenizer
from hucrf.training import fit, loop, narrowing, objective, stepping
from hucrf.training.examples import Examples
from hucrf.training.lattices import build
from hucrf.training.perceptron import Perceptron
from tests.training.test_objective import FULL, prepared


def examples_of(rows, config):
    records = hucrf.read_labelled([{"tokens": t.split(), "tags": tags.split()} for t, tags in rows])
    return fit.prepare(records, config, Tokenizer())


def first_step(trainer, model, batch):
    step = jax.jit(trainer.step, static_argnums=3)
    return trainer.weights(step(trainer.init(model.params), batch, np.uint32(0), False)[0])


def test_adagrad_divides_by_the_gradients_size_and_shares_it_with_related_tags():
    # With no weights, `O` and `B-b` tie on the one token, so their gradients are 1/2 and -1/2.
    model, batch = prepared([("hat", "B-b", 1.0)], {"features.context": False}, scale=0.0)
    config = resolve("fast", {"dropout.feature": 0, "train.softmax_margin": 0})
    trainer = dataclasses.replace(
        fit.adagrad_of(model.architecture, False, config), recall_margin=0
    )
    table = first_step(trainer, model, batch)["direct"]
    step, sharing = 0.3 * 0.5 / np.sqrt(0.1 + 2 * 0.5**2), 0.8
    assert model.architecture.labels.tags[:3] == ("O", "B-b", "I-b")
    expected = step * np.array([-1, 1 + 1.25 * sharing, sharing])
    assert_allclose(table[table[:, 1].argmax(), :3], expected, rtol=1e-4)


def test_the_recall_margin_goes_only_to_a_wrong_outside_tag():
    model, batch = prepared([("hat now", "B-b O", 1.0)], scale=0.0)
    plain = jax.jit(scorer.score, static_argnums=0)(model.architecture, model.params, batch.inputs)
    raised = objective.with_margin(plain, batch, 2.0, 5.0)
    gains = np.asarray(raised.unary)[0, 1:3, :2] - np.asarray(plain.unary)[0, 1:3, :2]
    assert gains.tolist() == [[7, 0], [0, 2]]


def test_the_perceptron_scales_the_steps_of_its_transitions():
    model, batch = prepared(FULL, {"features.context": False}, scale=0.0)
    settings = TrainSettings(), TrainSettings(transition_step_scale=3.0)
    plain, scaled = (
        first_step(Perceptron(model.architecture, each, Dropout(feature=0.0)), model, batch)
        for each in settings
    )
    assert plain["transitions"].any()
    assert_allclose(scaled["transitions"], 3 * plain["transitions"])
    assert_allclose(scaled["direct"], plain["direct"])


@pytest.mark.parametrize(("late", "counts"), [(False, [1, 1, 1, 1]), (True, [1, 7, 19, 37])])
def test_the_perceptrons_lazy_average_is_the_mean_of_its_steps(late, counts):
    model, batch = prepared(FULL, {"features.context": False}, scale=0.0)
    settings = TrainSettings(margin=50.0, late_average=late)
    trainer = Perceptron(model.architecture, settings, Dropout(feature=0.0))
    step, state, tables = jax.jit(trainer.step, static_argnums=3), trainer.init(model.params), []
    for _ in counts:
        state = step(state, batch, np.uint32(0), False)[0]
        tables.append(np.array(state.params["direct"]))
    assert not np.allclose(tables[0], tables[-1])
    assert_allclose(trainer.weights(state)["direct"], np.average(tables, 0, counts), atol=1e-5)


@pytest.mark.parametrize(
    ("averaging", "expected"), [(True, (1 + 8 + 27) / (1 + 4 + 9)), (False, 3)]
)
def test_the_average_counts_each_snapshot_by_the_square_of_its_step(
    averaging, expected, monkeypatch
):
    model, examples = examples_of([("hat", "B-b")], resolve("fast"))

    class Counter:
        init = weights = staticmethod(dict)
        architecture = model.architecture

    def advance(trainer, state, examples, block, *_):
        return {"count": state["count"] + len(block)}, 0.0

    monkeypatch.setattr(stepping, "advance", advance)
    settings, start = TrainSettings(epochs=3, averaging=averaging), np.zeros(1, np.float32)
    found = loop.run(Counter(), {"count": start}, examples, settings, 0, loop.Hooks())
    assert found["count"] == pytest.approx([expected])


@pytest.mark.slow
def test_lbfgs_takes_visits_for_weights():
    config = resolve("fast", {"train.trainer": "lbfgs", "train.iterations": 5})
    model, examples = examples_of([("hat", "B-a"), ("hat", "B-b")], config)
    counts = np.array([1, 4], np.float32)
    visited, weighted = (
        fit.fit(model, dataclasses.replace(examples, **{name: counts}), config).params["direct"]
        for name in ("visits", "weights")
    )
    assert np.ptp(weighted[:, [1, 3]], axis=1).max() > 0.01
    assert_allclose(visited, weighted, atol=1e-5)


def test_narrowing_leaves_weak_tokens_the_tags_that_a_first_model_finds_plausible(tagger):
    first, tags = tagger._model, tagger._model.architecture.labels.tags
    records = hucrf.read_labelled([{"tokens": ["from", "1994"], "tags": ["?", "?"]}] * 2)
    lattices = build(records, first.tokenizer, first.architecture.labels)
    examples = Examples.of(first.featurizer, lattices, np.ones(2))
    narrowed = narrowing.narrow(first, examples, np.array([True, False]), 0.2).lattices
    allowed = narrowed.sets[narrowed.ids]
    assert [[tags[n] for n in row.nonzero()[0]] for row in allowed[:2]] == [["O"], ["B-year"]]
    assert (allowed[2:] == lattices.sets[lattices.ids[2:]]).all()
