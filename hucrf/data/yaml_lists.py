"""A YAML file that lists entries, as overrides and expectations do. Each fault names its line."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Collection
from typing import Any

from hucrf.data import files, yaml_files
from hucrf.data.nesting import as_list
from hucrf.data.yaml_files import Text
from hucrf.errors import InputError

MAX_LINES, MAX_CHARACTERS = 100_000, 5_000_000
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
Entry = dict[Text, Any]


def read(path: files.PathLike) -> str:
    """YAML is Unicode, so no flag names another encoding."""
    try:
        return "\n".join([*files.unfenced(files.read_lines(path)), ""])
    except InputError as error:
        cause, _, remedy = str(error).rpartition("; ")
        if "--encoding" in remedy:
            raise InputError(f"{cause}; save it as UTF-8") from None
        raise


def entries(text: str, name: str, keys: Collection[str], example: str) -> list[Entry]:
    """`example` is the first line of an entry, for a file that has another shape."""
    lines = text.split("\n")
    if len(lines) > MAX_LINES or len(text) > MAX_CHARACTERS:
        raise InputError(
            f"{name}: over the limit of {MAX_LINES:,} lines or {MAX_CHARACTERS:,} characters"
        )
    found: list[Entry] = []
    for document in yaml_files.parse(lines, name, unique_keys=True):
        for entry in document if isinstance(document, list) else [[document]]:
            if not (entry and isinstance(entry, dict)):
                raise InputError(
                    f"{name}:{_first_line(entry or found[-1:])}: each entry starts with a "
                    f"dash, as in `- {example}`"
                )
            for key in (key for key in entry if key not in keys):
                close = difflib.get_close_matches(key, list(keys), 1)
                remedy = f"did you mean {close[0]}?" if close else f"use {', '.join(keys)}"
                raise fault(key, f"unknown key {key[:40]!r}; {remedy}")
            found.append(entry)
    return found


def fault(at: Text, cause: str) -> InputError:
    return InputError(f"{at.name}:{at.line}: {cause}")


def part(entry: Entry, name: str, reader: Callable[[Text, Any], Any], default: Any) -> Any:
    """What the reader makes of a key and its value. The key knows its line."""
    return next((reader(key, value) for key, value in entry.items() if key == name), default)


def texts(key: Text, value: Any) -> tuple[Text, ...]:
    """One text or a list of them, none empty."""
    listed = as_list(value)
    if not listed or not all(isinstance(item, Text) and item.strip() for item in listed):
        raise fault(key, f"{key} takes a text, or a list such as [one, another]")
    return tuple(listed)


def as_flag(value: Any) -> bool | None:
    return _FLAGS.get(value.lower()) if isinstance(value, str) else None


def flag(key: Text, value: Any) -> bool:
    if (found := as_flag(value)) is None:
        raise fault(key, f"{key} takes true or false")
    return found


def _first_line(value: Any) -> int:
    while value and not isinstance(value, Text):
        value = next(iter(value))
    return getattr(value, "line", 1)
