"""From a training set to an untrained model, and the arrays that a trainer takes."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.config.settings import TRANSFORMER, ClickSettings, Config
from hucrf.models.model import Model
from hucrf.pipeline.training_set import Group, Source, TrainingSet, example_folds, for_each_example
from hucrf.training import fit
from hucrf.training.examples import Examples

if TYPE_CHECKING:
    from hucrf.matching.speller import Speller


def encode(
    data: TrainingSet, config: Config, more_texts: Sequence[str] = ()
) -> tuple[Model, Examples]:
    """Build the features, and encode the examples with them.

    Args:
        data: The training set.
        config: The settings of the features and of the scorer.
        more_texts: Other text whose words the features must cover, as for pre-training.

    Returns:
        An untrained model, and its examples in the order of `data.records`.
    """
    knowledge: dict[str, Any] = {
        "gazetteers": data.gazetteers,
        "clusters": data.clusters,
        "vectors": data.vectors,
        "pretrained": data.pretrained if config.model.encoder == TRANSFORMER else None,
    }
    knowledge["speller"] = _speller(data) if config.features.spelling else None
    model, examples = fit.prepare(data.records, config, data.tokenizer, more_texts, **knowledge)
    notes = {source.name: source.notes for source in data.sources if source.notes}
    examples = apply_groups(model, examples, data.groups, data.sources, config.clicks)
    return dataclasses.replace(model, notes=notes), examples


def _speller(data: TrainingSet) -> Speller | None:
    """It knows the words of the catalog, the raw queries and the labels.

    Labels alone get none. They hold so few words that it would take new names for typos.
    """
    if index := data.index:
        return index.speller
    if not data.texts or any(record.plain for record in data.labelled.records[:1]):
        return None
    from hucrf.matching import usage
    from hucrf.matching.speller import Speller

    texts = [*data.texts, *(record.text for record in data.originals)]
    return Speller.build({}, usage.word_counts(usage.sample_queries(texts, data.tokenizer)))


def apply_groups(
    model: Model,
    examples: Examples,
    groups: Sequence[Group],
    sources: Sequence[Source],
    settings: ClickSettings,
) -> Examples:
    """Give the examples the weight, visits and gazetteer features that their groups call for.

    `examples` holds the records of the `groups` in order, and the first group is the labelled one.
    Its gazetteer features are rewritten in place, since a copy of them could be large.
    """
    for source in sources:
        if source.fold_gazetteers:
            _use_fold_gazetteers(model, examples, groups, source)
    sizes = [group.size for group in groups]
    visits = np.ones(len(examples.visits))
    visits[: len(groups[0].records)] = labelled_visits(sizes[0], sum(sizes[1:]), settings)
    return dataclasses.replace(
        examples,
        visits=visits,
        weights=examples.weights * for_each_example(groups, [np.float32(g.weight) for g in groups]),
        gazetteer_dropout=for_each_example(groups, [g.gazetteer_dropout for g in groups]),
    )


def labelled_visits(labelled: int, others: int, settings: ClickSettings) -> float:
    """How often an epoch shows each labelled query, so that the other examples do not drown it."""
    return min(max(settings.labelled_share * others / max(labelled, 1), 1.0), 100.0)


def _use_fold_gazetteers(
    model: Model, examples: Examples, groups: Sequence[Group], source: Source
) -> None:
    """Show each labelled query the gazetteer that was made without it, as a new query would be."""
    tokens, columns = examples.lattices.tokens, model.featurizer.flag_columns[source.name]
    token_folds = example_folds(groups, len(source.fold_gazetteers))[tokens.owners]
    for fold, gazetteer in enumerate(source.fold_gazetteers):
        inside = token_folds == fold
        examples.encoded.flags[:-1][inside, columns] = gazetteer.features(tokens.select(inside))
