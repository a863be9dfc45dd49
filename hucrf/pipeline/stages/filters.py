"""Filters: give the model its catalog, and fit their probabilities to held-out data."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.config.settings import Config
from hucrf.data.records import Record, Tagged
from hucrf.evaluation import uncertainty
from hucrf.evaluation.calibration import Outcomes
from hucrf.models.model import Model
from hucrf.pipeline.cross_validation import CrossValidation
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.stages import calibration, supervised
from hucrf.pipeline.training_set import TrainingSet
from hucrf.tagger import Tagger
from hucrf.text import folding

if TYPE_CHECKING:
    from hucrf.clicks.joining import Clicked
    from hucrf.query.mentions import Mention
    from hucrf.query.statistics import CatalogStatistics

log = logging.getLogger(__name__)

FEWEST_QUERIES, _FEWEST_MENTIONS, _ENOUGH_QUERIES = 50, 30, 1000


def attach(
    model: Model, data: TrainingSet, inputs: Inputs, config: Config
) -> tuple[Model, dict[str, Any]]:
    """The model with what `parse` needs, and how well its filters did on held-out data.

    That data is `--dev`, or else cross-validated labels, or else the clicks that were held out.
    If labels are cross-validated, the tagger's `accuracy` on them is among the findings.
    """
    if data.catalog is None or (statistics := data.catalog.statistics) is None:
        return model, {}
    from hucrf.query import probabilities

    statistics = dataclasses.replace(
        statistics, index=data.index or statistics.index, is_canonical=_name_values(inputs.labelled)
    )
    if 0 < len(inputs.labelled) < FEWEST_QUERIES:
        statistics = dataclasses.replace(statistics, weights=probabilities.CORRECTED_WEIGHTS)
    notes = {**model.notes, "catalog": data.catalog.notes}
    model = dataclasses.replace(model, filters=statistics, notes=notes)
    clicks = data.held_out_clicks
    gold = [record for record in inputs.dev + inputs.held_out if not record.partial]
    if not config.calibration.enabled:
        return model, {}
    measured: dict[str, Any] = {}
    if len(gold) >= FEWEST_QUERIES:
        basis, tagged = "held-out labels", Tagger(model)._tag_records(gold)
        pairs = list(by_labels(statistics, gold, tagged))
    elif len(inputs.labelled) >= FEWEST_QUERIES and config.filters.folds > 1:
        basis, (gold, tagged) = "cross-validated labels", _cross_validated(model, data, config)
        pairs = list(by_labels(statistics, gold, tagged))
        if found := uncertainty.estimate(gold, tagged):
            measured["accuracy"] = {"basis": "cross-validation", **found._asdict()}
    else:
        basis, tagged = "held-out clicks", Tagger(model).tag([c.query for c in clicks])
        pairs = list(by_clicks(statistics, clicks, tagged))
    if len(pairs) < _FEWEST_MENTIONS:
        log.info("filters keep their default probabilities: too few labels or clicks to fit them")
        return model, measured
    mentions, right = zip(*pairs, strict=True)
    weights = probabilities.fit(mentions, right)
    statistics = dataclasses.replace(statistics, weights=weights)
    model = dataclasses.replace(model, filters=statistics)
    log.info("fitted the filters' probabilities to %d matches in %s", len(pairs), basis)
    # The plot would flatter weights that had seen its points, so each half is scored by the other.
    halves = [probabilities.fit(mentions[n::2], right[n::2]) for n in (1, 0)]
    predicted = [probabilities.probability(m, halves[n % 2]) for n, m in enumerate(mentions)]
    outcomes = Outcomes(np.array(predicted), np.array(right))
    bins = [found._asdict() for found in outcomes.bins]
    findings: dict[str, Any] = {"basis": basis, "bins": bins, "error": outcomes.error}
    return model, {"filters": findings, **measured}


def _name_values(records: Sequence[Record]) -> bool:
    """Whether most spans come with their value, and too many to be a few corrections."""
    named = sum(bool(value) for record in records for value in record.values or ())
    return named >= _FEWEST_MENTIONS and 2 * named >= sum(len(record.spans) for record in records)


def on_clicks(model: Model, data: TrainingSet) -> dict[str, Any]:
    """How the finished model's filters do on the clicks that were held out, if any were."""
    clicks = data.held_out_clicks
    if not (clicks and model.filters):
        return {}
    from hucrf.query import click_scores

    tagger, texts = Tagger(model), [clicked.query for clicked in clicks]
    records, sets = [clicked.records for clicked in clicks], model.filters.sets
    found = click_scores.score(lambda at: tagger.parse(texts, at), records, sets, tagger.THRESHOLD)
    return {"clicks": found}


def by_labels(
    statistics: CatalogStatistics, gold: Sequence[Record], predicted: Sequence[Tagged]
) -> Iterator[tuple[Mention, bool]]:
    """Each mention, and whether a gold span there has its field and one of its values.

    A gold span with no `value` stands for the values that the index finds in it.
    """
    from hucrf.query.mentions import is_apart
    from hucrf.query.planner import Planner

    planner, values = Planner(statistics), statistics.index.values
    truths = planner.mentions([Tagged(record.text, record.spans) for record in gold])
    for record, (true, _), (found, _) in zip(
        gold, truths, planner.mentions(predicted), strict=True
    ):
        given = [(s, v) for s, v in zip(record.spans, record.values or (), strict=False) if v]
        meant: list[tuple[Any, str, list[str]]] = [
            (span, span.label, [value]) for span, value in given
        ]
        meant += [
            (mention, mention.field, [values[value] for value in mention.values])
            for mention in true
            if mention.span_probability and is_apart(mention, [span for span, _ in given])
        ]
        for mention in found if not record.partial else ():
            own = set(folding.fold_all([values[value] for value in mention.values]))
            there = (
                listed
                for place, field, listed in meant
                if field == mention.field and not is_apart(mention, [place])
            )
            yield mention, any(own.intersection(folding.fold_all(listed)) for listed in there)


def by_clicks(
    statistics: CatalogStatistics, clicks: Sequence[Clicked], predicted: Sequence[Tagged]
) -> Iterator[tuple[Mention, bool]]:
    """Each mention, and whether at least half of the query's clicks have one of its values.

    Clicks on records with an empty cell count against it, since the filter would remove those.
    """
    from hucrf.query.planner import Planner

    for clicked, (found, is_negated) in zip(
        clicks, Planner(statistics).mentions(predicted), strict=True
    ):
        held = [
            (set(statistics.index.values_in(record).tolist()), count)
            for record, count in clicked.records.items()
        ]
        for mention in found if not is_negated else ():
            kept = sum(count for values, count in held if values.intersection(mention.values))
            yield mention, 2 * kept >= sum(clicked.records.values())


def _cross_validated(
    model: Model, data: TrainingSet, config: Config
) -> tuple[list[Record], list[Tagged]]:
    """Labelled queries, each tagged by a model like the first one that never saw its fold."""
    config = supervised.with_cluster_dropout(config, model)
    validation = CrossValidation(data, config, config.filters.folds, quick=False)
    gold: list[Record] = []
    tagged: list[Tagged] = []
    for trained, _, inside in validation.held_out([source.name for source in data.sources]):
        fold = [data.labelled.records[number] for number in inside.nonzero()[0].tolist()]
        tagger = Tagger(calibration.with_usual_temperature(trained, config.train))
        gold, tagged = gold + fold, tagged + tagger._tag_records(fold)
        if len(gold) >= _ENOUGH_QUERIES:
            break
    return gold, tagged
