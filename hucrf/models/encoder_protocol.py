"""What an encoder is given, and what it must return."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from jaxtyping import Array, Bool, Float, Int

    from hucrf.features.pieces import Pieces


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
