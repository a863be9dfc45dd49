"""An encoder's weights and tokenizer, from a folder or from the Hugging Face hub."""

from __future__ import annotations

import json
import logging
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import safetensors

from hucrf.data.nesting import inside
from hucrf.errors import InputError, missing_extra

if TYPE_CHECKING:
    from jaxtyping import Float

log = logging.getLogger(__name__)

Find = Callable[[str], Path | None]  # one of an encoder's files by its name, if it has that
_TABLE_NAMES = (
    *("word_embeddings.weight", "embed_tokens.weight", "wte.weight", "shared.weight"),
    *("tok_embeddings.weight", "word_embedding.weight"),
)
_STATIC_TABLE_NAMES = ("embeddings", "embedding.weight")
_HUB_NAME = re.compile(r"\w[\w.-]*/[\w.-]+(@[\w./-]+)?")
_SHARD_INDEX = "model.safetensors.index.json"


def locate(source: str, setting: str) -> Find:
    """The files of the folder or of the hub's model that a setting names."""
    if (folder := Path(source)).is_dir():
        return lambda file: folder / file if (folder / file).is_file() else None
    if _HUB_NAME.fullmatch(source):
        return OnHub(source, setting)
    raise InputError(
        f"{source}: no such file or folder; check the path, or name a model as owner/name"
    )


class OnHub:
    """Finds the files of `owner/name` or `owner/name@revision`, in the cache if they are there.

    The first file fixes the commit, so that a model which changes meanwhile is never mixed.
    """

    def __init__(self, source: str, setting: str) -> None:
        self._local = f"or set {setting} to a local encoder's folder"
        self._name, _, revision = source.partition("@")
        self._revision, self._is_fixed = revision or None, False

    def __call__(self, file: str) -> Path | None:
        try:
            import huggingface_hub as hub
        except ImportError:
            raise missing_extra(f"reading {self._name}", "vectors") from None
        try:
            found = hub.try_to_load_from_cache(self._name, file, revision=self._revision)
            if found is None:
                log.info("downloading %s of %s", file, self._name)
                found = hub.hf_hub_download(self._name, file, revision=self._revision)
        except Exception as error:  # The hub's client and its HTTP library raise many kinds.
            if (cause := self._cause(error)) is None:
                return None
            raise InputError(f"cannot get {file} of {self._name}: {cause}") from None
        if not isinstance(found, str):
            return None  # The cache remembers that there is no such file.
        if not self._is_fixed:
            self._revision, self._is_fixed = Path(found).parent.name, True
            log.info("using %s@%s", self._name, self._revision)
        return Path(found)

    def _cause(self, error: Exception) -> str | None:
        """None if the model exists and only lacks the file."""
        from huggingface_hub import constants, errors

        status = getattr(getattr(error.__cause__ or error, "response", None), "status_code", None)
        if isinstance(error, errors.GatedRepoError):
            return "the model is gated; accept its terms on the hub, and run `hf auth login`"
        if isinstance(error, errors.RepositoryNotFoundError | errors.HFValidationError):
            return (
                "there is no such folder here, and no such model on the Hugging Face hub; check "
                "the spelling, or run `hf auth login` if it is private"
            )
        if isinstance(error, errors.RevisionNotFoundError):
            return f"it has no revision {self._revision}; name a branch, tag or commit after the @"
        if constants.HF_HUB_OFFLINE:
            return f"it is not in the cache, and HF_HUB_OFFLINE is set; unset that, {self._local}"
        if isinstance(error, errors.EntryNotFoundError) and not isinstance(
            error, errors.LocalEntryNotFoundError
        ):
            return None
        if status:
            return f"the hub answered with status {status}; check the name, retry, {self._local}"
        if isinstance(error, OSError) and error.errno:
            return f"{os.strerror(error.errno)}; set HF_HOME to a folder with room, {self._local}"
        return f"the Hugging Face hub cannot be reached; check the network, {self._local}"


def tokenizer(find: Find, name: str) -> str:
    """As JSON, once it is known to load."""
    try:
        import tokenizers
    except ImportError:
        raise missing_extra(f"reading {name}", "vectors") from None
    rules = {**_rules(find, name), "padding": None, "truncation": None}
    try:
        tokenizers.Tokenizer.from_str(written := json.dumps(rules))
    except Exception as error:  # It raises no narrower kind.
        raise InputError(
            f"{name}: its tokenizer cannot be read ({error}); upgrade tokenizers, or copy it again"
        ) from None
    return written


