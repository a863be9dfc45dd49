"""The stage that tries each source on cross-validated labels, and turns down those that fail."""

from __future__ import annotations

import dataclasses
import json
import logging
from pathlib import Path
from typing import Any

import numpy as np

from hucrf.data import files
from hucrf.features import strata
from hucrf.recipe.judging import Judge
from hucrf.recipe.materials import Given, Materials

log = logging.getLogger(__name__)

MIN_LABELS = 50
_MAX_LABELS, _MAX_OTHERS = 600, 1500
# With less loss than this for each query, the labels repeat themselves and cannot judge a source.
_LEAST_LOSS = 0.5
# Clicks that match other queries' records nearly as well as their own say nothing.
_CHANCE_SHARE, _FEW_MATCHES = 0.7, 5


def applies(given: Given) -> bool:
    return given.config["weighing"]["folds"] > 1 and len(given.records) >= MIN_LABELS


def run(given: Given, materials: Materials) -> Materials:
    if not (applies(given) and materials.sources):
        return materials
    config = given.config

    def make(folder: Path) -> None:
        files.write_json(folder / "verdicts.json", _verdicts(materials, config))

    read = [config[key] for key in ("seed", "weighing", "clicks", "catalog", "lists")]
    sources = [name for name in given.parts if name != "dev"]
    folder = given.cache.stage("weighing", sources, [*read, config["features"]["clusters"]], make)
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


def _verdicts(materials: Materials, config: Any) -> dict[str, dict[str, Any]]:
    judge = Judge(_sample(materials, config["seed"]), config, config["weighing"]["folds"])
    losses = {"": float(judge.losses([]).mean())}
    verdicts: dict[str, dict[str, Any]] = {}
    for name in materials.sources:
        funnel = materials.findings.get("clicks", {})
        if name == "clicks" and _is_chance(funnel):
            reason = "its queries match random records about as well as the clicked ones"
            verdicts[name] = {"kept": False, "gain": None, "reason": reason}
        elif losses[""] < _LEAST_LOSS or (name == "unlabelled" and not materials.clusters):
            verdicts[name] = {"kept": True, "gain": None}
        else:
            # Clicks come on top of their catalog. The others stand alone, so that two sources
            # that know the same do not excuse each other.
            base = "catalog" if name == "clicks" else ""
            losses[name] = float(judge.losses([base, name]).mean())
            gain = 1 - losses[name] / losses[base]
            least = -config["weighing"]["least_gain"] if base else config["weighing"]["least_gain"]
            reason = f"it saves {gain:.1%} of the loss on cross-validated labels"
            verdicts[name] = {"kept": gain > least, "gain": gain, "reason": reason}
    return verdicts


def _is_chance(funnel: dict[str, int]) -> bool:
    from hucrf.clicks.mining import MATCHED, MATCHED_BY_CHANCE

    return funnel[MATCHED_BY_CHANCE] >= max(_CHANCE_SHARE * funnel[MATCHED], _FEW_MATCHES)


def _sample(materials: Materials, seed: int) -> Materials:
    rng = np.random.default_rng([seed, 5])
    kept = rng.permutation(len(materials.records))[:_MAX_LABELS].tolist()
    places = {old: new for new, old in enumerate(kept)}
    copies = [n for n, parent in enumerate(materials.parents) if parent in places][:_MAX_OTHERS]
    return dataclasses.replace(
        materials,
        records=[materials.records[n] for n in kept],
        weak=[materials.weak[n] for n in rng.permutation(len(materials.weak))[:_MAX_OTHERS]],
        swapped=[materials.swapped[n] for n in copies],
        parents=[places[materials.parents[n]] for n in copies],
    )


def _flag(name: str, given: Given) -> str:
    choices = {
        "catalog": ("catalog", "pages"),
        "unlabelled": ("clusters", "unlabelled"),
        strata.NAME: ("lists", "lexicon"),
    }
    return " with ".join(f"--{flag}" for flag in choices.get(name, (name,)) if given.parts[flag])
