"""Train several trials at once with `vmap`, if they differ only in numeric settings.

The trials share one compilation, and each batch is built once for all of them.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from hucrf.config.settings import Config
from hucrf.hashing import GOLDEN_RATIO
from hucrf.models.model import Model
from hucrf.training import fit, lbfgs, loop
from hucrf.training.adagrad import Adagrad
from hucrf.training.examples import Batch, Examples
from hucrf.training.shards import AnyExamples
from hucrf.training.stepping import Weights, stacked

if TYPE_CHECKING:
    from jaxtyping import Array

    from hucrf.models.architecture import Architecture

_RATES = ("learning_rate", "dense_rate", "hidden_rate")
# What may differ, for each trainer.
NUMBERS = {
    "adagrad": {"seed", *(f"train.{name}" for name in _RATES)},
    "lbfgs": {"seed", "train.l2"},
}


@dataclasses.dataclass(frozen=True)
class Stacked:
    """A `Trainer` that runs Adagrad for several trials, along the first axis of every array.

    Attributes:
        trainer: Holds the settings that all trials share.
        rates: Each trial's learning rates, in the order of `_RATES`.
        seeds: Each trial's seed, which here changes only its dropout masks.
    """

    trainer: Adagrad
    rates: tuple[tuple[float, ...], ...]
    seeds: tuple[int, ...]

    @property
    def architecture(self) -> Architecture:
        return self.trainer.architecture

    def init(self, params: Weights) -> Any:
        return stacked([self.trainer.init(_trial(params, n)) for n in range(len(self.seeds))])

    def weights(self, state: Any) -> Weights:
        return self.trainer.weights(state)

    def step(self, state: Any, batch: Batch, salt: Array, exact: bool) -> tuple[Any, Array]:
        def one(own: Any, rates: Any, shift: Any) -> tuple[Any, Array]:
            numbers: dict[str, Any] = dict(zip(_RATES, rates, strict=True))
            trainer = dataclasses.replace(self.trainer, **numbers, axis="trials")
            return trainer.step(own, batch, salt + shift, exact)

        shifts = np.array(
            [(seed - self.seeds[0]) * GOLDEN_RATIO % 2**32 for seed in self.seeds], np.uint32
        )
        state, losses = jax.vmap(one, axis_name="trials")(
            state, np.array(self.rates, np.float32), shifts
        )
        return state, losses.mean()


def fit_all(
    models: Sequence[Model], examples: AnyExamples, configs: Sequence[Config]
) -> list[Model]:
    """Train one model for each config, in a single vmapped program.

    Args:
        models: The initial models, which must share their features and architecture.
        examples: The training set. The first config's seed orders the batches for all trials.
        configs: One for each model. They may differ only in the settings listed in `NUMBERS`.

    Returns:
        The trained models, in the same order.
    """
    settings, architecture = configs[0].train, models[0].architecture
    params, hooks = stacked([model.params for model in models]), loop.Hooks()
    if settings.trainer == "lbfgs":
        assert isinstance(examples, Examples)
        strengths = np.array([config.train.l2 for config in configs], np.float32)
        found = lbfgs.run(architecture, params, examples, settings, hooks, strengths)
    else:
        rates = tuple(tuple(getattr(config.train, name) for name in _RATES) for config in configs)
        seeds = tuple(config.seed for config in configs)
        trainer = Stacked(fit.adagrad_of(architecture, examples.partial, configs[0]), rates, seeds)
        found = loop.run(trainer, params, examples, settings, seeds[0], hooks)
    return [model.with_params(_trial(found, n)) for n, model in enumerate(models)]


def _trial(params: Weights, number: int) -> Weights:
    return {name: value[number] for name, value in params.items()}
