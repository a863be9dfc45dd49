"""A shortcut for tagging: project each distinct word's vector once, not once for each token.

A word vector enters the scorer through linear maps, so its contribution can be computed ahead and
looked up. That saves a matrix product at every token.
"""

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
    """A scorer that reads no word vectors, and the linear maps that stand in for them.

    For each table, `maps` turns a word's vector into a row to add to that table's sum.
    """

    architecture: Architecture
    params: dict[str, np.ndarray]
    maps: dict[str, Float[np.ndarray, "V _"]]


def padded(vectors: Float[np.ndarray, "U V"]) -> Float[np.ndarray, "height V"]:
    """Pad the vectors with zero rows to one of a few heights, since each shape is compiled anew."""
    height = 32
    while height < len(vectors):
        height *= 12 if height < 4096 else 2
    return np.pad(vectors, ((0, height - len(vectors)), (0, 0)))


def fold(architecture: Architecture, params: dict[str, np.ndarray]) -> Folded:
    """Split the weights that read word vectors from the rest of a model.

    This applies only to hidden layers that read a word's own vector and not its neighbours'. Any
    other model is returned unchanged, with no maps.
    """
    width = architecture.vectors
    only_in_layers = architecture.hidden == "layers" and not architecture.encoder
    if not width or architecture.vector_window or not only_in_layers:
        return Folded(architecture, params, {})
    maps, rest = {"hidden": params[_KERNEL][-width:] * np.float32(VECTOR_GAIN)}, dict(params)
    rest[_KERNEL] = params[_KERNEL][:-width]
    if architecture.direct:
        maps["direct"], rest["dense"] = params["dense"][-width:], params["dense"][:-width]
    if architecture.dense_width == width:
        rest["hidden"] = params["hidden"] + rest.pop(_BIAS)
        rest = {name: value for name, value in rest.items() if name not in (_KERNEL, "dense")}
    return Folded(dataclasses.replace(architecture, vectors=0), rest, maps)
