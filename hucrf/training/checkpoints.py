"""Orbax checkpoints of a run in progress."""

from __future__ import annotations

import contextlib
import functools
import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np

from hucrf import hosts
from hucrf.errors import InputError

log = logging.getLogger(__name__)

Restored = tuple[Any, dict[str, Any]]


class Checkpoints:
    """The latest state, on the first host. Orbax is slow to import, so a short run never does."""

    def __init__(self, folder: Path, seconds: float) -> None:
        self._folder, self._seconds, self._last = folder.absolute(), seconds, time.monotonic()

    def inside(self, name: str) -> Checkpoints:
        """Those of another model that the same run trains."""
        return Checkpoints(self._folder / name, self._seconds)

    @contextlib.contextmanager
    def keeping(self, save: Callable[[], None]) -> Iterator[Callable[[], None]]:
        """Gives a function to call between steps. It saves when that is due, and before SIGTERM
        takes effect. A run that has saved before also saves at its end.
        """
        asked, is_main = threading.Event(), threading.current_thread() is threading.main_thread()
        usual = signal.getsignal(signal.SIGTERM) or signal.SIG_DFL

        def listen(handler: Any) -> None:
            if is_main:
                signal.signal(signal.SIGTERM, handler)

        def between_steps() -> None:
            stopping = hosts.anywhere(asked.is_set())
            if stopping or time.monotonic() - self._last >= self._seconds:
                save()
            if stopping:
                hosts.anywhere(True)  # the others wait until the first has saved
                log.warning("asked to stop; the run is saved, and the same command resumes it")
                asked.clear()
                listen(usual)
                signal.raise_signal(signal.SIGTERM)
                listen(lambda *_: asked.set())

        listen(lambda *_: asked.set())
        try:
            yield between_steps
            if hosts.anywhere(asked.is_set()):
                asked.set()
                between_steps()
            if self._folder.is_dir():
                save()
        finally:
            listen(usual)

    def save(self, step: int, arrays: Any, progress: dict[str, Any]) -> None:
        if not hosts.is_first():
            return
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

    def exist(self) -> bool:
        return self._folder.is_dir() and self._manager.latest_step() is not None

    def restore(self, arrays: Any, progress: dict[str, Any]) -> Restored | None:
        """What was saved, given values of the same shapes and kinds."""
        found = self._read(arrays) if hosts.is_first() else None
        if not hosts.anywhere(found is not None):
            return None
        if hosts.are_several():
            arrays, progress = hosts.from_first(found or (arrays, progress))
            return arrays, {name: value.item() for name, value in progress.items()}
        return found

    def _read(self, like: Any) -> Restored | None:
        if not self.exist():
            return None
        import orbax.checkpoint as ocp

        leaves, structure = jax.tree.flatten(like)
        items = ocp.args.Composite(
            arrays=ocp.args.StandardRestore(list(map(np.asarray, leaves))),
            progress=ocp.args.JsonRestore(),
        )
        try:
            found = self._manager.restore(self._manager.latest_step(), args=items)
        except Exception as error:  # Orbax and its storage layer raise many kinds.
            raise InputError(
                f"{self._folder}: cannot resume ({type(error).__name__}); pass --overwrite to "
                "start again"
            ) from None
        return jax.tree.unflatten(structure, found["arrays"]), found["progress"]

    @functools.cached_property
    def _manager(self) -> Any:
        import orbax.checkpoint as ocp

        self._folder.mkdir(parents=True, exist_ok=True)
        alone = ocp.options.MultiprocessingOptions(
            active_processes={0}, barrier_sync_key_prefix="a"
        )
        options = ocp.CheckpointManagerOptions(
            max_to_keep=1,
            enable_async_checkpointing=False,
            cleanup_tmp_directories=True,
            create=False,
            multiprocessing_options=alone,
        )
        return ocp.CheckpointManager(self._folder, options=options)
