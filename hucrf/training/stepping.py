"""Runs several training steps in each compiled call, which saves Python's overhead per step."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np

from hucrf import devices

if TYPE_CHECKING:
    from jaxtyping import Array, Float, UInt32

    from hucrf.hosts import Sharding
    from hucrf.models.architecture import Architecture
    from hucrf.training.examples import Batch, BatchPlan
    from hucrf.training.shards import AnyExamples

Weights = dict[str, np.ndarray]
_STEPS_A_CALL = 16


class Trainer(Protocol):
    """An update rule. It must be hashable, since it is a static argument under `jit`.

    `init` makes a state from the initial weights. `weights` reads them back, possibly as views of
    the state. `step` returns the new state and the batch's loss, with dropout seeded by `salt`. A
    loss of NaN asks for that step to be taken again with `exact`, in log space.
    """

    @property
    def architecture(self) -> Architecture: ...
    def init(self, params: Weights) -> Any: ...
    def weights(self, state: Any) -> Weights: ...
    def step(self, state: Any, batch: Batch, salt: Array, exact: bool) -> tuple[Any, Array]: ...


def advance(
    trainer: Trainer,
    state: Any,
    examples: AnyExamples,
    plans: list[BatchPlan],
    rng: np.random.Generator,
    sharding: Sharding,
) -> tuple[Any, float]:
    """Take one training step for each planned batch.

    All calls are dispatched before any loss is read, so the device need not wait while the host
    builds batches. Steps that returned NaN are then taken again in log space.

    Args:
        trainer: The update rule.
        state: Its state. The buffers are donated to save a copy, so do not use them again.
        examples: The training set.
        plans: The batches to train on. They are grouped by width, the widest first.
        rng: Draws the salt for each step's dropout.
        sharding: The devices to train on.

    Returns:
        The new state and the total loss.
    """
    run = functools.partial(_steps, trainer.architecture.is_linear)
    sent = []
    for stack, count in _stacks(examples, plans, sharding):
        salts = rng.integers(2**32, size=_STEPS_A_CALL, dtype=np.uint32)
        state, losses = run(trainer, state, stack, salts, 0, count, False, sharding)
        sent.append((stack, salts, losses))
    total = 0.0
    for stack, salts, losses in sent:
        losses = np.array(losses)
        for place in np.isnan(losses).nonzero()[0].tolist():
            state, redone = run(trainer, state, stack, salts, place, place + 1, True, sharding)
            losses[place] = np.asarray(redone)[place]
        total += float(losses.sum())
    return state, total


def _stacks(
    examples: AnyExamples, plans: list[BatchPlan], sharding: Sharding
) -> Iterator[tuple[Batch, int]]:
    """Yield stacks of equally shaped batches, each with the number of its real batches.

    A short stack repeats its last batch, which saves compiling a program for another height.
    """
    for width in sorted({planned.placement.width for planned in plans}, reverse=True):
        of_width = [planned for planned in plans if planned.placement.width == width]
        batches = examples.batches(of_width, sharding)
        while group := list(itertools.islice(batches, _STEPS_A_CALL)):
            filled = group + group[-1:] * (_STEPS_A_CALL - len(group))
            yield sharding.split(stacked(filled), 1), len(group)


def stacked(trees: list[Any]) -> Any:
    """Join trees of the same shapes into one, whose arrays have a new first axis."""
    return jax.tree.map(lambda *parts: np.stack(parts), *trees)


def steps(
    trainer: Trainer,
    state: Any,
    stack: Batch,
    salts: UInt32[Array, " S"],
    first: int,
    stop: int,
    exact: bool,
    sharding: Sharding,
) -> tuple[Any, Float[Array, " S"]]:
    """Train on the batches `first` to `stop - 1` of a stack of S, in one compiled loop.

    Returns:
        The new state and each batch's loss, [S], which is 0 outside that range.
    """

    def step(place: Array, carried: tuple[Any, Array]) -> tuple[Any, Array]:
        batch = jax.tree.map(lambda part: part[place], stack)
        moved, loss = trainer.step(carried[0], batch, salts[place], exact)
        return sharding.keep_copied((moved, carried[1].at[place].set(loss)))

    start = state, jnp.zeros(len(salts), jnp.float32)
    return sharding.keep_copied(jax.lax.fori_loop(first, stop, step, start))


_steps = devices.scorer_program(
    steps, variants=16, static_argnames=("trainer", "exact", "sharding"), donate_argnames="state"
)
