"""python-crfsuite's items, as the rows of a sparse matrix."""

from __future__ import annotations

import array
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse

if TYPE_CHECKING:
    from jaxtyping import Int


def flatten(item: Any, prefix: str = "") -> Iterator[tuple[str, float]]:
    """Yield an item's features as (name, value) pairs, named as python-crfsuite names them.

    >>> list(flatten({"w": "a", "up": True, "n": {"x": 0.5}, "tags": ["p"]}))
    [('w:a', 1.0), ('up', 1.0), ('n:x', 0.5), ('tags:p', 1.0)]
    """
    if isinstance(item, str):
        raise ValueError(f"an item is a dict or a list of features, not the string {item!r}")
    if not isinstance(item, Mapping):
        yield from ((f"{prefix}{name}", 1.0) for name in item)
        return
    for key, value in item.items():
        if isinstance(value, str | bytes):
            yield f"{prefix}{key}:{value if isinstance(value, str) else value.decode()}", 1.0
        elif isinstance(value, Mapping | list | set | tuple):
            yield from flatten(value, f"{prefix}{key}:")
        else:
            yield f"{prefix}{key}", float(value)


def matrix(
    sequences: Iterable[Iterable[Any]], columns: dict[str, int], grow: bool
) -> tuple[scipy.sparse.csr_array, Int[np.ndarray, " N+1"]]:
    """Encode the items of N sequences as a sparse feature matrix.

    Args:
        sequences: Sequences of items, each a dict of features or a list of feature names.
        columns: The column of each feature name.
        grow: Whether to add unknown names to `columns`, in place. Otherwise they are ignored.

    Returns:
        A matrix with a row for each item, and the sequences' bounds among the rows, [N + 1].
    """
    places, values, rows, bounds = array.array("i"), array.array("f"), [0], [0]
    for sequence in sequences:
        for item in sequence:
            for name, value in flatten(item):
                if grow or name in columns:
                    places.append(columns.setdefault(name, len(columns)))
                    values.append(value)
            rows.append(len(places))
        bounds.append(len(rows) - 1)
    if not np.isfinite(values).all():
        raise ValueError("every feature's value must be finite")
    parts = np.array(values, np.float32), np.array(places, np.int32), np.array(rows, np.int64)
    return scipy.sparse.csr_array(parts, (len(rows) - 1, len(columns))), np.array(bounds)
