"""Labels that are probably wrong: those that a model trained without them cannot believe."""

from __future__ import annotations

import math
from typing import NamedTuple

from hucrf.data.records import Record, Tagged
from hucrf.errors import InputError
from hucrf.evaluation.scores import scored_spans
from hucrf.recipe import config as configs
from hucrf.recipe import judging
from hucrf.recipe.materials import Materials
from hucrf.tagger import Tagger
from hucrf.tagger.model import Model

_FOLDS = 5
# A model that is unsure of its own reading has only met a hard query.
_LEAST_CONFIDENCE = 0.5


class Suspect(NamedTuple):
    """`score` is the confidence in the other reading, times its log odds against the label."""

    record: Record
    proposed: Tagged
    score: float


def find(model: Model, records: list[Record]) -> list[Suspect]:
    """The likeliest first. Of the model, only its catalog, lexicons and clusters are used."""
    if len(records) < 2 * _FOLDS:
        raise InputError(f"finding wrong labels takes at least {2 * _FOLDS} labelled queries")
    known = model.featurizer
    materials = Materials(model.tokenizer, records, [], known.clusters, None, known.gazetteers)
    judge, suspects = judging.Judge(materials, configs.resolve("fast"), _FOLDS), []
    for pupil, examples, inside in judge.held_out(materials.sources):
        losses = judging.surprise(pupil, examples, len(records))[inside].tolist()
        held = [records[number] for number in inside.nonzero()[0]]
        results = Tagger(pupil)._tag_records(held, nbest=1)
        judged = zip(held, results, scored_spans(held, results), losses, strict=True)
        for record, result, spans, loss in judged:
            chance = result.alternatives[0].probability if result.alternatives else 0
            differs = [s[:3] for s in spans] != [s[:3] for s in record.spans]
            if differs and chance >= _LEAST_CONFIDENCE:
                proposed = result._replace(alternatives=None)
                suspects.append(Suspect(record, proposed, chance * (loss + math.log(chance))))
    return sorted(suspects, key=lambda suspect: -suspect.score)
