"""Synonyms, from a file in Solr's format or a table of phrases and values."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from hucrf.data import cells, files, sources
from hucrf.errors import InputError

_HEADINGS = {"phrase", "synonym", "alias", "term", "from", "query"}
_COMMA = re.compile(r"(?<!\\),")


class Alias(NamedTuple):
    """Another way to say a value. With no `field`, the value may be of any."""

    phrase: str
    value: str
    field: str = ""


def read_source(source: Any, encoding: str | None = None) -> list[Alias]:
    """From a path, or from pairs of a phrase and a value in memory."""
    if not sources.is_path(source):
        return [_alias(row, f"synonym {number}") for number, row in enumerate(source, 1)]
    name, found = files.name_of(source), list[Alias]()
    lines = enumerate(files.read_lines(source, encoding), 1)
    rules = [
        (n, line) for n, line in lines if line.strip(" \t,;") and not line.lstrip().startswith("#")
    ]
    mark = next((m for m in "\t;" if all(m in line and "=>" not in line for _, line in rules)), ",")
    for number, line in rules:
        row = (
            _terms(line)
            if "\\" in line and mark == ","
            else next(csv.reader([line], delimiter=mark, skipinitialspace=True))
        )
        row = [cell.strip() for cell in row if cell.strip()]
        if number == rules[0][0] and "=>" not in line and cells.key(row[0]) in _HEADINGS:
            continue
        if mark != ",":
            found.append(_alias(row, f"{name}:{number}"))
        else:
            found += _solr_rule(line, row, f"{name}:{number}")
    return found


def write(path: files.PathLike, aliases: Iterable[Alias]) -> None:
    with files.open_output(path) as stream:
        csv.writer(stream, delimiter="\t", lineterminator="\n").writerows([Alias._fields, *aliases])


def _alias(row: Any, origin: str) -> Alias:
    fits = isinstance(row, list | tuple) and len(row) in (2, 3)
    if not (fits and all(isinstance(cell, str) for cell in row)):
        raise InputError(f"{origin}: expected a phrase, a value and perhaps a slot, not {row!r}")
    return Alias(*row)


def _solr_rule(line: str, row: list[str], origin: str) -> Iterator[Alias]:
    """`a, b => c` says that both mean c. In `a, b, c`, each means the others."""
    phrases, values, *rest = map(_terms, line.split("=>")) if "=>" in line else (row, row)
    if rest or not (phrases and values) or len({*phrases, *values}) < 2:
        raise InputError(
            f"{origin}: {line.strip()!r} is no rule; write `phrase => value`, or `one, other`"
        )
    return (Alias(phrase, value) for phrase in phrases for value in values if phrase != value)


def _terms(text: str) -> list[str]:
    return [re.sub(r"\\(.)", r"\1", term.strip()) for term in _COMMA.split(text) if term.strip()]
