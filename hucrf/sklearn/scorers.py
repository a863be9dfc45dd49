"""Scorers to pass as `scoring` to `GridSearchCV` or `cross_val_score`.

`flat_accuracy` is the share of items with the right label, and `sequence_accuracy` is the share of
sequences with no wrong label.
"""

from sklearn.metrics import make_scorer

from hucrf.sklearn import metrics

flat_accuracy = make_scorer(metrics.flat_accuracy_score)
sequence_accuracy = make_scorer(metrics.sequence_accuracy_score)
