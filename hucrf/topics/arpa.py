"""Language models in the ARPA format, as SRILM and KenLM write them."""

from __future__ import annotations

import array
import itertools
import math
import re

import numpy as np

from hucrf.data import files
from hucrf.errors import InputError
from hucrf.text import folding
from hucrf.topics.language_model import ORDER, START, LanguageModel, Table, enter, key_of

_COUNT = re.compile(r"ngram\s+(\d{1,3})\s*=\s*(\d{1,15})").fullmatch
_SECTION = re.compile(r"\\(\d{1,3})-grams:").fullmatch


def read(path: files.PathLike, encoding: str | None = None) -> LanguageModel:
    """Read a back-off language model from an ARPA file, in lower case.

    Orders above three are skipped. Of n-grams that differ only in case, the most probable is kept.

    Args:
        path: The file.
        encoding: Its text encoding, if known.

    Raises:
        InputError: If the file is malformed or cut short.
    """
    name, index = files.name_of(path), {START: 1}
    lines = enumerate(itertools.chain.from_iterable(files.line_blocks(path, encoding)), 1)
    if not any(line.strip() == "\\data\\" for _, line in lines):
        raise InputError(f"{name}: no \\data\\ line, so not an ARPA file; pass raw text as --text")
    columns = [(array.array("q"), array.array("d"), array.array("d")) for _ in range(ORDER)]
    missing: dict[int, int] = {}
    order = 0
    for number, raw in lines:
        line, place = raw.strip(), f"{name}:{number}"
        if line == "\\end\\":
            _check_counts(name, missing, len(columns[0][0]))
            tables = [_tables(*map(np.asarray, column)) for column in columns]
            return LanguageModel(index, [t[0] for t in tables], [t[1] for t in tables[:-1]])
        if section := _SECTION(line):
            order = int(section[1])
            if order not in missing:
                raise InputError(f"{place}: the header has no line 'ngram {order}=COUNT'; add it")
        elif line and not order:
            if not (count := _COUNT(line)):
                raise InputError(
                    f"{place}: expected 'ngram N=COUNT' or '\\1-grams:'; mend the line"
                )
            missing[int(count[1])] = int(count[2])
        elif line:
            missing[order] -= 1
            if order <= ORDER:
                words, probability, backoff = _entry(line, order, place)
                keys, probabilities, backoffs = columns[order - 1]
                keys.append(key_of([enter(index, word) for word in words]))
                probabilities.append(probability)
                backoffs.append(backoff)
    raise InputError(f"{name}: no \\end\\ line, so the file is cut short; copy it again")


def _entry(line: str, order: int, place: str) -> tuple[list[str], float, float]:
    # Only spaces and tabs divide fields; a word may hold other white space.
    fields = list(filter(None, line.replace("\t", " ").split(" ")))
    try:
        probability, backoff = map(float, [fields[0], *(fields[order + 1 :] or ["0"])])
    except ValueError:
        probability = backoff = math.nan
    if len(fields) <= order or not (probability <= 0 and backoff < 100):
        raise InputError(
            f"{place}: expected a log probability of at most 0, {order} word(s) and an optional "
            "back-off weight; mend the line"
        )
    return folding.lower_all(fields[1 : order + 1]), probability, backoff


def _check_counts(name: str, missing: dict[int, int], words: int) -> None:
    for order, count in missing.items():
        if count:
            raise InputError(
                f"{name}: there are {abs(count)} {'fewer' if count > 0 else 'more'} {order}-grams "
                "than the header says; write the file again"
            )
    if not words:
        raise InputError(f"{name}: the language model holds no word; write the file again")


def _tables(
    keys: np.ndarray, probabilities: np.ndarray, backoffs: np.ndarray
) -> tuple[Table, Table]:
    """Return tables of probabilities and back-off weights, given their base-10 logarithms."""
    order = np.argsort(-probabilities, kind="stable")
    keys, first = np.unique(keys[order], return_index=True)
    return Table(keys, 10 ** probabilities[order[first]]), Table(keys, 10 ** backoffs[order[first]])
