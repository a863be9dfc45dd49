"""Settings by dotted key, such as `train.epochs`, and the former names that still work."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

Settings = TypeVar("Settings")

# Each former name of a section or a setting, with its present name.
ALIASES = {
    "weighing": "source_selection",
    "train.input_pace": "train.input_step_scale",
    "train.transition_pace": "train.transition_step_scale",
}


def present_name(key: str) -> str:
    """The key as it is spelled now.

    >>> present_name("weighing.folds")
    'source_selection.folds'
    """
    section, dot, rest = key.partition(".")
    return ALIASES.get(key) or ALIASES.get(section, section) + dot + rest


def flatten(config: Any, prefix: str = "") -> dict[str, Any]:
    """The values of a settings record, a nested mapping or a ConfigDict, by dotted key."""
    found: dict[str, Any] = {}
    for key, value in (vars(config) if dataclasses.is_dataclass(config) else config).items():
        is_section = hasattr(value, "items") or dataclasses.is_dataclass(value)
        is_section = is_section and not isinstance(value, type)  # An encoder's class is a value.
        found |= flatten(value, f"{prefix}{key}.") if is_section else {f"{prefix}{key}": value}
    return found


def changed(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """A copy of a settings record with new values under some dotted keys. Nothing is checked."""
    for key, value in changes.items():
        name, _, rest = key.partition(".")
        value = changed(getattr(settings, name), {rest: value}) if rest else value
        settings = dataclasses.replace(settings, **{name: value})  # type: ignore[type-var]
    return settings
