"""From matches and the label dictionary to partial records."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hucrf.data import tags
from hucrf.data.labels import LabelSet
from hucrf.data.records import Record, Span

if TYPE_CHECKING:
    from jaxtyping import Bool, Int

    from hucrf.matching.index import Matches
    from hucrf.text.tokens import Tokens


def partial_records(
    texts: Sequence[str],
    tokens: Tokens,
    matches: Matches,
    allowed: Bool[np.ndarray, "T K"],
    labels: LabelSet,
) -> tuple[list[Record], Bool[np.ndarray, " N"]]:
    """A record for each query, and whether it had to be repaired.

    The fields of `matches` count in `labels.types`.
    """
    token, tag = tagged_tokens(matches)
    allowed[token] = False
    allowed[token, tag] = True
    repaired, reachable = prune(allowed, tokens, labels)
    written = _written(allowed, reachable, labels)
    # A span is listed only if its type is certain. Where types tie, `allowed` holds them all.
    certain = allowed[matches.first].sum(1) == 1
    firsts, places = np.unique(matches.first[certain], return_index=True)
    lengths, slots = matches.length[certain][places], matches.field[certain][places]
    spans = collections.defaultdict(list)
    columns = (
        tokens.owners[firsts],
        tokens.starts[firsts],
        tokens.ends[firsts + lengths - 1],
        slots,
    )
    for query, start, end, slot in zip(*(column.tolist() for column in columns), strict=True):
        spans[query].append(Span(start, end, labels.types[slot], texts[query][start:end]))
    offsets = zip(tokens.owners.tolist(), tokens.starts.tolist(), tokens.ends.tolist(), strict=True)
    words = [texts[query][start:end] for query, start, end in offsets]
    edges = itertools.pairwise(tokens.bounds.tolist())
    records = [
        Record(text, spans[query], words[start:stop], written[start:stop], partial=True)
        for query, (text, (start, stop)) in enumerate(zip(texts, edges, strict=True))
    ]
    return records, repaired


def tagged_tokens(matches: Matches) -> tuple[Int[np.ndarray, " P"], Int[np.ndarray, " P"]]:
    """Every covered token, and its B- or I- tag. The fields count in `labels.types`."""
    token, match = matches.tokens()
    is_inside = token > matches.first[match]
    return token, 2 * matches.field[match] + 1 + is_inside


def prune(
    allowed: Bool[np.ndarray, "T K"], tokens: Tokens, labels: LabelSet
) -> tuple[Bool[np.ndarray, " N"], Bool[np.ndarray, "T K"]]:
    """Drop, in place, each I- that nothing can lead into. If that leaves no tag, B- stands in.

    Returns the queries repaired so, and for each token the tags that could follow the one before.
    """
    lengths, inside = np.diff(tokens.bounds), labels.is_inside.nonzero()[0]
    repaired = np.zeros(len(lengths), bool)
    reachable = np.tile(labels.allowed(tags.UNKNOWN) & ~labels.is_inside, (len(allowed), 1))
    for place in range(lengths.max(initial=0)):
        queries = (lengths > place).nonzero()[0]
        at = tokens.bounds[queries] + place
        if place:
            before = allowed[at - 1]
            reachable[at[:, None], inside] = before[:, inside] | before[:, inside - 1]
        stuck = ~(allowed[at] & reachable[at]).any(1)
        allowed[at[stuck, None], inside - 1] = allowed[at[stuck, None], inside]
        repaired[queries[stuck]] = True
        allowed[at] &= reachable[at]
    return repaired, reachable


def _written(
    allowed: Bool[np.ndarray, "T K"], reachable: Bool[np.ndarray, "T K"], labels: LabelSet
) -> list[str]:
    """Each token's tags as a string; `?` where only the order of tags limits them."""
    packed = np.packbits(allowed, 1)
    _, first, inverse = np.unique(
        packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    names = [
        tags.EITHER.join(itertools.compress(labels.tags, row)) for row in allowed[first].tolist()
    ]
    names.append(tags.UNKNOWN)
    return [names[n] for n in np.where((allowed == reachable).all(1), -1, inverse).tolist()]
