"""Relevance judgements: on each row a query, a product's id and a grade."""

from __future__ import annotations

import collections
import logging
import math
import statistics
from collections.abc import Sequence
from typing import Any

from hucrf.clicks import counting, log_columns
from hucrf.data import queries, tables
from hucrf.errors import InputError
from hucrf.text import folding

log = logging.getLogger(__name__)

MAX_ROWS = 5_000_000
_GRADE_NAMES = (*counting.GRADE_NAMES, "grade", "rating", "label", "score", "rel", "relevant")
_ID_NAMES = ("id", *log_columns.ID_NAMES, "product uid", "docid", "product", "doc")
# The scales of WANDS, of Amazon's ESCI, and of plain yes or no, each from its lowest grade.
_SCALES = (
    (("irrelevant",), ("partial",), ("exact",)),
    (("irrelevant", "i"), ("complement", "c"), ("substitute", "s"), ("exact", "e")),
    (("no", "false", "irrelevant", "not relevant"), ("yes", "true", "relevant")),
    (("bad",), ("fair",), ("good",), ("excellent",), ("perfect",)),
)
Gains = dict[str, dict[int, float]]  # for each query, the gain of each judged record


def read(sources: Sequence[Any], ids: Sequence[str], encoding: str | None = None) -> Gains:
    """The queries that want some product. A gain is the grade above the lowest one.

    Args:
        sources: The files.
        ids: The id of each record of the catalog.
        encoding: That of the files, if it is not UTF-8.
    """
    records = {key: number for number, key in enumerate(ids)}
    grades: dict[tuple[str, int], list[float]] = collections.defaultdict(list)
    for source in sources:
        name, rows = _rows(source, encoding)
        if unknown := [key for _, key, _ in rows if key not in records]:
            if len(unknown) == len(rows):
                raise InputError(
                    f"{name}: no id is in the catalog; it has {unknown[0]!r}, and the catalog's "
                    f"ids are like {ids[0]!r}. Check which column is the id in the model's schema"
                )
            message = "%s: %d of %d rows have an id that the catalog lacks, such as %r"
            log.warning(message, name, len(unknown), len(rows), unknown[0])
        for query, key, grade in rows:
            if key in records:
                grades[query, records[key]].append(grade)
    scale = {grade for listed in grades.values() for grade in listed}
    lowest = min(scale) if len(scale) > 1 else 0
    gains: Gains = collections.defaultdict(dict)
    for (query, record), listed in grades.items():
        gains[query][record] = statistics.fmean(listed) - lowest
    if not (wanting := {query: own for query, own in gains.items() if max(own.values()) > 0}):
        raise InputError(f"{name}: no product is judged relevant; a higher grade must be better")
    return wanting


def _rows(source: Any, encoding: str | None) -> tuple[str, list[tuple[str, str, float]]]:
    with tables.connect() as database:
        table = tables.open_table(database, source, "table of judgements", encoding)
        table, (query, key, grade) = _columns(table)
        database.run("CREATE TABLE judged (query VARCHAR, key VARCHAR, grade VARCHAR)")
        cells = [f"trimmed({table.text(column)})" for column in (query, key, grade)]
        count, _ = table.insert("judged", [cells[0], f"whole({cells[1]})", f"lower({cells[2]})"])
        if count > MAX_ROWS:
            raise InputError(
                f"{table.name}: over {MAX_ROWS:,} judgements; give a sample of queries"
            )
        rows = database.run("FROM judged WHERE query <> '' AND key <> '' AND grade <> ''")
    if not rows:
        raise InputError(f"{table.name}: no row has a query, an id and a grade")
    if len(rows) < count:
        log.warning("%s: %d rows lack a query, an id or a grade", table.name, count - len(rows))
    numbers = _numbers({row[2] for row in rows}, table.name)
    texts, spellings = [" ".join(row[0].split()) for row in rows], dict[str, str]()
    # `Mug` and `mug` are one query, under the spelling that came first.
    texts = list(map(spellings.setdefault, folding.lower_all(texts), texts))
    return table.name, [(text, r[1], numbers[r[2]]) for text, r in zip(texts, rows, strict=True)]


def _columns(table: tables.Table) -> tuple[tables.Table, list[int]]:
    """By their names. Of just three columns, those with no known name keep the usual order."""
    found = [table.find(names) for names in (queries.NAMES, _ID_NAMES, _GRADE_NAMES)]
    if None not in found:
        return table, found  # type: ignore[return-value]
    if len(table.columns) != len(found):
        raise InputError(
            f"{table.name}: judgements need three columns named query, id and grade, but this has "
            f"{', '.join(table.columns)}"
        )
    last = table.columns[-1].strip().lower()
    if _number(last) is not None or any(last in words for scale in _SCALES for words in scale):
        return table.without_header(), [0, 1, 2]
    others = iter(number for number in range(len(found)) if number not in found)
    return table, [next(others) if number is None else number for number in found]


def _numbers(grades: set[str], name: str) -> dict[str, float]:
    for scale in _SCALES:
        ranks = {word: float(rank) for rank, words in enumerate(scale) for word in words}
        if grades <= ranks.keys():
            return ranks
    numbers = {grade: number for grade in grades if (number := _number(grade)) is not None}
    if odd := sorted(grades - numbers.keys()):
        raise InputError(f"{name}: {odd[0][:40]!r} is no grade; write grades as numbers")
    return numbers


def _number(text: str) -> float | None:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
