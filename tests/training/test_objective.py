"""The packed objective and the trainers' updates, against enumeration and a peer."""

import dataclasses
import functools
import itertools

import jax
import numpy as np
import pycrfsuite
import pytest
from numpy.testing import assert_allclose

import hucrf
from hucrf import chain
from hucrf.config.loading import resolve
from hucrf.config.settings import Dropout, TrainSettings
from hucrf.data import labelled
from hucrf.models import scorer
from hucrf.text.tokenizer import Tokenizer
from hucrf.training import fit, lattices, objective
from hucrf.training.perceptron import Perceptron
from tests.chain import enumeration

score = jax.jit(scorer.score, static_argnums=0)
FULL = [("navy blue hat", "B-a I-a O", 1.0), ("hat", "B-b", 2.5)]
PARTIAL = [*FULL, ("red hat now", "B-a|B-b ? O", 0.5)]


def prepared(rows, changes=None, scale=1.0):
    items = [{"tokens": t.split(), "tags": tags.split(), "weight": w} for t, tags, w in rows]
    model, examples = fit.prepare(
        labelled.read_source(items), resolve("fast", changes or {}), Tokenizer()
    )
    rng = np.random.default_rng(0)
    params = {n: scale * rng.standard_normal(v.shape, "float32") for n, v in model.params.items()}
    (batch,) = examples.batches(examples.plan(32, None))
    return dataclasses.replace(model, params=params), batch


def separate_chains(model, batch):
    """Each query of the batch as a chain of its own, free and inside its lattice."""
    unary, pairwise, _ = jax.device_get(score(model.architecture, model.params, batch.inputs))
    pairwise = np.broadcast_to(pairwise, (1, 31, *pairwise.shape[-2:]))
    for query in range(batch.inputs.segments.max() + 1):
        (places,) = (batch.inputs.segments[0] == query).nonzero()
        part = slice(places[0], places[-1] + 1)
        start, end = pairwise[0, places[0] - 1, -1], pairwise[0, places[-1], :, -1]
        free = chain.Chain(unary[:, part], pairwise[:, places[:-1]], start, end)
        inside = free._replace(allowed=batch.allowed[:, part])
        yield enumeration.Row(free, 0), enumeration.Row(inside, 0), batch.weights[0, places[0]]


