"""The presets, each as changes to the default settings."""

from collections.abc import Mapping
from typing import Any

from hucrf.config import keys
from hucrf.config.settings import TRANSFORMER, Config

# Kim et al. (2015): n-grams, gazetteers and clusters, and none of our additions.
_CRF = {
    "features.context": False,
    "features.scripts": False,
    "features.spelling": False,
    "generation.queries": 0,
    "generation.variants": 0,
    "clicks.similarity": "trigrams",
    "clicks.least_likelihood": 0.0,
    "train.recall_margin": 0.0,
    "features.cluster_dropout": 0.0,
    "features.cluster_min_count": 1,
    "features.cluster_prefixes": (4, 6, 10, 20),
    "features.ngram_min_count": 2,
    "train.quantize": False,
    "catalog.swaps": 0,
    "clicks.narrowing": 0.0,
    "rounds.count": 0,
    "source_selection.folds": 0,
    "filters.folds": 0,
    "filters.learn_aliases": False,
    "dropout.feature": 0.0,
    "train.softmax_margin": 0.0,
    "train.trainer": "lbfgs",
}
_HUCRF = {
    **_CRF,
    "model.direct": False,
    "model.hidden": "binary",
    "model.units": 128,
    "dropout.feature": 0.25,
    "train.trainer": "perceptron",
    "train.transition_step_scale": 30.0,
    "train.margin": 500.0,
    "train.late_average": True,
    "train.effort": 2.4,
    "train.batch_tokens": 32,
}
_HUCRF_PLUS = {**_HUCRF, "pretrain.enabled": True}
# Celikyilmaz et al. (2013): the same CRF by stochastic gradient steps, and then rounds.
_SELF_CRF = {
    **_CRF,
    "features.clusters": 0,
    "dropout.feature": 0.2,
    "train.trainer": "adagrad",
    "rounds.count": 4,
    "rounds.smoother": "none",
    "rounds.sweeps": 0,
    "rounds.mix": 0.5,
    "rounds.raw_for_each_label": 0.0,
    **{f"rounds.dropout.{name}": 0.0 for name in ("word", "feature", "dense")},
}
_GRAPH, _MTR = ({**_SELF_CRF, "rounds.smoother": name} for name in ("graph", "mtr"))

_ACCURATE = {
    "features.vectors": "sentence-transformers/all-MiniLM-L6-v2",
    "features.vector_size": 256,
    "features.vector_window": 0,
    "model.hidden": "layers",
    "model.units": 64,
    "dropout.word": 0.15,
    "dropout.dense": 0.2,
    "train.learning_rate": 0.07,
    "train.hidden_rate": 0.003,
    "train.effort": 1.7,
}
_TRANSFORMER: dict[str, Any] = {
    "model.encoder": TRANSFORMER,
    "features.context": False,
    "dropout.word": 0.05,
    "train.learning_rate": 0.02,
    "train.hidden_rate": 0.002,
    "catalog.swaps": 3,
    "generation.queries": 1000,
    "generation.variants": 1,
    "clicks.labelled_share": 0.1,
    "train.quantize": False,
    "train.checkpoint_seconds": 300.0,
    "rounds.count": 0,
}

PRESETS: dict[str, dict[str, Any]] = {
    "fast": {},
    "accurate": _ACCURATE,
    "transformer": _TRANSFORMER,
    "distilled": {**_ACCURATE, "distillation.rounds": 1},
    # A full labelling is a lattice too, so the `po` systems differ only in their data.
    "crf": _CRF,
    "pocrf": _CRF,
    "hucrf": _HUCRF,
    "pohucrf": _HUCRF,
    "hucrf_plus": _HUCRF_PLUS,
    "pohucrf_plus": _HUCRF_PLUS,
    "sgd_crf": {**_SELF_CRF, "rounds.count": 0},
    "self_crf": _SELF_CRF,
    "ssl_graph": _GRAPH,
    "ssl_mtr": _MTR,
    "r_ssl_graph": {**_GRAPH, "rounds.retrospective": True},
    "r_ssl_mtr": {**_MTR, "rounds.retrospective": True},
}

# A stopped run whose config lacks one of these settings began before it existed. With this value
# the run goes on as it began.
BEFORE_THEY_EXISTED = {
    "features.scripts": False,
    "features.given_words": False,
    "features.plain_marks": False,
    "features.spelling": False,
    "generation.variants": 0,
    "ranking.learn": True,  # It came with schemas, under which a catalog may have other slots.
    "train.late_average": False,
    "train.quantize": False,
    "train.recall_margin": 0.0,
}
# Every run that lacks these settings had these values, and they changed nothing else.
UNUSED_AT_FIRST = {"model.encoder": "", "distillation.rounds": 0}
# What the hidden-unit presets held in releases that had no `train.late_average`.
_BEFORE_TUNING = {
    "model.units": 300,
    "dropout.feature": 0.0,
    "train.margin": 1000.0,
    "train.effort": 0.7,
    "train.batch_tokens": 128,
}


def without_encoder(config: Config) -> Config:
    """The settings of a quick stand-in, for the steps that would train an encoder many times."""
    if not config.model.encoder:
        return config
    usual = keys.flatten(Config())
    reset = [*_TRANSFORMER, "model.direct", "train.epochs", "train.batch_tokens"]
    return keys.changed(config, {key: usual[key] for key in reset})


def of_teacher(config: Config) -> Config:
    """The `transformer` preset, on the sources and with the seed of a distilling run."""
    usual = keys.flatten(Config())
    reset = {key: usual[key] for key in (*_ACCURATE, "train.epochs", "train.batch_tokens")}
    return keys.changed(config, reset | _TRANSFORMER | {"distillation.rounds": 0})


def retuned(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> dict[str, Any]:
    """The stored values that differ from the wanted ones only because their preset has changed."""
    former: dict[str, Any] = {}
    if "train.late_average" not in stored and wanted["train.late_average"]:
        former |= {
            key: old for key, old in _BEFORE_TUNING.items() if wanted[key] == _HUCRF_PLUS[key]
        }
    # Until there were encoders, the presets of Celikyilmaz et al. decoded with the transitions.
    if "model.encoder" not in stored and not (
        wanted["rounds.sweeps"] or wanted["rounds.transitions"]
    ):
        former["rounds.transitions"] = 0.25
    return {key: old for key, old in former.items() if stored.get(key) == old}
