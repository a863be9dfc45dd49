import numpy as np
import pytest

from hucrf.data.labels import LabelSet
from hucrf.data.records import Record, Span
from hucrf.errors import InputError
from hucrf.semisupervised import topic_models
from hucrf.text.tokenizer import Tokenizer
from hucrf.topics import arpa
from hucrf.topics.language_model import LanguageModel

ARPA = r"""made by hand
\data\
ngram 1=4
ngram 2=2
ngram 3=1

\1-grams:
-99 <s> -0.5
-1 New -0.25
-1.5 york -0.125
-2 pizza

\2-grams:
-0.3 <s> new -0.2
-0.1 new york -0.4

\3-grams:
-0.05 <s> new york

\end\
"""


def probabilities(model, *sentences):
    tokens = Tokenizer().split(sentences)
    return model.probabilities(model.numbers(tokens.words)[tokens.ids], tokens.bounds)


def test_arpa_backs_off(write):
    found = probabilities(arpa.read(write(ARPA)), "new york pizza", "york new york", "odd york")
    logs = [-0.3, -0.05, -0.4 - 0.125 - 2, -0.5 - 1.5, -0.125 - 1, -0.1, -np.inf, -1.5]
    np.testing.assert_allclose(found, 10 ** np.array(logs))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\data\\", "", "not an ARPA file"),
        ("ngram 2=2", "ngram two", ":4: expected"),
        ("ngram 3=1", "", ":17: the header"),
        ("-2 pizza", "x pizza", ":11: expected"),
        ("-2 pizza", "2 pizza", ":11: expected"),
        ("-2 pizza", "-2 pizza 0 0", ":11: expected"),
        ("<s> new york", "<s> new", ":18: expected"),
        ("-2 pizza", "", "1 fewer 1-grams"),
        ("\\end\\", "", "cut short"),
    ],
)
def test_bad_arpa_files_are_explained(write, old, new, message):
    with pytest.raises(InputError, match=message):
        arpa.read(write(ARPA.replace(old, new)))


def test_a_trained_model_is_a_distribution():
    model = LanguageModel.train(Tokenizer().split(["A b c", "a b a", "c a"]))
    for history in ("a b", "b b", "c a", "x y"):
        assert probabilities(model, *(f"{history} {w}" for w in "abc"))[
            2::3
        ].sum() == pytest.approx(1)
    assert probabilities(model, "a b c")[2] == pytest.approx(
        1 / 8 + 3 / 4 * (1 / 8 + 3 / 4 * 2 / 8)
    )


def test_records_become_a_corpus_features_and_a_switch_prior(write):
    records = [
        Record("in New Delhi", [Span(3, 12, "city", "New Delhi")]),
        Record("Rome soon", [Span(0, 4, "city", "Rome")], partial=True),
    ]
    labels, model = LabelSet.of(records), arpa.read(write(ARPA))
    entities = [("city", "old delhi", 3)]
    problem = topic_models.prepare(records, ["new york"], Tokenizer(), labels, entities, model)
    assert problem.words == ["in", "new", "delhi", "rome", "soon", "york"]
    assert problem.corpus.observed.tolist() == [0, 1, 1, 1, -1, -1, -1]
    np.testing.assert_allclose(problem.switch_prior, [0.01, 0.25, 0.9, 0.25, 0.01, 10**-0.05])
    posteriors = np.array([[0.5, 0.5, 0, 0], [0.2, 0.3, 0.5, 0]])
    for given in (posteriors, lambda tokens: posteriors):
        np.testing.assert_allclose(problem.features(given)[[1, 5]], [[0.25, 0.75], [0.2, 0.8]])
    with pytest.raises(InputError, match="posteriors must be 2 by 4"):
        problem.features(posteriors[:1])
    with pytest.raises(InputError, match="'city', which the model lacks"):
        topic_models.prepare(records, [], Tokenizer(), LabelSet(("town",)))
