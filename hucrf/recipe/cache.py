"""Each stage's files, kept under a name made from all that the stage read."""

from __future__ import annotations

import hashlib
import json
import logging
import shutil
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import hucrf
from hucrf import hosts

log = logging.getLogger(__name__)

_SEAL = "sizes.json"


class Cache:
    """`inputs` holds a checksum for each source, and under `options` the flags for reading them."""

    def __init__(self, folder: Path, inputs: Mapping[str, Any]) -> None:
        self._folder, self._inputs = folder, inputs
        self.used: dict[str, Path] = {}

    def with_input(self, source: str, change: Any) -> Cache:
        """For a source that is not used as it was read."""
        changed = Cache(self._folder, {**self._inputs, source: [self._inputs.get(source), change]})
        changed.used = self.used
        return changed

    def place(self, name: str, sources: Sequence[str], settings: Any) -> Path:
        """Where a stage's files belong, whether or not they exist yet."""
        read = {source: self._inputs.get(source) for source in (*sources, "options")}
        key = json.dumps([hucrf.__version__, read, settings], sort_keys=True)
        self.used[name] = self._folder / f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:12]}"
        return self.used[name]

    def stage(
        self,
        name: str,
        sources: Sequence[str],
        settings: Any,
        make: Callable[[Path], object],
        together: bool = False,
    ) -> Path:
        """The folder that `make` fills. It appears whole or not at all.

        If the hosts make it `together`, all of them do so unless all of them have it.
        """
        folder = self.place(name, sources, settings)
        missing = not _is_whole(folder)
        if not (hosts.anywhere(missing) if together else missing):
            log.info("%s: cached", name)
            return folder
        scratch = folder.with_suffix(".partial")
        for stale in (scratch, folder):
            shutil.rmtree(stale, ignore_errors=True)
        scratch.mkdir(parents=True)
        try:
            make(scratch)
            (scratch / _SEAL).write_text(json.dumps(_sizes(scratch)))
            scratch.replace(folder)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        return folder

    def discard(self, prefix: str) -> None:
        """Remove stages that served only to resume an unfinished run."""
        for folder in self._folder.glob(f"{prefix}*"):
            shutil.rmtree(folder, ignore_errors=True)

    def sweep(self) -> None:
        """Remove other versions of the stages that this run used. The rest may yet fit again."""
        for name, kept in self.used.items():
            for folder in self._folder.glob(f"{name}-{'[0-9a-f]' * 12}*"):
                if folder != kept:
                    shutil.rmtree(folder, ignore_errors=True)


def _sizes(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_size for path in folder.iterdir() if path.name != _SEAL}


def _is_whole(folder: Path) -> bool:
    try:
        return json.loads((folder / _SEAL).read_bytes()).items() <= _sizes(folder).items()
    except (OSError, ValueError, AttributeError):
        return False
