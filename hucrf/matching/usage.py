"""What real queries teach an index: their words, and how often they use each of its phrases."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Iterable, Mapping

import numpy as np

from hucrf.matching import evidence, strings
from hucrf.matching.index import ValueIndex
from hucrf.matching.speller import Speller
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import HASH_MULTIPLIER, Tokens

_MAX_QUERIES = 200_000


def sample_queries(texts: Iterable[str], tokenizer: Tokenizer) -> Tokens:
    """The distinct queries, or an even sample of a great many."""
    distinct = list({text.lower(): text for text in texts}.values())
    return tokenizer.split(distinct[:: len(distinct) // _MAX_QUERIES + 1])


def word_counts(queries: Tokens) -> collections.Counter[str]:
    counts = np.bincount(queries.ids, minlength=len(queries.words)).tolist()
    return collections.Counter(dict(zip(queries.words, counts, strict=True)))


def with_queries(index: ValueIndex, queries: Tokens) -> ValueIndex:
    """The index after it has seen these queries too."""
    if not len(queries.ids):
        return index
    index = _with_words(index, word_counts(queries), len(queries.bounds) - 1)
    found = index.matches(queries, exact=True, every=True)
    # Only the longest segments count, so that `tom hanks` is no use of `hanks` alone.
    uses, _ = evidence.tally(index, found, index.is_whole(found).astype(float))
    return evidence.with_counts(index, query_uses=index.arrays["entry_query_uses"] + uses)


def carried_over(old: ValueIndex, new: ValueIndex) -> ValueIndex:
    """The index of a newer catalog, with what queries and clicks taught the old one."""
    new = _with_words(new, old.speller.counts("query_counts"), int(old.arrays["queries"][0]))
    # A new value may be a word that the queries are known to use.
    words = new.speller.vocabulary.values * HASH_MULTIPLIER, new.speller.arrays["query_counts"]
    counts = {"query_uses": _looked_up(new.arrays["entry_keys"], *words, 0)}
    before, after = (i.arrays["entry_keys"] + i.arrays["entry_fields"] for i in (old, new))
    for name in ("query_uses", "click_uses", "click_hits"):
        counts[name] = _looked_up(after, before, old.arrays[f"entry_{name}"], counts.get(name, 0))
    return evidence.with_counts(dataclasses.replace(new, kinds=old.kinds), **counts)


def _with_words(index: ValueIndex, words: Mapping[str, int], queries: int) -> ValueIndex:
    old, in_queries = index.speller, collections.Counter(index.speller.counts("query_counts"))
    in_queries.update(words)
    speller = Speller.build(old.counts("catalog_counts"), in_queries)
    # Only the catalog's words have roles, and they keep their order among the new words.
    sizes = np.zeros(len(speller.words), np.int64)
    in_catalog = old.arrays["catalog_counts"] > 0
    sizes[speller.arrays["catalog_counts"] > 0] = np.diff(index.arrays["role_bounds"])[in_catalog]
    changed = {
        "role_bounds": strings.bounds_of(sizes),
        "queries": index.arrays["queries"] + queries,
    }
    return dataclasses.replace(index, speller=speller, arrays=index.arrays | changed)


def _looked_up(
    wanted: np.ndarray, keys: np.ndarray, numbers: np.ndarray, otherwise: np.ndarray | int
) -> np.ndarray:
    """The number of each wanted key."""
    if not len(keys):
        return np.zeros(len(wanted)) + otherwise
    order = keys.argsort()
    places = order[keys[order].searchsorted(wanted).clip(max=len(order) - 1)]
    return np.where(keys[places] == wanted, numbers[places], otherwise)
