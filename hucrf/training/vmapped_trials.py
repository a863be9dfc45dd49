"""Trials that differ only in numbers, trained as one vmapped program on the same batches."""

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
from hucrf.training.stepping import Weights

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
    """A trainer whose arrays have a first axis of trials. A seed changes the dropout masks."""

    trainer: Adagrad
    rates: tuple[tuple[float, ...], ...]
    seeds: tuple[int, ...]

    @property
    def architecture(self) -> Architecture:
        return self.trainer.architecture

    def init(self, params: Weights) -> Any:
        return _stack([self.trainer.init(_trial(params, n)) for n in range(len(self.seeds))])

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
    """The models share their features. The first config's seed orders the batches for all."""
    settings, architecture = configs[0].train, models[0].architecture
    params, hooks = _stack([model.params for model in models]), loop.Hooks()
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


def _stack(trees: list[Any]) -> Any:
    return jax.tree.map(lambda *parts: np.stack(parts), *trees)


def _trial(params: Weights, number: int) -> Weights:
    return {name: value[number] for name, value in params.items()}
