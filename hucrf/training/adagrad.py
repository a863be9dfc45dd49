"""The default trainer: mini-batches, with Adagrad on only the table rows that a batch touches."""

from __future__ import annotations

import dataclasses
import functools
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from hucrf.chain.layout import PRECISION
from hucrf.config.settings import Dropout
from hucrf.models import scorer
from hucrf.models.architecture import PRETRAINED_PREFIX
from hucrf.models.noise import Noise
from hucrf.training import objective

if TYPE_CHECKING:
    from jaxtyping import Array, Float, UInt32

    from hucrf.chain.potentials import Potentials
    from hucrf.data.labels import LabelSet
    from hucrf.models.architecture import Architecture, Params
    from hucrf.training.examples import Batch

_INITIAL_SQUARES = 0.1
_TRANSITION_RATE = 0.1
_WEIGHT_DECAY = 0.01
# The first gradients come through an untrained head, and at the full rate would damage the model.
_WARM_UP_STEPS = 30


class State(NamedTuple):
    params: Params
    squares: Params  # one running sum for each row of each table
    dense: Any


@dataclasses.dataclass(frozen=True)
class Adagrad:
    """Hidden layers and encoders use Adam. `sharing` spreads an update to related tags."""

    architecture: Architecture
    partial: bool
    learning_rate: float
    dense_rate: float
    hidden_rate: float
    sharing: float
    dropout: Dropout
    margin: float = 0.0
    recall_margin: float = 0.0  # added to it where `O` would miss a span
    pretrained_rate: float = 0.0
    axis: str | None = None  # of vmapped trials, which redo a batch together

    def init(self, params: dict[str, np.ndarray]) -> State:
        squares = {
            name: np.full(len(params[name]), _INITIAL_SQUARES, np.float32)
            for name in scorer.TABLES
            if name in params
        }
        # Both optimisers start from zeros, and making those in NumPy compiles nothing.
        shapes = jax.eval_shape(self._optimiser.init, objective.dense_part(params))
        dense = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)
        return State(scorer.padded(params), squares, dense)  # type: ignore[arg-type]

    def weights(self, state: State) -> dict[str, np.ndarray]:
        found = {name: np.asarray(value) for name, value in state.params.items()}
        states = self.architecture.labels.states
        return found | {
            name: found[name][..., :states] for name in scorer.BY_LABEL if name in found
        }

    def step(
        self, state: State, batch: Batch, salt: UInt32[Array, ""], exact: bool
    ) -> tuple[State, Float[Array, ""]]:
        """The new state and the loss; or the old state and NaN if the batch needs `exact`."""

        def loss(potentials: Potentials, batch: Batch) -> objective.ChainGradients:
            raised = objective.with_margin(potentials, batch, self.margin, self.recall_margin)
            chain = objective.likelihood(
                raised, batch, self.partial, exact, self.architecture.schedule
            )
            if self.axis:
                return chain._replace(trusted=jax.lax.psum(1 - chain.trusted, self.axis) == 0)
            return chain

        found = objective.gradients(
            self.architecture, state.params, batch, loss, Noise(self.dropout, salt)
        )
        params, squares = dict(state.params), dict(state.squares)
        for name, lookup in found.lookups.items():
            gradients = found.sums[name]
            sizes = jnp.square(gradients).sum(-1, keepdims=True) * jnp.square(lookup.values)
            squares[name] = squares[name].at[lookup.rows].add(sizes, **scorer.IN_BOUNDS)
            totals = squares[name].at[lookup.rows].get(**scorer.IN_BOUNDS)
            scales = -self.learning_rate * lookup.values * jax.lax.rsqrt(totals)
            gradients = gradients if name == "hidden" else self._share(gradients)
            params[name] = objective.add_rows(params[name], lookup, scales, gradients)
        before = objective.dense_part(params), state.dense
        updates, dense = self._optimiser.update(found.dense, state.dense, before[0])
        after = optax.apply_updates(before[0], updates), dense
        moved, dense = jax.tree.map(functools.partial(jnp.where, found.trusted), after, before)
        return State(params | moved, squares, dense), jnp.where(found.trusted, found.loss, jnp.nan)

    @property
    def _optimiser(self) -> optax.GradientTransformation:
        kinds = {
            "transitions": optax.adagrad(_TRANSITION_RATE, 0.0, _INITIAL_SQUARES),
            "dense": optax.adagrad(self.dense_rate, 0.0, _INITIAL_SQUARES),
            "hidden": optax.adamw(self.hidden_rate, weight_decay=_WEIGHT_DECAY),
        }
        if self.architecture.is_pretrained:
            rate = optax.linear_schedule(0.0, self.pretrained_rate, _WARM_UP_STEPS)
            kinds["pretrained"] = optax.adam(rate, b2=0.98, eps=1e-6)

        def kind(name: str) -> str:
            if self.architecture.is_pretrained and name.startswith(PRETRAINED_PREFIX):
                return "pretrained"
            return name if name in kinds else "hidden"

        return optax.partition(kinds, lambda params: {name: kind(name) for name in params})

    def _share(self, gradients: Float[Array, "R L _"]) -> Float[Array, "R L _"]:
        labels = self.architecture.labels
        if labels.plain or not self.sharing:
            return gradients
        padding = gradients.shape[-1] - labels.states
        relations = np.pad(_relations(labels, self.sharing), (0, padding))
        return jnp.dot(gradients, relations, precision=PRECISION)


def _relations(labels: LabelSet, sharing: float) -> Float[np.ndarray, "K K"]:
    """Equal to giving a feature extra weights for each slot type, and for B and I of any type."""
    slot = np.outer(labels.type_of >= 0, labels.type_of >= 0)
    same_type = slot & (labels.type_of[:, None] == labels.type_of)
    same_place = slot & (labels.is_inside[:, None] == labels.is_inside)
    return (np.eye(labels.states) + sharing * (same_type + same_place / 4)).astype(np.float32)
