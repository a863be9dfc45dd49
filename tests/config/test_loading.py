import copy
import json
import re
from pathlib import Path

import pytest

import hucrf
from hucrf.config import loading


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"train.epoch": 3}, "did you mean 'train.epochs'"),
        ({"patience": 3}, "did you mean 'train.patience'"),
        ({"train.epochs": "many"}, "takes a value such as"),
        ({"train.epochs": -1}, "not -1"),
        ({"dropout": {"feature": 1}}, "but not, 1"),
        ({"train.trainer": "sgd"}, "one of adagrad"),
        ({"features.ngrams": (1, 2)}, "such as"),
        ({"model.direct": False}, "model.hidden"),
    ],
)
def test_wrong_settings_are_named(changes, message):
    with pytest.raises(hucrf.InputError, match=message):
        loading.resolve("fast", changes)


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[2].glob("configs/*.py")), ids=lambda p: p.stem
)
def test_each_config_file_is_valid(path):
    changed = loading.resolve("fast", loading.read_file(path)) != loading.resolve("fast")
    assert changed == (path.stem != "fast")
    assert re.search(
        r"docs/\w+\.md has its figures.*(hucrf train|python -m)", path.read_text(), re.DOTALL
    )


@pytest.mark.parametrize("name", ["weighing", "source_selection"])
def test_a_renamed_section_answers_to_both_names(name):
    config = copy.deepcopy(hucrf.get_config())
    getattr(config, name).folds = 7
    assert config.weighing.folds == config.source_selection.folds == 7
    # In JSON the two names no longer share their values.
    edited = json.loads(hucrf.get_config().to_json())
    edited[name]["folds"] = 7
    for change in (config, edited, {name: {"folds": 7}}, {f"{name}.folds": "7"}):
        assert loading.resolve("fast", change).source_selection.folds == 7


@pytest.mark.parametrize("name", ["input_pace", "input_step_scale"])
def test_a_renamed_setting_answers_to_both_names(name):
    config = copy.deepcopy(hucrf.get_config())
    config.train.update({name: 0.5})
    assert config.train.input_pace == config.train.input_step_scale == 0.5
    edited = json.loads(hucrf.get_config().to_json())
    edited["train"][name] = 0.5
    for change in (config, edited, {"train": {name: 0.5}}, {f"train.{name}": "0.5"}):
        assert loading.resolve("fast", change).train.input_step_scale == 0.5


def test_a_later_change_can_restore_a_default():
    assert loading.resolve("crf", {"seed": 4}, hucrf.get_config()) == loading.resolve("fast")