def read(find: Find, name: str) -> tuple[Float[np.ndarray, "V D"], str]:
    """The table, and the tokenizer. The small files come first, to fail early."""
    written, table = tokenizer(find, name), _table(find, name)
    if (pieces := len(inside(json.loads(written), "model", "vocab") or ())) > len(table):
        raise InputError(
            f"{name}: its tokenizer has {pieces} pieces but its table has {len(table)} rows; take "
            "both from one revision of the model"
        )
    return table, written


def read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"{path}: not a JSON object; copy the file again") from None


def _rules(find: Find, name: str) -> dict[str, Any]:
    if path := find("tokenizer.json"):
        return read_json(path)
    if not (path := find("vocab.txt")):
        raise InputError(
            f"{name}: found no tokenizer.json or vocab.txt; with transformers, "
            "AutoTokenizer.from_pretrained(name).save_pretrained(folder) writes the first"
        )
    import tokenizers

    # BERT's own defaults, for a model from before tokenizer.json.
    settings = read_json(stated) if (stated := find("tokenizer_config.json")) else {}
    pieces = path.read_text("utf-8", "replace").removesuffix("\n").split("\n")
    vocabulary = {piece: number for number, piece in enumerate(pieces)}
    if "[UNK]" not in vocabulary:
        raise InputError(
            f"{path}: this is not a WordPiece vocabulary; add a tokenizer.json beside it"
        )
    rules = tokenizers.Tokenizer(tokenizers.models.WordPiece(vocabulary, unk_token="[UNK]"))
    lowercase = bool(settings.get("do_lower_case", True))
    rules.normalizer = tokenizers.normalizers.BertNormalizer(lowercase=lowercase)
    rules.pre_tokenizer = tokenizers.pre_tokenizers.BertPreTokenizer()
    return json.loads(rules.to_str())


def _is_table(key: str) -> bool:
    return key.endswith(_TABLE_NAMES) or key in _STATIC_TABLE_NAMES


def _weight_files(find: Find, name: str, wanted: Callable[[str], bool]) -> list[Path]:
    """Of sharded weights, only the shards with wanted tensors are fetched."""
    if path := find("model.safetensors"):
        return [path]
    if not (index := find(_SHARD_INDEX)):
        raise InputError(
            f"{name}: found no model.safetensors; pickled weights such as pytorch_model.bin are "
            "never loaded, so save the model again with transformers' save_pretrained(folder)"
        )
    shards = read_json(index).get("weight_map")
    holders = [v for key, v in shards.items() if wanted(key)] if isinstance(shards, dict) else []
    if not holders:
        raise InputError(f"{index}: lists no table of word embeddings; name a text encoder")
    paths = []
    for shard in dict.fromkeys(Path(str(holder)).name for holder in holders):
        if not (path := find(shard)):
            raise InputError(f"{name}: the shard {shard} is missing; copy it beside its index")
        paths.append(path)
    return paths


def tensors(
    find: Find, name: str, wanted: Callable[[str], bool] = lambda key: not _is_table(key)
) -> dict[str, np.ndarray]:
    """The wanted weights in float32; by default, all but the input table."""
    import ml_dtypes  # noqa: F401  It teaches NumPy bfloat16.

    found: dict[str, np.ndarray] = {}
    for path in _weight_files(find, name, wanted):
        try:
            with safetensors.safe_open(path, "numpy") as stored:
                for key in filter(wanted, stored.keys()):
                    found[key] = stored.get_tensor(key).astype(np.float32, copy=False)
        except (OSError, TypeError, safetensors.SafetensorError) as error:
            raise InputError(f"{path}: damaged weights ({error}); copy the file again") from None
    return found


def _table(find: Find, name: str) -> Float[np.ndarray, "V D"]:
    table = next(iter(tensors(find, name, _is_table).values()), None)
    if table is None or table.ndim != 2:
        raise InputError(f"{name}: holds no table of word embeddings; name a text encoder")
    return table
