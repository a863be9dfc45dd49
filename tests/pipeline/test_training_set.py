import pytest

import hucrf
from hucrf.config.settings import Config
from hucrf.pipeline import encoding
from hucrf.pipeline.training_set import Group, Source, TrainingSet, example_folds, folds_of
from hucrf.text.tokenizer import Tokenizer


def records(*words):
    return hucrf.read_labelled([{"tokens": [word], "tags": ["B-x"]} for word in words])


LABELLED = records("a", "d")
DATA = TrainingSet(
    Tokenizer(),
    Group("labelled", LABELLED),
    [
        Source("catalog", groups=[Group("copied", records("copy"), 2.0, parents=[1])]),
        Source("clicks", groups=[Group("weak", records(*"w" * 19), 0.25, 0.5, weak=True)]),
    ],
)


def test_each_group_is_trained_on_in_its_own_way():
    _, examples = encoding.encode(DATA, Config())
    assert examples.weights.tolist() == [1, 1, *[0.25] * 19, 2]
    assert examples.gazetteer_dropout.tolist() == [0, 0, *[0.5] * 19, 0]
    assert examples.visits == pytest.approx([3, 3, *[1] * 20])
    assert DATA.weak.tolist() == [False, False, *[True] * 19, False]


def test_a_copy_shares_its_parents_fold_and_goes_with_its_source():
    first, second = folds_of(LABELLED, 5)
    assert first != second
    assert example_folds(DATA.groups, 5).tolist() == [first, second, *[-1] * 19, second]
    assert [group.kind for group in DATA.without(["catalog"]).groups] == ["labelled", "weak"]
