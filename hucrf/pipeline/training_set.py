"""The training set: the labelled queries, and the examples and features that each source adds."""

from __future__ import annotations

import dataclasses
import zlib
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hucrf.data.labelled.streaming import Overflow
from hucrf.data.lexicons import Entry
from hucrf.data.records import Record
from hucrf.features.gazetteer import Gazetteer
from hucrf.text.tokenizer import Tokenizer

if TYPE_CHECKING:
    from jaxtyping import Bool, Int

    from hucrf.clicks.joining import Clicked
    from hucrf.features.featurizer import AnyGazetteer
    from hucrf.features.vectors import WordVectors
    from hucrf.matching.index import ValueIndex
    from hucrf.models.pretrained import Pretrained
    from hucrf.query.statistics import CatalogStatistics


class Group(NamedTuple):
    """Examples that are all trained on in one way.

    Attributes:
        kind: What findings.json calls them, such as "weakly labelled".
        records: The examples.
        weight: The factor on each record's own weight.
        gazetteer_dropout: The probability that an epoch shows one without gazetteer features.
        weak: Whether their labels are narrowed by a first model, and guessed anew in each round
            of self-training.
        parents: For copies of labelled queries, the number of the query that each was made from.
            A copy shares its parent's fold, and takes no part in source selection.
        overflow: More examples, left on disk.
    """

    kind: str
    records: Sequence[Record]
    weight: float = 1.0
    gazetteer_dropout: float = 0.0
    weak: bool = False
    parents: Sequence[int] = ()
    overflow: Sequence[Overflow] = ()

    @property
    def size(self) -> int:
        """The number of examples, in memory and on disk."""
        return len(self.records) + sum(part.count for part in self.overflow)


@dataclasses.dataclass(frozen=True, eq=False)
class Source:
    """What one source adds to the training set. Source selection keeps or drops it whole.

    Attributes:
        name: Its name in source selection, and that of its gazetteer in the model.
        flags: The data flags that it can come from, for messages.
        groups: Its examples.
        gazetteer: Its phrases, as features.
        fold_gazetteers: For each fold of the labelled queries, the gazetteer made without them.
        index: The catalog's values, with all that this source and those before it know of them.
        statistics: The catalog as filters and search need it.
        held_out_clicks: Clicked queries that are no examples, for calibrating filters.
        clicks: The most clicked queries, each with all its clicks, for the ranking.
        titles: Some of the catalog's titles, by the number of the record.
        clusters: The cluster of each word, as features.
        texts: Raw queries, for pre-training and self-training.
        phrases: Gives its surest phrases, which seed lists and inform the topic model. It is a
            function because few runs need them.
        notes: What the model keeps about it.
        diagnostics: What goes into findings.json.
        files: What a person may want to read; these are copied to the work directory.
    """

    name: str
    flags: tuple[str, ...] = ()
    groups: Sequence[Group] = ()
    gazetteer: AnyGazetteer | None = None
    fold_gazetteers: Sequence[Gazetteer] = ()
    index: ValueIndex | None = None
    statistics: CatalogStatistics | None = None
    held_out_clicks: Sequence[Clicked] = ()
    clicks: Sequence[Clicked] = ()
    titles: Mapping[int, str] = dataclasses.field(default_factory=dict)
    clusters: Mapping[str, str] = dataclasses.field(default_factory=dict)
    texts: Sequence[str] = ()
    phrases: Callable[[], list[Entry]] = list
    notes: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    diagnostics: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    files: Sequence[Path] = ()

    @property
    def is_empty(self) -> bool:
        has_examples = any(group.records for group in self.groups)
        return self.gazetteer is None and not (has_examples or self.clusters or self.texts)


@dataclasses.dataclass(frozen=True, eq=False)
class TrainingSet:
    """All that a model is trained from.

    `catalog` stays when that source is turned down as features, since filters still need it.
    So do the `clicks`, for the ranking.
    """

    tokenizer: Tokenizer
    labelled: Group
    sources: Sequence[Source] = ()
    vectors: WordVectors | None = None
    catalog: Source | None = None
    clicks: Sequence[Clicked] = ()
    pretrained: Pretrained | None = None

    def without(self, names: Collection[str]) -> TrainingSet:
        """A copy that lacks the sources of these names."""
        return dataclasses.replace(self, sources=[s for s in self.sources if s.name not in names])

    @property
    def groups(self) -> list[Group]:
        """In the order of the examples: the labelled queries first, and copies of them last."""
        added = (group for source in self.sources for group in source.groups)
        return [self.labelled, *sorted(added, key=lambda group: bool(group.parents))]

    @property
    def records(self) -> list[Record]:
        """Every example in memory."""
        return [record for group in self.groups for record in group.records]

    @property
    def originals(self) -> list[Record]:
        """The examples that are not copies of labelled queries."""
        return [record for group in self.groups if not group.parents for record in group.records]

    @property
    def weak(self) -> Bool[np.ndarray, " N"]:
        """Which of the `records` are weak."""
        return for_each_example(self.groups, [group.weak for group in self.groups])

    @property
    def sizes(self) -> dict[str, Any]:
        """How many `examples` of each kind and `raw queries` it has, and its `sources` by name."""
        examples = {group.kind: group.size for group in self.groups if group.records}
        names = [source.name for source in self.sources if not source.is_empty]
        return {"examples": examples, "raw queries": len(self.texts), "sources": names}

    @property
    def overflows(self) -> bool:
        """Whether any examples were left on disk."""
        return any(group.overflow for group in self.groups)

    @property
    def index(self) -> ValueIndex | None:
        """The best informed index of the catalog, if the catalog is kept."""
        found = {source.name: source.index for source in self.sources if source.index}
        return list(found.values())[-1] if "catalog" in found else None

    @property
    def gazetteers(self) -> dict[str, AnyGazetteer]:
        found = {s.name: s.gazetteer for s in self.sources if s.gazetteer is not None}
        if index := self.index:
            from hucrf.features.catalog import CatalogFeatures

            found["catalog"] = CatalogFeatures(index)
        return found

    @property
    def clusters(self) -> dict[str, str]:
        return {word: bits for source in self.sources for word, bits in source.clusters.items()}

    @property
    def texts(self) -> list[str]:
        return [text for source in self.sources for text in source.texts]

    @property
    def held_out_clicks(self) -> list[Clicked]:
        return [clicked for source in self.sources for clicked in source.held_out_clicks]


def for_each_example(groups: Sequence[Group], values: Sequence[Any]) -> np.ndarray:
    """Repeat one value for each group, to give one for each of its records."""
    return np.repeat(values, [len(group.records) for group in groups])


def folds_of(records: Sequence[Record], count: int) -> Int[np.ndarray, " N"]:
    """Each record's fold, from 0. It follows from the text, so repeats of a query share a fold."""
    texts = (record.text.lower().encode(errors="replace") for record in records)
    return np.array([zlib.crc32(text) % count for text in texts], int)


def example_folds(groups: Sequence[Group], count: int) -> Int[np.ndarray, " N"]:
    """The fold of each labelled query (the first group) and of its copies; -1 for the others."""
    folds = folds_of(groups[0].records, count)
    others = (folds[list(g.parents)] if g.parents else [-1] * len(g.records) for g in groups[1:])
    return np.concatenate([folds, *others]).astype(int)
