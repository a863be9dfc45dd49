import dataclasses
import itertools
import json
import logging

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.config import loading
from hucrf.data import files
from hucrf.evaluation.calibration import Outcomes
from hucrf.models import scorer
from hucrf.semisupervised import decoding, rounds
from hucrf.tagger import posteriors
from hucrf.text.tokenizer import Tokenizer
from hucrf.training import fit, objective, vocabulary_growth

LABELLED, RAW = hucrf.read_labelled(EXAMPLE / "labelled.txt")[:30], EXAMPLE / "unlabelled.txt"
QUICK = {"rounds.sweeps": 10, "rounds.count": 2, "rounds.settled": 0}


def tiny(*rows):
    records = hucrf.data.labelled.read_source([{"tokens": list(w), "tags": t} for w, t in rows])
    return fit.prepare(records, loading.resolve("fast"), Tokenizer())


@pytest.mark.slow
def test_the_hinge_and_its_gradient_match_enumeration_and_it_switches_off():
    model, examples = tiny(("ab", ["B-x", "I-x"]), ("c", ["O"]))
    hinges, weights = np.array([0.7, 0.4], np.float32), np.array([0.5, 0], np.float32)
    examples = dataclasses.replace(examples, weights=weights, hinges=hinges)
    (batch,) = examples.batches(examples.plan(32, None))
    base = scorer.score(model.architecture, jax.device_put(model.params), batch.inputs)
    noise = np.random.default_rng(0).normal(size=base.unary.shape).astype(np.float32)

    def by_enumeration(unary):
        total = 0
        for start, gold, weight, hinge in [(1, (1, 2), 0.5, 0.7), (4, (0,), 0, 0.4)]:
            paths = itertools.product(range(3), repeat=len(gold))
            legal = [p for p in paths if (0, 2) not in itertools.pairwise((0, *p))]
            scores = jnp.array(
                [sum(unary[0, start + n, k] for n, k in enumerate(p)) for p in legal]
            )
            p = jax.nn.softmax(scores)[legal.index(gold)]
            total += -weight * jnp.log(p) + hinge * jnp.maximum(0, 1 - jnp.log(p / (1 - p)))
        return total

    for sure in (0, 6):
        noise[0, 4, 0] += sure
        potentials = base._replace(unary=base.unary + noise)
        found = objective.likelihood(potentials, batch, False, False)
        value, gradients = jax.value_and_grad(by_enumeration)(potentials.unary)
        assert float(found.loss) == pytest.approx(float(value), rel=1e-4)
        np.testing.assert_allclose(found.unary, gradients, atol=1e-4)
        assert bool(np.asarray(found.unary)[0, 4].any()) == (not sure)


@pytest.mark.slow
@pytest.mark.parametrize("hidden", ["none", "layers"])
def test_vocabulary_growth_changes_no_prediction(hidden):
    config = {"model.hidden": hidden, "model.units": 8, "dropout.word": 0.2, "train.epochs": 2}
    model = hucrf.train(LABELLED, config=config)._model
    tokens = model.tokenizer.split(files.read_lines(RAW)[:60])
    wider = vocabulary_growth.grow(model, tokens)
    assert wider.architecture.words > model.architecture.words
    found = posteriors.marginals(wider, tokens)
    np.testing.assert_allclose(found, posteriors.marginals(model, tokens), atol=1e-5)


def test_a_smoother_sways_free_tokens_and_never_leaves_the_lattice():
    model, examples = tiny(("ab", ["?", "?"]), ("ab", ["O", "?"]), ("c", ["B-x"]))
    types, settings = examples.lattices.tokens.ids, loading.resolve("fast").rounds
    for table, path in [
        ([[0, 1, 0, 0], [1, 0, 0, 0]], [1, 0, 0, 0, 1]),
        ([[1, 0, 0, 0], [0, 1, 0, 0]], [0, 1, 0, 1, 1]),
    ]:
        smoother = decoding.Smoother(
            types, lambda _, t=table: lambda _: np.float32([*t, t[0]])[types]
        )
        assert decoding.decode(model, examples, smoother, settings).path.tolist() == path


def test_the_history_counts_only_rounds_that_agree():
    model, examples = tiny(("a", ["?"]), ("b", ["?"]), ("c", ["B-x"]))
    config = loading.resolve("r_ssl_graph")
    before = rounds.History(np.array([0, 1, 1]), np.array([0.9, 0.9, 0.9]))
    after = rounds.take(
        2, rounds.Round(model, before, 1.0), examples, np.array([True, True, False]), None, config
    )
    assert after.history.path.tolist() == [0, 0, 1]
    assert after.history.support == pytest.approx([1.4, 0.5, 1.4], abs=1e-5)
    assert after.changed == 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("ssl_graph", {}),
        ("r_ssl_mtr", {}),
        ("r_ssl_graph", {"model.hidden": "binary", "model.units": 16}),
    ],
)
def test_systems_run_with_partial_labels_and_keep_what_they_knew(preset, changes, caplog):
    partial = {"tokens": ["films", "by", "kurosawa"], "tags": ["?", "?", "B-director"]}
    with caplog.at_level(logging.INFO, "hucrf"):
        tagger = hucrf.train(
            [*LABELLED, partial], unlabelled=RAW, preset=preset, config=QUICK | changes
        )
    assert "round 2:" in caplog.text
    assert tagger.evaluate(LABELLED).f1 > 0.9


@pytest.mark.slow
def test_a_run_resumes_by_round(tmp_path, monkeypatch):
    arguments, take, taken = (
        {"unlabelled": RAW, "config": QUICK, "preset": "r_ssl_mtr"},
        rounds.take,
        [],
    )

    def stop_once(number, *rest):
        taken.append(number)
        if taken == [1, 2]:
            raise KeyboardInterrupt
        return take(number, *rest)

    monkeypatch.setattr(rounds, "take", stop_once)
    with pytest.raises(KeyboardInterrupt):
        hucrf.train(LABELLED, workdir=tmp_path, **arguments)
    resumed = hucrf.train(LABELLED, workdir=tmp_path, **arguments)._model.params
    assert taken == [1, 2, 2]
    assert (resumed["direct"] == hucrf.train(LABELLED, **arguments)._model.params["direct"]).all()
    assert len(json.loads((tmp_path / "findings.json").read_text())["rounds"]) == 2


def test_raw_queries_add_four_points_on_real_data(data):
    folder, test = data / "movie_benchmark", hucrf.datasets.load("mit_movie", "test")
    plain = hucrf.train(folder / "labelled_100_0.bio").evaluate(test).f1
    tagger = hucrf.train(folder / "labelled_100_0.bio", unlabelled=folder / "unlabelled.txt")
    assert tagger.evaluate(test).f1 > plain + 0.04
    assert Outcomes.of(test, tagger._tag_records(test)).error < 0.13
