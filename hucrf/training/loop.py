"""Epochs around any stepwise trainer: averaging, early stopping and checkpoints."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import logging
import math
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
import tqdm

from hucrf.config.settings import TrainSettings
from hucrf.errors import InputError
from hucrf.hosts import Sharding
from hucrf.training import stepping
from hucrf.training.checkpoints import Checkpoints
from hucrf.training.examples import Layout
from hucrf.training.shards import AnyExamples
from hucrf.training.stepping import Trainer, Weights

log = logging.getLogger(__name__)

# Steps between looks at the device's answers. A transformer's step can take a second.
_BLOCK, _SLOW_BLOCK = 128, 16
_ROWS_IN_CACHE = 1024


@dataclasses.dataclass(frozen=True)
class Hooks:
    """What a training run needs from its caller.

    Attributes:
        score: Computes the development F1 of some weights. Without it there is no early stopping.
        record: Receives the metrics of each epoch.
        checkpoints: Where to save the run, and to resume it from.
        sharding: The devices to train on.
    """

    score: Callable[[Weights], float] | None = None
    record: Callable[[dict[str, Any]], None] = lambda _: None
    checkpoints: Checkpoints | None = None
    sharding: Sharding = dataclasses.field(default_factory=Sharding)

    def restore(self, arrays: Any, progress: Progress) -> tuple[Any, Progress]:
        """Return the checkpoint's arrays and progress, or the given ones if there is none."""
        if self.checkpoints and (found := self.checkpoints.restore(arrays, vars(progress))):
            log.info("resuming from step %d", found[1]["step"])
            return found[0], Progress(**found[1])
        return arrays, progress

    @contextlib.contextmanager
    def saving(self, arrays: Callable[[], Any], progress: Progress) -> Iterator[Callable[[], None]]:
        """Yield a function to call between steps, at which points a checkpoint may be saved."""
        if not (checkpoints := self.checkpoints):
            yield lambda: None
            return

        def save() -> None:
            checkpoints.save(progress.step, arrays(), dict(vars(progress)))

        with checkpoints.keeping(save) as between_steps:
            yield between_steps


@dataclasses.dataclass
class Progress:
    """Where a run stands. With the arrays, it is all that a resumed run needs.

    Attributes:
        epoch: The number of finished epochs.
        block: The number of finished blocks of steps in this epoch.
        step: The number of steps taken in all.
        loss: The total loss of this epoch so far. For L-BFGS, the last epoch's mean loss.
        averaged: The total weight of the snapshots in the running average.
        best_score: The best development F1 so far.
        best_epoch: The epoch from which patience is counted.
        converged: Whether the loss of L-BFGS has stopped falling.
    """

    epoch: int = 0
    block: int = 0
    step: int = 0
    loss: float = 0.0
    averaged: float = 0.0
    best_score: float = -1.0
    best_epoch: int = 0
    converged: bool = False


class Selection:
    """Early stopping: keeps the weights with the best development F1, and tracks patience."""

    def __init__(self, hooks: Hooks, patience: int, progress: Progress, best: Weights) -> None:
        self._hooks, self._patience, self._progress, self.best = hooks, patience, progress, best

    def offer(self, weights: Weights, metrics: dict[str, Any]) -> None:
        """Score an epoch's weights, keep them if none were better, and record the metrics."""
        progress = self._progress
        if not math.isfinite(metrics["loss"]):
            raise InputError(
                "training diverged; lower the learning rate, or scale the vectors down"
            )
        if self._hooks.score:
            metrics["dev_f1"] = self._hooks.score(weights)
        score = metrics.get("dev_f1", 0)
        # A tie goes to the later weights, but does not renew patience once anything is learnt.
        if score > progress.best_score or progress.best_score == 0:
            progress.best_epoch = progress.epoch
        if score >= progress.best_score:
            self.best, progress.best_score = weights, score
        self._hooks.record({"epoch": progress.epoch, "step": progress.step, **metrics})

    @property
    def exhausted(self) -> bool:
        """Whether `patience` epochs have passed without improvement."""
        return self._progress.epoch - self._progress.best_epoch >= self._patience


