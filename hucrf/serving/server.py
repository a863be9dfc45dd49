"""The listening socket, and the Uvicorn processes that answer on it."""

from __future__ import annotations

import contextlib
import functools
import gc
import ipaddress
import logging
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator

import uvicorn
from starlette.types import ASGIApp
from uvicorn.supervisors import Multiprocess

from hucrf.errors import InputError
from hucrf.serving import event_loop, metrics, reloading
from hucrf.serving.app import App
from hucrf.serving.protocol import LimitedProtocol
from hucrf.serving.settings import TOKEN_VARIABLE, Settings

log = logging.getLogger(__name__)

_SHUTDOWN_SECONDS = 25  # Kubernetes kills a process 30 seconds after SIGTERM
_RESTART_SECONDS = 5
_SWITCH_SECONDS = 0.0005


class _Workers(Multiprocess):
    def terminate_all(self) -> None:
        """While this process held the socket, clients would queue on it with nobody to answer."""
        for listener in self.sockets:
            listener.close()
        super().terminate_all()


def serve(settings: Settings, host: str, port: int, workers: int) -> None:
    """Answer requests until a signal says to stop."""
    with listen(host, port, guarded=settings.token is not None) as listener:
        if workers == 1:
            app = App(settings)
            _shorten_pauses()
            _announce(app.reloader.current.checksum, listener)
            run(lambda: app, listener)
        else:
            # A bad model is reported once, and the workers find its kernels compiled.
            _announce(reloading.load(settings).checksum, listener)
            with _metrics_folder() as folder:
                run(functools.partial(_worker_app, settings, folder), listener, workers)


def listen(host: str, port: int, guarded: bool) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        # Where a name has both kinds of address, more clients can reach the IPv4 one.
        family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if not guarded and not ipaddress.ip_address(address[0]).is_loopback:
            log.warning(
                "%s is not a loopback address and no token is set, so anyone who can reach it can "
                "query the model; set %s or pass --token-file",
                *(host, TOKEN_VARIABLE),
            )
        return socket.create_server(address[:2], family=family, backlog=event_loop.BACKLOG)  # type: ignore[arg-type]
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"cannot listen on {host!r}, port {port}: {cause}; choose another --host or --port"
        ) from None


def run(factory: Callable[[], ASGIApp], listener: socket.socket, workers: int = 1) -> None:
    """Run an application. With several workers, each calls the factory in a new process."""
    config = configure(factory, workers)
    if workers > 1:
        _Workers(config, [listener]).run()
        return
    server = uvicorn.Server(config)
    # Uvicorn raises the signal again when it has finished, which would make a clean stop a failure.
    before = signal.signal(signal.SIGTERM, lambda *_: setattr(server, "should_exit", True))
    try:
        server.run([listener])
    finally:
        signal.signal(signal.SIGTERM, before)


def configure(factory: Callable[[], ASGIApp], workers: int = 1) -> uvicorn.Config:
    return uvicorn.Config(
        factory,
        factory=True,
        workers=workers,
        loop=f"{event_loop.__name__}:Loop",
        http=LimitedProtocol,
        ws="none",
        lifespan="on",
        backlog=event_loop.BACKLOG,
        log_config=None,
        log_level="error",
        access_log=False,  # It would hold the queries.
        proxy_headers=False,
        server_header=False,
        # Longer than the idle timeout of most proxies, which must be the side that closes.
        timeout_keep_alive=75,
        # Busy connections are told to close with their next answer, and so lose no request.
        timeout_lame_duck=1,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
        timeout_worker_healthcheck=20,
    )


def _shorten_pauses() -> None:
    """Call this once the libraries are loaded, in a process that does nothing but serve."""
    # A collection would otherwise walk all of Numba's objects while requests wait.
    gc.freeze()
    # The loop waits this long for the interpreter's lock, again and again, while a thread works.
    sys.setswitchinterval(_SWITCH_SECONDS)


def _announce(checksum: str, listener: socket.socket) -> None:
    host, port = listener.getsockname()[:2]
    log.info(
        "serving model %.12s on http://%s:%d", checksum, f"[{host}]" if ":" in host else host, port
    )


@contextlib.contextmanager
def _metrics_folder() -> Iterator[str]:
    """Workers inherit the environment, which is the only way to tell prometheus-client."""
    before = os.environ.get(metrics.FOLDER_VARIABLE)
    with tempfile.TemporaryDirectory(prefix="hucrf-metrics-") as folder:
        os.environ[metrics.FOLDER_VARIABLE] = folder
        try:
            yield folder
        finally:
            del os.environ[metrics.FOLDER_VARIABLE]
            if before is not None:
                os.environ[metrics.FOLDER_VARIABLE] = before


def _stop_with_parent() -> None:
    """A parent that is killed cannot stop its workers, and they would keep the port."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)


def _worker_app(settings: Settings, metrics_folder: str) -> App:
    logging.basicConfig(format="worker %(process)d: %(message)s")
    logging.getLogger("hucrf").setLevel(logging.INFO)
    threading.Thread(target=_stop_with_parent, name="orphan guard", daemon=True).start()
    try:
        app = App(settings, metrics_folder)
    except InputError as error:
        # Uvicorn starts another in its place. Meanwhile the other workers serve the older model.
        log.warning("cannot start: %s", error)
        time.sleep(_RESTART_SECONDS)
        sys.exit(1)
    _shorten_pauses()
    log.info("ready")
    return app
