"""A model on disk: a JSON manifest beside one safetensors file, each with a checksum."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from hucrf.data import files
from hucrf.errors import InputError
from hucrf.features import strata
from hucrf.features.featurizer import Featurizer
from hucrf.features.gazetteer import Gazetteer
from hucrf.features.pieces import PieceTable
from hucrf.features.vectors import WordVectors
from hucrf.models import encoder_names, quantization
from hucrf.models.architecture import Architecture
from hucrf.models.model import Model
from hucrf.schema import Schema
from hucrf.text.tokenizer import Tokenizer

FORMAT = 4
MANIFEST = "model.json"


def save(model: Model, folder: files.PathLike) -> None:
    """Write the arrays under a new name, then switch the manifest: the old model stays whole."""
    folder, featurizer = Path(folder), model.featurizer
    groups = {"params": model.params, "ngrams": featurizer.ngrams}
    # Features and filters share one index. Features that lack it may have a speller of their own.
    speller, statistics = featurizer.speller, model.filters
    index = featurizer.index or (statistics.index if statistics else None)
    lists = {name: g for name, g in featurizer.gazetteers.items() if isinstance(g, Gazetteer)}
    groups |= {f"gazetteer.{name}": gazetteer.arrays for name, gazetteer in lists.items()}
    groups["index"] = index.arrays if index else {}
    groups["index.speller"] = index.speller.arrays if index else {}
    groups["speller"] = speller.arrays if speller and not featurizer.index else {}
    groups["filters"] = statistics.arrays if statistics else {}
    groups["vectors"] = featurizer.vectors.arrays if featurizer.vectors else {}
    groups["pieces"] = featurizer.pieces.arrays if featurizer.pieces else {}
    arrays = {
        f"{g}:{name}": np.ascontiguousarray(a) for g in groups for name, a in groups[g].items()
    }
    packed = {key: found for key, array in arrays.items() if (found := quantization.pack(array))}
    payload = safetensors.numpy.save(arrays | {key: found[0] for key, found in packed.items()})
    digest = hashlib.sha256(payload).hexdigest()
    fields = {
        "arrays": digest,
        "packed": {key: found[1] for key, found in packed.items()},
        "architecture": model.architecture.to_json(),
        "notes": model.notes,
        "tokenizer": model.tokenizer.to_json(),
        "index": index and index.to_json(),
        "filters": statistics and statistics.to_json(),
        "features": {
            "windows": featurizer.windows,
            "ngrams": list(featurizer.ngrams),
            "cased": featurizer.cased,
            "given": featurizer.given,
            "gazetteers": {
                name: lists[name].channels if name in lists else None
                for name in featurizer.gazetteers
            },
            "speller": speller is not None,
            "vocabularies": featurizer.vocabularies,
            "clusters": featurizer.clusters,
        },
    }
    with files.atomic_path(folder / _arrays_name(digest)) as scratch:
        scratch.write_bytes(payload)
    files.write_json(
        folder / MANIFEST, {"format": FORMAT, "checksum": _digest(fields), **fields}, None
    )
    for stale in folder.glob(_arrays_name("?" * 16)):
        if stale.name != _arrays_name(digest):
            stale.unlink()


def load(folder: files.PathLike, encoder: Callable[..., Any] | None = None) -> Model:
    """Open the model in a folder. A damaged or altered file raises `InputError`."""
    fields, groups = _read(Path(folder))
    named = fields["architecture"].get("encoder")
    architecture = Architecture.from_json(
        fields["architecture"], named and encoder_names.from_json(named, encoder)
    )
    features, speller, index, statistics = fields["features"], None, None, None
    if fields.get("index") or features.get("speller"):
        # These load Numba, which a model without them can start without.
        from hucrf.features.catalog import CatalogFeatures
        from hucrf.matching.index import ValueIndex
        from hucrf.matching.speller import Speller
        from hucrf.query.statistics import CatalogStatistics
    if fields.get("index"):
        speller = Speller(groups["index.speller"])
        index = ValueIndex.from_json(fields["index"], speller, groups["index"])
        if fields["filters"]:
            statistics = CatalogStatistics.from_json(fields["filters"], index, groups["filters"])
    if "speller" in groups:
        speller = Speller(groups["speller"])

    def gazetteer(name: str, channels: list[str] | None) -> Any:
        if channels is None and index:
            return CatalogFeatures(index)
        kind = strata.Strata if name == strata.NAME else Gazetteer
        return kind(tuple(channels or ()), groups[f"gazetteer.{name}"])

    featurizer = Featurizer(
        **{
            **features,
            "ngrams": {name: groups["ngrams"][name] for name in features["ngrams"]},
            "gazetteers": {name: gazetteer(name, g) for name, g in features["gazetteers"].items()},
            "speller": speller if features.get("speller") else None,
            "vectors": WordVectors(groups["vectors"]) if "vectors" in groups else None,
            "pieces": PieceTable(groups["pieces"]) if "pieces" in groups else None,
        }
    )
    tokenizer = Tokenizer.from_json(fields["tokenizer"])
    return Model(tokenizer, featurizer, architecture, groups["params"], fields["notes"], statistics)


def schema_in(folder: Path) -> Schema | None:
    """That of the folder's model, if there is one that has any."""
    try:
        products = json.loads((folder / MANIFEST).read_bytes())["filters"]["products"]
        return Schema.from_json(products["schema"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None


def _read(folder: Path) -> tuple[dict[str, Any], dict[str, dict[str, np.ndarray]]]:
    manifest = folder / MANIFEST
    if not manifest.is_file():
        raise InputError(f"{folder}: no model here; name the --workdir of a finished `hucrf train`")
    remedy = "copy the model again, or retrain it"
    try:
        fields = json.loads(manifest.read_bytes())
        version, checksum = fields.pop("format") + 0, fields.pop("checksum", None)
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{manifest}: damaged, unreadable or not a hucrf model; {remedy}"
        ) from None
    if version > FORMAT:
        raise InputError(
            f"{manifest}: format {version} is newer than this release reads ({FORMAT}); upgrade "
            "hucrf"
        )
    if checksum != _digest(fields):
        raise InputError(f"{manifest}: altered since it was written; {remedy}")
    path = folder / _arrays_name(fields["arrays"])
    try:
        payload = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; {remedy}") from None
    if hashlib.sha256(payload).hexdigest() != fields["arrays"]:
        raise InputError(f"{path}: truncated or altered; {remedy}")
    groups: dict[str, dict[str, np.ndarray]] = {}
    for key, array in safetensors.numpy.load(payload).items():
        group, name = key.split(":", 1)
        layout = fields.get("packed", {}).get(key)
        groups.setdefault(group, {})[name] = (
            quantization.unpack(array, **layout) if layout else array
        )
    return fields, groups


def _arrays_name(digest: str) -> str:
    return f"model-{digest[:16]}.safetensors"


def _digest(fields: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(fields).encode()).hexdigest()
