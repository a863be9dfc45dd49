"""What the labels say of a catalog's parts: which columns and kinds of match mislead."""

from __future__ import annotations

import collections
import dataclasses
import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.special

from hucrf.data.catalogs import Catalog
from hucrf.data.records import Record
from hucrf.matching import building, usage
from hucrf.matching.index import ValueIndex
from hucrf.matching.kinds import Kind
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import Tokens

log = logging.getLogger(__name__)

_MAX_LABELS, _LIKELY = 2000, 0.3
# A part is dropped only if the labels show that under a quarter of its matches are right, and
# that they are little better than random tokens. Film titles match many ordinary words, but a
# match still makes a title far likelier, and the CRF learns the rest.
_LEAST_PRECISION, _LEAST_LIFT, _SIGNIFICANCE = 0.25, 1.5, 0.05
_TITLE_SHARE = 0.9


class _Outcome(NamedTuple):
    """A match in a labelled query. `base_rate` is the share of all tokens that have its slot."""

    field: int
    kind: int
    right: bool
    base_rate: float


def select(
    catalog: Catalog, index: ValueIndex, records: Sequence[Record], queries: Tokens
) -> tuple[Catalog, ValueIndex]:
    """Drop the columns, and then the kinds of match, whose matches the labels contradict.

    Args:
        catalog: The catalog, with its columns mapped to slots.
        index: Its index.
        records: The labelled queries.
        queries: The queries that the index has seen.
    """
    by_column = index
    if len(index.fields) < len(catalog.slots):  # Columns that share a slot are tested apart.
        apart = dataclasses.replace(catalog, slots={column: column for column in catalog.slots})
        by_column = usage.with_queries(building.build(apart), queries)
    columns = {(slot if by_column is index else c): c for c, slot in catalog.slots.items()}
    outcomes = _outcomes(by_column, [catalog.slots[columns[f]] for f in by_column.fields], records)
    dropped = {
        columns[field]
        for number, field in enumerate(by_column.fields)
        if _misleads(f"the column {columns[field]}", [o for o in outcomes if o.field == number])
    }
    if dropped:
        kept = {column: slot for column, slot in catalog.slots.items() if column not in dropped}
        catalog = dataclasses.replace(catalog, slots=kept)
        index = usage.with_queries(building.build(catalog, index.aliases), queries)
    outcomes, kinds = _outcomes(index, index.fields, records), index.kinds
    for kind in list(Kind)[1:]:
        if _misleads(f"{kind.name.lower()} matching", [o for o in outcomes if o.kind == kind]):
            kinds &= ~(1 << kind)
    return catalog, dataclasses.replace(index, kinds=kinds)


def title_slot(index: ValueIndex, records: Sequence[Record]) -> str:
    """The slot that most labelled words have if they occur in titles alone; "" for none."""
    tokens, labels = _token_labels(records)
    counts = index.word_counts(index.speller.respell(tokens.words)).sum(2)
    in_titles = (counts[:, -2] > _TITLE_SHARE * counts.sum(1))[tokens.ids]
    ranked = collections.Counter(labels[in_titles].tolist()).most_common(1)
    return ranked[0][0] if ranked and 2 * ranked[0][1] > in_titles.sum() else ""


def _token_labels(records: Sequence[Record]) -> tuple[Tokens, np.ndarray]:
    """The tokens of fully labelled queries, and each one's slot type or ""."""
    whole = [record for record in records if not record.partial][:_MAX_LABELS]
    tokens = Tokenizer().split([record.text for record in whole])
    labels = [
        next((span.label for span in record.spans if span.start < end and start < span.end), "")
        for number, record in enumerate(whole)
        for start, end in tokens.offsets(number)
    ]
    return tokens, np.array(labels, object)


def _outcomes(index: ValueIndex, slots: Sequence[str], records: Sequence[Record]) -> list[_Outcome]:
    """The outcome of each likely match that no longer one covers."""
    tokens, labels = _token_labels(records)
    found = index.matches(tokens)
    found = found.select(found.likelihood >= _LIKELY)
    found = found.select(~found.overlapped(np.ones(len(found.first), bool)))
    right = labels[found.first] == np.array(slots, object)[found.field]
    rates = np.array([(labels == slot).sum() / max(len(labels), 1) for slot in slots])
    columns = found.field, found.kind, right, rates[found.field]
    return list(map(_Outcome, *(column.tolist() for column in columns)))


def _misleads(name: str, outcomes: Sequence[_Outcome]) -> bool:
    if not outcomes:
        return False
    right = [outcome.right for outcome in outcomes]
    # A slot that no label shows has no base rate to beat.
    base_rate = np.mean([outcome.base_rate for outcome in outcomes]) or 1.0
    least = min(_LEAST_PRECISION, _LEAST_LIFT * base_rate)
    misleads = scipy.special.bdtr(sum(right), len(right), least) < _SIGNIFICANCE
    if misleads:
        log.warning(
            "%s is not used: your labels agree with only %d of its %d matches; "
            "--config.source_selection.folds=0 uses it anyway",
            name,
            sum(right),
            len(right),
        )
    return bool(misleads)
