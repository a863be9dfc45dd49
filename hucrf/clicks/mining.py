"""The whole way from a click log to a file of partial records, with its funnel."""

from __future__ import annotations

import collections
import dataclasses
import itertools
import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

import numpy as np
import tqdm

from hucrf.clicks import constraints, dictionary, projection
from hucrf.clicks.dictionary import Dictionary
from hucrf.clicks.joining import Clicked
from hucrf.config.settings import ClickSettings
from hucrf.data import writing
from hucrf.data.labels import LabelSet
from hucrf.data.records import Record
from hucrf.data.tokenizer import fit_tokenizer
from hucrf.matching import evidence, usage
from hucrf.matching.index import Matches, ValueIndex
from hucrf.matching.kinds import WHOLE
from hucrf.spark import Engine
from hucrf.text.tokenizer import Tokenizer
from hucrf.text.tokens import Tokens

log = logging.getLogger(__name__)

MAX_QUERY_TOKENS = 64
DICTIONARY_QUERIES = 100_000
_CHUNK, _CHANCE_QUERIES = 5000, 1000
_SURE = 0.8
NEGATIVE = "queries kept as naming no value"
MATCHED, MATCHED_BY_CHANCE = "sampled tokens matched", "sampled tokens matched by chance"


@dataclasses.dataclass(frozen=True)
class Projector:
    """Turns a chunk of clicked queries into JSON Lines. It is sent whole to a cluster's workers."""

    tokenizer: Tokenizer
    labels: LabelSet
    index: ValueIndex
    settings: ClickSettings
    dictionary: Dictionary | None = None

    def __call__(self, chunk: list[Clicked]) -> tuple[str, collections.Counter[str]]:
        assert self.dictionary is not None
        tokens, overlong = split(self.tokenizer, [clicked.query for clicked in chunk])
        allowed, common = self.dictionary.look_up(tokens)
        matches, likely = self.project(tokens, chunk, common)
        # Where the catalog has all values, a word that names none of them is ordinary.
        if refutes := self.dictionary.complete and bool(self.settings.least_likelihood):
            allowed &= dictionary.plausible(self.labels, self.index, tokens, likely)
        texts = [clicked.query for clicked in chunk]
        records, repaired = constraints.partial_records(
            texts,
            tokens,
            dictionary.in_types(self.labels, self.index, matches),
            allowed,
            self.labels,
        )
        projected = np.bincount(tokens.owners[matches.first], minlength=len(chunk)) > 0
        negative = ~projected & (np.diff(tokens.bounds) > 0) & refutes
        kept = [(records[n], chunk[n].clicks) for n in (projected | negative).nonzero()[0].tolist()]
        counts = {
            "queries dropped: too long": overlong,
            "queries dropped: no value matched": len(chunk) - len(kept) - overlong,
            "queries repaired: no legal path": int((repaired & projected).sum()),
            "queries projected": int(projected.sum()),
            NEGATIVE: int(negative.sum()),
        }
        lines = (
            writing.json_line({**record.to_json(), "clicks": clicks}) for record, clicks in kept
        )
        return "".join(lines), collections.Counter(counts)

    def project(
        self, tokens: Tokens, chunk: Sequence[Clicked], common: np.ndarray | None = None
    ) -> tuple[Matches, Matches]:
        """The best segmentation by clicked values, and all matches that stay plausible.

        An inexact match needs a token that is not `common`, so `movie` is not `Scary Movie`.
        """
        index, targets = self.index, evidence.Targets.of([clicked.records for clicked in chunk])
        found, least = index.matches(tokens, every=True), self.settings.least_likelihood
        found = found.select(index.arrays["entry_likelihoods"][found.entry] >= least)
        support = evidence.support(index, tokens, found, targets)
        clicked = found.select(support > 0)
        # Clicks on other values refute a match, unless it is so sure that they must be stray.
        likely = found.select(
            (support > 0) | (found.likelihood >= np.where(support == 0, _SURE, least))
        )
        if common is not None:
            token, match = clicked.tokens()
            telling = np.bincount(match, ~common[token], len(clicked.first)) > 0
            clicked = clicked.select(telling | (clicked.kind == WHOLE))
        if self.settings.similarity == "trigrams":
            similarity = projection.trigram_cosines(index, tokens, clicked, targets)
        else:
            similarity = projection.confidence_after_click(clicked)
        scored = projection.scored(index, tokens, clicked, similarity, self.settings.threshold)
        return projection.best_segmentation(tokens, scored), likely

    def covered(self, chunk: Sequence[Clicked]) -> np.ndarray:
        """Whether a value is projected onto each token."""
        tokens = split(self.tokenizer, [clicked.query for clicked in chunk])[0]
        covered = np.zeros(len(tokens.ids), bool)
        covered[self.project(tokens, chunk)[0].tokens()[0]] = True
        return covered


