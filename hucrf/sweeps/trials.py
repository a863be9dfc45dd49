"""A sweep's config, and the trials that it declares."""

from __future__ import annotations

import dataclasses
import difflib
import functools
import hashlib
import itertools
import json
import math
import random
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import ml_collections

from hucrf.config import keys, loading
from hucrf.config.settings import Config
from hucrf.data import sources
from hucrf.errors import InputError
from hucrf.runs import workdir

_RANGES, _MOST_SEEDS = ("uniform", "log"), 1000


def get_config() -> ml_collections.ConfigDict:
    """Return an empty sweep, with these fields to fill in.

    - `data`: paths, named as the arguments of `hucrf.train` are. `dev` is required.
    - `base`: the settings that all trials share.
    - `grid`: pairs of a setting and its values. Every combination is tried.
    - `random`: pairs of a setting and either a list to choose from, or a range written as
      `("uniform", low, high)` or `("log", low, high)`.
    - `draws`: how many random draws each point of the grid gets.
    - `seed`: the seed of those draws.
    - `seeds`: how many seeds each choice of settings is trained with, counting from 0.
    """
    fields = {
        "data": dict.fromkeys(sources.NAMES, ""),
        "base": loading.get_config(),
        "grid": (),
        "random": (),
        "draws": 1,
        "seed": 0,
        "seeds": 1,
    }
    return ml_collections.ConfigDict(fields, type_safe=False).lock()


class Trial(NamedTuple):
    """One training run of a sweep.

    Attributes:
        name: A hash of its config and data, so a result is reused only for the same inputs.
        changes: The values that the sweep chose for it.
        config: Its whole config, as nested dictionaries.
        data: Absolute paths, by the arguments of `hucrf.train`.
    """

    name: str
    changes: dict[str, Any]
    config: dict[str, Any]
    data: dict[str, list[str]]


def expand(sweep: Mapping[str, Any] | Any) -> list[Trial]:
    """Check a sweep and list its trials, without duplicates. See `get_config` for its fields."""
    known = get_config()
    for given, names in ((sweep, known), (sweep.get("data", {}), known.data)):
        for key in set(given) - set(names):
            close = difflib.get_close_matches(key, list(names), 1, 0)
            raise InputError(f"a sweep has no key {key!r}; did you mean {close[0]!r}?")
    parts = {name: part for name, part in sweep.get("data", {}).items() if part}
    data = {
        name: [str(Path(path).resolve()) for path in ([part] if sources.is_path(part) else part)]
        for name, part in parts.items()
    }
    if "dev" not in data:
        raise InputError("a sweep needs data.dev: labelled queries on which to score its trials")
    checksums = {name: list(map(sources.fingerprint, part)) for name, part in data.items()}
    grid, drawn = dict(sweep.get("grid", ())), dict(sweep.get("random", ()))
    if bad := [k for k, v in (grid | drawn).items() if not (isinstance(v, list | tuple) and v)]:
        raise InputError(f"the sweep needs a list of values for {bad[0]}")
    checksum = functools.cache(sources.fingerprint)
    rng, points, trials = random.Random(sweep.get("seed", 0)), [], {}
    for point in itertools.product(*grid.values()):
        for _ in range(sweep.get("draws", 1) if drawn else 1):
            changes = dict(zip(grid, point, strict=True))
            points.append(changes | {key: _draw(key, values, rng) for key, values in drawn.items()})
    for changes in _with_seeds(points, sweep.get("seeds", 1)):
        config = loading.resolve("fast", sweep.get("base", {}), changes)
        more = [checksum(str(path)) for path in workdir.named_files(config).values()]
        text = json.dumps([_settings_in_use(config), checksums, more], sort_keys=True)
        name = hashlib.sha256(text.encode()).hexdigest()[:10]
        trials[name] = changes, dataclasses.asdict(config), data
    return [Trial(name, *rest) for name, rest in trials.items()]


def _with_seeds(points: list[dict[str, Any]], seeds: Any) -> list[dict[str, Any]]:
    if seeds == 1:
        return points
    if not (isinstance(seeds, int) and 1 < seeds <= _MOST_SEEDS):
        raise InputError(f"a sweep's seeds is a number from 1 to {_MOST_SEEDS}, not {seeds!r}")
    if any("seed" in point for point in points):
        raise InputError("the sweep has seeds, and also varies the setting seed; keep one of them")
    return [point | {"seed": seed} for point in points for seed in range(seeds)]


def _settings_in_use(config: Config) -> dict[str, Any]:
    """Without those of encoders if it has none, so that older sweeps keep their trials' names."""
    settings = dataclasses.asdict(config)
    if not (config.model.encoder or config.distillation.rounds):
        del settings["model"]["encoder"], settings["transformer"], settings["distillation"]
    return settings


def _draw(key: str, values: Any, rng: random.Random) -> Any:
    if values[0] not in _RANGES:
        return rng.choice(values)
    kind, *ends = values
    if len(ends) != 2 or ends[0] > ends[1] or (kind == "log" and ends[0] <= 0):
        raise InputError(f"{key}: write a range as ({kind!r}, low, high), above 0 for 'log'")
    drawn = math.exp(rng.uniform(*map(math.log, ends))) if kind == "log" else rng.uniform(*ends)
    whole = isinstance(keys.flatten(Config()).get(keys.present_name(key)), int)
    return round(drawn) if whole else float(f"{drawn:.4g}")


def grouped(trials: list[Trial], size: int) -> list[list[Trial]]:
    """Split trials into groups of at most `size` that one vmapped program can train.

    A group's trials differ only in the settings of `vmapped_trials.NUMBERS`. A trial with
    an encoder, pre-training, held-out calibration or any rounds stays alone.
    """
    from hucrf.training.vmapped_trials import NUMBERS

    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        config = loading.resolve("fast", trial.config)
        staged = config.pretrain.enabled or config.calibration.held_out
        staged = staged or bool(config.model.encoder) or config.distillation.rounds
        staged = staged or ("unlabelled" in trial.data and config.rounds.count)
        numbers = () if staged else NUMBERS.get(config.train.trainer, ())
        fixed = {key: value for key, value in keys.flatten(config).items() if key not in numbers}
        groups.setdefault(json.dumps(fixed), []).append(trial)
    return [g[start : start + size] for g in groups.values() for start in range(0, len(g), size)]
