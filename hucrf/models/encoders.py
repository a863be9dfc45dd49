"""How a scorer starts and runs its encoder."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from flax import traverse_util

from hucrf.errors import InputError
from hucrf.features.pieces import Pieces
from hucrf.models.architecture import ENCODER_PREFIX
from hucrf.models.encoder_protocol import Features, Sizes

if TYPE_CHECKING:
    from jaxtyping import Array, Float

    from hucrf.models.architecture import Architecture, Params
    from hucrf.models.noise import Noise

# Stored arrays have at least one axis, so a scalar's name says that it had none.
_SCALAR = "()"
_TRIAL_SHAPE = (2, 7)


def sizes_of(architecture: Architecture) -> Sizes:
    tags = len(architecture.labels.tags)
    return Sizes(tags, architecture.words, architecture.rows, architecture.dense_width)


def initialise(architecture: Architecture, seed: int) -> dict[str, np.ndarray]:
    """The encoder's first parameters, after a check that it keeps to the protocol."""
    assert architecture.encoder is not None
    name, sizes = architecture.encoder.name, sizes_of(architecture)
    try:
        module, features = _module(architecture), _blank_features(architecture)
        scores, variables = jax.eval_shape(
            lambda: module.init_with_output(jax.random.key(seed), features, False)
        )
    except Exception as error:  # The module is the user's code, and may raise anything.
        cause = " ".join(str(error).split())
        raise InputError(f"{name} failed with {type(error).__name__}: {cause}") from error
    if (shape := getattr(scores, "shape", None)) != (wanted := (*_TRIAL_SHAPE, sizes.tags)):
        raise InputError(f"{name} must return [B, L, sizes.tags], here {wanted}, but gave {shape}")
    if others := set(variables) - {"params"}:
        raise InputError(
            f"{name} keeps {others.pop()} beside its parameters, which training cannot update; "
            "use LayerNorm in place of BatchNorm"
        )
    if architecture.is_pretrained:  # Its weights are read from files, and the rest start at zero.
        variables = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), variables)
    else:
        variables = jax.jit(lambda key: module.init(key, features, False))(jax.random.key(seed))
    flat = traverse_util.flatten_dict(variables.get("params", {}), sep="/")
    return {
        ENCODER_PREFIX + key + ("" if value.ndim else _SCALAR): np.array(value, np.float32, ndmin=1)
        for key, value in flat.items()
    }


def apply(
    architecture: Architecture, params: Params, features: Features, noise: Noise | None
) -> Float[Array, "R L K"]:
    """Run the encoder on rows that begin with a gap. The gap's label scores 0."""
    own = {
        key.removeprefix(ENCODER_PREFIX).removesuffix(_SCALAR): (
            value[0] if key.endswith(_SCALAR) else value
        )
        for key, value in params.items()
        if key.startswith(ENCODER_PREFIX)
    }
    pieces = features.pieces
    if pieces and noise and noise.rates.word:
        lost = noise.drops("piece", noise.rates.word, jnp.shape(pieces.owners))
        lost &= jnp.asarray(pieces.owners) >= 0
        pieces = pieces._replace(vectors=jnp.where(lost[..., None], 0, pieces.vectors))
    from_first_token = jax.tree.map(lambda part: part[:, 1:], features._replace(pieces=None))
    # A batch may end in rows with no query. A mean over their tokens would give gradients of NaN.
    segments = from_first_token.segments
    from_first_token = from_first_token._replace(segments=segments.at[:, 0].max(0))
    scores = _module(architecture).apply(
        {"params": traverse_util.unflatten_dict(own, sep="/")},
        from_first_token._replace(pieces=pieces),
        noise is not None,
        rngs={"dropout": jax.random.key(noise.salt)} if noise else None,
    )
    return jnp.pad(scores.astype(jnp.float32), ((0, 0), (1, 0), (0, 1)))


def _module(architecture: Architecture) -> Any:
    assert architecture.encoder is not None
    return architecture.encoder.build(
        sizes_of(architecture), **dict(architecture.encoder.arguments)
    )


def _blank_features(architecture: Architecture) -> Features:
    zeros, pieces = np.zeros(_TRIAL_SHAPE, np.int32), None
    if width := architecture.piece_width:
        pieces = Pieces(np.zeros((*_TRIAL_SHAPE, width), np.float32), zeros, zeros, zeros)
    sparse = np.zeros((*_TRIAL_SHAPE, 1 + len(architecture.templates)), np.int32)
    dense = np.zeros((*_TRIAL_SHAPE, architecture.dense_width), np.float32)
    return jax.tree.map(jnp.asarray, Features(zeros, sparse, dense, zeros, pieces))  # type: ignore[arg-type]
