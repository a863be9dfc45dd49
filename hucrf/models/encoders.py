"""The protocol for an encoder, and how a scorer starts and runs one."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from flax import traverse_util

from hucrf.errors import InputError
from hucrf.features.pieces import Pieces
from hucrf.models.architecture import ENCODER_PREFIX

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, Int

    from hucrf.models.architecture import Architecture, Params
    from hucrf.models.noise import Noise

# Stored arrays have at least one axis, so a scalar's name says that it had none.
_SCALAR = "()"
_TRIAL_SHAPE = (2, 7)


@dataclasses.dataclass(frozen=True)
class Sizes:
    """What an encoder is told about the data, as its first argument.

    Attributes:
        tags: How many tags there are to score.
        words: The size of the vocabulary. Id 1 stands for any word that training never saw.
        sparse: How many distinct sparse features there are.
        dense: How many dense features a token has. It is 0 with no catalog, lexicon or vectors.
    """

    tags: int
    words: int
    sparse: int
    dense: int


class Features(NamedTuple):
    """What an encoder reads: B queries, one in each row, padded on the right to length L.

    Attributes:
        words: Each token's id in the vocabulary, [B, L].
        sparse: The ids of its F sparse features, such as its suffixes and neighbours, [B, L, F].
        dense: Its matches in the catalog and in lexicons, and any word vectors, [B, L, D].
        segments: A number for each query, at its tokens, and -1 in padding, [B, L].
        pieces: The subwords, for hucrf's own transformer. Other encoders get None.
    """

    words: Int[Array, "B L"]
    sparse: Int[Array, "B L F"]
    dense: Float[Array, "B L D"]
    segments: Int[Array, "B L"]
    pieces: Pieces | None = None

    @property
    def mask(self) -> Bool[Array, "B L"]:
        """True at tokens, and false in padding."""
        return self.segments >= 0


class Encoder(Protocol):
    """A Flax Linen module that gives a score for each token and tag.

    It is built as `YourModule(sizes, **arguments)`. B and L vary between calls, so no parameter's
    shape may depend on them, and the scores of a token should not depend on the padding.

    Attributes:
        sizes: Those of the data.
    """

    sizes: Sizes

    def __call__(self, features: Features, train: bool) -> Float[Array, "B L tags"]:
        """Score the tags. The CRF adds its transitions, and ignores the scores in padding.

        Args:
            features: A batch of queries.
            train: Whether this is a training step. If so, there is a `dropout` stream of keys.
        """
        ...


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
        ENCODER_PREFIX + key + _SCALAR * (not value.ndim): np.array(value, np.float32, ndmin=1)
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
