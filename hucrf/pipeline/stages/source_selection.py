"""Source selection: try each source on cross-validated labels, and turn down those that fail."""

from __future__ import annotations

import collections
import dataclasses
import functools
import itertools
import json
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hucrf.config.settings import Config
from hucrf.data import files
from hucrf.data.records import Record
from hucrf.pipeline.cross_validation import CrossValidation
from hucrf.pipeline.inputs import Inputs
from hucrf.pipeline.training_set import Source, TrainingSet
from hucrf.runs.cache import Stage
from hucrf.text.tokenizer import Tokenizer

log = logging.getLogger(__name__)

# Whether a source is `kept`, its `gain` as a share of the held-out loss, and the `reason`.
Verdict = dict[str, Any]
MIN_LABELS = 50
_MAX_LABELS, _MAX_IN_GROUP, _MAX_TEXTS = 500, 1000, 20_000
# With less loss than this for each query, the labels repeat themselves and cannot test a source.
_LEAST_LOSS = 0.5
_STANDARD_ERRORS = 1.65
# Clicks that match other queries' records nearly as well as their own say nothing.
_RANDOM_SHARE, _ENOUGH_QUERIES = 0.7, 50
_AT_RANDOM = "its queries match random records about as well as the clicked ones"


class Selection(NamedTuple):
    """The names of the sources to drop, and the verdict on each source under its flags."""

    dropped: list[str]
    verdicts: dict[str, Verdict]


def applies(inputs: Inputs, config: Config) -> bool:
    """Whether selection is on, and has enough labelled queries to cross-validate."""
    return config.source_selection.folds > 1 and len(inputs.labelled) >= MIN_LABELS


def without_foreign_queries(inputs: Inputs, tokenizer: Tokenizer, config: Config) -> Inputs:
    """The inputs without raw queries that selection will turn down.

    The catalog's index counts the words of raw queries, and is built before selection runs.
    """
    if not (inputs.unlabelled and applies(inputs, config)):
        return inputs
    fit = _likeness(inputs, tokenizer, config.seed) >= config.source_selection.least_likeness
    return inputs if fit else dataclasses.replace(inputs, unlabelled=[])


def stage(inputs: Inputs, data: TrainingSet, config: Config) -> Stage[Selection] | Selection:
    """Decide which sources of the training set to keep, and say so in the log."""
    tested = {source.name: source for source in data.sources if not source.is_empty}
    if not (applies(inputs, config) and tested):
        # Clicks can be tested with no labels, but are dropped only if something else is left.
        if config.source_selection.folds and any(map(_matches_at_random, data.sources)):
            fate = "not used" if inputs.labelled else "probably wrong"
            log.warning("--clicks is %s: %s", fate, _AT_RANDOM)
            return Selection(["clicks"] if inputs.labelled else [], {})
        return Selection([], {})

    def write(folder: Path) -> None:
        files.write_json(folder / "verdicts.json", _verdicts(data, inputs, config))

    def read(folder: Path) -> Selection:
        verdicts, by_flag = json.loads((folder / "verdicts.json").read_bytes()), {}
        for name, verdict in verdicts.items():
            flags = " with ".join(f"--{flag}" for flag in tested[name].flags if inputs.parts[flag])
            flags = (
                "the lexicon in --labelled" if (name, flags) == ("lexicon", "--labelled") else flags
            )
            by_flag[flags] = verdict
            if not verdict["kept"]:
                remedy = "--config.source_selection.folds=0 uses it anyway"
                log.warning("%s is not used for tagging: %s; %s", flags, verdict["reason"], remedy)
            elif verdict["gain"] is not None:
                log.info("%s is kept: %s", flags, _change(verdict["gain"]))
        return Selection([name for name, found in verdicts.items() if not found["kept"]], by_flag)

    # The names count too, since a setting such as features.clusters can leave a source empty.
    used = [config.seed, config.source_selection, config.clicks, config.catalog, config.lists]
    used += [config.filters, [group.weight for group in data.groups]]
    return Stage("source_selection", list(inputs.parts), [*used, list(tested)], write, read)


