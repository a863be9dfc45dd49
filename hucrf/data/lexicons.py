"""Lexicon files: a phrase on each line, then its class and perhaps its stratum, after tabs."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hucrf.data import files, sources
from hucrf.errors import InputError

Entry = tuple[str, str, int]  # a class, a phrase and its count
STRATA = 10
_HEADINGS = {"phrase", "value", "text"}


class Graded(NamedTuple):
    """An entry. Stratum 1 is the surest; 0 says that its lexicon has no strata."""

    phrase: str
    label: str
    stratum: int = 0
    probability: float = 1.0


def read_source(part: Any, encoding: str | None = None) -> Iterable[Graded]:
    return read(part, encoding) if sources.is_path(part) else from_memory(part)


def read(
    path: files.PathLike, encoding: str | None = None, may_be_empty: bool = False
) -> Iterator[Graded]:
    """With no second column, the file's name is the class. A heading may name a `stratum`."""
    name = Path(path).name.removesuffix(".gz")
    lines = (line for block in files.line_blocks(path, encoding) for line in block)
    rows = csv.reader(lines) if name.endswith(".csv") else (line.split("\t") for line in lines)
    width, graded = 0, False
    for number, row in enumerate(rows, 1):
        cells = [cell.strip() for cell in row if cell.strip()]
        if not width and len(cells) > 1 and cells[0].lower() in _HEADINGS:
            graded = [cell.lower() for cell in cells[2:3]] == ["stratum"]
        elif cells:
            width = width or min(len(cells), 2)
            if min(len(cells), 2) != width:
                raise InputError(
                    f"{path}:{number}: give a class after a tab on every line, or on none"
                )
            stratum = _stratum(cells[2:], f"{path}:{number}") if graded else 0
            yield Graded(cells[0], cells[1] if width == 2 else Path(name).stem, stratum)
    if not (width or may_be_empty):
        raise InputError(f"{path}: the lexicon holds no phrase; write one on each line")


def _stratum(cells: list[str], place: str) -> int:
    written = cells[0].removesuffix(".0") if cells else "1"
    if written not in map(str, range(1, STRATA + 1)):
        raise InputError(f"{place}: the stratum is {written!r}; write a number from 1 to {STRATA}")
    return int(written)


def write(path: files.PathLike, entries: Iterable[Graded]) -> None:
    with files.open_output(path) as stream:
        stream.write("phrase\tclass\tstratum\tprobability\n")
        stream.writelines(f"{e[0]}\t{e[1]}\t{e.stratum}\t{e.probability:.3f}\n" for e in entries)


def from_memory(lexicon: Mapping[str, Iterable[str]] | Iterable[tuple[str, str]]) -> list[Graded]:
    """From phrases by class, or from (phrase, class) pairs."""
    problem = (
        "a lexicon in memory maps each class to a list of phrases, or lists (phrase, class) pairs"
    )
    try:
        if isinstance(lexicon, Mapping):
            lists = {name: [p] if isinstance(p, str) else p for name, p in lexicon.items()}
            entries = [Graded(p, name) for name, phrases in lists.items() for p in phrases]
        else:
            entries = [Graded(phrase, name) for phrase, name in lexicon]
    except (TypeError, ValueError):
        raise InputError(problem) from None
    if not all(isinstance(e.phrase, str) and isinstance(e.label, str) for e in entries):
        raise InputError(problem)
    return entries
