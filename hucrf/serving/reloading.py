"""The model and the overrides that are being served, and the switch to newer ones."""

from __future__ import annotations

import contextlib
import gc
import hashlib
import itertools
import json
import logging
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from hucrf.errors import InputError
from hucrf.models.model_files import MANIFEST
from hucrf.query import overrides
from hucrf.query.overrides import Overrides
from hucrf.serving.metrics import Metrics
from hucrf.serving.settings import Settings
from hucrf.tagger import Tagger

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5
_MODEL, _OVERRIDES = "model", "overrides"
RETRY_SECONDS = 30.0  # a load may fail for a passing reason, such as a lack of memory
# Between them these reach the speller, the value index, ranges and negation.
_WARM_UP = ("", "the blak stel drill", "not red or green under $50", "Amélie 2001, 12 in.")


class Loaded(NamedTuple):
    """A tagger with the checksum of its model, and that of its overrides if it has any."""

    tagger: Tagger
    checksum: str
    overrides: str = ""

    def following(self, rules: Overrides | None) -> Loaded:
        digest = hashlib.sha256(rules.text.encode(errors="replace")).hexdigest() if rules else ""
        return Loaded(self.tagger._overruled(rules), self.checksum, digest)


def load(settings: Settings) -> Loaded:
    """With its overrides. At the start there are no last good ones, so a fault is an error."""
    rules = _read_overrides(settings)
    return _load_model(settings).following(rules)


def _read_overrides(settings: Settings) -> Overrides | None:
    if settings.overrides:
        return Overrides.read(settings.overrides)
    return Overrides.in_folder(settings.model)


def _load_model(settings: Settings) -> Loaded:
    """Open the model and try it, so that no request waits for its tables or its compilation."""
    while True:
        manifest = _manifest(settings.model)
        try:
            tagger = Tagger._load_alone(settings.model)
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
        current: The newest model and the newest overrides that could be loaded.
        stale: Whether the files now hold something else, which cannot be served.
        fault: Why that is.
    """

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings, self._metrics = settings, metrics
        self._seen, self._tried = _signatures(settings), time.monotonic()
        self._faults = dict.fromkeys(self._seen, "")
        self.current = load(settings)
        self._mark()

    def check(self) -> None:
        """Switch to the model or the overrides on disk, if they are new and they work."""
        signatures = _signatures(self._settings)
        is_due = time.monotonic() - self._tried > RETRY_SECONDS
        for part, switch in ((_MODEL, self._switch_model), (_OVERRIDES, self._switch_overrides)):
            changed = signatures[part] != self._seen[part]
            if not (changed or (self._faults[part] and is_due)):
                continue
            self._seen[part], self._tried = signatures[part], time.monotonic()
            try:
                switch()
                self._faults[part] = ""
            except Exception as error:  # Whatever is wrong with the new, the old still works.
                if changed:
                    self._refuse(part, error)
            self._mark()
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

    def _switch_model(self) -> None:
        loaded = _load_model(self._settings)
        if loaded.checksum != self.current.checksum:
            try:  # New overrides may come with a new model, and fit only that.
                self.current = loaded.following(_read_overrides(self._settings))
                self._faults[_OVERRIDES] = ""
            except InputError:
                self.current = loaded.following(self.current.tagger._overrides)
            self._metrics.reloads.inc()
            log.info("switched to model %.12s", loaded.checksum)
        elif self._faults[_MODEL]:
            log.info("the files of model %.12s can be read again", loaded.checksum)

    def _switch_overrides(self) -> None:
        rules = _read_overrides(self._settings)
        self.current = self.current.following(rules)
        log.info("following %d override(s)", len(rules.rules) if rules else 0)

    def _refuse(self, part: str, error: Exception) -> None:
        self._faults[part] = cause = str(error) if isinstance(error, InputError) else repr(error)
        if part == _MODEL:
            message = "still serving model %.12s, since the new one failed: %s"
            log.warning(message, self.current.checksum, cause)
        else:
            log.warning("keeping the last good overrides: %s", cause)
        self._metrics.reload_failures.inc()

    def _mark(self) -> None:
        self.fault = "; ".join(filter(None, self._faults.values()))
        self._metrics.stale.set(bool(self.fault))
        self.stale = bool(self.fault)


def _manifest(folder: Path) -> bytes:
    try:
        return (folder / MANIFEST).read_bytes()
    except OSError:
        return b""  # `Tagger.load` names the cause.


def _signatures(settings: Settings) -> dict[str, set[tuple[str, int, int, int]]]:
    """The arrays count too, since a copy may bring them after the manifest."""
    folder = settings.model
    watched = {
        _MODEL: itertools.chain([folder / MANIFEST], folder.glob("*.safetensors")),
        _OVERRIDES: [settings.overrides or folder / overrides.NAME],
    }
    found: dict[str, set[tuple[str, int, int, int]]] = {part: set() for part in watched}
    for part, paths in watched.items():
        with contextlib.suppress(OSError):
            for path in paths:
                status = path.stat()
                found[part].add((path.name, status.st_ino, status.st_size, status.st_ctime_ns))
    return found
