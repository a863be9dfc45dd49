"""Which queries to label next."""

from __future__ import annotations

import collections
import heapq
from collections.abc import Iterable

import numpy as np
import scipy.sparse

from hucrf.models.model import Model
from hucrf.tagger import posteriors
from hucrf.text import folding
from hucrf.text.tokens import Tokens

MAX_CANDIDATES = 200_000
_LONGEST = 64  # tokens
_QUERIES_AT_ONCE = 20_000
# What is left of a word's worth once a chosen query shows it.
_STILL_UNKNOWN = 0.4
_FLATTENING = 0.5


def choose(model: Model, queries: Iterable[str], count: int, done: Iterable[str] = ()) -> list[str]:
    """Queries whose labels would remove the most uncertainty, the best first.

    A word or a bigram is worth the model's uncertainty about it, summed over all the queries, so
    frequency counts. A query is worth its uncertain words. Each choice lowers the worth of its own
    words, so the next one differs.
    """
    queries = list(queries)
    keys, spelling = folding.fold_all(queries), dict[str, str]()
    for key, query in zip(keys, queries, strict=True):
        spelling.setdefault(key, query)
    uses, known = collections.Counter(keys), {"", *folding.fold_all(list(done))}
    pool = [key for key, _ in uses.most_common() if key not in known][:MAX_CANDIDATES]
    texts = [spelling[key] for key in pool]
    tokens = model.tokenizer.split(texts)
    tokens = tokens.select(np.diff(tokens.bounds)[tokens.owners] <= _LONGEST)
    if not len(tokens.ids):
        return []
    uncertainties = _uncertainties(model, tokens)
    worth = (uncertainties.T @ np.array([uses[key] for key in pool], float)) ** _FLATTENING
    # Worth only falls, so a query whose renewed gain still leads the heap is the best.
    heap = sorted(zip((-(uncertainties @ worth)).tolist(), range(len(texts)), strict=True))
    chosen: list[str] = []
    while heap and len(chosen) < count:
        number = heapq.heappop(heap)[1]
        part = slice(*uncertainties.indptr[number : number + 2])
        gain = float(uncertainties.data[part] @ worth[uncertainties.indices[part]])
        if heap and gain < -heap[0][0]:
            heapq.heappush(heap, (-gain, number))
        else:
            chosen.append(texts[number])
            worth[uncertainties.indices[part]] *= _STILL_UNKNOWN
    return chosen


def _uncertainties(model: Model, tokens: Tokens) -> scipy.sparse.csr_array:
    """For each query, the probability that the model is wrong at each word and pair of words."""
    count = len(tokens.bounds) - 1
    parts = (tokens.part(n, n + _QUERIES_AT_ONCE) for n in range(0, count, _QUERIES_AT_ONCE))
    uncertainty = np.concatenate([1 - posteriors.marginals(model, part).max(1) for part in parts])
    lowered = np.array(folding.lower_all(tokens.words), object)
    words = np.unique(lowered, return_inverse=True)[1][tokens.ids]
    before = np.roll(words, 1)
    before[tokens.bounds[:-1][np.diff(tokens.bounds) > 0]] = len(lowered)
    pairs = np.unique(before * (len(lowered) + 1) + words, return_inverse=True)[1] + len(lowered)
    places = np.tile(tokens.owners, 2), np.r_[words, pairs]
    return scipy.sparse.csr_array(
        (np.tile(uncertainty.clip(0), 2), places), (count, pairs.max() + 1)
    )
