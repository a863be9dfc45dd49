"""YAML as dicts, lists and strings that know their line. No tag is acted on."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import Any

from hucrf.errors import InputError

DEEPEST = 50
_MOST_EXPANSION = 10
# The top-level keys of Rasa and of Snips.
_MARK = re.compile(
    r"""["']?nlu["']?\s*:\s*(#.*|\[.*)?$|type:\s*["']?(intent|entity)["']?\s*(#.*)?$"""
).match

_ODD_SPACE = re.compile(r"[ -]*([\w-]+:)?\xa0").match
_BLOCKS = re.compile(r"- (intent|lookup|synonym|regex):.*\n\s+examples:").match  # with no `nlu:`


class Text(str):
    """A scalar. YAML would read `no` or `007` as something else, but here they are words."""

    name: str
    line: int

    def lines(self) -> Iterator[tuple[str, str]]:
        """Each line of a block, with its place."""
        return ((f"{self.name}:{n}", line) for n, line in enumerate(self.split("\n"), self.line))


def is_training_data(lines: list[str]) -> bool:
    if _BLOCKS("\n".join(filter(str.strip, lines[:10]))):
        return True
    return any(_MARK(line) for line in lines if line.startswith(("nlu", "type:", "'", '"')))


def documents(lines: list[str], name: str) -> list[tuple[str, Any]]:
    """Of training data. A bare list is what Rasa has under `nlu`."""
    return [(name, {"nlu": p} if isinstance(p, list) else p) for p in parse(lines, name)]


def parse(lines: list[str], name: str, unique_keys: bool = False) -> list[Any]:
    """Each document. Of a repeated key the last counts, or with `unique_keys` it is refused."""
    import yaml

    source = "\n".join(lines)
    try:
        events = yaml.parse(source, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        return _build(events, name, len(source), unique_keys)
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        if spaced := next((n for n, line in enumerate(lines, 1) if _ODD_SPACE(line)), None):
            raise InputError(
                f"{name}:{spaced}: not valid YAML (a no-break space); type a plain space there"
            ) from None
        line = mark.line if mark else source.count("\n", 0, getattr(error, "position", 0))
        raise InputError(f"{name}:{line + 1}: not valid YAML ({cause}); mend that line") from None


def _build(events: Iterator[Any], name: str, length: int, unique_keys: bool) -> list[Any]:
    """From the parser's events, since PyYAML's own builder has no limit on depth or aliases."""
    import yaml

    stack: list[tuple[Any, int, list[Any]]] = [(None, 0, [])]
    anchors: dict[str, tuple[Any, int]] = {}
    size = 0
    for event in events:
        line, before = event.start_mark.line + 1, size
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append((event, size, []))
            if len(stack) > DEEPEST:
                raise InputError(f"{name}:{line}: YAML nested over {DEEPEST} deep; flatten it")
            continue
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = Text(event.value)
            value.name, value.line = name, line + (event.style in ("|", ">"))
            size += len(value) + 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(f"{name}:{line}: *{event.anchor} names no anchor; quote that text")
            value, more = anchors[event.anchor]
            size += more
        elif isinstance(event, yaml.CollectionEndEvent):
            event, before, value = stack.pop()
            size += 1
            if isinstance(event, yaml.MappingStartEvent):
                if unique_keys:
                    _refuse_repeats(value[::2])
                pairs = itertools.zip_longest(value[::2], value[1::2])
                value = {key: inner for key, inner in pairs if isinstance(key, str)}
        else:
            continue
        if size > _MOST_EXPANSION * length:
            raise InputError(f"{name}:{line}: its aliases repeat too much; write the values out")
        if event.anchor:
            anchors[event.anchor] = value, size - before
        stack[-1][2].append(value)
    return [document for document in stack[0][2] if document]


def _refuse_repeats(keys: list[Any]) -> None:
    seen = set()
    for key in (key for key in keys if isinstance(key, Text)):
        if key in seen:
            raise InputError(f"{key.name}:{key.line}: {key!r} is given twice; keep one")
        seen.add(key)
