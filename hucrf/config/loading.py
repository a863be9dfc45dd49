"""From a preset, a config file and single changes to a checked `Config`.

ml-collections is used only here and in sweeps. The rest of the library reads typed records.
"""

from __future__ import annotations

import ast
import dataclasses
import difflib
import os
import runpy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import ml_collections

from hucrf.config import keys
from hucrf.config.declaration import declared, expected
from hucrf.config.presets import PRESETS
from hucrf.config.settings import Config
from hucrf.errors import InputError


def get_config(preset: str = "fast") -> ml_collections.ConfigDict:
    """Get a preset's settings, to change and then pass to `train` as its `config`.

    Args:
        preset: The preset's name, such as `fast` or `accurate`.

    Returns:
        The settings by section. Setting a key that does not exist is an error.

    Examples:
        >>> config = get_config("fast")
        >>> config.train.epochs = 20
    """
    config = ml_collections.ConfigDict(dataclasses.asdict(resolve(preset)))
    for former, present in keys.ALIASES.items():
        # One object under both names, so that a change through either is seen through both.
        section, _, name = present.partition(".")
        if name:
            config[section][former.partition(".")[2]] = config[section].get_ref(name)
        else:
            config[former] = config[section]
    return config.lock()


def resolve(preset: str, *changes: Any) -> Config:
    """Apply changes to a preset, and check the result.

    Args:
        preset: The name of the settings to start from.
        changes: Mappings with nested or dotted keys, ConfigDicts or Configs. Later ones win.

    Raises:
        InputError: A key is unknown, or a value is not one that its setting accepts.
    """
    if preset not in PRESETS:
        raise InputError(f"unknown preset {preset!r}; choose from {', '.join(PRESETS)}")
    config, fields = keys.changed(Config(), PRESETS[preset]), declared(Config)
    for change in changes:
        before = keys.flatten(config)
        for key, value in keys.flatten(change).items():
            if (name := keys.present_name(key)) not in fields:
                raise InputError(f"the config has no setting {key!r}{_suggestion(name, fields)}")
            # A copy of a whole config has both names of a setting. The one left as it was must
            # not undo a change to the other.
            if (value := _converted(key, value, fields[name])) != before[name]:
                config = keys.changed(config, {name: value})
    _check_combinations(config)
    return config


def read_file(path: str | os.PathLike[str]) -> Any:
    """What `get_config()` of an ml-collections config file returns. The file is run as Python."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such config file; check the path")
    try:
        config = runpy.run_path(str(path))["get_config"]()
    except Exception as error:  # The file is the user's code, and may raise anything.
        cause = " ".join(str(error).split())
        raise InputError(
            f"{path}: get_config() failed with {type(error).__name__}: {cause}"
        ) from None
    if not hasattr(config, "items"):
        raise InputError(f"{path}: get_config() must return a ConfigDict")
    return config


def _suggestion(key: str, known: Mapping[str, Any]) -> str:
    close = [name for name in known if name.endswith(f".{key.rsplit('.')[-1]}")]
    close = close or difflib.get_close_matches(key, list(known), 1)
    if not close:
        return "; docs/reference/settings.md lists them"
    return f"; did you mean {' or '.join(map(repr, close))}?"


def _converted(key: str, value: Any, field: dataclasses.Field[Any]) -> Any:
    """The value in the type of the setting's default. Flags give every value as text."""
    default = field.default
    if isinstance(value, str) and not isinstance(default, str):
        try:
            value = ast.literal_eval({"true": "True", "false": "False"}.get(value, value) or "()")
        except (ValueError, SyntaxError):
            raise InputError(f"{key} takes a value such as {default!r}, not {value!r}") from None
    if isinstance(default, tuple):
        value = _tuples(value if isinstance(value, list | tuple) else [value])
    elif isinstance(default, str) and isinstance(value, Path):
        value = str(value)
    elif key == "model.encoder" and hasattr(value, "__qualname__"):
        value = f"{value.__module__}:{value.__qualname__}"
    elif hasattr(value, "item"):
        value = value.item()
    if isinstance(default, float) and type(value) is int:
        value = float(value)
    if type(value) is not type(default) or not field.metadata["range"].accepts(value):
        raise InputError(f"{key} takes {expected(field)}, not {value!r}")
    return value


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


def _check_combinations(config: Config) -> None:
    model = config.model
    if model.hidden == "none" and not (model.direct or model.encoder):
        raise InputError("with model.direct off, model.hidden must name a kind of hidden unit")
    if (model.encoder or config.distillation.rounds) and config.train.trainer != "adagrad":
        raise InputError("model.encoder and distillation.rounds need train.trainer to be adagrad")
    if model.encoder and config.distillation.rounds:
        raise InputError("a distilled model has no model.encoder; set only one of the two")
    if (
        config.distillation.teacher
        and not Path(config.distillation.teacher, "model.json").is_file()
    ):
        raise InputError(f"{config.distillation.teacher}: no model here, to be the teacher")
    if model.encoder and config.pretrain.enabled:
        raise InputError("pretrain.enabled is for hidden units, and cannot go with model.encoder")
    if config.pretrain.enabled and model.hidden not in ("binary", "hard"):
        raise InputError("pretrain.enabled needs model.hidden to be binary or hard")
    if model.coupled and model.hidden not in ("binary", "hard"):
        raise InputError("model.coupled needs model.hidden to be binary or hard")
    topics = config.topics
    if not config.rounds.sweeps and topics.burn_in >= topics.sweeps:
        raise InputError("topics.burn_in must be less than topics.sweeps")
    for key, path in (("arpa", topics.arpa), ("text", topics.text)):
        if path and not Path(path).is_file():
            raise InputError(f"topics.{key} names {path}, which is not a file; check the path")
