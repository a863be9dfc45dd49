"""scikit-learn's metrics, over the items of all sequences together.

The functions `flat_accuracy_score`, `flat_precision_score`, `flat_recall_score`, `flat_f1_score`,
`flat_fbeta_score` and `flat_classification_report` take `y_true` and `y_pred`, each with a list of
labels for each sequence. Their other arguments are those of scikit-learn's own functions.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

from sklearn import metrics

Labels = Sequence[Sequence[str]]


def _flat(metric: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(metric)
    def flat(y_true: Labels, y_pred: Labels, *more: Any, **options: Any) -> Any:
        # The one argument that may come by position.
        options |= {"beta" if metric is metrics.fbeta_score else "labels": value for value in more}
        return metric(*(list(itertools.chain(*side)) for side in (y_true, y_pred)), **options)

    flat.__name__ = flat.__qualname__ = f"flat_{metric.__name__}"
    flat.__module__ = __name__
    flat.__doc__ = f"`sklearn.metrics.{metric.__name__}` over the items of all sequences."
    return flat


flat_accuracy_score = _flat(metrics.accuracy_score)
flat_precision_score = _flat(metrics.precision_score)
flat_recall_score = _flat(metrics.recall_score)
flat_f1_score = _flat(metrics.f1_score)
flat_fbeta_score = _flat(metrics.fbeta_score)
flat_classification_report = _flat(metrics.classification_report)


def sequence_accuracy_score(y_true: Labels, y_pred: Labels) -> float:
    """Return the fraction of sequences in which every label is correct.

    Args:
        y_true: The right labels, as a list for each sequence.
        y_pred: The predicted labels, in the same shape.
    """
    return sum(list(a) == list(b) for a, b in zip(y_true, y_pred, strict=True)) / max(
        len(y_true), 1
    )
