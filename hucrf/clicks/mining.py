"""The whole way from a click log to a file of partial records, with its funnel."""

from __future__ import annotations

import collections
import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import IO

import numpy as np
import tqdm

from hucrf.clicks import constraints, dictionary, projection
from hucrf.clicks.dictionary import Dictionary
from hucrf.clicks.joining import Clicked
from hucrf.config.settings import ClickSettings
from hucrf.data import writing
from hucrf.data.catalogs import Catalog
from hucrf.data.labels import LabelSet
from hucrf.data.records import Record
from hucrf.data.tokenizer import Tokenizer
from hucrf.data.tokens import Tokens
from hucrf.features.gazetteer import Gazetteer
from hucrf.spark import Engine

MAX_QUERY_TOKENS = 64
MAX_VALUE_CHARACTERS = 300
DICTIONARY_QUERIES = 100_000
_CHUNK, _CHANCE_QUERIES = 5000, 1000
MATCHED, MATCHED_BY_CHANCE = "sampled tokens matched", "sampled tokens matched by chance"
# People often type a title without its subtitle, or the subtitle alone.
_SUBTITLE = re.compile(r": | [-–—] | \(")
# Low, so that a whole title beats its two halves side by side, even when it is misspelt.
_PART_WEIGHT = 0.1


@dataclasses.dataclass(frozen=True)
class Projector:
    """Turns a chunk of clicked queries into JSON Lines. It is sent whole to a cluster's workers."""

    tokenizer: Tokenizer
    labels: LabelSet
    slots: list[str]
    threshold: float
    dictionary: Dictionary | None = None

    def __call__(self, chunk: list[Clicked]) -> tuple[str, collections.Counter[str]]:
        assert self.dictionary is not None
        tokens, overlong = self.split(chunk)
        allowed, common = self.dictionary.look_up(tokens)
        matches = projection.project(tokens, self.values(chunk), self.threshold, common)
        texts = [clicked.query for clicked in chunk]
        records, repaired = constraints.partial_records(
            texts, tokens, matches, allowed, self.labels
        )
        projected = np.bincount(tokens.owners[matches.first], minlength=len(chunk)) > 0
        kept = [(records[n], chunk[n].clicks) for n in projected.nonzero()[0].tolist()]
        counts = {
            "queries dropped: too long": overlong,
            "queries dropped: no value matched": len(chunk) - len(kept) - overlong,
            "queries repaired: no legal path": int((repaired & projected).sum()),
            "queries projected": len(kept),
        }
        lines = (
            writing.json_line({**record.to_json(), "clicks": clicks}) for record, clicks in kept
        )
        return "".join(lines), collections.Counter(counts)

    def split(self, chunk: Sequence[Clicked]) -> tuple[Tokens, int]:
        """The tokens, with none for an overlong query, and the number of those."""
        tokens = self.tokenizer.split([clicked.query for clicked in chunk])
        overlong = np.diff(tokens.bounds) > MAX_QUERY_TOKENS
        return tokens.select(~overlong[tokens.owners]), int(overlong.sum())

    def values(self, chunk: Sequence[Clicked]) -> projection.Values:
        cells = [cell for clicked in chunk for cell in clicked.values]
        texts = [value[:MAX_VALUE_CHARACTERS] for cell in cells for value in cell]
        homes = np.arange(len(cells)).repeat(list(map(len, cells)))
        parts = [
            (part, homes[n])
            for n, text in enumerate(texts)
            if _SUBTITLE.search(text)
            for part in _parts(text)
        ]
        texts += [part for part, _ in parts]
        queries, columns = np.divmod(
            np.r_[homes, np.array([home for _, home in parts], int)], len(self.slots)
        )
        slots = np.array(list(map(self.labels.types.index, self.slots)))[columns]
        weights = np.repeat([1, _PART_WEIGHT], [len(homes), len(parts)])
        return projection.Values(texts, queries, slots, weights)


def mine(
    catalog: Catalog,
    gazetteer: Gazetteer,
    joined: tuple[dict[str, int], Iterator[Clicked]],
    records: Sequence[Record],
    config: ClickSettings,
    output: IO[str],
    engine: Engine = map,
) -> dict[str, int]:
    """Write a partial record for each query that a value matches. Returns the funnel."""
    funnel, queries = dict(joined[0]), joined[1]
    labels = label_set(records, catalog)
    projector = Projector(Tokenizer.fit(records), labels, catalog.types, config.threshold)
    sample = list(itertools.islice(queries, DICTIONARY_QUERIES))
    covered = [_covered(projector, chunk) for chunk in _chunks(sample)]
    tokens = projector.split(sample)[0]
    built = dictionary.build(
        labels,
        records,
        projector.tokenizer,
        gazetteer,
        tokens,
        np.concatenate([np.zeros(0, bool), *covered]),
        config,
    )
    projector = dataclasses.replace(projector, dictionary=built)
    funnel["queries dropped: no record"] = funnel["distinct queries"] - funnel["queries joined"]
    chance = _against_chance(projector, sample)
    chunks = _chunks(itertools.chain(sample, queries)) if sample else [[]]
    total = -(-funnel["queries joined"] // _CHUNK)
    for lines, counts in tqdm.tqdm(
        engine(projector, chunks), "projecting", total, leave=False, disable=None
    ):
        output.write(lines)
        funnel |= {name: funnel.get(name, 0) + count for name, count in counts.items()}
    return funnel | chance


def label_set(records: Sequence[Record], catalog: Catalog) -> LabelSet:
    return LabelSet(tuple(sorted({*LabelSet.of(records).types, *catalog.types})))


def describe(funnel: Mapping[str, int]) -> str:
    return "\n".join(f"{count:>12,}  {name}" for name, count in funnel.items())


def _against_chance(projector: Projector, sample: list[Clicked]) -> dict[str, int]:
    """How much the clicked records match, and how much the same records do once shuffled."""
    order = np.random.default_rng(0).permutation(len(sample))[:_CHANCE_QUERIES]
    drawn = [sample[number] for number in order]
    pairs = [
        (a, b) for a, b in zip(drawn, drawn[1:] + drawn[:1], strict=True) if a.values != b.values
    ]
    chosen, shuffled = [a for a, _ in pairs], [a._replace(values=b.values) for a, b in pairs]
    return {
        name: int(_covered(projector, chunk).sum()) if chunk else 0
        for name, chunk in ((MATCHED, chosen), (MATCHED_BY_CHANCE, shuffled))
    }


def _covered(projector: Projector, chunk: list[Clicked]) -> np.ndarray:
    tokens = projector.split(chunk)[0]
    covered = np.zeros(len(tokens.ids), bool)
    covered[
        projection.project(tokens, projector.values(chunk), projector.threshold).tokens()[0]
    ] = True
    return covered


def _parts(text: str) -> list[str]:
    """A title's main part, and any subtitle of several words."""
    main, *rest = _SUBTITLE.split(text)
    return [main, *(part for part in rest if " " in part and not part.endswith(")"))]


def _chunks(items: Iterable[Clicked]) -> Iterator[list[Clicked]]:
    items = iter(items)
    while chunk := list(itertools.islice(items, _CHUNK)):
        yield chunk
