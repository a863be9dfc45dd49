"""A run's directory: who holds it, what it was started with, and its metrics."""

from __future__ import annotations

import contextlib
import dataclasses
import importlib.metadata
import json
import platform
import shutil
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal

import filelock

from hucrf.config.keys import flatten, present_name
from hucrf.config.presets import UNUSED_AT_FIRST
from hucrf.config.settings import BY_LANGUAGE, FILE_SETTINGS, Config
from hucrf.data import files, json_files, labelled, sources
from hucrf.data.options import ReadOptions
from hucrf.data.records import Record
from hucrf.errors import InputError
from hucrf.runs import tensorboard
from hucrf.version import VERSION

CONFIG, RUN, METRICS, CHECKPOINTS = "config.json", "run.json", "metrics.jsonl", "checkpoints"
MODEL, MINED, FUNNEL = "model.json", "mined.jsonl", "funnel.json"
LEXICON, FINDINGS, STAGES = "grown-lexicon.tsv", "findings.json", "stages"
SYNONYMS, PREVIOUS = "learned-synonyms.tsv", "previous"
ADDED_CLICKS = "added clicks"  # in a model's notes: the logs that refreshes gave it
# Settings that cannot change the model, so that a run may resume under other values.
_INCIDENTAL = {"train.checkpoint_seconds", "train.all_devices"}
_PACKAGES = ("jax", "jaxlib", "flax", "optax", "orbax-checkpoint", "numpy", "scipy", "duckdb")


@dataclasses.dataclass(frozen=True)
class Workdir:
    path: Path

    def status(
        self, run: dict[str, Any], overwrite: bool = False
    ) -> Literal["new", "stopped", "finished"]:
        """How far this very run has come here. Any other run's work is an error, or overwritten."""
        if overwrite:
            # A stopped command must resume even if it says --overwrite, or a requeued job would
            # never end.
            with contextlib.suppress(InputError):
                return "stopped" if self.status(run) == "stopped" else "new"
            return "new"
        earlier = self.earlier()
        if not earlier:
            return "new"
        changes = _changes(earlier, json.loads(json.dumps(run)))
        # A run that failed before it had trained at all has nothing to lose.
        if changes and not any((self.path / n).exists() for n in (MODEL, METRICS, CHECKPOINTS)):
            return "new"
        if changes:
            raise InputError(
                f"{self.path} holds another run ({'; '.join(changes)}); "
                "choose another --workdir, or pass --overwrite to train again"
            )
        if earlier["finished"] and "refreshed" in self.read(RUN):
            raise InputError(
                f"{self.path} has been refreshed with another catalog since this run; choose "
                "another --workdir, or pass --overwrite to train again"
            )
        return "finished" if earlier["finished"] and (self.path / MODEL).exists() else "stopped"

    def begin(self, run: dict[str, Any]) -> None:
        """Replace the earlier run's files. Its model stays until the new one is complete."""
        shutil.rmtree(self.path / CHECKPOINTS, ignore_errors=True)
        (self.path / METRICS).unlink(missing_ok=True)
        files.write_json(self.path / RUN, {"versions": _versions(), "finished": False, **run})
        files.write_json(self.path / CONFIG, run["config"])

    def copy_in(self, paths: Iterable[Path]) -> None:
        """Copy files of the stages to the top of the directory, where a person will find them."""
        for path in paths:
            with files.atomic_path(self.path / path.name) as scratch:
                shutil.copyfile(path, scratch)

    def finish(self, keep_checkpoint: bool = True) -> None:
        run = json.loads((self.path / RUN).read_bytes())
        files.write_json(self.path / RUN, {**run, "finished": True})
        shutil.rmtree(self.path / PREVIOUS, ignore_errors=True)  # No undo leads past a training.
        if not keep_checkpoint:
            shutil.rmtree(self.path / CHECKPOINTS, ignore_errors=True)

    def note_catalog(self, paths: list[str]) -> None:
        """Say where the model's catalog now is. A model that was saved alone has no such notes."""
        if run := self.read(RUN):
            files.write_json(self.path / RUN, {**run, "refreshed": _paths(paths)})

    def record(self, metrics: dict[str, Any]) -> None:
        """Add an epoch's line. A resumed run replaces those that it repeats."""
        kept = [line for line in self.metrics() if line["epoch"] < metrics["epoch"]]
        kept.append({**metrics, "time": round(time.time(), 3)})
        with files.open_output(self.path / METRICS) as stream:
            stream.writelines(f"{json.dumps(line)}\n" for line in kept)
        tensorboard.write(self.path, kept)

    def metrics(self) -> list[dict[str, Any]]:
        path = self.path / METRICS
        return [line for _, line in json_files.read_items(path)] if path.exists() else []

    def read(self, name: str) -> dict[str, Any]:
        """One of the JSON files; empty where a model was saved alone."""
        path = self.path / name
        return json_files.read(path) if path.exists() else {}

    def records(self, name: str) -> list[Record]:
        """The run's `labelled` or `dev` queries, from those of its files that are still there."""
        run = self.read(RUN)
        paths = [path for path in run.get("paths", {}).get(name, []) if Path(path).exists()]
        return labelled.read_source(paths, ReadOptions(**run.get("options", {})))

    def was_given(self, name: str, path: str) -> bool:
        """Whether the run had a file with these contents under that flag."""
        known = list(self.read(RUN).get("inputs", {}).get(name, ()))
        if name == "clicks":
            known += self.read(MODEL).get("notes", {}).get(ADDED_CLICKS, ())
        return bool(known) and Path(path).is_file() and sources.fingerprint(path) in known

    def refuse_if_taken(self, remedy: str) -> None:
        for name in (MODEL, CONFIG, METRICS, CHECKPOINTS, MINED, FUNNEL, FINDINGS):
            if (self.path / name).exists():
                raise InputError(f"{self.path} already holds {name}; {remedy}")

    def earlier(self) -> dict[str, Any] | None:
        """The config and inputs of the run that is here, if any, and whether it finished."""
        if not (self.path / RUN).exists():
            self.refuse_if_taken("choose another --workdir, or pass --overwrite")
            return None
        try:
            run = json.loads((self.path / RUN).read_bytes())
            return {key: run[key] for key in ("finished", "config", "inputs")}
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.path / RUN}: damaged, or not from hucrf; pass --overwrite to train again"
            ) from None


