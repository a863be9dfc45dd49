"""Room in a trained model for the words and n-grams of more text."""

from __future__ import annotations

import dataclasses

import numpy as np

from hucrf.models import scorer
from hucrf.models.model import Model
from hucrf.text.tokens import Tokens


def grow(model: Model, tokens: Tokens, least_uses: int = 1) -> Model:
    """A copy of the model with features for the words of `tokens`, and for their n-grams.

    An n-gram must occur `least_uses` times. A new value starts with the weights of an unknown
    one, so no prediction changes. A user's encoder has tables that cannot be grown from outside,
    so its model stays as it is.
    """
    if model.architecture.one_query_a_row:
        return model
    featurizer, sources = model.featurizer.grown(tokens, least_uses)
    before = model.architecture
    pairs = zip(before.templates, before.first_rows, strict=True)
    parts = [first + sources[column] for (column, _, _), first in pairs]
    rows = np.concatenate([[0], *parts]).astype(int)
    by_word = {"context", "hidden"} if before.hidden == "layers" else {"context"}
    params = {
        name: table[sources[0] if name in by_word else rows] if name in scorer.TABLES else table
        for name, table in model.params.items()
    }
    templates = tuple((c, offset, len(sources[c])) for c, offset, _ in before.templates)
    architecture = dataclasses.replace(before, templates=templates, words=len(sources[0]))
    return dataclasses.replace(
        model, featurizer=featurizer, architecture=architecture, params=params
    )
