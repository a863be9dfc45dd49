"""Cross-validation, by which to select sources, calibrate filters and find label errors."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import numpy as np

from hucrf.config import presets
from hucrf.config.settings import Config, FeatureSettings, TrainSettings
from hucrf.models.model import Model
from hucrf.pipeline import encoding
from hucrf.pipeline.training_set import TrainingSet, example_folds, for_each_example
from hucrf.tagger import posteriors
from hucrf.text.tokens import UNKNOWN
from hucrf.training import fit, narrowing
from hucrf.training.examples import Examples

if TYPE_CHECKING:
    from jaxtyping import Bool, Float

_TEMPERATURES = (0.85, 1.0, 1.2, 1.5)
# One size of batch for every fit, so that they share a compiled program; no margin, since the
# verdicts rest on likelihoods.
_QUICK = TrainSettings(batch_tokens=128, effort=0.7, softmax_margin=0.0, recall_margin=0.0)


class CrossValidation:
    """Trains on any subset of the sources.

    The examples are encoded once. A source is left out by blanking its features and by not
    visiting its examples, so that every fit has the same shapes.
    """

    def __init__(self, data: TrainingSet, config: Config, folds: int, quick: bool = True) -> None:
        """Without `quick`, the models are those of `config`, less any encoder."""
        self._data, self._config = data, presets.without_encoder(config)
        if quick:
            # A speller could not be blanked, and would lend one source's words to the others.
            features = FeatureSettings(spelling=False)
            self._config = Config(config.seed, features, clicks=config.clicks, train=_QUICK)
            self._data = dataclasses.replace(data, vectors=None)
        self._model, self._examples = encoding.encode(self._data, self._config)
        self._folds = example_folds(data.groups, folds)

    def held_out(
        self, sources: Collection[str]
    ) -> Iterator[tuple[Model, Examples, Bool[np.ndarray, " N"]]]:
        """Train a model for each fold, on the other folds and the named sources.

        Yields:
            The model, all the examples, and which labelled queries are in the fold.
        """
        data, count = self._data, len(self._data.labelled.records)
        left_out = [source for source in data.sources if source.name not in sources]
        unused = {id(group) for source in left_out for group in source.groups}
        visits = for_each_example(data.groups, [float(id(g) not in unused) for g in data.groups])
        others = int(visits[count:].sum())
        visits[:count] = encoding.labelled_visits(count, others, self._config.clicks)
        examples = self._with_only(sources)
        for fold in np.unique(self._folds[:count]):
            part = dataclasses.replace(examples, visits=visits * (self._folds != fold))
            model = self._model
            if part.visits[:count].any():
                part = narrowing.narrowed(model, part, data.weak, self._config)
                model = fit.fit(model, part, self._config)
            yield model, examples, self._folds[:count] == fold

    def losses(self, sources: Collection[str]) -> Float[np.ndarray, " N"]:
        """Each labelled query's held-out negative log-likelihood, with the named sources.

        It is taken at the best of a few temperatures, so that overconfidence alone costs nothing.
        """
        found = np.zeros((len(_TEMPERATURES), len(self._data.labelled.records)))
        for model, examples, inside in self.held_out(sources):
            for row, temperature in zip(found, _TEMPERATURES, strict=True):
                losses = negative_log_likelihoods(model, examples, len(inside), temperature)
                row[inside] = losses[inside]
        return found[found.sum(1).argmin()]

    def _with_only(self, sources: Collection[str]) -> Examples:
        featurizer, encoded = self._model.featurizer, self._examples.encoded
        columns, flags = encoded.columns.copy(), encoded.flags.copy()
        for name, place in featurizer.flag_columns.items():
            flags[:, place] *= name in sources
        for column, name in enumerate(featurizer.vocabularies):
            if name.startswith("cluster") and "unlabelled" not in sources:
                columns[:-1, column] = UNKNOWN
        encoded = encoded._replace(columns=columns, flags=flags)
        return dataclasses.replace(self._examples, encoded=encoded)


def negative_log_likelihoods(
    model: Model, examples: Examples, count: int, temperature: float = 1.0
) -> Float[np.ndarray, " count"]:
    """-log p of the lattice of each of the first `count` examples."""
    bounds, lattices = examples.lattices.tokens.bounds[: count + 1], examples.lattices
    encoded = examples.encoded.part(0, bounds[-1])
    free, inside = (
        posteriors.beliefs(model, encoded, bounds, lattice, temperature).log_partitions
        for lattice in (None, lattices.sets[lattices.ids[: bounds[-1]]])
    )
    return free - inside