def run(
    trainer: Trainer,
    params: Weights,
    examples: AnyExamples,
    settings: TrainSettings,
    seed: int,
    hooks: Hooks,
) -> Weights:
    """Train for some epochs, with weight averaging, early stopping and checkpoints.

    All randomness derives from the seed, the epoch and the step, so a resumed run sees the same
    batches and dropout masks. The average is updated only between blocks of steps, which saves a
    pass over all the weights at every step.

    Args:
        trainer: The update rule, such as Adagrad or the perceptron.
        params: The initial weights. They are not modified.
        examples: The training set, in memory or in shards.
        settings: Gives the epochs, batch size, averaging and patience.
        seed: Seeds the shuffling and the dropout.
        hooks: Development scoring, metrics, checkpoints and devices.

    Returns:
        The weights with the best development F1, or the last ones if there is no such score.
    """
    is_slow = trainer.architecture.is_pretrained
    usual = fine_tuning_epochs if is_slow else default_epochs
    epochs = settings.epochs or usual(float(examples.visits.sum()), settings.effort)
    positions = settings.batch_tokens or default_batch(float(examples.visits @ examples.lengths))
    arrays = {
        "state": trainer.init(params),
        "average": params,
        "best": params if hooks.score else {},
    }
    arrays, progress = hooks.restore(arrays, Progress())
    # Copy both, since training overwrites them in place.
    state, average = jax.tree.map(np.array, (arrays.pop("state"), arrays.pop("average")))
    state = hooks.sharding.copy(state)
    selection = Selection(hooks, settings.patience, progress, arrays["best"] or average)

    def kept() -> dict[str, Any]:
        return {"state": state, "average": average, "best": selection.best if hooks.score else {}}

    size = _SLOW_BLOCK if is_slow else _BLOCK
    bar = tqdm.tqdm(
        desc="training",
        total=epochs,
        leave=False,
        initial=progress.epoch,
        disable=None,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
    )
    with bar, hooks.saving(kept, progress) as between_steps:
        while progress.epoch < epochs and not selection.exhausted:
            rng = np.random.default_rng([seed, progress.epoch])
            plans = examples.plan(positions, rng, Layout.of(trainer.architecture))
            blocks = [plans[start : start + size] for start in range(0, len(plans), size)]
            stride = math.ceil(len(blocks) * epochs / max(epochs, 12) * size / _BLOCK)
            for block in blocks[progress.block :]:
                between_steps()
                rng = np.random.default_rng([seed, progress.step, 1])
                state, loss = stepping.advance(trainer, state, examples, block, rng, hooks.sharding)
                progress.block, progress.step = progress.block + 1, progress.step + len(block)
                progress.loss += loss
                if progress.block % stride == 0 or progress.block == len(blocks):
                    _average(average, trainer.weights(state), progress, settings.averaging)
                bar.update(min(1 / len(blocks), epochs - bar.n))
            loss = progress.loss / float(examples.visits.sum())
            progress.epoch, progress.block, progress.loss = progress.epoch + 1, 0, 0.0
            selection.offer(copy.deepcopy(average) if hooks.score else average, {"loss": loss})
            if is_slow and bar.disable:
                log.info("epoch %d of %d: loss %.3f", progress.epoch, epochs, loss)
    return selection.best


def default_epochs(examples: float, effort: float) -> int:
    """Choose the number of epochs: more for a small training set, and scaled by `effort`."""
    return max(1, round(effort * float(np.clip(6 * (10_000 / examples) ** 0.4, 3, 40))))


def fine_tuning_epochs(examples: float, effort: float) -> int:
    """A pretrained model needs about 2,000 examples of a hundred, and three passes over many."""
    return max(1, round(effort * float(np.clip(22 * (100 / examples) ** 0.7, 3, 60))))


def default_batch(tokens: float) -> int:
    """Choose the positions in a batch from the number of tokens in an epoch."""
    return 128 if tokens < 10_000 else 512 if tokens < 500_000 else 1024


def _average(average: Weights, latest: Weights, progress: Progress, enabled: bool) -> None:
    """Update, in place, a running mean that weights each snapshot by the square of its step.

    It goes through each table in blocks of rows, so that the temporary arrays stay in cache.
    """
    progress.averaged += float(progress.step) ** 2
    share = np.float32(progress.step**2 / progress.averaged)
    for name, mean in average.items():
        if not enabled:
            mean[...] = latest[name]
            continue
        for first in range(0, len(mean), _ROWS_IN_CACHE):
            rows = slice(first, first + _ROWS_IN_CACHE)
            change = latest[name][rows] - mean[rows]
            change *= share
            mean[rows] += change
