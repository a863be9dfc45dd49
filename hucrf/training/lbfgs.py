"""Full-batch L-BFGS on the likelihood with an L2 penalty, as the papers train their CRFs."""

from __future__ import annotations

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
import tqdm
from jax import lax

from hucrf import devices
from hucrf.config.settings import TrainSettings
from hucrf.training import loop, objective, stepping

if TYPE_CHECKING:
    from jaxtyping import Array

    from hucrf.hosts import Sharding
    from hucrf.models.architecture import Architecture, Params
    from hucrf.training.examples import Batch, Examples

_POSITIONS = 2048
_ITERATIONS_A_ROUND = 10
_MEMORY = 6
_TOLERANCE = 1e-5


def run(
    architecture: Architecture,
    params: loop.Weights,
    examples: Examples,
    settings: TrainSettings,
    hooks: loop.Hooks,
    l2_by_trial: np.ndarray | None = None,
) -> loop.Weights:
    """Minimise the negative log-likelihood plus l2 / 2 times the squared norm of the weights.

    This is the objective of Kim et al. (2015), section 2.1. Ten iterations count as one epoch for
    metrics and early stopping. Batches of one shape are stacked and sent to the device once, so an
    iteration is a single call with no transfer of examples.

    Args:
        architecture: The model's structure.
        params: The initial weights.
        examples: The training set. An example's visits multiply its weight.
        settings: Gives the penalty, the limit on iterations and the patience.
        hooks: Development scoring, metrics, checkpoints and devices.
        l2_by_trial: A penalty for each of several trials that train at once, [trials]. The weights
            must then have a first axis of trials too.

    Returns:
        The weights with the best development F1, or the last ones if there is no such score.
    """
    shapes: dict[tuple[int, ...], list[Batch]] = {}
    positions = min(_POSITIONS, int((examples.lengths + 1).sum()))
    visits = examples.visits.astype(np.float32)
    hinges = None if examples.hinges is None else examples.hinges * visits
    counted = dataclasses.replace(examples, weights=examples.weights * visits, hinges=hinges)
    for batch in counted.batches(counted.plan(positions, None), hooks.sharding):
        shapes.setdefault(np.shape(batch.weights), []).append(batch)
    stacked = [stepping.stacked(group) for group in shapes.values()]
    stacks = hooks.sharding.split(stacked, 1) if hooks.sharding.mesh else jax.device_put(stacked)
    l2 = settings.l2 if l2_by_trial is None else l2_by_trial
    limit, partial = settings.iterations, examples.partial
    start = jax.jit(jax.vmap(_optimiser().init) if np.ndim(l2) else _optimiser().init)(params)
    arrays, progress = hooks.restore(
        {"params": params, "state": start, "best": params}, loop.Progress(loss=np.inf)
    )
    selection = loop.Selection(hooks, settings.patience, progress, arrays["best"])
    current, state = hooks.sharding.copy((arrays["params"], arrays["state"]))

    def kept() -> dict[str, Any]:
        return {"params": current, "state": state, "best": selection.best}

    bar = tqdm.tqdm(desc="training", total=limit, leave=False, initial=progress.step, disable=None)
    with bar, hooks.saving(kept, progress) as between_steps:
        while progress.step < limit and not (progress.converged or selection.exhausted):
            between_steps()
            for _ in range(min(_ITERATIONS_A_ROUND, limit - progress.step)):
                current, state, value = _step(
                    architecture, partial, hooks.sharding, current, state, stacks, l2
                )
                progress.step += 1
                bar.update()
            loss = float(np.mean(np.asarray(value))) / float(examples.visits.sum())
            progress.converged = progress.loss - loss <= _TOLERANCE * loss
            progress.epoch, progress.loss = progress.epoch + 1, loss
            selection.offer(jax.tree.map(np.array, current), {"loss": loss})
    return selection.best


def _optimiser() -> optax.GradientTransformationExtraArgs:
    return optax.lbfgs(memory_size=_MEMORY)


@devices.program(variants=8, static_argnames=("architecture", "partial", "sharding"))
def _step(
    architecture: Architecture,
    partial: bool,
    sharding: Sharding,
    params: Params,
    state: Any,
    stacks: list[Batch],
    l2: Any,
) -> tuple[Params, Any, Array]:
    """Take one iteration. If `l2` is an array, take it for each trial along the first axis."""
    iterate = functools.partial(_iterate, architecture, partial)
    iterate = jax.vmap(iterate, (0, 0, None, 0)) if jnp.ndim(l2) else iterate  # type: ignore[assignment]
    return sharding.keep_copied(iterate(params, state, stacks, l2))


def _iterate(
    architecture: Architecture,
    partial: bool,
    params: Params,
    state: Any,
    stacks: list[Batch],
    l2: float,
) -> tuple[Params, Any, Array]:
    """Take one L-BFGS step with its line search. Return the weights, the state and the loss."""

    # Optax's line search differentiates the loss, so hand it our own gradient as a custom rule.
    @jax.custom_vjp
    def loss(weights: Params) -> Array:
        return value_and_grad(weights)[0]

    value_and_grad = functools.partial(_value_and_grad, architecture, partial, stacks, l2)
    loss.defvjp(value_and_grad, lambda gradients, scale: (optax.tree.scale(scale, gradients),))
    value, gradients = optax.value_and_grad_from_state(loss)(params, state=state)
    updates, state = _optimiser().update(
        gradients, state, params, value=value, grad=gradients, value_fn=loss
    )
    return optax.apply_updates(params, updates), state, optax.tree.get(state, "value")


@functools.partial(jax.jit, static_argnames=("architecture", "partial"))
def _value_and_grad(
    architecture: Architecture, partial: bool, stacks: list[Batch], l2: float, params: Params
) -> tuple[Array, Params]:
    """Sum the penalised loss and its gradient over all batches, one batch in memory at a time."""

    def guarded(potentials: Any, batch: Batch) -> objective.ChainGradients:
        fast = objective.likelihood(potentials, batch, partial, False, architecture.schedule)
        return lax.cond(
            fast.trusted,
            lambda: fast,
            lambda: objective.likelihood(potentials, batch, partial, True, architecture.schedule),
        )

    def add(gradients: Params, batch: Batch) -> tuple[Params, Array]:
        found = objective.gradients(architecture, params, batch, guarded)
        total = {name: gradients[name] + part for name, part in found.dense.items()}
        for name, lookup in found.lookups.items():
            total[name] = objective.add_rows(
                gradients[name], lookup, lookup.values, found.sums[name]
            )
        return total, found.loss

    value = l2 / 2 * sum(jnp.square(weights).sum() for weights in params.values())
    gradients = optax.tree.scale(l2, params)
    for stack in stacks:
        gradients, losses = lax.scan(add, gradients, stack)
        value += losses.sum()
    return jnp.asarray(value), gradients
