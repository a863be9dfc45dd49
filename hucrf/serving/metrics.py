"""Prometheus metrics. No label holds a client's text, so the number of series is bounded."""

from __future__ import annotations

import contextlib
import functools
import os
from pathlib import Path

import prometheus_client as prometheus
from prometheus_client import multiprocess

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
_BUCKETS = (0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10)


class Metrics:
    """One worker's counts. Workers that share a folder each report the sum of them all.

    prometheus-client writes to that folder only if `FOLDER_VARIABLE` named it on import.
    """

    def __init__(self, folder: str | None = None) -> None:
        self._folder, self._registry = folder, prometheus.CollectorRegistry()
        own = None if folder else self._registry
        if folder:
            multiprocess.MultiProcessCollector(self._registry, folder)
        requests = prometheus.Counter(
            "hucrf_requests", "Requests answered.", ["route", "status"], registry=own
        )
        durations = prometheus.Histogram(
            "hucrf_request_duration_seconds",
            "The time from a request's headers to its answer.",
            ["route"],
            buckets=_BUCKETS,
            registry=own,
        )
        self.queries = prometheus.Counter(
            "hucrf_queries", "Queries tagged or parsed, those in batches included.", registry=own
        )
        self.reloads = prometheus.Counter(
            "hucrf_model_reloads", "Times that a worker switched to a new model.", registry=own
        )
        self.reload_failures = prometheus.Counter(
            "hucrf_model_reload_failures", "Times that a worker refused a new model.", registry=own
        )
        self.stale = prometheus.Gauge(
            "hucrf_model_stale",
            "1 while any worker cannot serve the model on disk, and answers with an older one.",
            multiprocess_mode="livemax",
            registry=own,
        )
        # Finding a series by its labels costs more than counting in it.
        self._requests = functools.cache(requests.labels)
        self._durations = functools.cache(durations.labels)

    def observe(self, route: str, status: int, seconds: float) -> None:
        self._requests(route, status).inc()
        self._durations(route).observe(seconds)

    def exposition(self) -> bytes:
        # A dead worker's gauge would stay at its last value for ever.
        for path in Path(self._folder).glob("gauge_live*.db") if self._folder else ():
            if not _is_alive(pid := int(path.stem.rpartition("_")[2])):
                with contextlib.suppress(FileNotFoundError):  # Another worker was first.
                    multiprocess.mark_process_dead(pid, self._folder)
        return prometheus.generate_latest(self._registry)


def _is_alive(pid: int) -> bool:
    try:
        if os.name == "posix":  # On Windows, any signal ends a process.
            os.kill(pid, 0)
    except OSError:
        return False
    return True
