"""Step IV of Algorithm 2: train on the decoded paths, from the last weights."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.config import keys
from hucrf.config.settings import Config
from hucrf.hosts import Spread
from hucrf.semisupervised import decoding
from hucrf.training import fit, loop

if TYPE_CHECKING:
    from jaxtyping import Bool, Float, Int

    from hucrf.models.model import Model
    from hucrf.training.examples import Examples


class History(NamedTuple):
    """`support` sums each query's probabilities over the latest rounds that chose its `path`."""

    path: Int[np.ndarray, " T"]
    support: Float[np.ndarray, " N"]


class Round(NamedTuple):
    """`changed` is the share of open tokens whose label differs from the round before."""

    model: Model
    history: History | None
    changed: float


def take(
    number: int,
    before: Round,
    examples: Examples,
    guessed: Bool[np.ndarray, " N"],
    smoother: decoding.Smoother | None,
    config: Config,
    spread: Spread | None = None,
) -> Round:
    """Round `number`, from 1. The `guessed` examples take their decoded paths as labels."""
    (model, history, _), settings, lattices = before, config.rounds, examples.lattices
    history = history or History(np.full(len(lattices.ids), -1), np.zeros(len(guessed)))
    found = decoding.decode(model, examples, smoother, settings)
    moved, open_tokens = found.path != history.path, guessed.repeat(examples.lengths)
    changed = float(moved[open_tokens].sum() / max(open_tokens.sum(), 1))
    kept = np.bincount(lattices.tokens.owners[moved], minlength=len(guessed)) == 0
    history = History(found.path, (history.support * kept + found.probabilities).astype(np.float32))
    ids = np.where(open_tokens, found.path, lattices.ids)
    taught = dataclasses.replace(examples, lattices=lattices._replace(ids=ids))
    if settings.retrospective:
        hinges = examples.weights * history.support / np.float32(number)
        taught = dataclasses.replace(taught, weights=examples.weights * ~guessed, hinges=hinges)
    # Without much noise a model only learns its own answers by heart.
    changes = {
        "seed": config.seed + number,
        "train.epochs": settings.epochs,
        "dropout": config.dropout.at_least(settings.dropout),
    }
    hooks = loop.Hooks(spread=spread or Spread())
    return Round(fit.fit(model, taught, keys.changed(config, changes), hooks), history, changed)
