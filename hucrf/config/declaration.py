"""How a setting is declared: its default, its help, and the values that it accepts."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Value = TypeVar("Value")


class Range(NamedTuple):
    """A test of a value, and the words for it in an error. `{default}` stands for the default."""

    accepts: Callable[[Any], bool]
    words: str = "a value such as {default!r}"


def one_of(*choices: Any) -> Range:
    return Range(choices.__contains__, f"one of {', '.join(map(str, choices))}")


NOT_NEGATIVE = Range(lambda value: isinstance(value, str) or 0 <= value < math.inf)
POSITIVE = Range(lambda value: 0 < value < math.inf, "a positive value such as {default!r}")
POWER = Range(lambda value: 0 <= value <= 3, "a number from 0 to 3")
SHARE = Range(lambda value: 0 <= value < 1, "a number from 0 up to, but not, 1")
WINDOW = Range(lambda value: value >= -1)
SIZES = Range(lambda sizes: all(type(size) is int and size > 0 for size in sizes))
OFFSETS = Range(
    lambda groups: all(type(g) is tuple and g and all(type(n) is int for n in g) for g in groups)
)


def setting(default: Value, help: str, within: Range = NOT_NEGATIVE) -> Value:
    """Declare a field of a settings record.

    Args:
        default: The value in the `fast` preset. A changed value must have the same type.
        help: The setting's row in docs/reference/settings.md.
        within: The values that it accepts: by default, any text or any number from 0.
    """
    return dataclasses.field(default=default, metadata={"help": help, "range": within})


def declared(record: Any, prefix: str = "") -> dict[str, dataclasses.Field[Any]]:
    """The declaration of each setting in a record and in its sections, by dotted key."""
    found: dict[str, dataclasses.Field[Any]] = {}
    for field in dataclasses.fields(record):
        if dataclasses.is_dataclass(field.default):
            found |= declared(field.default, f"{prefix}{field.name}.")
        else:
            found[prefix + field.name] = field
    return found


def expected(field: dataclasses.Field[Any]) -> str:
    """What a setting accepts, in words."""
    return field.metadata["range"].words.format(default=field.default)
