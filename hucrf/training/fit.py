"""Records in, model out: what one run of a trainer involves."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.config.settings import TRANSFORMER, Config
from hucrf.data.labels import LabelSet
from hucrf.data.records import Record
from hucrf.errors import InputError
from hucrf.features.featurizer import Featurizer
from hucrf.features.given import stack_given
from hucrf.models import encoder_names, scorer
from hucrf.models.architecture import PRETRAINED_PREFIX, Architecture
from hucrf.models.model import Model
from hucrf.text.tokenizer import Tokenizer
from hucrf.training import lattices, lbfgs, loop
from hucrf.training.adagrad import Adagrad
from hucrf.training.examples import Examples
from hucrf.training.perceptron import Perceptron
from hucrf.training.shards import AnyExamples

if TYPE_CHECKING:
    from hucrf.models.pretrained import Pretrained

_RATE_TIMES_WIDTH = 0.054  # 7e-5 suited a base-sized model, and twice that one of half the width


def prepare(
    records: Sequence[Record],
    config: Config,
    tokenizer: Tokenizer,
    more_texts: Sequence[str] = (),
    pretrained: Pretrained | None = None,
    **knowledge: Any,
) -> tuple[Model, Examples]:
    """An untrained model that fits the records, and the records as its examples.

    The features also cover `more_texts`. `pretrained` is the transformer that the config asks for.
    `knowledge` holds any of the featurizer's `clusters`, `gazetteers` and `vectors`.
    """
    labels = LabelSet.of(records)
    if not labels.types:
        raise InputError(f"{records[0].origin}: the training data holds no span; label some slots")
    found = lattices.build(records, tokenizer, labels)
    width = next((record.vectors.shape[1] for record in records if record.vectors is not None), 0)
    vectors, origins = [r.vectors for r in records], (r.origin for r in records)
    given = stack_given(vectors, found.tokens, origins, width) if width else None
    known = tokenizer.split([*(r.text for r in records), *more_texts]) if more_texts else None
    knowledge["pieces"] = pretrained.pieces if pretrained else None
    featurizer = Featurizer.fit(config.features, known or found.tokens, given=width, **knowledge)
    architecture = architecture_of(featurizer, labels, config, pretrained)
    params = scorer.initialise(architecture, config.seed)
    params |= _pretrained_weights(params, pretrained, config) if pretrained else {}
    weights = np.array([record.weight for record in records], np.float32)
    encoded = featurizer.encode(found.tokens, given)
    examples = Examples(encoded, found, weights, np.ones(len(records)))
    return Model(tokenizer, featurizer, architecture, params), examples


def _pretrained_weights(
    params: loop.Weights, pretrained: Pretrained, config: Config
) -> loop.Weights:
    found = {}
    for name in (name for name in params if name.startswith(PRETRAINED_PREFIX)):
        own = name.removeprefix(PRETRAINED_PREFIX)
        if np.shape(pretrained.weights.get(own, ())) != params[name].shape:
            raise InputError(
                f"{config.transformer.name}: the weights of {own} are missing, or do not fit its "
                "config.json; copy the model again"
            )
        found[name] = pretrained.weights[own]
    return found


def _encoder_of(config: Config, pretrained: Pretrained | None) -> encoder_names.NamedEncoder | None:
    if config.model.encoder != TRANSFORMER:
        return encoder_names.from_config(config.model.encoder) if config.model.encoder else None
    assert pretrained is not None
    settings = config.transformer
    return encoder_names.transformer(
        pretrained.shape, dropout=settings.dropout, bfloat16=settings.bfloat16
    )


def architecture_of(
    featurizer: Featurizer, labels: LabelSet, config: Config, pretrained: Pretrained | None = None
) -> Architecture:
    features, sizes = config.features, featurizer.sizes
    # A perceptron's fixed steps would swamp output weights that did not start far apart.
    stepwise = config.train.trainer == "perceptron"
    usual_spread = 400 * config.train.step_size if stepwise else 1.0
    chosen: dict[str, Any] = {"spread": config.model.spread or usual_spread}
    chosen["encoder"] = _encoder_of(config, pretrained)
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
        **(vars(config.model) | chosen),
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
    if architecture.is_pretrained:
        examples = _for_fine_tuning(examples, config.transformer.gazetteer_dropout)
    params = loop.run(trainer, model.params, examples, settings, config.seed, hooks)
    return model.with_params(params)


def _for_fine_tuning(examples: AnyExamples, gazetteer_dropout: float) -> AnyExamples:
    """Visit a light example seldom and at full weight, which gives the same gradient for less.

    Catalog features alone fit a few labels, and the transformer would then learn nothing. So any
    example may be shown without them.
    """
    if not isinstance(examples, Examples):
        rates = (max(shard.gazetteer_dropout, gazetteer_dropout) for shard in examples.shards)
        pairs = zip(examples.shards, rates, strict=True)
        shards = [dataclasses.replace(shard, gazetteer_dropout=rate) for shard, rate in pairs]
        held: Any = _for_fine_tuning(examples.held, gazetteer_dropout)
        return dataclasses.replace(examples, held=held, shards=shards)
    hinges = examples.hinges
    share = np.clip(examples.weights + (0 if hinges is None else hinges), 1e-6, 1)
    return dataclasses.replace(
        examples,
        weights=examples.weights / share,
        hinges=None if hinges is None else hinges / share,
        visits=examples.visits * share,
        gazetteer_dropout=np.maximum(examples.gazetteer_dropout, gazetteer_dropout),
    )


def adagrad_of(architecture: Architecture, partial: bool, config: Config) -> Adagrad:
    settings = config.train
    usual_rate = _RATE_TIMES_WIDTH / (architecture.piece_width or 1)
    return Adagrad(
        architecture,
        partial,
        learning_rate=settings.learning_rate,
        dense_rate=settings.dense_rate,
        hidden_rate=settings.hidden_rate,
        sharing=settings.sharing,
        dropout=config.dropout,
        margin=settings.softmax_margin,
        recall_margin=settings.recall_margin,
        pretrained_rate=config.transformer.rate or usual_rate,
    )
