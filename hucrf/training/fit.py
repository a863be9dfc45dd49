"""Records in, model out: what one run of a trainer involves."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from hucrf.config.settings import Config
from hucrf.data.labels import LabelSet
from hucrf.data.records import Record
from hucrf.data.tokenizer import Tokenizer
from hucrf.errors import InputError
from hucrf.features.featurizer import Featurizer
from hucrf.features.given import stack_given
from hucrf.models import scorer
from hucrf.models.architecture import Architecture
from hucrf.models.model import Model
from hucrf.training import lattices, lbfgs, loop
from hucrf.training.adagrad import Adagrad
from hucrf.training.examples import Examples
from hucrf.training.perceptron import Perceptron
from hucrf.training.shards import AnyExamples


def prepare(
    records: Sequence[Record],
    config: Config,
    tokenizer: Tokenizer,
    more_texts: Sequence[str] = (),
    **knowledge: Any,
) -> tuple[Model, Examples]:
    """An untrained model that fits the records, and the records as its examples.

    The features also cover `more_texts`. `knowledge` holds any of
    the featurizer's `clusters`, `gazetteers` and `vectors`.
    """
    labels = LabelSet.of(records)
    if not labels.types:
        raise InputError(f"{records[0].origin}: the training data holds no span; label some slots")
    found = lattices.build(records, tokenizer, labels)
    width = next((record.vectors.shape[1] for record in records if record.vectors is not None), 0)
    vectors, origins = [r.vectors for r in records], (r.origin for r in records)
    given = stack_given(vectors, found.tokens, origins, width) if width else None
    known = tokenizer.split([*(r.text for r in records), *more_texts]) if more_texts else None
    featurizer = Featurizer.fit(config.features, known or found.tokens, given=width, **knowledge)
    architecture = architecture_of(featurizer, labels, config)
    params = scorer.initialise(architecture, config.seed)
    weights = np.array([record.weight for record in records], np.float32)
    encoded = featurizer.encode(found.tokens, given)
    examples = Examples(encoded, found, weights, np.ones(len(records)))
    return Model(tokenizer, featurizer, architecture, params), examples


def architecture_of(featurizer: Featurizer, labels: LabelSet, config: Config) -> Architecture:
    features, sizes = config.features, featurizer.sizes
    # A perceptron's fixed steps would swamp output weights that did not start far apart.
    stepwise = config.train.trainer == "perceptron"
    usual_spread = 400 * config.train.step_size if stepwise else 1.0
    return Architecture(
        labels=labels,
        templates=tuple((column, offset, sizes[column]) for column, offset in featurizer.templates),
        words=sizes[0],
        flags=featurizer.flag_width,
        given=featurizer.given,
        vectors=featurizer.vectors.width if featurizer.vectors else 0,
        context=features.context,
        flag_window=features.gazetteer_window,
        given_window=features.given_window,
        vector_window=features.vector_window,
        **{**vars(config.model), "spread": config.model.spread or usual_spread},
    )


def fit(
    model: Model, examples: AnyExamples, config: Config, hooks: loop.Hooks | None = None
) -> Model:
    """Train on from the model's present weights."""
    settings, architecture, hooks = config.train, model.architecture, hooks or loop.Hooks()
    trainer: loop.Trainer
    if settings.trainer == "lbfgs":
        assert isinstance(examples, Examples)  # it needs all examples at every step
        return model.with_params(lbfgs.run(architecture, model.params, examples, settings, hooks))
    if settings.trainer == "perceptron":
        # The perceptron keeps its own, exact mean, and sets hidden units to their best states.
        trainer = Perceptron(architecture, settings, config.dropout)
        settings = dataclasses.replace(settings, averaging=False)
    else:
        assert settings.trainer == "adagrad", settings.trainer
        trainer = adagrad_of(architecture, examples.partial, config)
    params = loop.run(trainer, model.params, examples, settings, config.seed, hooks)
    return model.with_params(params)


def adagrad_of(architecture: Architecture, partial: bool, config: Config) -> Adagrad:
    settings = config.train
    rates = settings.learning_rate, settings.dense_rate, settings.hidden_rate
    margins = settings.softmax_margin, settings.recall_margin
    return Adagrad(architecture, partial, *rates, settings.sharing, config.dropout, *margins)
