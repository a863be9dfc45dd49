"""For tagging: what a word's vector adds to the scorer, worked out once for each distinct word."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.models.architecture import Architecture

if TYPE_CHECKING:
    from jaxtyping import Float

# Word vectors have length 1; this brings their entries near the size that Dense layers expect.
VECTOR_GAIN = 8.0
_KERNEL, _BIAS = "network/word/kernel", "network/word/bias"


class Folded(NamedTuple):
    """A scorer with no vectors, and the maps from a vector to what it adds to each table's sum."""

    architecture: Architecture
    params: dict[str, np.ndarray]
    maps: dict[str, Float[np.ndarray, "V _"]]


def padded(vectors: Float[np.ndarray, "U V"]) -> Float[np.ndarray, "height V"]:
    """Heights come in a few sizes, since each costs a compilation."""
    height = 32
    while height < len(vectors):
        height *= 12 if height < 4096 else 2
    return np.pad(vectors, ((0, height - len(vectors)), (0, 0)))


def fold(architecture: Architecture, params: dict[str, np.ndarray]) -> Folded:
    """Only hidden layers that read a word's own vector can be folded; others stay as they are."""
    width = architecture.vectors
    if not width or architecture.vector_window or architecture.hidden != "layers":
        return Folded(architecture, params, {})
    maps, rest = {"hidden": params[_KERNEL][-width:] * np.float32(VECTOR_GAIN)}, dict(params)
    rest[_KERNEL] = params[_KERNEL][:-width]
    if architecture.direct:
        maps["direct"], rest["dense"] = params["dense"][-width:], params["dense"][:-width]
    if architecture.dense_width == width:
        rest["hidden"] = params["hidden"] + rest.pop(_BIAS)
        rest = {name: value for name, value in rest.items() if name not in (_KERNEL, "dense")}
    return Folded(dataclasses.replace(architecture, vectors=0), rest, maps)
