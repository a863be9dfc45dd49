import pickle

import pytest
import sklearn_crfsuite
from sklearn.model_selection import GridSearchCV

import hucrf
from benchmarks import estimator
from hucrf.cli.demo import EXAMPLE
from hucrf.sklearn import CRF, metrics, scorers

X, Y = estimator.sequences(hucrf.read_labelled(EXAMPLE / "labelled.txt"))
for sequence in X:
    for place, item in enumerate(sequence):
        item |= {"place": place / 10, "first": place == 0, "more": {"ends": [item["suffix2"]]}}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"c1": 0.3, "c2": 0.05, "all_possible_transitions": True},
        {"c2": 0.5, "min_freq": 2},
        pytest.param({"c2": 0.5, "all_possible_states": True}, marks=pytest.mark.slow),
    ],
)
def test_it_reaches_crfsuites_optimum(settings):
    ours, theirs = (kind(**settings, delta=1e-8).fit(X, Y) for kind in (CRF, sklearn_crfsuite.CRF))
    assert ours.classes_ == theirs.classes_
    for name in ("state_features_", "transition_features_"):
        a, b = getattr(ours, name), getattr(theirs, name)
        assert max(abs(a.get(key, 0) - b.get(key, 0)) for key in a | b) < 0.03
        assert len(a) == pytest.approx(len(b), rel=0.05)
    assert list(ours.predict(X)) == list(theirs.predict(X))
    expected = theirs.predict_marginals_single(X[1])
    assert ours.predict_marginals(X[:2])[1] == [pytest.approx(row, abs=5e-3) for row in expected]


def test_grid_search_pickling_and_metrics():
    search = GridSearchCV(
        CRF(max_iterations=20), {"c2": [0.1, 1e3]}, scoring=scorers.flat_accuracy, cv=2
    )
    best = pickle.loads(pickle.dumps(search.fit(X, Y).best_estimator_))
    assert search.best_params_ == {"c2": 0.1}
    assert best.predict([[], [{"never": "seen"}]])[0] == []
    labels = [label for label in best.classes_ if label != "O"]
    assert metrics.flat_f1_score(Y, best.predict(X), average="weighted", labels=labels) > 0.95
    assert "B-genre" in metrics.flat_classification_report(Y, best.predict(X), labels, digits=3)


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="same, nonzero number"):
        CRF().fit(X, Y[1:])
    with pytest.raises(ValueError, match="not the string"):
        CRF().fit([["word"]], [["O"]])
    with pytest.raises(ValueError, match="not fitted"):
        CRF().predict(X)
