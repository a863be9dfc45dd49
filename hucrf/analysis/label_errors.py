"""Labels that are probably wrong: those that a model trained without them cannot believe."""

from __future__ import annotations

import math
from typing import NamedTuple

from hucrf.config.settings import Config
from hucrf.data.records import Record, Tagged
from hucrf.errors import InputError
from hucrf.evaluation.scores import scored_spans
from hucrf.models.model import Model
from hucrf.pipeline import cross_validation
from hucrf.pipeline.training_set import Group, Source, TrainingSet
from hucrf.tagger import Tagger

_FOLDS = 5
# A model that is unsure of its own reading has only met a hard query.
_LEAST_CONFIDENCE = 0.5


class LabelError(NamedTuple):
    """`score` is the confidence in the other reading, times its log odds against the label."""

    record: Record
    proposed: Tagged
    score: float


def find(model: Model, records: list[Record]) -> list[LabelError]:
    """The likeliest first. Of the model, only its catalog, lexicons and clusters are used."""
    if len(records) < 2 * _FOLDS:
        raise InputError(f"finding wrong labels takes at least {2 * _FOLDS} labelled queries")
    known = model.featurizer
    sources = [Source(name, gazetteer=found) for name, found in known.gazetteers.items()]
    sources.append(Source("unlabelled", clusters=known.clusters))
    data = TrainingSet(model.tokenizer, Group("labelled", records), sources)
    validation, errors = cross_validation.CrossValidation(data, Config(), _FOLDS), []
    for trained, examples, inside in validation.held_out([source.name for source in sources]):
        losses = cross_validation.negative_log_likelihoods(trained, examples, len(records))
        held = [records[number] for number in inside.nonzero()[0]]
        results = Tagger(trained)._tag_records(held, nbest=1)
        rows = zip(held, results, scored_spans(held, results), losses[inside].tolist(), strict=True)
        for record, result, spans, loss in rows:
            confidence = result.alternatives[0].probability if result.alternatives else 0
            differs = [s[:3] for s in spans] != [s[:3] for s in record.spans]
            if differs and confidence >= _LEAST_CONFIDENCE:
                proposed = result._replace(alternatives=None)
                score = confidence * (loss + math.log(confidence))
                errors.append(LabelError(record, proposed, score))
    return sorted(errors, key=lambda error: -error.score)
