"""Dense vectors that the caller supplies with each query."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.errors import InputError

if TYPE_CHECKING:
    from jaxtyping import Float

    from hucrf.text.tokens import Tokens


def stack_given(
    vectors: Sequence[Any] | None, tokens: Tokens, names: Iterable[str], width: int
) -> Float[np.ndarray, "T width"]:
    """Check each query's rows against its tokens, and join them."""
    if vectors is None:
        raise InputError(
            "this model was trained with vectors for each token; pass them as `vectors`"
        )
    if not width:
        raise InputError("this model was trained without vectors for each token; leave them out")
    parts = [np.zeros((0, width), np.float32)]
    for rows, count, name in zip(vectors, np.diff(tokens.bounds).tolist(), names, strict=False):
        if count and (np.shape(rows) != (count, width) or not np.isfinite(rows).all()):
            raise InputError(
                f"{name}: expected finite vectors of shape ({count}, {width}), a row for each "
                f"token, but got {'none' if rows is None else np.shape(rows)}"
            )
        parts += [rows] if count else []
    return np.concatenate(parts, dtype=np.float32)
