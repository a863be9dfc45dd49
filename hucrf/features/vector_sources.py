"""Word vectors from an encoder's input table, or from a word2vec or GloVe text file."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data import files
from hucrf.errors import InputError
from hucrf.features import encoder_files
from hucrf.features.vectors import NGRAM_ROWS, WordVectors, ngram_rows

if TYPE_CHECKING:
    from jaxtyping import Float

log = logging.getLogger(__name__)

MAX_WORDS = 200_000
ENGLISH = "sentence-transformers/all-MiniLM-L6-v2"
MULTILINGUAL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
_SAMPLED_QUERIES, _LETTERS_A_PIECE = 2000, 3.0
_WORD = re.compile(r"[^\W\d_]+")
_FILE_ENDINGS = (".txt", ".vec", ".gz", ".bin")


def load(source: str, size: int, encoding: str | None = None) -> WordVectors:
    """`source` is a text file, an encoder's folder, or its name on the Hugging Face hub."""
    path = Path(source)
    if not path.is_dir() and (path.exists() or source.endswith(_FILE_ENDINGS)):
        return _from_text(path, size, encoding)
    table, rules = encoder_files.read(encoder_files.locate(source, "features.vectors"), source)
    return WordVectors({"table": _reduce(table, size), "tokenizer": _as_bytes(rules)})


def are_english(texts: Sequence[str]) -> bool:
    """It downloads only a tokenizer."""
    rules = encoder_files.tokenizer(encoder_files.locate(ENGLISH, "transformer.name"), ENGLISH)
    return _look_english(WordVectors({"tokenizer": _as_bytes(rules)}), texts)


def _look_english(english: WordVectors, texts: Sequence[str]) -> bool:
    """An English tokenizer must spell out most words of any other language."""
    words = _WORD.findall(" ".join(texts[:: 1 + len(texts) // _SAMPLED_QUERIES]))
    pieces = sum(map(len, english.pieces(words))) if words else 0
    latin = sum(len(word) for word in words if word.isascii())
    letters = sum(map(len, words))
    return letters >= _LETTERS_A_PIECE * pieces and 2 * latin >= letters


def check_language(source: str, vectors: WordVectors, texts: Sequence[str]) -> None:
    """Warn if the English vectors are given queries in another language."""
    if source.partition("@")[0] == ENGLISH and not _look_english(vectors, texts):
        log.warning(
            "these queries do not look English, so the English word vectors know only their "
            "spelling; for their meanings too, pass --config.features.vectors=%s and compare",
            MULTILINGUAL,
        )


def _from_text(path: Path, size: int, encoding: str | None) -> WordVectors:
    lines = enumerate(itertools.chain.from_iterable(files.line_blocks(path, encoding)), 1)
    rows: dict[str, np.ndarray] = {}
    width = 0
    for number, line in lines:
        cells = line.replace("\t", " ").rstrip().split(" ")
        if not line.strip() or (number == 1 and len(cells) == 2 and "".join(cells).isdigit()):
            continue
        if len(rows) == MAX_WORDS:
            log.info("%s: keeping the first %d words", path, MAX_WORDS)
            break
        width = width or max(len(cells) - 1, 1)
        try:
            vector = np.array(cells[-width:], np.float32)
        except ValueError:
            vector = np.array([np.nan])
        if len(cells) <= width or not np.isfinite(vector).all():
            raise InputError(
                f"{path}:{number}: expected a word and {width} numbers; use the text format of "
                "word2vec or GloVe"
            )
        rows.setdefault(" ".join(cells[:-width]), vector)
    if len(rows) < 2:
        raise InputError(f"{path}: found no word vectors; each line holds a word and its numbers")
    table = _reduce(np.stack(list(rows.values())), size)
    table = np.concatenate([table, _ngram_table(list(rows), table)])
    return WordVectors({"table": table, "words": _as_bytes("\n".join(rows))})


def _ngram_table(words: list[str], table: Float[np.ndarray, "V D"]) -> Float[np.ndarray, "G D"]:
    """Each letter n-gram gets the mean vector of the words that hold it."""
    import scipy.sparse

    grams = list(map(ngram_rows, words))
    rows = np.fromiter(itertools.chain.from_iterable(grams), np.int64)
    owners = np.arange(len(words)).repeat(list(map(len, grams)))
    shares = 1 / np.bincount(rows)[rows]
    holds = scipy.sparse.csr_array((shares, (rows, owners)), shape=(NGRAM_ROWS, len(words)))
    return (holds @ table.astype(np.float32)).astype(table.dtype)


def _reduce(table: Float[np.ndarray, "V D"], size: int) -> Float[np.ndarray, "V size"]:
    """Centre the rows and keep their main directions."""
    table = table - table.mean(0)
    if size < table.shape[1]:
        directions = np.linalg.eigh((table.T @ table).astype(np.float64))[1][:, : -size - 1 : -1]
        table = table @ directions.astype(np.float32)
    return (table / max(table.std(), 1e-12)).astype(np.float16)


def _as_bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)
