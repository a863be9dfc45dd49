"""Search: what clicks and judgements say about requirements, and about the ranking."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hucrf.config.settings import Config
from hucrf.models.model import Model
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.training_set import TrainingSet
from hucrf.tagger import Tagger

if TYPE_CHECKING:
    from hucrf.ranking.candidates import Example

log = logging.getLogger(__name__)

_QUERIES_FOR_LOSSES = 2000


def examples_of(data: TrainingSet, inputs: Inputs) -> list[Example]:
    """The judged queries, and then the clicked ones. Judgements overrule a query's clicks."""
    products = (
        data.catalog.statistics.products if data.catalog and data.catalog.statistics else None
    )
    if products is None:
        return []
    from hucrf.clicks import judgements
    from hucrf.ranking.candidates import Example

    paths = inputs.parts["judgements"]
    judged = judgements.read(paths, products.ids, inputs.options.encoding) if paths else {}
    examples = [
        Example(query, {record: gain for record, gain in gains.items() if gain})
        for query, gains in judged.items()
    ]
    overruled = set(map(_key, judged))
    # A query whose clicks were far down the page tells more about the ranking.
    examples += [
        Example(query, records, sum(records.values()) / clicks)
        for query, clicks, records in data.clicks
        if _key(query) not in overruled
    ]
    return examples


def _key(query: str) -> str:
    return " ".join(query.lower().split())


def with_losses(model: Model, examples: Sequence[Example]) -> Model:
    """Note how often each kind of requirement would have hidden what people wanted."""
    tagger = Tagger(model)
    if not (examples and model.filters and tagger._planner):
        return model
    from hucrf.query import click_scores
    from hucrf.ranking import candidates

    sample = candidates.sample(examples, _QUERIES_FOR_LOSSES)
    decided = tagger._planner.decide([e.query for e in sample], tagger.tag, tagger.THRESHOLD)
    pairs = zip((decision for _, decision in decided), (e.gains for e in sample), strict=True)
    losses = click_scores.losses(pairs, tagger._planner.policy, model.filters.sets)
    statistics = dataclasses.replace(model.filters, click_losses=losses)
    return dataclasses.replace(model, filters=statistics)


def attach(
    model: Model, examples: Sequence[Example], config: Config
) -> tuple[Model, dict[str, Any]]:
    """The model with the best ranking for these examples, and how that was chosen."""
    if not (examples and model.filters and config.ranking.learn):
        return model, {}
    from hucrf.ranking import choosing

    if len(examples) >= choosing.FEWEST_QUERIES:
        log.info("learning the ranking from %s queries", f"{len(examples):,}")
    statistics, findings = choosing.choose(model, examples)
    return dataclasses.replace(model, filters=statistics), {"ranking": findings}
