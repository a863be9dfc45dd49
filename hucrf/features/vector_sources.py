"""Word vectors from an encoder's input table, or from a word2vec or GloVe text file."""

from __future__ import annotations

import itertools
import json
import logging
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import safetensors

from hucrf.data import files
from hucrf.errors import InputError, missing_extra
from hucrf.features.vectors import NGRAM_ROWS, WordVectors, ngram_rows

if TYPE_CHECKING:
    from jaxtyping import Float

log = logging.getLogger(__name__)

MAX_WORDS = 200_000
_TABLE_NAMES = ("word_embeddings.weight", "embed_tokens.weight", "wte.weight", "shared.weight")
_HUB_NAME = re.compile(r"[\w.-]+/[\w.-]+")
_FILE_ENDINGS = (".txt", ".vec", ".gz", ".bin")


def load(source: str, size: int, encoding: str | None = None) -> WordVectors:
    """`source` is a text file, an encoder's folder, or its name on the Hugging Face hub."""
    path = Path(source)
    if path.is_dir():
        return _from_encoder(path / "model.safetensors", path / "tokenizer.json", size)
    if path.exists() or source.endswith(_FILE_ENDINGS) or not _HUB_NAME.fullmatch(source):
        return _from_text(path, size, encoding)
    return _from_encoder(
        _download(source, "model.safetensors"), _download(source, "tokenizer.json"), size
    )


def _download(name: str, file: str) -> Path:
    try:
        import huggingface_hub
    except ImportError:
        raise missing_extra(f"reading word vectors from {name}", "vectors") from None
    if isinstance(cached := huggingface_hub.try_to_load_from_cache(name, file), str):
        return Path(cached)
    log.info("downloading %s of %s", file, name)
    try:
        return Path(huggingface_hub.hf_hub_download(name, file))
    except Exception as error:  # The hub's client and its HTTP library raise many kinds.
        raise InputError(
            f"cannot get {file} of {name} from Hugging Face ({type(error).__name__}); "
            "set features.vectors to a local encoder's folder or a text file of vectors"
        ) from None


def _from_encoder(weights: Path, tokenizer: Path, size: int) -> WordVectors:
    import ml_dtypes  # noqa: F401  It teaches NumPy bfloat16.

    try:
        with safetensors.safe_open(weights, "numpy") as stored:
            name = next(key for key in list(stored.keys()) if key.endswith(_TABLE_NAMES))
            table = stored.get_tensor(name).astype(np.float32)
        rules = {**json.loads(tokenizer.read_bytes()), "padding": None, "truncation": None}
    except (OSError, ValueError, StopIteration, safetensors.SafetensorError):
        raise InputError(
            f"{weights.parent}: found no input table in model.safetensors with a tokenizer.json "
            "beside it; name a text encoder that has both"
        ) from None
    return WordVectors({"table": _reduce(table, size), "tokenizer": _as_bytes(json.dumps(rules))})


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
