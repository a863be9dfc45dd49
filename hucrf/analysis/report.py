"""The report: one HTML page that needs no other file."""

from __future__ import annotations

import collections
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

from hucrf import evaluation
from hucrf.analysis import highlighting
from hucrf.data.records import Record
from hucrf.evaluation import errors, uncertainty
from hucrf.evaluation.calibration import Outcomes
from hucrf.evaluation.scores import scored_spans
from hucrf.tagger import Tagger

MAX_ERRORS = 2000
_NOTABLY_SEEN = 0.1  # Two samples of one log share a few queries by chance.


def render(tagger: Tagger, gold: Sequence[Record], run: Mapping[str, Any]) -> str:
    """`run` holds `name`, `tested`, `metrics`, `findings`, `config` and `ablations`.

    It may also hold the filters' scores as `clicked`, and those of search by basis as `searched`.
    Of those bases, training has `seen` some, and it has seen `seen_labels` of the gold queries.
    `attention` is a survey of a log.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hucrf.analysis", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["points"] = lambda share: f"{100 * share:.1f}"
    fields = {**run, **(_scored(tagger, gold) if gold else {})}
    fields["is_flattered"] = is_flattered(run.get("seen_labels", 0), gold)
    fields["has_products"] = bool(tagger._model.filters and tagger._model.filters.products)
    return environment.get_template("report.html").render(fields, marked=highlighting.marked)


def is_flattered(seen: int, gold: Sequence[Record]) -> bool:
    return seen > _NOTABLY_SEEN * len(gold)


def _scored(tagger: Tagger, gold: Sequence[Record]) -> dict[str, Any]:
    predicted, confusions = tagger._tag_records(gold), collections.Counter[tuple[str, str]]()
    wrong = []
    for record, spans in zip(gold, scored_spans(gold, predicted), strict=True):
        if found := errors.confusions(record.spans, spans):
            confusions += found
            names = sorted({name for pair in found for name in pair})
            wrong.append({"record": record, "spans": spans, "labels": names})
    return {
        "queries": len(gold),
        "scores": evaluation.score(gold, predicted),
        "intervals": uncertainty.intervals(gold, predicted),
        "confusions": confusions.most_common(12),
        "calibration": Outcomes.of(gold, predicted),
        "errors": wrong[:MAX_ERRORS],
        "error_count": len(wrong),
    }
