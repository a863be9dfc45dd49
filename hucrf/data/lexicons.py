"""Lexicon files: a phrase on each line, with its class after a tab."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from hucrf.data import files
from hucrf.errors import InputError

Entry = tuple[str, str, int]
_HEADINGS = {"phrase", "value", "text"}


def read(path: files.PathLike, encoding: str | None = None) -> Iterator[Entry]:
    """(class, phrase, 1) for each line. With no second column, the file's name is the class."""
    name = Path(path).name.removesuffix(".gz")
    lines = (line for block in files.line_blocks(path, encoding) for line in block)
    rows = csv.reader(lines) if name.endswith(".csv") else (line.split("\t") for line in lines)
    width = 0
    for number, row in enumerate(rows, 1):
        cells = [cell.strip() for cell in row if cell.strip()]
        if not cells or (not width and len(cells) > 1 and cells[0].lower() in _HEADINGS):
            continue
        width = width or min(len(cells), 2)
        if min(len(cells), 2) != width:
            raise InputError(f"{path}:{number}: give a class after a tab on every line, or on none")
        yield cells[1] if width == 2 else Path(name).stem, cells[0], 1
    if not width:
        raise InputError(f"{path}: the lexicon holds no phrase; write one on each line")


def from_memory(lexicon: Mapping[str, Iterable[str]] | Iterable[tuple[str, str]]) -> list[Entry]:
    """From phrases by class, or from (phrase, class) pairs."""
    problem = (
        "a lexicon in memory maps each class to a list of phrases, or lists (phrase, class) pairs"
    )
    try:
        if isinstance(lexicon, Mapping):
            lists = {name: [p] if isinstance(p, str) else p for name, p in lexicon.items()}
            entries = [(name, phrase, 1) for name, phrases in lists.items() for phrase in phrases]
        else:
            entries = [(name, phrase, 1) for phrase, name in lexicon]
    except (TypeError, ValueError):
        raise InputError(problem) from None
    if not all(isinstance(name, str) and isinstance(phrase, str) for name, phrase, _ in entries):
        raise InputError(problem)
    return entries
