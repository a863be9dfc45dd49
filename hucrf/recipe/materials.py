"""What the stages make of a run's sources, and the model and examples built from it."""

from __future__ import annotations

import dataclasses
import json
import zlib
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hucrf.data.labelled.streaming import Overflow
from hucrf.data.lexicons import Entry, Graded
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.data.sources import Parts
from hucrf.data.tokenizer import Tokenizer
from hucrf.features import strata
from hucrf.features.gazetteer import Gazetteer
from hucrf.recipe.cache import Cache
from hucrf.tagger.model import Model
from hucrf.training import fit, narrowing
from hucrf.training.examples import Examples

if TYPE_CHECKING:
    from jaxtyping import Bool, Int

    from hucrf.features.vectors import WordVectors


class Given(NamedTuple):
    """What every stage may read. `texts` are the raw queries."""

    parts: Parts
    records: list[Record]
    texts: list[str]
    config: fit.Config
    options: ReadOptions
    cache: Cache
    overflow: Sequence[Overflow] = ()

    def catalog_values(self) -> list[Entry]:
        """The commonest values of each slot type, once the catalog's stage has run."""
        return json.loads((self.cache.used["catalog"] / "values.json").read_bytes())


@dataclasses.dataclass(frozen=True, eq=False)
class Materials:
    """Attributes:
    gazetteers: Any of `catalog`, `lexicon` and `strata`.
    entries: Those of the user's lexicons.
    crossed: For each fold of the labels, the strata grown without that fold's seeds.
    parents: The record that each of `swapped` was made from.
    overflow: Records left on disk, and whether they are weak.
    notes: What the model keeps; `findings` go to the work directory.
    """

    tokenizer: Tokenizer
    records: list[Record]
    texts: list[str] = dataclasses.field(default_factory=list)
    clusters: dict[str, str] = dataclasses.field(default_factory=dict)
    vectors: WordVectors | None = None
    gazetteers: dict[str, Gazetteer] = dataclasses.field(default_factory=dict)
    entries: Sequence[Graded] = ()
    crossed: Sequence[Gazetteer] = ()
    weak: Sequence[Record] = ()
    swapped: Sequence[Record] = ()
    parents: Sequence[int] = ()
    overflow: Sequence[tuple[bool, Overflow]] = ()
    notes: dict[str, Any] = dataclasses.field(default_factory=dict)
    findings: dict[str, Any] = dataclasses.field(default_factory=dict)

    @property
    def sources(self) -> list[str]:
        """The names that `without` takes, of those sources that are here."""
        others = {"clicks": self.weak, "unlabelled": self.texts or self.clusters}
        return [*self.gazetteers, *(name for name, held in others.items() if held)]

    def without(self, names: Collection[str]) -> Materials:
        effects: dict[str, dict[str, Any]] = {
            "catalog": {"swapped": (), "parents": (), "notes": {}},
            strata.NAME: {"crossed": ()},
            "lexicon": {"entries": ()},
            "clicks": {"weak": (), "overflow": [pair for pair in self.overflow if not pair[0]]},
            "unlabelled": {"texts": [], "clusters": {}},
        }
        changes = {key: value for name in names for key, value in effects.get(name, {}).items()}
        kept = {name: g for name, g in self.gazetteers.items() if name not in names}
        return dataclasses.replace(self, gazetteers=kept, **changes)

    @property
    def taught(self) -> list[Record]:
        return [*self.records, *self.weak, *self.swapped]

    @property
    def roots(self) -> Int[np.ndarray, " N"]:
        """For each of `taught`, the record that it is or was made from; -1 for a weak one."""
        own = range(len(self.records))
        return np.array([*own, *[-1] * len(self.weak), *self.parents], int)


def in_memory(config: fit.Config) -> int | None:
    """How many records of a source to hold. L-BFGS needs them all at every step."""
    return None if config["train"]["trainer"] == "lbfgs" else config["train"]["max_in_memory"]


def folds_of(records: Sequence[Record], count: int) -> Int[np.ndarray, " N"]:
    """By text, so that a query and its copies share a fold."""
    texts = (record.text.lower().encode(errors="replace") for record in records)
    return np.array([zlib.crc32(text) % count for text in texts], int)


def assemble(
    materials: Materials, config: fit.Config, more_texts: Sequence[str] = ()
) -> tuple[Model, Examples]:
    """An untrained model, and its examples: the labelled, then the weak, then the swapped."""
    m = materials
    knowledge = {"gazetteers": m.gazetteers, "clusters": m.clusters, "vectors": m.vectors}
    model, examples = fit.prepare(m.taught, config, m.tokenizer, None, more_texts, **knowledge)
    return dataclasses.replace(model, notes=m.notes), adjusted(m, model, examples, config)


def adjusted(m: Materials, model: Model, examples: Examples, config: fit.Config) -> Examples:
    """Give each kind of example its visits, weight and features. Any after `taught` are weak."""
    roots = np.pad(m.roots, (0, len(examples.visits) - len(m.roots)), constant_values=-1)
    if m.crossed:
        _cross_encode(model, examples, m, roots)
    weak, settings, visits = roots < 0, config["clicks"], np.ones(len(roots))
    counts = [len(m.records), len(roots) - len(m.records)]
    for is_weak, overflow in m.overflow:
        counts[is_weak] += overflow.count
    visits[: len(m.records)] = labelled_visits(counts[0], counts[1], config)
    # Every slot of a weak example is in the catalog; the model must not learn to rely on that.
    blinding = weak * settings["gazetteer_dropout"]
    discount = np.where(weak & bool(m.records), settings["weight"], 1).astype(np.float32)
    weights = examples.weights * discount
    return dataclasses.replace(examples, visits=visits, blinding=blinding, weights=weights)


def narrowed(
    model: Model, examples: Examples, weak: Bool[np.ndarray, " N"], config: fit.Config
) -> Examples:
    if config["clicks"]["narrowing"] and examples.visits[weak].any() and not weak.all():
        first = narrowing.first_model(model, examples, weak, config)
        return narrowing.narrow(first, examples, weak, config["clicks"]["narrowing"])
    return examples


def labelled_visits(labelled: int, others: int, config: fit.Config) -> float:
    """How often an epoch shows each labelled query, so that the others do not drown it."""
    wanted = config["clicks"]["labelled_share"] * others / max(labelled, 1)
    return min(max(wanted, 1.0), 100.0)


def _cross_encode(
    model: Model, examples: Examples, materials: Materials, roots: np.ndarray
) -> None:
    """Show each labelled query the lexicon that was grown without it, as a new query would be."""
    tokens, columns = examples.lattices.tokens, model.featurizer.flag_columns[strata.NAME]
    folds = np.append(folds_of(materials.records, len(materials.crossed)), -1)
    token_folds = folds[roots][tokens.owners]
    for fold, gazetteer in enumerate(materials.crossed):
        inside = token_folds == fold
        examples.encoded.flags[:-1][inside, columns] = gazetteer.features(tokens.select(inside))
