"""Orbax checkpoints of a run in progress."""

from __future__ import annotations

import functools
import importlib
import threading
import time
from pathlib import Path
from typing import Any

import jax
import numpy as np

from hucrf.errors import InputError


class Checkpoints:
    """Keeps the latest state. Orbax is slow to import, so a thread does that meanwhile."""

    def __init__(self, folder: Path, seconds: float) -> None:
        self._folder, self._seconds, self._last = folder.absolute(), seconds, time.monotonic()
        self._import = threading.Thread(target=importlib.import_module, args=("orbax.checkpoint",))

    def due(self) -> bool:
        if self._import.ident is None:
            self._import.start()
        return time.monotonic() - self._last >= self._seconds

    def save(self, step: int, arrays: Any, progress: dict[str, Any]) -> None:
        import orbax.checkpoint as ocp

        leaves = [np.asarray(leaf) for leaf in jax.tree.leaves(arrays)]
        items = ocp.args.Composite(
            arrays=ocp.args.StandardSave(leaves), progress=ocp.args.JsonSave(progress)
        )
        try:
            self._manager.save(step, args=items)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot write a checkpoint in {self._folder}: {error}") from None
        self._last = time.monotonic()

    def restore(self, like: Any) -> tuple[Any, dict[str, Any]] | None:
        if not self._folder.is_dir() or (step := self._manager.latest_step()) is None:
            return None
        import orbax.checkpoint as ocp

        leaves, structure = jax.tree.flatten(like)
        items = ocp.args.Composite(
            arrays=ocp.args.StandardRestore(leaves), progress=ocp.args.JsonRestore()
        )
        try:
            found = self._manager.restore(step, args=items)
        except Exception as error:  # Orbax and its storage layer raise many kinds.
            raise InputError(
                f"{self._folder}: cannot resume ({type(error).__name__}); pass --overwrite to "
                "start again"
            ) from None
        return jax.tree.unflatten(structure, found["arrays"]), found["progress"]

    @functools.cached_property
    def _manager(self) -> Any:
        import orbax.checkpoint as ocp

        options = ocp.CheckpointManagerOptions(
            max_to_keep=1, enable_async_checkpointing=False, cleanup_tmp_directories=True
        )
        return ocp.CheckpointManager(self._folder, options=options)