def mine(
    index: ValueIndex,
    joined: tuple[dict[str, int], Iterator[Clicked]],
    records: Sequence[Record],
    settings: ClickSettings,
    output: IO[str],
    engine: Engine = map,
) -> tuple[dict[str, int], ValueIndex]:
    """Write a partial record for each query that a value matches, and report on them.

    Returns:
        The funnel, which counts the queries that are left after each step; and the index with
        what the clicks say of each phrase.
    """
    funnel, queries = dict(joined[0]), joined[1]
    labels, tokenizer = label_set(records, index), fit_tokenizer(records)
    sample = list(itertools.islice(queries, DICTIONARY_QUERIES))
    chance = _against_chance(Projector(tokenizer, labels, index, settings), sample)
    tokens = split(tokenizer, [clicked.query for clicked in sample])[0]
    if index.arrays["queries"][0] < len(sample):  # The log shows more than the raw queries did.
        index = usage.with_queries(index, tokens)
    found = index.matches(tokens, every=True)
    targets = evidence.Targets.of([clicked.records for clicked in sample])
    uses, hits = evidence.tally(index, found, evidence.support(index, tokens, found, targets))
    index = evidence.with_counts(index, click_uses=uses, click_hits=hits)
    projector = Projector(tokenizer, labels, index, settings)
    covered = np.concatenate([np.zeros(0, bool), *map(projector.covered, _chunks(sample))])
    built = dictionary.build(labels, records, tokenizer, index, tokens, covered, settings)
    projector = dataclasses.replace(projector, dictionary=built)
    funnel["queries dropped: no record"] = funnel["distinct queries"] - funnel["queries joined"]
    chunks = _chunks(itertools.chain(sample, queries)) if sample else [[]]
    total = -(-funnel["queries joined"] // _CHUNK)
    for lines, counts in tqdm.tqdm(
        engine(projector, chunks), "projecting", total, leave=False, disable=None
    ):
        output.write(lines)
        funnel |= {name: funnel.get(name, 0) + count for name, count in counts.items()}
    _report(funnel)
    return funnel | chance, index


def split(tokenizer: Tokenizer, texts: Sequence[str]) -> tuple[Tokens, int]:
    """The tokens, with none for an overlong query, and the number of those."""
    tokens = tokenizer.split(texts)
    overlong = np.diff(tokens.bounds) > MAX_QUERY_TOKENS
    return tokens.select(~overlong[tokens.owners]), int(overlong.sum())


def label_set(records: Sequence[Record], index: ValueIndex) -> LabelSet:
    return LabelSet(tuple(sorted({*LabelSet.of(records).types, *index.slots})))


def _report(funnel: dict[str, int]) -> None:
    log.info(
        "clicks: %d of %d distinct queries led to a catalog record, and %d name one of its values",
        funnel["queries joined"],
        funnel["distinct queries"],
        funnel["queries projected"],
    )
    if not funnel["queries projected"]:
        log.warning(
            "no query of the click log names a value of the record that was clicked; check that "
            "the right columns are matched, or pass --join LOG_COLUMN=CATALOG_COLUMN"
        )


def _against_chance(projector: Projector, sample: list[Clicked]) -> dict[str, int]:
    """How much the clicked records match, and how much the same records do once shuffled."""
    order = np.random.default_rng(0).permutation(len(sample))[:_CHANCE_QUERIES]
    drawn = [sample[number] for number in order]
    neighbours = zip(drawn, drawn[1:] + drawn[:1], strict=True)
    pairs = [(own, other) for own, other in neighbours if own.records != other.records]
    chosen = [own for own, _ in pairs]
    shuffled = [own._replace(records=other.records) for own, other in pairs]
    return {
        name: int(projector.covered(chunk).sum()) if chunk else 0
        for name, chunk in ((MATCHED, chosen), (MATCHED_BY_CHANCE, shuffled))
    }


def _chunks(items: Iterable[Clicked]) -> Iterator[list[Clicked]]:
    items = iter(items)
    while chunk := list(itertools.islice(items, _CHUNK)):
        yield chunk