def describe(parts: sources.Parts, options: ReadOptions, config: Config) -> dict[str, Any]:
    """All that decides a run's model, and where later commands can find its files."""
    inputs = {name: list(map(sources.fingerprint, part)) for name, part in parts.items() if part}
    flags = {k: v for k, v in vars(options).items() if v != getattr(ReadOptions(), k)}
    inputs |= {f"config.{key}": [files.checksum(path)] for key, path in named_files(config).items()}
    return {
        "config": dataclasses.asdict(config),
        "inputs": inputs | {name.replace("_", "-"): value for name, value in flags.items()},
        "paths": {name: found for name, part in parts.items() if (found := _paths(part))},
        "options": flags,
    }


def named_files(config: Config) -> dict[str, Path]:
    """The files and folders that settings name. Of a teacher's, only the model counts."""
    settings = flatten(config)
    named = {k: Path(settings[k]) for k in FILE_SETTINGS if settings[k] not in ("", BY_LANGUAGE)}
    named |= {key: path / MODEL for key, path in named.items() if key == "distillation.teacher"}
    return {key: path for key, path in named.items() if path.exists()}


def _paths(part: list[Any]) -> list[str]:
    lasting = (sources.is_path(p) and (Path(p).is_file() or Path(p).is_dir()) for p in part)
    return [str(Path(path).resolve()) for path in part] if all(lasting) else []


def _changes(earlier: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    before = {present_name(key): value for key, value in flatten(earlier["config"]).items()}
    before, now = UNUSED_AT_FIRST | before, flatten(wanted["config"])
    changes = [
        f"{key} was {value!r} and is now {now[key]!r}"
        for key, value in before.items()
        if now.get(key, value) != value and key not in _INCIDENTAL
    ]
    had, has = earlier["inputs"], wanted["inputs"]
    for name in sorted({*had, *has}):
        if had.get(name) == has.get(name):
            continue
        if name not in had:
            changes.append(f"--{name} is new")
        elif name not in has:
            changes.append(f"--{name} is left out")
        else:
            changes.append(f"--{name} changed")
    return changes


def _versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "hucrf": VERSION}
    return found | {name: importlib.metadata.version(name) for name in _PACKAGES}


@contextlib.contextmanager
def claim(path: files.PathLike) -> Iterator[Workdir]:
    """Hold a directory against other runs. The hold ends with the process, however that ends."""
    folder = Path(path)
    lock = filelock.FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"{folder} is in use by another run; wait, or choose another --workdir"
        ) from None
    except OSError as error:
        cause = "this is a file" if folder.is_file() else error.strerror
        raise InputError(
            f"{folder}: {cause}; give --workdir a folder that can be written"
        ) from None
    try:
        yield Workdir(folder)
    finally:
        lock.release()
