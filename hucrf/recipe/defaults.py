"""Every setting with its default, and the presets as changes to them."""

from __future__ import annotations

from typing import Any

DEFAULTS: dict[str, Any] = {
    "seed": 0,
    "features": {
        "window": 2,
        "ngrams": ((-1, 0), (0, 1)),
        "ngram_min_count": 1,
        "prefixes": (2, 4),
        "suffixes": (1, 2, 3),
        "shape_window": 0,
        "context": True,
        "gazetteer_window": 1,
        "given_window": 0,
        "vectors": "",
        "vector_size": 128,
        "vector_window": 2,
        "clusters": 128,
        "cluster_prefixes": (4, 6, 10, 20),
        "cluster_window": 1,
    },
    "model": {"direct": True, "hidden": "none", "units": 300, "coupled": False, "spread": 0.0},
    "dropout": {"word": 0.0, "feature": 0.2, "dense": 0.0, "gazetteer": 0.0},
    "catalog": {"swaps": 10, "max_swaps": 2000},
    "clicks": {
        "threshold": 0.65,
        "outside_count": 5,
        "outside_share": 0.2,
        "gazetteer_dropout": 0.5,
        "weight": 0.3,
        "narrowing": 0.2,
        "labelled_share": 0.3,
        "max_examples": 200_000,
    },
    "lists": {
        "algorithm": 2,
        "threshold": 2,
        "hops": 0,
        "iterations": 5,
        "alpha": 0.0,
        "strata": 9,
        "absent_seeds": False,
        "folds": 5,
        "classes": "",
    },
    "pretrain": {
        "enabled": False,
        "classes": 24,
        "epochs": 2,
        "dropout": 0.5,
        "scale": 0.3,
        "max_queries": 50_000,
    },
    "train": {
        "trainer": "adagrad",
        "epochs": 0,
        "effort": 1.0,
        "batch_tokens": 0,
        "patience": 4,
        "averaging": True,
        "learning_rate": 0.3,
        "dense_rate": 0.1,
        "hidden_rate": 0.002,
        "sharing": 0.8,
        "l2": 1.0,
        "iterations": 100,
        "step_size": 1.0,
        "input_pace": 1.0,
        "transition_pace": 1.0,
        "margin": 0.0,
        "checkpoint_seconds": 60.0,
    },
}

CHOICES: dict[str, tuple[Any, ...]] = {
    "lists.algorithm": (1, 2),
    "lists.strata": tuple(range(1, 11)),
    "model.hidden": ("none", "binary", "hard", "layers"),
    "train.trainer": ("adagrad", "lbfgs", "perceptron"),
}
SHARES = {
    "lists.alpha",
    "clicks.gazetteer_dropout",
    "clicks.narrowing",
    "clicks.threshold",
    "clicks.outside_share",
    "pretrain.dropout",
    *(f"dropout.{name}" for name in DEFAULTS["dropout"]),
}
POSITIVE = {
    "lists.threshold",
    "lists.iterations",
    "features.vector_size",
    "clicks.weight",
    "model.units",
    "pretrain.classes",
    "pretrain.max_queries",
    "train.effort",
    "train.iterations",
    "train.learning_rate",
    "train.patience",
    "train.step_size",
}

# Kim et al. (2015): n-grams, gazetteers and clusters, and none of our additions.
_CRF = {
    "features.context": False,
    "features.ngram_min_count": 2,
    "catalog.swaps": 0,
    "clicks.narrowing": 0.0,
    "dropout.feature": 0.0,
    "train.trainer": "lbfgs",
}
_HUCRF = {
    **_CRF,
    "model.direct": False,
    "model.hidden": "binary",
    "train.trainer": "perceptron",
    "train.transition_pace": 30.0,
    "train.margin": 1000.0,
    "train.effort": 0.7,
    "train.batch_tokens": 128,
}
_HUCRF_PLUS = {**_HUCRF, "pretrain.enabled": True}

PRESETS: dict[str, dict[str, Any]] = {
    "fast": {},
    "accurate": {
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
    },
    # A full labelling is a lattice too, so the `po` systems differ only in their data.
    "crf": _CRF,
    "pocrf": _CRF,
    "hucrf": _HUCRF,
    "pohucrf": _HUCRF,
    "hucrf_plus": _HUCRF_PLUS,
    "pohucrf_plus": _HUCRF_PLUS,
}
