"""How likely a phrase is to mean its values, from how titles, queries and clicks use it.

`door` starts the name of a brand. But thousands of titles hold the word and have another brand,
and people who search for it click on other brands. So its likelihood is near zero.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.kernels import kernel
from hucrf.matching import strings
from hucrf.matching.index import Matches, ValueIndex
from hucrf.matching.kinds import ALIAS
from hucrf.text.tokens import Tokens

if TYPE_CHECKING:
    from jaxtyping import Float, Int

COUNTS = ("title_uses", "title_hits", "query_uses", "click_uses", "click_hits")
# A value may be this many times commoner in queries than in records without raising doubt.
POPULARITY = 8.0
_UNSEEN_MEANING = 0.3  # in records: what is left for a meaning that the catalog lacks
_PRIOR_CLICKS = 2.0  # the number of clicked queries that weighs as much as all the rest
_MOST_TITLES = 20  # each weighs as much as one more


class Targets(NamedTuple):
    """For each text, the records that it led to, end to end, and their weights."""

    bounds: Int[np.ndarray, " N+1"]
    records: Int[np.ndarray, " R"]
    weights: Float[np.ndarray, " R"]

    @classmethod
    def of(cls, clicks: Sequence[dict[int, float]]) -> Targets:
        return cls(
            strings.bounds_of(np.array(list(map(len, clicks)), np.int64)),
            np.array([record for each in clicks for record in each], np.int64),
            np.array([weight for each in clicks for weight in each.values()], float),
        )


def support(
    index: ValueIndex, tokens: Tokens, matches: Matches, targets: Targets
) -> Float[np.ndarray, " M"]:
    """The share of its text's records that have one of each match's values.

    Records with no value in the field say nothing. If there are no others, the share is NaN.
    """
    names = ("record_bounds", "record_values", "value_fields", "entry_bounds", "member_values")
    columns = map(
        np.ascontiguousarray, (tokens.owners[matches.first], matches.entry, matches.field)
    )
    return _support(*columns, targets, *(index.arrays[name] for name in names))


@kernel
def _support(
    texts: Int[np.ndarray, " M"],
    entries: Int[np.ndarray, " M"],
    fields: Int[np.ndarray, " M"],
    targets: Targets,
    record_bounds: Int[np.ndarray, " records+1"],
    record_values: Int[np.ndarray, " cells"],
    value_fields: Int[np.ndarray, " values"],
    entry_bounds: Int[np.ndarray, " E+1"],
    member_values: Int[np.ndarray, " members"],
) -> Float[np.ndarray, " M"]:
    shares = np.empty(len(texts))
    for match in range(len(texts)):
        agreeing = total = 0.0
        for target in range(targets.bounds[texts[match]], targets.bounds[texts[match] + 1]):
            record, has_field, has_value = targets.records[target], False, False
            for cell in range(record_bounds[record], record_bounds[record + 1]):
                value = record_values[cell]
                if value_fields[value] == fields[match]:
                    low, high = entry_bounds[entries[match]], entry_bounds[entries[match] + 1] - 1
                    while low < high:  # an entry's values are sorted
                        middle = (low + high) // 2
                        if member_values[middle] < value:
                            low = middle + 1
                        else:
                            high = middle
                    has_field, has_value = True, has_value or member_values[low] == value
            total += has_field * targets.weights[target]
            agreeing += has_value * targets.weights[target]
        shares[match] = agreeing / total
    return shares


def tally(
    index: ValueIndex, matches: Matches, shares: Float[np.ndarray, " M"]
) -> tuple[Float[np.ndarray, " E"], Float[np.ndarray, " E"]]:
    """How often each entry was used, and how often the records bore it out.

    A segment inside a longer one that is borne out does not count: `bay` in `hampton bay` says
    nothing of `bay` alone.
    """
    weights = matches.confidence * ~(matches.overlapped(shares > 0) | np.isnan(shares))
    size = len(index.arrays["entry_keys"])
    uses, hits = (np.bincount(matches.entry, weights * w, size) for w in (1, np.nan_to_num(shares)))
    return uses, hits


def with_counts(index: ValueIndex, **counts: Float[np.ndarray, " E"]) -> ValueIndex:
    """The index with some of `COUNTS` replaced, and the likelihoods that follow from them."""
    arrays = index.arrays | {f"entry_{n}": c.astype(np.float32) for n, c in counts.items()}
    title_uses, title_hits, query_uses, click_uses, click_hits = (
        arrays[f"entry_{name}"] for name in COUNTS
    )
    # An entry's mass is the number of records that it names; a part of a value counts for less.
    keys, mass = arrays["entry_keys"], arrays["entry_masses"]
    phrase = np.r_[0, (keys[1:] != keys[:-1]).cumsum()][: len(keys)]
    in_other_fields = np.bincount(phrase, mass)[phrase].astype(np.float32) - mass
    # A title names its values in full, so a part that stands alone in it is an ordinary word.
    title_hits = title_hits * (arrays["entry_kinds"] <= ALIAS)
    other_uses = np.maximum(title_uses - title_hits, in_other_fields)
    likelihood = (mass + title_hits) / (mass + title_hits + other_uses + _UNSEEN_MEANING)
    # A phrase that is far commoner in queries than in records is an ordinary one. Several words
    # seldom meet by chance, so they are doubted less.
    expected = 1 + mass * np.float32(POPULARITY * arrays["queries"][0] / index.size)
    explained = expected / np.maximum(query_uses - 1, expected)
    likelihood *= np.where(arrays["entry_parts"] > 1, np.sqrt(explained), explained)
    # If only its own records' titles hold a phrase, it is no ordinary word, whatever a few
    # people clicked.
    own_share = title_hits / np.maximum(title_uses, 1)
    prior = _PRIOR_CLICKS + np.minimum(title_hits, _MOST_TITLES) * own_share**4
    clicked = (click_hits + prior * likelihood) / (click_uses + prior)
    # People who search for `bolt` may well click on Crown Bolt, so clicks can raise it only so far.
    likelihood = np.minimum(clicked, np.sqrt(likelihood))
    return dataclasses.replace(index, arrays=arrays | {"entry_likelihoods": likelihood})
