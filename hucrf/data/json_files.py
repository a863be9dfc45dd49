"""JSON as people save it: one document or JSON Lines, perhaps with comments and last commas."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from hucrf.data import envelopes, files
from hucrf.data.cells import SourcedItem
from hucrf.errors import InputError

_STRING_OR_LAST_COMMA = re.compile(r'("(?:[^"\\]|\\.)*+"?)|,(?=\s*+[\]}])', re.DOTALL)
_JSON_START = re.compile(r'\s*(\{\s*("|\}|$)|\[\s*([\[{]|\]?$|"[^"]*("\s*(,|\]\s*$)|\\)))')


def is_start(line: str) -> bool:
    return _JSON_START.match(line) is not None


def loads(text: str, **options: Any) -> Any:
    """JSON, in which people may have left a comma after the last item.

    >>> loads('{"a": [1, ",]",],}')
    {'a': [1, ',]']}
    """
    try:
        return json.loads(text, **options)
    except json.JSONDecodeError:
        return json.loads(_STRING_OR_LAST_COMMA.sub(lambda own: own[1] or " ", text), **options)


def parse(text: str, name: str, line: int = 1) -> Any:
    """`line` is where `text` starts in the file."""
    try:
        return loads(text)
    except json.JSONDecodeError as error:
        place = f"{name}:{line + error.lineno - 1}"
        raise InputError(f"{place}: not valid JSON ({error.msg}); mend that line") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}:{line}: JSON nested too deeply, or with a huge number") from None


def is_json(text: str) -> bool:
    try:
        loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def read(path: files.PathLike) -> Any:
    return parse("\n".join(files.read_lines(path)), str(path))


def read_items(path: files.PathLike, encoding: str | None = None) -> Iterator[SourcedItem]:
    return items(files.unfenced(files.lines(path, encoding)), files.name_of(path))


def items(lines: Iterable[str], name: str, unwrap: bool = False) -> Iterator[SourcedItem]:
    """Those of JSON Lines, which are streamed, of an array, or of an object around one array.

    With `unwrap`, the rows may lie in any of the envelopes that APIs put around them.
    """
    first, lines = _first_two(lines)
    if len(first) == 2 and is_json(first[0]):
        filled = ((n, line) for n, line in enumerate(lines, 1) if files.is_data(line))
        yield from ((f"{name}:{n}", parse(line, name, n)) for n, line in filled)
    else:
        kept = ([line if files.is_data(line) else ""] for line in lines)
        text = "\n".join(files.limited(kept, name))
        if text.strip():
            yield from _of_document(text, name, unwrap)


def _first_two(lines: Iterable[str]) -> tuple[list[str], Iterator[str]]:
    """The first lines of data, and then all the lines."""
    lines, ahead = itertools.tee(lines)
    data = filter(files.is_data, itertools.islice(ahead, files.MOST_NOTES))
    return list(itertools.islice(data, 2)), lines


def _of_document(text: str, name: str, unwrap: bool) -> Iterator[SourcedItem]:
    document = parse(text, name)
    if unwrap and isinstance(document, dict) and "add" in document:
        document = envelopes.of_solr_update(_outer_pairs(text)) or document
    if isinstance(document, dict):
        only = next(iter(document.values())) if len(document) == 1 else None
        if isinstance(only, list) and all(isinstance(item, dict) for item in only):
            document = only
        elif unwrap:
            document = envelopes.rows(document) or document
    if isinstance(document, list) and not (document and isinstance(document[0], str)):
        yield from numbered(name, document)
    else:
        blank_lines = len(text) - len(text.lstrip("\n"))
        yield f"{name}:{blank_lines + 1}", document


def numbered(place: str, listed: Iterable[Any], noun: str = "item") -> Iterator[SourcedItem]:
    return ((f"{place}, {noun} {number}", item) for number, item in enumerate(listed, 1))


def _outer_pairs(text: str) -> list[tuple[str, Any]]:
    """The keys and values of a JSON object, with every repeat of a key."""
    last: list[tuple[str, Any]] = []

    def remember(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        last[:] = pairs
        return dict(pairs)

    loads(text, object_pairs_hook=remember)
    return last
