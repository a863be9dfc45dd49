"""The stage that tries each source on cross-validated labels, and turns down those that fail."""

from __future__ import annotations

import collections
import dataclasses
import functools
import itertools
import json
import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hucrf.data import files
from hucrf.data.records import Record
from hucrf.features import strata
from hucrf.recipe.judging import Judge
from hucrf.recipe.materials import Given, Materials

log = logging.getLogger(__name__)

MIN_LABELS = 50
_MAX_LABELS, _MAX_WEAK, _MAX_TEXTS = 500, 1000, 20_000
# With less loss than this for each query, the labels repeat themselves and cannot judge a source.
_LEAST_LOSS = 0.5
# Clicks that match other queries' records nearly as well as their own say nothing.
_CHANCE_SHARE, _ENOUGH_QUERIES = 0.7, 50
_BY_CHANCE = "its queries match random records about as well as the clicked ones"


def applies(given: Given) -> bool:
    return given.config["weighing"]["folds"] > 1 and len(given.records) >= MIN_LABELS


def run(given: Given, materials: Materials, dev: list[Record]) -> Materials:
    if not (applies(given) and materials.sources):
        funnel = materials.findings.get("clicks")
        if given.config["weighing"]["folds"] and funnel and _is_chance(funnel):
            log.warning(
                "--clicks is %s: %s", "turned down" if given.records else "suspect", _BY_CHANCE
            )
            return materials.without(["clicks"] if given.records else [])
        return materials
    config = given.config

    def make(folder: Path) -> None:
        files.write_json(folder / "verdicts.json", _verdicts(materials, dev, config))

    read = [config[key] for key in ("seed", "weighing", "clicks", "catalog", "lists")]
    sources = list(given.parts)
    folder = given.cache.stage("weighing", sources, read, make)
    verdicts = json.loads((folder / "verdicts.json").read_bytes())
    materials.findings["sources"] = {_flag(name, given): v for name, v in verdicts.items()}
    for flag, verdict in materials.findings["sources"].items():
        if not verdict["kept"]:
            log.warning(
                "%s is turned down: %s; --config.weighing.folds=0 uses it anyway",
                flag,
                verdict["reason"],
            )
        elif verdict["gain"] is not None:
            log.info("%s saves %.0f%% of the held-out loss", flag, 100 * verdict["gain"])
    return materials.without([name for name, verdict in verdicts.items() if not verdict["kept"]])


def _verdicts(materials: Materials, dev: list[Record], config: Any) -> dict[str, dict[str, Any]]:
    settings, sample = config["weighing"], _sample(materials, config["seed"])
    judge = functools.cache(lambda: Judge(sample, config, settings["folds"]))
    loss = functools.cache(lambda *sources: float(judge().losses(sources).mean()))

    def verdict(name: str) -> dict[str, Any]:
        if name == "clicks" and _is_chance(materials.findings["clicks"]):
            return {"kept": False, "gain": None, "reason": _BY_CHANCE}
        if name == "unlabelled" and materials.texts:
            sides = (side[:_MAX_TEXTS] for side in (sample.records, dev) if side)
            alike = max(_likeness(sample, [record.text for record in side]) for side in sides)
            reason = f"its wording is only {alike:.0%} as like the labelled queries as their own is"
            return {"kept": alike >= settings["least_likeness"], "gain": None, "reason": reason}
        if loss() < _LEAST_LOSS:
            return {"kept": True, "gain": None}
        # Clicks come on top of their catalog, and stay unless they do harm. The others stand
        # alone, so that two sources that know the same do not excuse each other.
        base = ("catalog",) if name == "clicks" else ()
        gain, least = 1 - loss(*base, name) / loss(*base), settings["least_gain"]
        least = {"clicks": -least, "catalog": settings["least_catalog_gain"]}.get(name, least)
        reason = (
            f"it saves {gain:.1%} of the loss on cross-validated labels, where {least:.1%} is asked"
        )
        return {"kept": gain > least, "gain": gain, "reason": reason}

    return {name: verdict(name) for name in materials.sources}


def _likeness(materials: Materials, labelled: list[str]) -> float:
    """How often a raw query's word pair is in some labelled query, as a share of how often a
    labelled query's own pair is in another. Cross-validation was too noisy to tell this.
    """

    def pairs(texts: Iterable[str]) -> list[tuple[str, str]]:
        tokens = materials.tokenizer.split([text.lower() for text in texts])
        queries = map(tokens.strings, range(len(tokens.bounds) - 1))
        return [pair for words in queries for pair in itertools.pairwise(["", *words])]

    own, raw = collections.Counter(pairs(set(labelled))), pairs(set(materials.texts))
    repeated = sum(count for count in own.values() if count > 1) / own.total()
    return sum(pair in own for pair in raw) / max(len(raw) * repeated, 1e-9) if repeated else 1.0


def _is_chance(funnel: dict[str, int]) -> bool:
    from hucrf.clicks.mining import MATCHED, MATCHED_BY_CHANCE

    enough = funnel["queries joined"] >= _ENOUGH_QUERIES
    return enough and funnel[MATCHED_BY_CHANCE] > _CHANCE_SHARE * funnel[MATCHED]


def _sample(materials: Materials, seed: int) -> Materials:
    rng = np.random.default_rng([seed, 5])

    def some(items: Sequence[Any], count: int) -> list[Any]:
        return [items[number] for number in rng.permutation(len(items))[:count]]

    return dataclasses.replace(
        materials,
        records=some(materials.records, _MAX_LABELS),
        weak=some(materials.weak, _MAX_WEAK),
        texts=some(materials.texts, _MAX_TEXTS),
    )


def _flag(name: str, given: Given) -> str:
    choices = {
        "catalog": ("catalog", "pages"),
        "unlabelled": ("clusters", "unlabelled"),
        strata.NAME: ("lists", "lexicon"),
    }
    return " with ".join(f"--{flag}" for flag in choices.get(name, (name,)) if given.parts[flag])
