"""HUCRF+ (Kim et al. 2015, section 2.2.2): hidden units first learn to predict word clusters."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Sequence

import numpy as np

from hucrf.config import keys
from hucrf.config.settings import Config
from hucrf.data.labels import LabelSet
from hucrf.data.records import Record
from hucrf.errors import InputError
from hucrf.features import brown
from hucrf.models import scorer
from hucrf.models.architecture import INPUT_WEIGHTS
from hucrf.models.model import Model
from hucrf.text import folding, packing
from hucrf.training import fit
from hucrf.training.examples import Examples
from hucrf.training.lattices import Lattices

log = logging.getLogger(__name__)


def choose_texts(unlabelled: list[str], records: Sequence[Record], config: Config) -> list[str]:
    """Sample the queries to pre-train on: unlabelled ones or, with none, the training text."""
    if not unlabelled:
        log.warning("pre-training on the training text itself; --unlabelled would give it more")
    texts = unlabelled or [record.text for record in records]
    order = np.random.default_rng([config.seed, 3]).permutation(len(texts))
    return [texts[number] for number in order[: config.pretrain.max_queries]]


def pretrain(model: Model, texts: list[str], config: Config) -> Model:
    """Initialise the hidden units by training them to predict each word's Brown cluster.

    As in section 2.2.2, the weights from features to units (θ) are kept, and those from units to
    clusters (γ) are discarded.

    Args:
        model: A model with hidden units.
        texts: Unlabelled queries.
        config: Its `pretrain` section gives the number of clusters, epochs, dropout and scale.

    Returns:
        The model with the learnt input weights, multiplied by `pretrain.scale`.
    """
    if model.featurizer.given:
        raise InputError("unlabelled text has no vectors of its own; turn pretrain.enabled off")
    settings, tokens = config.pretrain, model.tokenizer.split(texts)
    tokens = tokens.select(np.diff(tokens.bounds)[tokens.owners] <= packing.MAX_TOKENS)
    clusters = {found.word: found.bits for found in brown.induce(tokens, settings.classes)}
    classes = [clusters.get(word, "rare") for word in folding.lower_all(tokens.words)]
    labels = LabelSet(tuple(sorted(set(classes))), plain=True)
    ids = np.array([labels.index[name] for name in classes], np.int32)[tokens.ids]
    lattices = Lattices(tokens, ids, np.eye(labels.states, dtype=bool))
    examples = Examples.of(model.featurizer, lattices, np.ones(len(texts)))
    architecture = dataclasses.replace(
        model.architecture, labels=labels, direct=False, context=False, coupled=False
    )
    cluster_model = dataclasses.replace(
        model, architecture=architecture, params=scorer.initialise(architecture, config.seed)
    )
    log.info(
        "pre-training on %d queries, to predict %d word clusters", len(texts), len(labels.types)
    )
    changes = {"train.epochs": settings.epochs, "dropout.feature": settings.dropout}
    learnt = fit.fit(cluster_model, examples, keys.changed(config, changes)).params
    kept = {
        name: learnt[name] * np.float32(settings.scale) for name in INPUT_WEIGHTS if name in learnt
    }
    return model.with_params(model.params | kept)
