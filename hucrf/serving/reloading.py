"""The model that is being served, and the switch to a newer one."""

from __future__ import annotations

import contextlib
import gc
import json
import logging
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hucrf.errors import InputError
from hucrf.models.model_files import MANIFEST
from hucrf.serving.metrics import Metrics
from hucrf.serving.settings import Settings
from hucrf.tagger import Tagger

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5
RETRY_SECONDS = 30.0  # a load may fail for a passing reason, such as a lack of memory
# Between them these reach the speller, the value index, ranges and negation.
_WARM_UP = ("", "the blak stel drill", "not red or green under $50", "Amélie 2001, 12 in.")


class Loaded(NamedTuple):
    tagger: Tagger
    checksum: str


def load(settings: Settings) -> Loaded:
    """Open the model and try it, so that no request waits for its tables or its compilation."""
    while True:
        manifest = _manifest(settings.model)
        try:
            tagger = Tagger.load(settings.model)
        except InputError:
            if manifest == _manifest(settings.model):
                raise
            continue
        # If a writer came in between, the checksum could be another model's.
        if manifest == _manifest(settings.model):
            break
    # One query and several take different paths.
    for texts in (*([text] for text in _WARM_UP), _WARM_UP):
        tagger.to_opensearch(tagger.parse(texts)[0], settings.fields)
    if tagger._model.filters and tagger._model.filters.products:
        tagger.search(_WARM_UP)  # This opens the index, which then outlives its files.
    return Loaded(tagger, json.loads(manifest)["checksum"])


class Reloader:
    """Follows a work directory. A request reads `current` once, so one model answers all of it.

    Attributes:
        current: The newest model that could be loaded.
        stale: Whether the directory now holds something else, which cannot be served.
    """

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings, self._metrics = settings, metrics
        self._seen, self._tried = _signature(settings.model), time.monotonic()
        self.current = load(settings)
        self._mark(stale=False)

    def check(self) -> None:
        """Switch to the model on disk, if it is new and it works."""
        signature = _signature(self._settings.model)
        changed = signature != self._seen
        if not changed and not (self.stale and time.monotonic() - self._tried > RETRY_SECONDS):
            return
        self._seen, self._tried = signature, time.monotonic()
        try:
            self._switch(load(self._settings))
        except Exception as error:  # Whatever is wrong with the new model, the old one still works.
            if changed:
                self._refuse(error)
        # Collections are rare in this process, and a cycle could keep a whole model alive.
        gc.collect()

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Check in a thread, so that requests are answered while a model loads."""
        stopped = threading.Event()

        def watch() -> None:
            while not stopped.wait(POLL_SECONDS):
                self.check()

        thread = threading.Thread(target=watch, name="reloader", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stopped.set()
            thread.join()

    def _switch(self, loaded: Loaded) -> None:
        if loaded.checksum != self.current.checksum:
            self.current = loaded
            self._metrics.reloads.inc()
            log.info("switched to model %.12s", loaded.checksum)
        elif self.stale:
            log.info("the files of model %.12s can be read again", loaded.checksum)
        self._mark(stale=False)

    def _refuse(self, error: Exception) -> None:
        cause = str(error) if isinstance(error, InputError) else repr(error)
        log.warning(
            "still serving model %.12s, since the new one failed: %s", self.current.checksum, cause
        )
        self._metrics.reload_failures.inc()
        self._mark(stale=True)

    def _mark(self, stale: bool) -> None:
        self._metrics.stale.set(stale)
        self.stale = stale


def _manifest(folder: Path) -> bytes:
    try:
        return (folder / MANIFEST).read_bytes()
    except OSError:
        return b""  # `Tagger.load` names the cause.


def _signature(folder: Path) -> set[tuple[str, int, int, int]]:
    """The arrays count too, since a copy may bring them after the manifest."""
    found = set()
    with contextlib.suppress(OSError):
        for path in (folder / MANIFEST, *folder.glob("*.safetensors")):
            status = path.stat()
            found.add((path.name, status.st_ino, status.st_size, status.st_ctime_ns))
    return found
