"""Records to lattices: for each token, the set of labels that it may take."""

from __future__ import annotations

import collections
import itertools
import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.data import tags
from hucrf.data.labels import LabelSet
from hucrf.data.records import Record, token_offsets
from hucrf.errors import InputError
from hucrf.text import packing
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import Tokens, cut_at, places_in_runs

if TYPE_CHECKING:
    from jaxtyping import Bool, Int

log = logging.getLogger(__name__)


class Lattices(NamedTuple):
    """`sets` lists each distinct set of labels once; its first K rows hold one state each."""

    tokens: Tokens
    ids: Int[np.ndarray, " T"]
    sets: Bool[np.ndarray, "S K"]


def build(records: Sequence[Record], tokenizer: Tokenizer, labels: LabelSet) -> Lattices:
    tokens = tokenizer.split([record.text for record in records])
    origins = np.cumsum([0, *(len(record.text) + 1 for record in records)])
    spans = [(n, s.start, s.end, s.label) for n, r in enumerate(records) for s in r.spans]
    owners, starts, ends = np.array([span[:3] for span in spans], np.int64).reshape(-1, 3).T
    starts, ends = starts + origins[owners], ends + origins[owners]
    tokens = _cut_at_edges(records, tokens, origins, np.sort(np.r_[starts, ends]))
    _check_lengths(records, tokens)
    positions = tokens.starts + origins[tokens.owners]
    numbers = collections.defaultdict(itertools.count(labels.states).__next__, labels.index)
    # With plain tags, a token that no span covers is unknown: the set after the single states.
    ids = np.full(len(positions), labels.states if labels.plain else 0, np.int32)
    first, stop = positions.searchsorted(starts), positions.searchsorted(ends)
    for number, record in enumerate(records):
        if record.partial and not labels.plain:
            part = slice(tokens.bounds[number], tokens.bounds[number + 1])
            ids[part] = list(map(numbers.__getitem__, _open_tags(record, tokens, number, labels)))
    types = {name: number for number, name in enumerate(labels.types)}
    kinds = np.array([types[span[3]] for span in spans], np.int32)
    counts = stop - first
    inside = first.repeat(counts) + places_in_runs(counts)
    ids[inside] = (kinds if labels.plain else 2 * kinds + 2).repeat(counts)
    if not labels.plain:
        ids[first] -= 1
    choices = (
        [tags.UNKNOWN] if labels.plain and labels.states in ids else list(numbers)[labels.gap :]
    )
    sets = np.vstack([np.eye(labels.states, dtype=bool), *map(labels.allowed, choices)])
    lattices = Lattices(tokens, ids, sets)
    if len(sets) > labels.states or any(record.partial for record in records):
        _check_paths(records, lattices, labels)
    return lattices


def with_free(lattices: Lattices, tokens: Tokens, labels: LabelSet) -> Lattices:
    """More queries, whose tokens may take any label."""
    free = np.full(len(tokens.ids), len(lattices.sets), np.int32)
    sets = np.vstack([lattices.sets, labels.allowed(tags.UNKNOWN)])
    return Lattices(Tokens.joined([lattices.tokens, tokens]), np.r_[lattices.ids, free], sets)


def _open_tags(record: Record, tokens: Tokens, number: int, labels: LabelSet) -> list[str]:
    """What each token may be, before the record's spans fix theirs."""
    count = tokens.bounds[number + 1] - tokens.bounds[number]
    starts = tokens.starts[tokens.bounds[number] : tokens.bounds[number + 1]].tolist()
    if record.tags is None or record.tokens is None:
        # A span is exact, so the token after it cannot continue it.
        fresh = tags.EITHER.join(tag for tag in labels.tags if not tag.startswith("I-"))
        after = {np.searchsorted(starts, span.end) for span in record.spans}
        return [fresh if place in after else tags.UNKNOWN for place in range(count)]
    given = [start for start, _ in token_offsets(record.text, record.tokens)]
    if given == starts:
        return record.tags
    holders = (np.searchsorted(given, starts, "right") - 1).tolist()
    found = []
    for start, holder in zip(starts, holders, strict=True):
        if holder < 0:
            found.append(tags.UNKNOWN)
        elif given[holder] == start:
            found.append(record.tags[holder])
        else:
            found.append(_continued(record.tags[holder]))
    return found


def _continued(tag: str) -> str:
    options = map(tags.split_tag, tag.split(tags.EITHER))
    return tags.EITHER.join(f"I-{label}" if prefix else label for prefix, label in options)


def _cut_at_edges(
    records: Sequence[Record], tokens: Tokens, origins: np.ndarray, edges: np.ndarray
) -> Tokens:
    """Split tokens where spans cut them, so that no span is widened."""
    if not len(tokens.ids):
        return tokens
    owners = tokens.owners
    holders = (tokens.starts + origins[owners]).searchsorted(edges) - 1
    offsets = edges - origins[owners[holders]]
    cutting = ((holders >= 0) & (offsets < tokens.ends[holders])).nonzero()[0]
    if not len(cutting):
        return tokens
    cuts = collections.defaultdict(list)
    for edge in cutting:
        cuts[int(holders[edge])].append(int(offsets[edge]))
    first = holders[cutting[0]]
    log.warning(
        "%s: a span cuts the token %r; %d such token(s) are split for training, but tagging "
        "keeps them whole",
        records[owners[first]].origin,
        tokens.words[tokens.ids[first]],
        len(cuts),
    )
    return cut_at(tokens, cuts)


def _check_lengths(records: Sequence[Record], tokens: Tokens) -> None:
    lengths = np.diff(tokens.bounds)
    if lengths.max(initial=0) > packing.MAX_TOKENS:
        raise InputError(
            f"{records[int(lengths.argmax())].origin}: {lengths.max()} tokens are over the limit "
            f"of {packing.MAX_TOKENS}; split the example (in columns, with blank lines)"
        )


def has_path(lattices: Lattices, labels: LabelSet) -> Bool[np.ndarray, " N"]:
    """Whether each lattice holds a path that the label rules allow."""
    bounds, legal = lattices.tokens.bounds, labels.legal.astype(np.float32)
    lengths = np.diff(bounds)
    reached = np.tile(lattices.sets[labels.gap], (len(lengths), 1))
    for place in range(lengths.max(initial=0)):
        going = (lengths > place).nonzero()[0]
        allowed = lattices.sets[lattices.ids[bounds[going] + place]]
        reached[going] = (reached[going] @ legal > 0) & allowed
    return reached.max(1)


def _check_paths(records: Sequence[Record], lattices: Lattices, labels: LabelSet) -> None:
    stuck = (~has_path(lattices, labels)).nonzero()[0]
    if len(stuck):
        raise InputError(
            f"{records[stuck[0]].origin}: these partial labels allow no path, as when I-x can "
            f"follow no B-x; mend or remove the example ({len(stuck)} in all)"
        )
