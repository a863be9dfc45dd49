"""The averaged perceptron for partial labels (Kim et al. 2015, Figure 2), with a margin."""

from __future__ import annotations

import dataclasses
import functools
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from hucrf.chain import packed
from hucrf.config.settings import Dropout, TrainSettings
from hucrf.models.architecture import INPUT_WEIGHTS
from hucrf.models.noise import Noise
from hucrf.training import objective

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, UInt32

    from hucrf.chain.potentials import Potentials
    from hucrf.chain.schedules import Schedule
    from hucrf.models.architecture import Architecture, Params
    from hucrf.training.examples import Batch


class State(NamedTuple):
    """The weights, and what is needed to average them over all steps.

    `lag` sums each update times the total weight of the steps before it, so the average is
    `params - lag / total`. This saves adding every weight to a running sum at each step.
    """

    params: Params
    lag: Params
    steps: Float[Array, ""]


@dataclasses.dataclass(frozen=True)
class Perceptron:
    """A `Trainer` that takes perceptron steps on batches.

    The settings `transition_step_scale` and `input_step_scale` multiply the step size for those two
    groups of weights. A label's score sums hundreds of hidden units, so the transitions need longer
    steps to keep up with it.
    """

    architecture: Architecture
    settings: TrainSettings
    dropout: Dropout

    def init(self, params: dict[str, np.ndarray]) -> State:
        return State(params, jax.tree.map(np.zeros_like, params), np.zeros((), np.float32))  # type: ignore[arg-type]

    def weights(self, state: State) -> dict[str, np.ndarray]:
        """Return the weights averaged over all steps so far."""
        total = max(self._total_weight(float(state.steps)), 1)
        return {
            name: np.array(value) - np.array(state.lag[name]) / total
            for name, value in state.params.items()
        }

    def step(
        self, state: State, batch: Batch, salt: UInt32[Array, ""], exact: bool
    ) -> tuple[State, Float[Array, ""]]:
        """Apply the summed updates of a batch's queries, and return the new state and the loss.

        `salt` seeds the dropout. `exact` is ignored, because Viterbi cannot underflow.
        """
        architecture = self.architecture
        if architecture.hidden in ("binary", "hard"):
            architecture = dataclasses.replace(architecture, hidden="mistakes")
        loss = functools.partial(
            mistakes, margin=self.settings.margin, schedule=architecture.schedule
        )
        found = objective.gradients(
            architecture, state.params, batch, loss, Noise(self.dropout, salt)
        )

        def moved(weights: Params, scale: Array | float) -> Params:
            result = {
                n: weights[n] - scale * self._step_scale(n) * gradient
                for n, gradient in found.dense.items()
            }
            for name, lookup in found.lookups.items():
                steps = -scale * self._step_scale(name) * lookup.values
                result[name] = objective.add_rows(weights[name], lookup, steps, found.sums[name])
            return result

        lag = moved(state.lag, self.settings.step_size * self._total_weight(state.steps))
        return State(moved(state.params, self.settings.step_size), lag, state.steps + 1), found.loss

    def _total_weight(self, steps: Any) -> Any:
        """What the first `steps` steps count for in the average."""
        return steps**3 if self.settings.late_average else steps

    def _step_scale(self, name: str) -> float:
        if name == "transitions":
            return self.settings.transition_step_scale
        return self.settings.input_step_scale if name in INPUT_WEIGHTS else 1.0


def mistakes(
    potentials: Potentials, batch: Batch, margin: float, schedule: Schedule
) -> objective.ChainGradients:
    """Compute the perceptron loss and its gradient for the potentials (Figure 2, step 2).

    Viterbi finds the best path overall, y*, and the best path in the lattice, y+. A query counts
    only if y* leaves the lattice. Its gradient is then the counts of y* minus those of y+.

    Args:
        potentials: The scores of R packed rows of length L over K labels.
        batch: Gives the lattices, [R, L, K], and the weights, [R, L].
        margin: A bonus for each label outside the lattice, which y+ must overcome.
        schedule: How Viterbi scans the rows.

    Returns:
        The loss, and its gradients for the unary and the transition scores.
    """
    allowed, weights = jnp.asarray(batch.allowed), jnp.asarray(batch.weights)
    if batch.hinges is not None:
        weights += batch.hinges  # a perceptron's loss is a hinge already
    rewarded = potentials._replace(unary=potentials.unary + margin * ~allowed)
    paths = packed.best_path(objective.with_lattice(rewarded, allowed), schedule)
    best, inside = jnp.split(jax.nn.one_hot(paths, allowed.shape[-1], dtype=bool), 2)
    weights *= _in_wrong_query((best & ~allowed).any(-1), jnp.asarray(batch.inputs.segments))
    counts = (objective.path_counts(rewarded, path, weights) for path in (best, inside))
    loss, unary, pairwise = (a - b for a, b in zip(*counts, strict=True))
    return objective.ChainGradients(loss, unary, pairwise, jnp.array(True))


def _in_wrong_query(wrong: Bool[Array, "R L"], segments: Array) -> Bool[Array, "R L"]:
    """Spread a mistake over its whole query, and the gap that closes it."""
    query = objective.query_numbers(segments)
    return jnp.zeros(query.size, bool).at[query].max(wrong)[query]
