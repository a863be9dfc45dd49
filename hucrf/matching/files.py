"""A value index as one file, for the stages that pass it on."""

from __future__ import annotations

import json
from pathlib import Path

import safetensors.numpy

from hucrf.matching.index import ValueIndex
from hucrf.matching.speller import Speller

_NAME = "index.safetensors"


def save(index: ValueIndex, folder: Path) -> None:
    arrays = index.arrays | {f"speller:{name}": a for name, a in index.speller.arrays.items()}
    safetensors.numpy.save_file(arrays, folder / _NAME, {"index": json.dumps(index.to_json())})


def load(folder: Path) -> ValueIndex:
    with safetensors.safe_open(folder / _NAME, "numpy") as stored:
        fields, names = json.loads(stored.metadata()["index"]), stored.keys()
        arrays = {name: stored.get_tensor(name) for name in names}
    spelling = {name.split(":")[1]: arrays.pop(name) for name in names if ":" in name}
    return ValueIndex.from_json(fields, Speller(spelling), arrays)