def _verdicts(data: TrainingSet, inputs: Inputs, config: Config) -> dict[str, Verdict]:
    settings, sample = config.source_selection, _sample(data, config.seed)
    validation = functools.cache(lambda: CrossValidation(sample, config, settings.folds))
    losses = functools.cache(lambda *names: validation().losses(names))

    def verdict(source: Source) -> Verdict:
        if _matches_at_random(source):
            return {"kept": False, "gain": None, "reason": _AT_RANDOM}
        if source.texts:
            alike = _likeness(inputs, data.tokenizer, config.seed)
            reason = (
                "its queries look like another domain's: they share word pairs with the labelled "
                f"queries {alike:.0%} as often as those do with each other"
            )
            return {"kept": alike >= settings.least_likeness, "gain": None, "reason": reason}
        if losses().mean() < _LEAST_LOSS:
            return {"kept": True, "gain": None}
        # Clicks come on top of their catalog, and stay unless they do harm. The others stand
        # alone, so that two sources that know the same do not excuse each other.
        base = ("catalog",) if source.name == "clicks" else ()
        gains = (losses(*base) - losses(*base, source.name)) / losses(*base).mean()
        gain, least = float(gains.mean()), settings.least_gain
        limits = {"clicks": -least, "weak": -least, "catalog": settings.least_catalog_gain}
        least = limits.get(source.name, least)
        needed = f", and must lower it by {least:.1%}" if least > 0 else ""
        reason = _change(gain) + needed
        # Few labels measure a gain roughly, so a source that helps gets the benefit of the doubt.
        error = float(gains.std()) / len(gains) ** 0.5
        kept = gain > least or (gain > least / 2 and gain + _STANDARD_ERRORS * error > least)
        return {"kept": kept, "gain": gain, "reason": reason}

    return {source.name: verdict(source) for source in data.sources if not source.is_empty}


def _change(gain: float) -> str:
    verb = "lowers" if gain >= 0 else "raises"
    return f"it {verb} the error (log loss) on cross-validated labels by {abs(gain):.1%}"


def _likeness(inputs: Inputs, tokenizer: Tokenizer, seed: int) -> float:
    """How like the labelled queries the raw ones are; about 1 if they come from the same domain.

    The test compares bigrams, since cross-validation is too noisy for this. It takes the share of
    the raw queries' bigrams that occur in a labelled query, and divides that by the share of the
    labelled queries' own bigrams that occur in another one. The training and the development
    queries are tried in turn, and the higher result counts.
    """

    def bigrams(texts: Iterable[str]) -> list[tuple[str, str]]:
        tokens = tokenizer.split([text.lower() for text in texts])
        queries = map(tokens.strings, range(len(tokens.bounds) - 1))
        return [pair for words in queries for pair in itertools.pairwise(["", *words])]

    def like(labelled: Sequence[Record]) -> float:
        own = collections.Counter(bigrams({record.text for record in labelled}))
        repeated = sum(count for count in own.values() if count > 1) / own.total()
        shared = sum(pair in own for pair in raw) / max(len(raw), 1)
        return shared / repeated if repeated else 1.0

    rng = np.random.default_rng([seed, 5])
    raw = bigrams(set(_some(inputs.unlabelled, _MAX_TEXTS, rng)))
    sides = _some(inputs.labelled, _MAX_LABELS, rng), inputs.dev[:_MAX_TEXTS]
    return max(like(side) for side in sides if side)


def _some(items: Sequence[Any], count: int, rng: np.random.Generator) -> list[Any]:
    return [items[number] for number in rng.permutation(len(items))[:count]]


def _matches_at_random(source: Source) -> bool:
    if not (funnel := source.diagnostics.get("clicks")):
        return False
    from hucrf.clicks.mining import MATCHED, MATCHED_BY_CHANCE

    enough = funnel["queries joined"] >= _ENOUGH_QUERIES
    return enough and funnel[MATCHED_BY_CHANCE] > _RANDOM_SHARE * funnel[MATCHED]


def _sample(data: TrainingSet, seed: int) -> TrainingSet:
    """A part of the training set that is small enough to train on many times."""
    some = functools.partial(_some, rng=np.random.default_rng([seed, 5]))

    def part(source: Source) -> Source:
        # Copies of labelled queries would lengthen training, and that would pass for a gain.
        originals = (group for group in source.groups if not group.parents)
        groups = [group._replace(records=some(group.records, _MAX_IN_GROUP)) for group in originals]
        return dataclasses.replace(source, groups=groups, texts=some(source.texts, _MAX_TEXTS))

    labelled = data.labelled._replace(records=some(data.labelled.records, _MAX_LABELS))
    return dataclasses.replace(data, labelled=labelled, sources=list(map(part, data.sources)))
