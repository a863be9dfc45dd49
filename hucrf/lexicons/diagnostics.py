"""How a lexicon or catalog covers labelled queries: the paper's Figures 5 and 6, Tables 6 to 8."""

from __future__ import annotations

import collections
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hucrf.data.lexicons import STRATA
from hucrf.data.records import Record, Span, Tagged
from hucrf.features.strata import Strata
from hucrf.models.model import Model
from hucrf.text.tokenizer import Tokenizer

if TYPE_CHECKING:
    from hucrf.features.featurizer import AnyGazetteer

Place = tuple[int, int, int]  # the query, start and end
_GAP = 0.15  # of recall; smaller gaps did no harm in the benchmarks
_STANDARD_ERRORS = 2.5


class Hit(NamedTuple):
    label: str
    stratum: int
    uses: int


def hits(
    gazetteer: AnyGazetteer, tokenizer: Tokenizer, texts: Sequence[str]
) -> dict[Place, list[Hit]]:
    """Every match. A lexicon with no strata has all its entries in the first."""
    tokens = tokenizer.split(texts)
    first, length, channel, count = gazetteer.matches(tokens)
    label, rank = np.divmod(channel, STRATA if isinstance(gazetteer, Strata) else 1)
    columns = tokens.owners[first], tokens.starts[first], tokens.ends[first + length - 1]
    found, classes = collections.defaultdict(list), gazetteer.classes
    for *place, name, stratum, uses in np.stack([*columns, label, rank + 1, count], 1).tolist():
        found[place[0], place[1], place[2]].append(Hit(classes[name], stratum, uses))
    return found


def measure(found: dict[Place, list[Hit]], records: Sequence[Record]) -> dict[str, Any]:
    gold = {(n, s.start, s.end): s for n, record in enumerate(records) for s in record.spans}
    covered = [span for place, span in gold.items() if place in found]
    true, false = np.zeros((2, STRATA + 1), int)
    for place, matches in found.items():
        for hit in matches:
            if place in gold and gold[place].label == hit.label:
                true[hit.stratum] += 1
            elif not records[place[0]].partial:
                false[hit.stratum] += 1
    depth = max((hit.stratum for matches in found.values() for hit in matches), default=1)
    curve = zip(true.cumsum().tolist(), false.cumsum().tolist(), strict=True)
    ranks = collections.Counter(
        _rank(found[p], span.label) for p, span in gold.items() if p in found
    )
    return {
        "spans": len(gold),
        "spans covered": len(covered),
        "values": len({(span.label, span.text.lower()) for span in gold.values()}),
        "values covered": len({(span.label, span.text.lower()) for span in covered}),
        "by strata": [
            {
                "strata": number,
                "true": right,
                "false": wrong,
                "precision": right / max(right + wrong, 1),
                "recall": right / max(len(gold), 1),
            }
            for number, (right, wrong) in enumerate(curve)
            if 1 <= number <= depth
        ],
        "right class ranks": {name: ranks[name] for name in ("higher", "equal", "lower")},
    }


def _rank(matches: list[Hit], label: str) -> str:
    right, rival = (
        min((hit.stratum for hit in matches if (hit.label == label) == own), default=math.inf)
        for own in (True, False)
    )
    return "higher" if right < rival else "equal" if right == rival else "lower"


def imbalance(covered: int, total: int, held_covered: float, held_total: int) -> str | None:
    """Says so if the first share is clearly the larger."""
    if not (total and held_total):
        return None
    ours, theirs = covered / total, held_covered / held_total
    pooled = (covered + held_covered) / (total + held_total)
    error = math.sqrt(pooled * (1 - pooled) * (1 / total + 1 / held_total))
    if ours - theirs < max(_GAP, _STANDARD_ERRORS * error):
        return None
    return f"{ours:.0%} of the training spans but about {theirs:.0%} of new ones"


def expected_coverage(
    gazetteer: AnyGazetteer, found: dict[Place, list[Hit]], records: Sequence[Record]
) -> float:
    """Spans covered if each query were new, for when no labels are held out.

    A lexicon that is mostly values of the training queries was copied from them, and one with
    strata was grown from them, so it would lack a value that occurs only once.
    """
    values = collections.Counter(
        span.text.lower()
        for number, record in enumerate(records)
        for span in record.spans
        if (number, span.start, span.end) in found
    )
    copied = len(values) > gazetteer.phrase_count / 2
    copied = copied or isinstance(gazetteer, Strata)
    return sum(count for count in values.values() if count > 1 or not copied)


def weights(model: Model) -> dict[str, float] | None:
    """The mean size of the direct weights in use: for each gazetteer, and for all `others`."""
    if not {"direct", "dense"} <= set(model.params) or not model.architecture.flags:
        return None
    architecture = model.architecture
    flags = model.params["dense"][: architecture.dense_flags]
    flags = flags.reshape(-1, architecture.flags, architecture.labels.states)
    tables = {"others": model.params["direct"]}
    for name, columns in model.featurizer.flag_columns.items():
        tables[name] = flags[:, columns].reshape(-1, flags.shape[-1])
    used = {name: np.abs(table[table.any(1), :-1]) for name, table in tables.items()}
    return {name: float(table.mean()) if table.size else 0.0 for name, table in used.items()}


def tag_by_rule(
    gazetteer: AnyGazetteer, tokenizer: Tokenizer, training: Sequence[Record], texts: Sequence[str]
) -> list[Tagged]:
    """The baseline: the longest matches, each as its surest class, then its commonest one."""
    priors = collections.Counter(span.label for record in training for span in record.spans)
    results = [Tagged(text, []) for text in texts]
    found = hits(gazetteer, tokenizer, texts)
    for number, start, end in sorted(found, key=lambda place: (place[1] - place[2], place)):
        spans = results[number].spans
        if all(end <= span.start or span.end <= start for span in spans):
            best = min(found[number, start, end], key=lambda h: (h.stratum, -priors[h.label]))
            spans.append(Span(start, end, best.label, texts[number][start:end]))
    return [Tagged(text, sorted(spans)) for text, spans, _ in results]
