"""Project the values of clicked records onto queries (Kim et al. 2015, Section 3.3).

The value index proposes the segments. One that names a value of a clicked record, with
similarity s, gains s^2 (s - threshold) for each of its letters, and a little less if it names
only a part. The best segmentation is the set of disjoint segments with the highest total gain.
"""

from __future__ import annotations

import collections
import functools
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hucrf.matching.evidence import Targets
from hucrf.matching.index import Matches, ValueIndex
from hucrf.matching.kinds import WHOLE
from hucrf.matching.segments import MAX_TOKENS
from hucrf.text import folding
from hucrf.text.tokenizer import space_apart
from hucrf.text.tokens import Tokens

if TYPE_CHECKING:
    from jaxtyping import Float

TIE = 0.02  # fields whose gains are this close, as a share, all stay allowed
_PART_WEIGHT = 0.7
_ODDS_FOR_A_CLICK = 30  # how much likelier a respelling is if the clicked record has the value


class Scored(NamedTuple):
    matches: Matches
    gains: Float[np.ndarray, " M"]


def scored(
    index: ValueIndex,
    tokens: Tokens,
    matches: Matches,
    similarity: Float[np.ndarray, " M"],
    threshold: float,
) -> Scored:
    """The matches that are more similar than the threshold, with their gains."""
    matches, similarity = matches.select(similarity > threshold), similarity[similarity > threshold]
    letters = np.r_[0, (tokens.ends - tokens.starts).cumsum()]
    # Counting the spaces too lets a whole name beat its two halves side by side.
    sizes = letters[matches.first + matches.length] - letters[matches.first] + matches.length - 1
    weights = np.where(index.is_whole(matches), 1, _PART_WEIGHT)
    return Scored(matches, weights * sizes * similarity**2 * (similarity - threshold))


def confidence_after_click(matches: Matches) -> Float[np.ndarray, " M"]:
    odds = _ODDS_FOR_A_CLICK * matches.confidence
    return odds / (odds + 1 - matches.confidence)


def trigram_cosines(
    index: ValueIndex, tokens: Tokens, matches: Matches, targets: Targets
) -> Float[np.ndarray, " M"]:
    """The paper's similarity: the cosine of the character trigrams of a segment and of the
    closest clicked value that it names.
    """
    cosines, owners = np.ones(len(matches.first)), tokens.owners
    for match in (matches.kind != WHOLE).nonzero()[0].tolist():
        first, query = matches.first[match], owners[matches.first[match]]
        text = " ".join(tokens.words[n] for n in tokens.ids[first : first + matches.length[match]])
        records = targets.records[targets.bounds[query] : targets.bounds[query + 1]]
        clicked = np.concatenate([index.values_in(record) for record in records])
        named = np.intersect1d(clicked, index.values_of(matches.entry[match])[0])
        cosines[match] = max(cosine(text, index.values[value]) for value in named)
    return cosines


@functools.lru_cache(10_000)
def cosine(one: str, other: str) -> float:
    """Of the trigrams of the folded words, each with a space at both ends.

    >>> round(cosine("hitchcock", "Alfred Hitchcock"), 2)
    0.77
    """
    left, right = map(_trigrams, folding.fold_all([one, other]))
    norms = math.hypot(*left.values()) * math.hypot(*right.values())
    return sum(count * right[trigram] for trigram, count in left.items()) / norms


def _trigrams(text: str) -> collections.Counter[str]:
    words = space_apart(text).split()
    return collections.Counter(f" {word} "[n : n + 3] for word in words for n in range(len(word)))


def best_segmentation(tokens: Tokens, candidates: Scored) -> Matches:
    """best[t] = max(best[t - 1], best[t - n] + gain of the n tokens before t), and then back.

    Fields that tie for a chosen segment are all returned.
    """
    found, count, lengths = candidates.matches, len(tokens.ids), np.diff(tokens.bounds)
    last = found.first + found.length - 1
    # Column n holds the gain of n tokens ending here; column 0 leaves the token out.
    gains = np.full((count, MAX_TOKENS + 1), -np.inf)
    gains[:, 0] = 0
    np.maximum.at(gains, (last, found.length), candidates.gains)
    steps = np.maximum(np.arange(MAX_TOKENS + 1), 1)
    best, choice = np.zeros(count), np.zeros(count, np.int64)
    for place in range(lengths.max(initial=0)):
        at = tokens.bounds[:-1][lengths > place] + place
        totals = gains[at] + np.where(
            steps <= place, best.take(at[:, None] - steps, mode="clip"), 0
        )
        best[at], choice[at] = totals.max(1), totals.argmax(1)
    chosen = np.zeros(count, np.int64)
    at, floor = tokens.bounds[1:] - 1, tokens.bounds[:-1]
    while (going := at >= floor).any():
        at, floor = at[going], floor[going]
        chosen[at] = choice[at]
        at = at - steps[choice[at]]
    ties = candidates.gains >= (1 - TIE) * gains[last, found.length]
    return found.select((chosen[last] == found.length) & ties)
