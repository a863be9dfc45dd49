"""A model's scorer and decoder as a `jax.export` artifact, which runs with JAX alone."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from hucrf.chain import logspace, packed
from hucrf.errors import InputError
from hucrf.features.pieces import Pieces
from hucrf.models import scorer
from hucrf.models.architecture import Inputs
from hucrf.models.model import Model
from hucrf.text import packing

if TYPE_CHECKING:
    from jaxtyping import Array

    from hucrf.chain.schedules import Schedule

PLATFORMS = ("cpu", "cuda", "tpu")
_KINDS = ("columns", "flags", "given", "vectors")
_OF_PIECES = tuple(f"piece_{name}" for name in Pieces._fields)


def export(model: Model, length: int) -> jax.export.Exported:
    """From the arrays of `features` to `paths` [B, length], -1 in padding, and `marginals`."""
    architecture = model.architecture
    # The artifact does not know its platform or its batch size, so `auto` cannot choose.
    schedule: Schedule = "associative" if architecture.schedule == "associative" else "sequential"

    def run(given: dict[str, Array]) -> dict[str, Array]:
        real = jnp.arange(length) < given["lengths"][:, None]

        # The scorer expects a gap at both ends of a row.
        def framed(array: Array, fill: int = 0) -> Array:
            array = jnp.where(real.reshape(real.shape + (1,) * (array.ndim - 2)), array, fill)
            return jnp.pad(
                array, [(0, 0), (1, 1), *[(0, 0)] * (array.ndim - 2)], constant_values=fill
            )

        segments = framed(jax.lax.broadcasted_iota(jnp.int32, real.shape, 0), -1)
        inputs = Inputs(segments, *(framed(given[k]) if k in given else None for k in _KINDS))  # type: ignore[arg-type]
        if architecture.is_pretrained:
            inputs = inputs._replace(pieces=Pieces(*(given[name] for name in _OF_PIECES)))
        potentials = scorer.score(architecture, jax.tree.map(jnp.asarray, model.params), inputs)
        marginals = logspace.marginals(potentials, schedule)[:, 1:-1, :-1]
        paths = jnp.where(real, packed.best_path(potentials, schedule)[:, 1:-1], -1)
        return {"paths": paths, "marginals": marginals * real[..., None]}

    (batch,) = jax.export.symbolic_shape("batch")
    columns = len(model.featurizer.sizes)
    sizes = columns, architecture.flags, architecture.given, architecture.vectors
    dtypes = np.int32, np.uint8, np.float32, np.float32
    shapes = {
        name: jax.ShapeDtypeStruct((batch, length, size), dtype)
        for name, size, dtype in zip(_KINDS, sizes, dtypes, strict=True)
        if size
    }
    if width := architecture.piece_width:  # Two more places hold the markers.
        shapes |= dict.fromkeys(_OF_PIECES, jax.ShapeDtypeStruct((batch, length + 2), np.int32))
        shapes[_OF_PIECES[0]] = jax.ShapeDtypeStruct((batch, length + 2, width), np.float32)
    shapes["lengths"] = jax.ShapeDtypeStruct((batch,), np.int32)
    return jax.export.export(jax.jit(run), platforms=PLATFORMS)(shapes)


def features(
    model: Model, texts: Sequence[str], length: int
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The artifact's input, and each token's start and end as [B, length, 2]."""
    if model.featurizer.given:
        raise InputError("this model needs the caller's vectors, so text alone is not its input")
    tokens = model.readable(model.tokenizer.split(texts))
    lengths = np.diff(tokens.bounds).astype(np.int32)
    encoded = model.featurizer.encode(tokens)
    sizes = encoded.room(tokens.bounds) - bool(encoded.spellings)
    if sizes.max(initial=0) > length:
        raise InputError(
            f"query {sizes.argmax() + 1} has {sizes.max()} tokens; export with a --length of "
            f"at least that, up to {packing.MAX_TOKENS}"
        )
    places = np.arange(length)
    places = np.where(places < lengths[:, None], tokens.bounds[:-1, None] + places, -1)
    arrays = zip(_KINDS, encoded.take(places), strict=True)
    offsets = np.r_[np.c_[tokens.starts, tokens.ends], [[-1, -1]]][places]
    inputs = {name: array for name, array in arrays if array is not None}
    if encoded.spellings:
        framed = np.pad(places, ((0, 0), (1, 1)), constant_values=-1)
        pieces = encoded.spellings.in_rows(encoded.words[framed], np.minimum(framed, 0))
        inputs |= dict(zip(_OF_PIECES, map(np.asarray, pieces), strict=True))
    return inputs | {"lengths": lengths}, offsets
