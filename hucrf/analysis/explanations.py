"""Why a query was tagged as it was."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from hucrf.data import writing
from hucrf.data.records import Span
from hucrf.errors import InputError
from hucrf.features.featurizer import Encoded
from hucrf.lexicons import diagnostics
from hucrf.models.architecture import CONTEXT_SCALE
from hucrf.models.model import Model
from hucrf.tagger import Tagger, posteriors, scoring
from hucrf.text import packing
from hucrf.text.tokens import UNKNOWN

if TYPE_CHECKING:
    from jaxtyping import Float

REST, REST_WITH_ENCODER = "word vectors and hidden units", "the encoder"
_LEAST_MARGINAL = 0.01


def explain(tagger: Tagger, text: str, nbest: int = 3) -> dict[str, Any]:
    """A feature's weight is how far it favours a span's tags over its strongest rival's."""
    model, (result,) = tagger._model, tagger.tag([text], nbest)
    labels, tokens = model.architecture.labels, model.readable(model.tokenizer.split([text]))
    if len(tokens.ids) > packing.MAX_TOKENS:
        raise InputError(f"the query has over {packing.MAX_TOKENS} tokens; explain a part of it")
    words, encoded = tokens.strings(0), model.featurizer.encode(tokens)
    marginals, path, _ = posteriors.beliefs(model, encoded, tokens.bounds)
    totals = np.zeros((len(words) + 1, labels.states))
    for rows, potentials in scoring.packed(tagger._tagging.scorer, encoded, tokens.bounds):
        totals[rows.tokens] = potentials.unary
    spans = []
    for span in result.spans:
        inside = ((tokens.starts >= span.start) & (tokens.ends <= span.end)).nonzero()[0]
        others = marginals[inside, :-1].sum(0)
        others[labels.type_of[:-1] == labels.types.index(span.label)] = -1
        rival = labels.type_of[others.argmax()]
        weights: dict[str, float] = collections.defaultdict(float)
        for place in inside.tolist():
            theirs = np.where(labels.type_of == rival, marginals[place], -1)[:-1].argmax()
            rest = totals[place, path[place]] - totals[place, theirs]
            for name, row in _features(model, encoded, words, place):
                weight = float(row[path[place]] - row[theirs]) / model.temperature
                weights[name], rest = weights[name] + weight, rest - weight
            weights[REST_WITH_ENCODER if model.architecture.encoder else REST] += float(rest)
        ranked = sorted(weights.items(), key=lambda pair: -abs(pair[1]))
        spans.append(
            {
                **span.to_json(),
                "rival": labels.types[rival] if rival >= 0 else "O",
                "features": [{"feature": n, "weight": w} for n, w in ranked if abs(w) > 1e-3],
                "entries": list(_entries(model, text, span)),
            }
        )
    likely = (
        {labels.tags[k]: float(row[k]) for k in np.argsort(-row) if row[k] >= _LEAST_MARGINAL}
        for row in marginals
    )
    listed = [{"text": w, "marginals": found} for w, found in zip(words, likely, strict=True)]
    return {**result.to_json(), "spans": spans, "tokens": listed}


def _features(
    model: Model, encoded: Encoded, words: list[str], place: int
) -> Iterator[tuple[str, Float[np.ndarray, " K"]]]:
    """The name and scores of each feature of a token that has direct weights."""
    architecture, featurizer, params = model.architecture, model.featurizer, model.params
    names = [*featurizer.vocabularies, *featurizer.ngrams]

    def row(offset: int) -> int:
        return place + offset if 0 <= place + offset < len(words) else -1

    def word(offset: int) -> str:
        return [*words, "(edge)"][row(offset)].lower()

    if "direct" in params:
        yield "bias", params["direct"][0]
        bases = itertools.accumulate((size for _, _, size in architecture.templates), initial=1)
        for (column, offset, _), base in zip(architecture.templates, bases, strict=False):
            name, value = names[column], encoded.columns[row(offset), column]
            if name in featurizer.ngrams:
                name = f"phrase {' '.join(word(int(step)) for step in name.split(','))!r}"
            else:
                name = f"{name}{f'{offset:+d}' if offset else ''} of {word(offset)!r}"
            yield f"{name} (unseen)" if value == UNKNOWN else name, params["direct"][base + value]
    if "context" in params:
        for other in set(range(len(words))) - {place}:
            scores = CONTEXT_SCALE * params["context"][encoded.columns[other, 0]]
            yield f"{words[other].lower()!r} in the query", scores
    if "dense" in params:
        flags = [f"{k} {name}" for k, g in featurizer.gazetteers.items() for name in g.flag_names]
        for number, offset in enumerate(
            range(-architecture.flag_window, architecture.flag_window + 1)
        ):
            for flag in encoded.flags[row(offset)].nonzero()[0].tolist():
                scores = params["dense"][number * len(flags) + flag]
                name = f"{flags[flag]}, at {offset:+d}" if offset else flags[flag]
                yield name, scores * (encoded.flags[row(offset), flag] / 255)


def _entries(model: Model, text: str, span: Span) -> Iterator[dict[str, Any]]:
    for kind, gazetteer in model.featurizer.gazetteers.items():
        for (_, start, end), hits in diagnostics.hits(gazetteer, model.tokenizer, [text]).items():
            if start < span.end and span.start < end:
                for hit in hits:
                    size = {"stratum": hit.stratum} if kind == "strata" else {"count": hit.uses}
                    yield {"source": kind, "text": text[start:end], "class": hit.label, **size}


def as_text(found: dict[str, Any], features: int) -> str:
    def pretty(spans: list[dict[str, Any]]) -> str:
        return writing.as_pretty(found["text"], [Span(*map(s.get, Span._fields)) for s in spans])  # type: ignore[arg-type]

    width = max((len(token["text"]) for token in found["tokens"]), default=0)
    lines = [pretty(found["spans"]), "", "Marginals"]
    for token in found["tokens"]:
        probabilities = "  ".join(
            f"{tag} {p:.2f}" for tag, p in list(token["marginals"].items())[:4]
        )
        lines.append(f"  {token['text']:<{width}}  {probabilities}")
    lines += ["", "Alternatives"]
    lines += [f"  {a['probability']:.3f}  {pretty(a['spans'])}" for a in found["alternatives"]]
    for span in found["spans"]:
        title = f"[{span['text']}]{span['label']}, probability {span['probability']:.3f}"
        lines += ["", f"{title}; weights against {span['rival']}"]
        lines += [f"  {f['weight']:+6.2f}  {f['feature']}" for f in span["features"][:features]]
        for entry in span["entries"]:
            source, text, label, size = entry.values()
            lines.append(f"  {source} entry {text!r}: {label}, {list(entry)[-1]} {size}")
    return "\n".join(lines) + "\n"
