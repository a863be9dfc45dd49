"""Servers on loopback, in a thread or as the real command."""

import contextlib
import json
import re
import socket
import subprocess
import sys
import threading
import time

import httpx
import uvicorn
from prometheus_client.parser import text_string_to_metric_families

from hucrf.serving import server
from hucrf.serving.app import App
from hucrf.serving.settings import Settings

PATIENCE = 180  # seconds; only a test that is failing waits so long
QUERY = "hitchcock thriller before 1960 not horror"


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return result


def client_of(port):
    return httpx.Client(
        base_url=f"http://127.0.0.1:{port}", timeout=PATIENCE, trust_env=False, verify=False
    )


@contextlib.contextmanager
def in_thread(model, **settings):
    """A client, with the application as its `app` and Uvicorn's connections as `connections`."""
    app = App(Settings(model, **settings))
    config = server.configure(lambda: app)
    config.timeout_lame_duck = 0
    running = uvicorn.Server(config)
    with server.listen("127.0.0.1", 0, guarded=False) as listener:
        thread = threading.Thread(target=running.run, args=([listener],))
        with client_of(listener.getsockname()[1]) as client:
            client.app, client.connections = app, running.server_state.connections
            thread.start()
            try:
                yield client
            finally:
                running.should_exit = True
                thread.join()


@contextlib.contextmanager
def as_command(model, log, *flags):
    """A client, with the command's `process`."""
    command = [sys.executable, "-m", "hucrf", "serve", "--model", model, "--port", 0, *flags]
    with log.open("w") as stream, subprocess.Popen(map(str, command), stderr=stream) as process:

        def address():
            assert process.poll() is None, log.read_text()
            return re.search(r"on http://127\.0\.0\.1:(\d+)\n", log.read_text())

        try:
            with client_of(wait_until(address)[1]) as client:
                client.process = process
                yield client
        finally:
            process.terminate()


def connect(client, first_bytes=b""):
    connection = socket.create_connection(("127.0.0.1", client.base_url.port), PATIENCE)
    connection.sendall(first_bytes)
    return connection


def answer(connection):
    """The status and the JSON of the next answer on a bare connection."""
    with connection.makefile("rb", buffering=0) as stream:
        head = b"".join(iter(lambda: stream.readline() or b"\r\n", b"\r\n"))
        length, body = int(re.search(rb"content-length: (\d+)", head)[1]), b""
        while len(body) < length and (more := stream.read(length - len(body))):
            body += more
    return int(head.split()[1]), json.loads(body)


def metric(client, name, **labels):
    """The sum of the samples that have these labels."""
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = [s for family in families for s in family.samples if s.name == name]
    return sum(s.value for s in samples if labels.items() <= s.labels.items())


def checksum(folder):
    return json.loads((folder / "model.json").read_text())["checksum"]
