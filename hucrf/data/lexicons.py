"""Lexicon files: a phrase on each line, then its class and perhaps its stratum, after tabs."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hucrf.data import cells, delimited, files, sources
from hucrf.errors import InputError

log = logging.getLogger(__name__)

Entry = tuple[str, str, int]  # a class, a phrase and its count
STRATA, MAX_CLASSES = 10, 500
_PHRASE_NAMES = ("phrase", "value", "text", "term", "word", "entry", "name")
_OTHER_NAMES = ("id", "count", "frequency", "probability")
_CLASS_NAMES = ("class", "label", "type", "slot", "category", "tag")


class Graded(NamedTuple):
    """An entry. Stratum 1 is the surest; 0 says that its lexicon has no strata."""

    phrase: str
    label: str
    stratum: int = 0
    probability: float = 1.0


def read_source(part: Any, encoding: str | None = None) -> Iterable[Graded]:
    return read(part, encoding) if sources.is_path(part) else from_memory(part)


def read(path: files.PathLike, encoding: str | None = None) -> Iterator[Graded]:
    """With no second column, the file's name is the class. A heading may name a `stratum`."""
    name = files.name_of(path)
    lines = itertools.chain.from_iterable(files.line_blocks(path, encoding))
    head = list(itertools.islice(lines, 200))
    heading = delimited.find_heading(head, _PHRASE_NAMES, _OTHER_NAMES + _CLASS_NAMES)
    usual = "," if name.lower().removesuffix(".gz").endswith(".csv") else "\t"
    delimiter, places = delimited.common_delimiter(head, "\t;") or usual, [0, 1, None]
    if heading:
        delimiter = heading.delimiter
        places = [heading.find(names) for names in (_PHRASE_NAMES, _CLASS_NAMES, ["stratum"])]
    elif head and cells.key(head[0]) == "phrase":
        head[0] = ""
    elif delimiter == "\t" and len(head) > 5 and delimited.common_delimiter(head, "\t,") == ",":
        log.warning("%s: each line is one phrase; if commas divide columns, add a header", name)
    classed, skip = None, heading.line if heading else 0
    for number, row in delimited.read_rows(itertools.chain(head, lines), delimiter, name, skip):
        text, kind, stratum = (cells.value(row[n]) if n in range(len(row)) else "" for n in places)  # type: ignore[index]
        text = text or (row[0] if len(row) == 1 and not heading else "")  # `null` is a word too
        if not text:
            continue
        classed = bool(kind or (heading and places[1] is not None)) if classed is None else classed
        if bool(kind) != classed:
            raise InputError(f"{name}:{number}: give a class after a tab on every line, or on none")
        grade = 0 if places[2] is None else _stratum(stratum, f"{name}:{number}")
        yield Graded(text, kind or Path(name.removesuffix(".gz")).stem, grade)
    if classed is None:
        raise InputError(f"{name}: the lexicon holds no phrase; write one on each line")


def _stratum(cell: str, place: str) -> int:
    written = cell.removesuffix(".0") or "1"
    if not (
        written.isascii() and written.isdigit() and len(written) < 3 and 0 < int(written) <= STRATA
    ):
        raise InputError(f"{place}: the stratum is {written!r}; write a number from 1 to {STRATA}")
    return int(written)


def write(path: files.PathLike, entries: Iterable[Graded]) -> None:
    with files.open_output(path) as stream:
        stream.write("phrase\tclass\tstratum\tprobability\n")
        stream.writelines(
            f"{cells.safe(e[0])}\t{cells.safe(e[1])}\t{e.stratum}\t{e.probability:.3f}\n"
            for e in entries
        )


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
