"""Each stage's files, kept under a name made from all that the stage read."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import logging
import shutil
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

from hucrf import hosts
from hucrf.version import VERSION

log = logging.getLogger(__name__)

Result = TypeVar("Result")
_SEAL = "sizes.json"


@dataclasses.dataclass(frozen=True)
class Stage(Generic[Result]):
    """A step of a run, described so that a cache can run it or skip it.

    Attributes:
        name: Names its folder, and stands for it in the log.
        reads: The data flags whose content decides its files.
        settings: The settings that decide them, as settings records or JSON values.
        write: Does the work, and leaves its files in the folder that it is given.
        read: Makes the result from those files.
        on_all_hosts: Whether the hosts work on it together. All then do so unless all have it.
    """

    name: str
    reads: Sequence[str]
    settings: Any
    write: Callable[[Path], None]
    read: Callable[[Path], Result]
    on_all_hosts: bool = False


class Cache:
    """`checksums` has an entry for each data flag, and under `options` the flags for reading."""

    def __init__(self, folder: Path, checksums: Mapping[str, Any]) -> None:
        self._folder, self._checksums = folder, checksums
        self._used: dict[str, Path] = {}

    def run(self, stage: Stage[Result] | Result) -> Result:
        """The stage's result, from the files of an earlier run if nothing that it reads changed.

        A step with no work worth keeping may give its result in place of a stage.
        """
        if not isinstance(stage, Stage):
            return stage
        read = {flag: self._checksums.get(flag) for flag in (*stage.reads, "options")}
        key = json.dumps([VERSION, read, stage.settings], sort_keys=True, default=vars)
        folder = self._folder / f"{stage.name}-{hashlib.sha256(key.encode()).hexdigest()[:12]}"
        self._used[stage.name], missing = folder, not _is_whole(folder)
        if hosts.anywhere(missing) if stage.on_all_hosts else missing:
            _fill(folder, stage.write)
        else:
            log.info("%s: reusing the work of an earlier run", stage.name.replace("_", " "))
        return stage.read(folder)

    def discard(self, prefix: str) -> None:
        """Remove stages that served only to resume an unfinished run."""
        for folder in self._folder.glob(f"{prefix}*"):
            shutil.rmtree(folder, ignore_errors=True)

    def sweep(self) -> None:
        """Remove other versions of the stages that this run used. The rest may yet fit again."""
        for name, kept in self._used.items():
            for folder in self._folder.glob(f"{name}-{'[0-9a-f]' * 12}*"):
                if folder != kept:
                    shutil.rmtree(folder, ignore_errors=True)


def _fill(folder: Path, write: Callable[[Path], None]) -> None:
    """Write beside the folder and then rename, so that it appears whole or not at all."""
    scratch = folder.with_suffix(".partial")
    for stale in (scratch, folder):
        shutil.rmtree(stale, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        write(scratch)
        (scratch / _SEAL).write_text(json.dumps(_sizes(scratch)))
        scratch.replace(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _sizes(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_size for path in folder.iterdir() if path.name != _SEAL}


def _is_whole(folder: Path) -> bool:
    try:
        return json.loads((folder / _SEAL).read_bytes()).items() <= _sizes(folder).items()
    except (OSError, ValueError, AttributeError):
        return False
