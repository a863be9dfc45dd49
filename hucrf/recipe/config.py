"""Configs: a preset, changed by a file and by single settings, and checked."""

from __future__ import annotations

import ast
import difflib
import math
import runpy
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import ml_collections

from hucrf.data.files import PathLike
from hucrf.errors import InputError
from hucrf.recipe.defaults import CHOICES, DEFAULTS, POSITIVE, PRESETS, SHARES


def get_config(preset: str = "fast") -> ml_collections.ConfigDict:
    """A preset's settings. They can be changed, but a new key is refused as a misspelling.

    >>> config = get_config("fast")
    >>> config.train.epochs = 20
    """
    if preset not in PRESETS:
        raise InputError(f"unknown preset {preset!r}; choose from {', '.join(PRESETS)}")
    config = ml_collections.ConfigDict(DEFAULTS)
    config.update_from_flattened_dict(PRESETS[preset])
    return config.lock()


def resolve(preset: str, *changes: Mapping[str, Any] | ml_collections.ConfigDict) -> dict[str, Any]:
    """The preset with each set of changes applied in turn, as checked plain dictionaries."""
    config = get_config(preset)
    known = dict(flatten(config))
    for change in changes:
        for key, value in flatten(change):
            if key not in known:
                raise InputError(f"the config has no setting {key!r}{_suggestion(key, known)}")
            config.update_from_flattened_dict({key: _converted(key, value, known[key])})
    _check_together(config)
    return config.to_dict()


def read_file(path: PathLike) -> Any:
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


def flatten(config: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if hasattr(value, "items"):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _suggestion(key: str, known: Mapping[str, Any]) -> str:
    close = [name for name in known if name.endswith(f".{key.rsplit('.')[-1]}")]
    close = close or difflib.get_close_matches(key, list(known), 1)
    return (
        f"; did you mean {' or '.join(map(repr, close))}?"
        if close
        else "; docs/configuration.md lists them"
    )


def _converted(key: str, value: Any, default: Any) -> Any:
    if isinstance(value, str) and not isinstance(default, str):
        try:
            value = ast.literal_eval({"true": "True", "false": "False"}.get(value, value) or "()")
        except (ValueError, SyntaxError):
            raise InputError(f"{key} takes a value such as {default!r}, not {value!r}") from None
    if isinstance(default, tuple):
        value = _tuples(value if isinstance(value, list | tuple) else [value])
    elif isinstance(default, str) and isinstance(value, Path):
        value = str(value)
    elif hasattr(value, "item"):
        value = value.item()
    if isinstance(default, float) and type(value) is int:
        value = float(value)
    if type(value) is not type(default) or not _within_limits(key, value):
        raise InputError(f"{key} takes {_expected(key, default)}, not {value!r}")
    return value


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


def _within_limits(key: str, value: Any) -> bool:
    if key in CHOICES:
        return value in CHOICES[key]
    if key == "features.ngrams":
        return all(isinstance(o, tuple) and o and all(type(n) is int for n in o) for o in value)
    if isinstance(value, tuple):
        return all(type(size) is int and size > 0 for size in value)
    if isinstance(value, bool | str):
        return True
    lowest = -1 if key in ("features.window", "features.shape_window") else 0
    return lowest <= value < (1 if key in SHARES else math.inf) and (
        value > 0 or key not in POSITIVE
    )


def _expected(key: str, default: Any) -> str:
    if key in CHOICES:
        return f"one of {', '.join(map(str, CHOICES[key]))}"
    if key in SHARES:
        return "a number from 0 up to, but not, 1"
    return f"a {'positive ' * (key in POSITIVE)}value such as {default!r}"


def _check_together(config: Any) -> None:
    model = config.model
    if model.hidden == "none" and not model.direct:
        raise InputError("with model.direct off, model.hidden must name a kind of hidden unit")
    if config.pretrain.enabled and model.hidden not in ("binary", "hard"):
        raise InputError("pretrain.enabled needs model.hidden to be binary or hard")
    if model.coupled and model.hidden not in ("binary", "hard"):
        raise InputError("model.coupled needs model.hidden to be binary or hard")
    topics = config.topics
    if not config.rounds.sweeps and topics.burn_in >= topics.sweeps:
        raise InputError("topics.burn_in must be less than topics.sweeps")
    for key in ("arpa", "text"):
        if topics[key] and not Path(topics[key]).is_file():
            raise InputError(f"topics.{key} names {topics[key]}, which is no file; check the path")