@pytest.mark.parametrize(
    ("rows", "exact", "changes"),
    [
        (FULL, False, {}),
        (PARTIAL, False, {}),
        (PARTIAL, True, {}),
        pytest.param(
            PARTIAL,
            False,
            {"model": {"hidden": "binary", "units": 3, "coupled": True}},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_loss_and_gradient(rows, exact, changes):
    model, batch = prepared(rows, changes, 0.3)

    def enumerated(params):
        chains = separate_chains(dataclasses.replace(model, params=params), batch)
        return sum(weight * (free.log_z - inside.log_z) for free, inside, weight in chains)

    loss = functools.partial(objective.likelihood, partial=rows is PARTIAL, exact=exact)
    found = jax.jit(lambda p: objective.gradients(model.architecture, p, batch, loss))(model.params)
    assert_allclose(found.loss, enumerated(model.params), rtol=1e-4)
    gradients = dict(found.dense)
    for name, lookup in found.lookups.items():
        empty = jax.numpy.zeros(model.params[name].shape)
        gradients[name] = objective.add_rows(empty, lookup, lookup.values, found.sums[name])
    rng = np.random.default_rng(1)
    for name, value in model.params.items():
        step = 0.01 * rng.standard_normal(value.shape, "float32")
        ahead, behind = (enumerated({**model.params, name: value + s * step}) for s in (1, -1))
        assert_allclose((gradients[name] * step).sum(), (ahead - behind) / 2, rtol=0.02, atol=1e-4)


def test_a_margin_costs_as_much_for_each_wrong_tag():
    # With no weights, `O` and `B-b` tie on the one token, and the second is right.
    model, batch = prepared([("hat", "B-b", 1.0)], scale=0.0)
    trainer = fit.adagrad_of(model.architecture, False, resolve("fast", {"train.recall_margin": 0}))
    step = jax.jit(trainer.step, static_argnums=3)
    _, loss = step(trainer.init(model.params), batch, np.uint32(0), False)
    assert_allclose(loss, np.log(1 + np.exp(2.0)), rtol=1e-5)


def test_the_perceptron_moves_toward_the_best_path_in_the_lattice_and_then_rests():
    model, batch = prepared(PARTIAL[2:], {"features.context": False})
    trainer = Perceptron(model.architecture, TrainSettings(), Dropout(feature=0.0))
    ((free, inside, weight),) = separate_chains(model, batch)
    best, wanted = (max(row.scores, key=row.scores.get) for row in (free, inside))
    assert best not in inside.scores
    expected = np.zeros((6, 6))
    for path, sign in ((wanted, 1), (best, -1)):
        for step in itertools.pairwise([5, *path, 5]):
            expected[step] += sign * weight
    state, history = trainer.init(model.params), []
    take_step = jax.jit(Perceptron.step, static_argnums=(0, 4))
    for _ in range(12):
        state, _ = take_step(trainer, state, batch, np.uint32(0), False)
        history.append(jax.tree.map(np.array, state.params))
    assert_allclose(history[0]["transitions"] - model.params["transitions"], expected, atol=1e-6)
    ((free, inside, _),) = separate_chains(dataclasses.replace(model, params=history[-1]), batch)
    assert max(free.scores, key=free.scores.get) in inside.scores
    assert (history[-1]["direct"] == history[-2]["direct"]).all()
    mean = np.mean([params["direct"] for params in history], 0)
    assert_allclose(trainer.weights(state)["direct"], mean, atol=1e-5)
    _, loss = take_step(
        dataclasses.replace(trainer, settings=TrainSettings(margin=100.0)),
        state,
        batch,
        np.uint32(0),
        False,
    )
    assert loss > 0


@pytest.mark.slow
def test_lbfgs_reaches_the_optimum_of_crfsuite(tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        (list(rng.choice(list("abcd"), 4)), list(rng.choice(list("XYZ"), 4))) for _ in range(30)
    ]
    peer = pycrfsuite.Trainer(verbose=False)

    def features(words):
        # CRFsuite has no start or end scores, so features stand in for them.
        return [
            ["bias", w, *["start"] * (n == 0), *["end"] * (n == 3)] for n, w in enumerate(words)
        ]

    for words, tags in rows:
        peer.append(features(words), tags)
    peer.set_params(
        {"c2": 0.5, "feature.possible_states": True, "feature.possible_transitions": True}
    )
    peer.train(str(tmp_path / "peer"))
    reference = pycrfsuite.Tagger()
    reference.open(str(tmp_path / "peer"))
    reference.set(features("abca"))
    bare = {
        "window": 0,
        "shape_window": -1,
        "ngrams": (),
        "prefixes": (),
        "suffixes": (),
        "context": False,
    }
    config = {"features": bare, "train": {"trainer": "lbfgs", "l2": 1.0}}
    tagger = hucrf.train([{"tokens": words, "tags": tags} for words, tags in rows], config=config)
    for spans, probability in tagger.tag(["a b c a"], nbest=5)[0].alternatives:
        assert probability == pytest.approx(
            reference.probability([s.label for s in spans]), rel=0.01
        )


def allowed_tags(item):
    records = labelled.read_source([item])
    labels = hucrf.data.labels.LabelSet.of(records)
    found = lattices.build(records, Tokenizer(), labels)
    sets = ["|".join(itertools.compress(labels.tags, found.sets[n])) for n in found.ids]
    return list(zip(found.tokens.strings(0), sets, strict=True))


def test_a_span_in_a_partial_record_ends_where_it_says():
    found = allowed_tags({"text": "a b c", "spans": [[0, 1, "x"]], "partial": True})
    assert found == [("a", "B-x"), ("b", "O|B-x"), ("c", "O|B-x|I-x")]


def test_a_span_is_never_widened(caplog):
    assert allowed_tags({"text": "买红鞋42码", "spans": [[3, 5, "size"]]})[3] == ("42", "B-size")
    assert not caplog.messages
    assert allowed_tags({"text": "42inch", "spans": [[0, 2, "size"]]}) == [
        ("42", "B-size"),
        ("inch", "O"),
    ]
    assert "record 1: a span cuts the token '42inch'" in caplog.text


def test_a_lattice_with_no_path_is_named():
    with pytest.raises(hucrf.InputError, match=r"record 1: .* no path"):
        allowed_tags({"tokens": ["a", "b"], "tags": ["O", "I-x|I-y"]})


def test_an_unknown_plain_token_may_be_any_tag_even_beside_a_real_question_mark():
    records = labelled.read_source(
        [{"tokens": ["a", "b", "?"], "tags": ["X", "_", "?"]}], hucrf.ReadOptions(unknown_tag="_")
    )
    found = lattices.build(records, Tokenizer(), hucrf.data.labels.LabelSet.of(records))
    assert found.sets[found.ids].sum(1).tolist() == [1, 2, 1]
