"""A quick linear model under cross-validation, to judge sources and labels by."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data.tokens import UNKNOWN
from hucrf.recipe import config as configs
from hucrf.recipe import materials as making
from hucrf.recipe.materials import Materials
from hucrf.tagger import posteriors
from hucrf.tagger.model import Model
from hucrf.training import fit
from hucrf.training.examples import Examples

if TYPE_CHECKING:
    from jaxtyping import Bool, Float

_TEMPERATURES = (0.85, 1.0, 1.2, 1.5)
# One size of batch for every fit, so that they share a compiled program; no margin, since the
# verdicts rest on likelihoods.
_QUICK = {"train.batch_tokens": 128, "train.effort": 0.7, "train.softmax_margin": 0.0}


class Judge:
    """Every variant is one model, with some features blanked and some examples unvisited."""

    def __init__(self, materials: Materials, config: fit.Config, folds: int) -> None:
        own = {key: config[key] for key in ("seed", "clicks")}
        # Swapped copies would lengthen training, and that would pass for a gain.
        materials = dataclasses.replace(materials, vectors=None, swapped=(), parents=())
        self._config, self._materials = configs.resolve("fast", _QUICK, own), materials
        self._model, self._examples = making.assemble(materials, self._config)
        self._folds = np.append(making.folds_of(materials.records, folds), -1)[materials.roots]

    def held_out(
        self, sources: Collection[str]
    ) -> Iterator[tuple[Model, Examples, Bool[np.ndarray, " N"]]]:
        """For each fold, a model trained on the others and these sources; and who is in it."""
        count, weak = len(self._materials.records), self._materials.roots < 0
        examples, own = self._with_only(sources), ~weak
        used = own | ("clicks" in sources)
        visits = np.where(
            own, making.labelled_visits(count, int(used.sum()) - count, self._config), 1
        )
        for fold in np.unique(self._folds[own]):
            part = dataclasses.replace(examples, visits=visits * used * (self._folds != fold))
            model = self._model
            if part.visits[own].any():
                part = making.narrowed(model, part, weak, self._config)
                model = fit.fit(model, part, self._config)
            yield model, examples, self._folds[:count] == fold

    def losses(self, sources: Collection[str]) -> Float[np.ndarray, " N"]:
        """-log p of each record's labels, at the best temperature: mere boldness costs nothing."""
        found = np.zeros((len(_TEMPERATURES), len(self._materials.records)))
        for model, examples, inside in self.held_out(sources):
            for row, temperature in zip(found, _TEMPERATURES, strict=True):
                row[inside] = surprise(model, examples, len(inside), temperature)[inside]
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


def surprise(
    model: Model, examples: Examples, count: int, temperature: float = 1.0
) -> Float[np.ndarray, " count"]:
    """-log p of the lattices of the first examples."""
    bounds, lattices = examples.lattices.tokens.bounds[: count + 1], examples.lattices
    encoded, allowed = (
        examples.encoded.part(0, bounds[-1]),
        lattices.sets[lattices.ids[: bounds[-1]]],
    )
    free, inside = (
        posteriors.beliefs(model, encoded, bounds, lattice, temperature).log_partitions
        for lattice in (None, allowed)
    )
    return free - inside
