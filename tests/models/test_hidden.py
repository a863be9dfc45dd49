import itertools

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logsumexp

from hucrf.models import hidden


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize(("kind", "combine"), [("binary", logsumexp), ("hard", np.max)])
def test_scores_match_enumeration_over_hidden_states(kind, combine, coupled):
    rng, labels = np.random.default_rng(0), (3,) * (1 + coupled)
    shapes = {"input": (2, 4), "output": (np.prod(labels), 4), "label_bias": labels}
    params = {name: 3 * rng.normal(size=shape) for name, shape in shapes.items()}
    sparse, dense = rng.normal(size=(2, 5, 4)), rng.normal(size=(2, 5, 2))
    found = hidden.HiddenUnits(3, kind, coupled).apply({"params": params}, sparse, dense)
    states = np.array(list(itertools.product([0, 1], repeat=4)))
    joint = ((sparse + dense @ params["input"]) @ states.T)[:, :, None] + params[
        "output"
    ] @ states.T
    expected = combine(joint, axis=-1).reshape(2, 5, *labels) + params["label_bias"]
    assert_allclose(found, expected, atol=1e-4)


def test_the_perceptron_shortcut_is_the_true_gradient():
    rng = np.random.default_rng(0)
    inputs, outputs = (rng.normal(size=shape).astype("float32") for shape in [(9, 4), (3, 4)])
    predicted, wanted = np.eye(3, dtype="float32")[rng.integers(0, 3, (2, 9))]
    found, expected = (
        jax.vjp(function, inputs, outputs)[1](2 * (predicted - wanted))
        for function in (hidden.for_perceptron, hidden.best_states)
    )
    assert_allclose(np.concatenate(found), np.concatenate(expected))


def test_the_gradient_of_summed_out_units_is_their_mean_state():
    rng = np.random.default_rng(0)
    inputs, outputs = (rng.integers(-2, 3, shape).astype("float32") for shape in [(5, 23), (3, 23)])
    found = jax.jit(jax.grad(lambda x: hidden.summed_out(x, outputs).sum()))(inputs)
    assert_allclose(found, expit(inputs[:, None] + outputs).sum(1), rtol=1e-5)
