"""One round of self-training: step IV of Celikyilmaz et al. (2013), section 4.2."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.config import keys
from hucrf.config.settings import Config
from hucrf.hosts import Sharding
from hucrf.semisupervised import decoding
from hucrf.training import fit, loop

if TYPE_CHECKING:
    from jaxtyping import Bool, Float, Int

    from hucrf.models.model import Model
    from hucrf.training.examples import Examples


class History(NamedTuple):
    """What the retrospective objective remembers of earlier rounds.

    Attributes:
        path: Each token's label in the latest decoding, [T].
        support: The probability of each query's path, summed over the rounds since the path last
            changed, [N]. Divided by the number of rounds, it serves as h_n of Eq. 7.
    """

    path: Int[np.ndarray, " T"]
    support: Float[np.ndarray, " N"]


class Round(NamedTuple):
    """The result of a round. `changed` is the share of guessed tokens whose label changed."""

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
    sharding: Sharding | None = None,
) -> Round:
    """Decode the examples, then continue training on the decoded paths.

    The objective is Eq. 5, or with `rounds.retrospective` the form of Eq. 7 that
    `docs/concepts/celikyilmaz-2013.md` describes.

    Args:
        number: The number of this round, from 1.
        before: The previous round, or the supervised model with no history.
        examples: The N labelled and raw queries.
        guessed: Which of them take their decoded paths as labels, [N].
        smoother: Smooths the CRF's marginals before decoding, if given.
        config: The run's settings.
        sharding: The devices to train on.

    Returns:
        The retrained model, the updated history and the share of changed labels.
    """
    (model, history, _), settings, lattices = before, config.rounds, examples.lattices
    history = history or History(np.full(len(lattices.ids), -1), np.zeros(len(guessed)))
    found = decoding.decode(model, examples, smoother, settings)
    moved, open_tokens = found.path != history.path, guessed.repeat(examples.lengths)
    changed = float(moved[open_tokens].sum() / max(open_tokens.sum(), 1))
    kept = np.bincount(lattices.tokens.owners[moved], minlength=len(guessed)) == 0
    history = History(found.path, (history.support * kept + found.probabilities).astype(np.float32))
    ids = np.where(open_tokens, found.path, lattices.ids)
    relabelled = dataclasses.replace(examples, lattices=lattices._replace(ids=ids))
    if settings.retrospective:
        hinges = examples.weights * history.support / np.float32(number)
        relabelled = dataclasses.replace(
            relabelled, weights=examples.weights * ~guessed, hinges=hinges
        )
    # Without strong dropout, the model would only memorise its own predictions.
    changes = {
        "seed": config.seed + number,
        "train.epochs": settings.epochs,
        "dropout": config.dropout.at_least(settings.dropout),
    }
    hooks = loop.Hooks(sharding=sharding or Sharding())
    return Round(fit.fit(model, relabelled, keys.changed(config, changes), hooks), history, changed)
