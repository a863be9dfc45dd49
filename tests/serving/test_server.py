import asyncio
import concurrent.futures
import contextlib
import errno
import os
import re
import signal
import socket
import subprocess
import sys

import psutil
import pytest

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.serving import event_loop, server
from hucrf.serving.settings import Settings, read_token
from tests.serving import servers
from tests.serving.servers import answer, checksum, connect, metric, wait_until


@pytest.fixture
def addresses(monkeypatch):
    """Where the command tried to listen. It binds nothing."""
    tried = []

    def refuse(address, **options):
        tried.append(address)
        raise OSError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(socket, "create_server", refuse)
    return tried


@pytest.mark.parametrize(
    ("host", "token", "warns"),
    [
        (None, None, False),
        ("::1", None, False),
        ("0.0.0.0", None, True),
        ("::", None, True),
        ("0.0.0.0", "s3cret", False),
    ],
)
def test_an_open_address_with_no_token_warns(
    run, films, addresses, monkeypatch, host, token, warns
):
    if token:
        monkeypatch.setenv("HUCRF_TOKEN", token)
    outcome = run("serve", "--model", films, *(["--host", host] if host else []))
    assert addresses == [(host or "127.0.0.1", 8000)]
    assert ("warning: " in outcome.err and "HUCRF_TOKEN" in outcome.err) == warns


def test_the_token_comes_from_a_file_or_else_the_environment(write, monkeypatch):
    assert read_token(None) is None
    monkeypatch.setenv("HUCRF_TOKEN", "from-environment")
    assert read_token(None) == "from-environment"
    assert read_token(write("from-file\r\n")) == "from-file"
    assert "s3cret" not in repr(Settings(EXAMPLE, "s3cret"))


@pytest.mark.parametrize("token", ["", " \n", "two words", "né"])
def test_a_bad_token_never_starts_an_open_server(run, films, write, addresses, monkeypatch, token):
    from_file = run("serve", "--model", films, "--token-file", write(token, "token"))
    monkeypatch.setenv("HUCRF_TOKEN", token)
    from_environment = run("serve", "--model", films)
    assert (from_file.status, from_environment.status, addresses) == (1, 1, [])
    assert "token: a token is one word" in from_file.err
    assert "HUCRF_TOKEN: a token is one word" in from_environment.err


def test_mistakes_end_with_one_message(run, films, tmp_path):
    with server.listen("127.0.0.1", 0, guarded=False) as taken:
        for flags, status, cause in [
            ([films, "--port", taken.getsockname()[1]], 1, "in use; choose another"),
            ([films, "--port", 70000], 2, "0 to 65535"),
            ([films, "--workers", 0], 2, "workers"),
            ([films, "--port", 0, "--token-file", tmp_path / "none"], 1, "No such file"),
            ([films, "--port", 0, "--field", "brand=b"], 1, "no field 'brand'"),
            ([tmp_path, "--port", 0], 1, "no model here"),
            ([tmp_path, "--port", 0, "--workers", 2], 1, "no model here"),
        ]:
            outcome = run("serve", "--model", *flags)
            assert (outcome.status, outcome.err.count("\n")) == (status, 1)
            assert cause in outcome.err


def test_without_the_extra_the_error_names_it(run, films, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    outcome = run("serve", "--model", films)
    assert outcome.status == 1
    assert "pip install '.[serve]'" in outcome.err


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_finishes_the_requests_in_flight(films, tmp_path, workers):
    log, health = tmp_path / "log", b"GET /health HTTP/1.1\r\n\r\n"
    with (
        servers.as_command(films, log, "--workers", workers) as client,
        connect(client, health) as head,
        connect(client, health) as body,
        connect(client, health) as idle,
    ):
        assert [answer(connection)[0] for connection in (head, body, idle)] == [200] * 3
        head.sendall(b"GET /tag?q=jaws HTT")
        body.sendall(b'POST /tag HTTP/1.1\r\ncontent-length: 21\r\n\r\n{"queries": ')
        client.process.send_signal(signal.SIGTERM)
        assert idle.recv(1) == b""
        head.sendall(b"P/1.1\r\n\r\n")
        body.sendall(b'["jaws"]}')
        assert answer(head)[1]["text"] == answer(body)[1]["results"][0]["text"] == "jaws"
        assert client.process.wait(servers.PATIENCE) == 0
    assert not re.search("Traceback|jaws", log.read_text())


@pytest.mark.slow
def test_metrics_add_up_over_workers_and_outlive_them(folder, older, tmp_path, write):
    log, flags = tmp_path / "log", ["--workers", 2, "--token-file", write("s3cret")]

    def ready(count):
        wait_until(lambda: log.read_text().count(": ready") == count)
        return map(int, re.findall(r"(\d+): ready", log.read_text()))

    with servers.as_command(folder, log, *flags) as client:
        client.headers.update({"authorization": "Bearer s3cret", "connection": "close"})
        first, second = map(psutil.Process, ready(2))
        # With one worker paused, the other must take every request.
        for paused, total in ((first, 5), (second, 10)):
            paused.suspend()
            try:
                assert [client.get("/tag?q=jaws").status_code for _ in range(5)] == [200] * 5
                assert metric(client, "hucrf_requests_total", route="/tag") == total
            finally:
                paused.resume()
        assert client.get("/tag?q=jaws", headers={"authorization": "Bearer no"}).status_code == 401
        hucrf.Tagger.load(older).save(folder)
        wait_until(lambda: metric(client, "hucrf_model_reloads_total") == 2)
        # A worker that dies while the model is broken must not take the other with it.
        (folder / "model.json").write_text("{")
        first.kill()
        wait_until(lambda: "cannot start" in log.read_text())
        assert client.get("/tag?q=jaws").status_code == 200
        hucrf.Tagger.load(older).save(folder)
        ready(3)
        assert metric(client, "hucrf_queries_total") == 11


@pytest.mark.slow
def test_train_and_refresh_replace_the_model_with_no_failed_request(run, tmp_path, write):
    folder, catalog = tmp_path / "run", EXAMPLE / "catalog.csv"
    train = ["train", "--workdir", folder, "--labelled", EXAMPLE / "labelled.txt"]
    assert run(*train).status == 0
    newer = write(catalog.read_text().replace("Alfred Hitchcock", "Amélie Roux"), "newer.csv")
    with (
        servers.as_command(folder, tmp_path / "log") as client,
        concurrent.futures.ThreadPoolExecutor() as pool,
    ):
        for command, name in (
            ([*train, "--catalog", catalog, "--overwrite"], "Alfred Hitchcock"),
            (["refresh", "--model", folder, "--catalog", newer], "Amélie Roux"),
        ):

            def values(name=name):
                record = client.get("/parse", params={"q": name}).raise_for_status().json()
                return [f["values"] for f in record["filters"] + record["boosts"]]

            assert [name] not in values()
            writing = pool.submit(run, *command)
            while not writing.done():
                values()
                concurrent.futures.wait([writing], 0.02)
            assert writing.result().status == 0
            wait_until(lambda: client.get("/health").json()["checksum"] == checksum(folder))
            assert [name] in values()
        assert metric(client, "hucrf_model_reload_failures_total") == 0


@pytest.mark.slow
def test_workers_end_with_a_killed_parent(films, tmp_path):
    with servers.as_command(films, tmp_path / "log", "--workers", 2) as client:
        wait_until(lambda: (tmp_path / "log").read_text().count("ready") == 2)
        workers = psutil.Process(client.process.pid).children()
        client.process.kill()

        def is_gone(worker):
            with contextlib.suppress(psutil.NoSuchProcess):
                return worker.status() == psutil.STATUS_ZOMBIE
            return True

        wait_until(lambda: all(map(is_gone, workers)))
        with pytest.raises(ConnectionRefusedError):
            connect(client)


@pytest.mark.slow
def test_any_live_worker_that_is_stale_shows_in_the_gauge(tmp_path):
    script = (
        "import sys; from hucrf.serving.metrics import Metrics; metrics = Metrics(sys.argv[1]);"
        "metrics.stale.set(int(sys.argv[2])); text = metrics.exposition().decode();"
        "print(text.split('stale ')[-1].split()[0], flush=True); sys.stdin.read()"
    )

    def worker(stale):
        command = [sys.executable, "-c", script, str(tmp_path), str(stale)]
        variables = os.environ | {"PROMETHEUS_MULTIPROC_DIR": str(tmp_path)}
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=variables
        )

    with worker(1) as stale:
        assert float(stale.stdout.readline()) == 1
        assert float(worker(0).communicate()[0]) == 1
    assert float(worker(0).communicate()[0]) == 0


def test_a_connection_that_is_still_queued_at_the_end_is_answered():
    class Greeting(asyncio.Protocol):
        def connection_made(self, transport):
            transport.write(b"hello")
            transport.close()

    async def stop_with_a_queue(listener):
        address, loop = listener.getsockname(), asyncio.get_running_loop()
        listening = await loop.create_server(Greeting, sock=listener)
        clients = [socket.create_connection(address, servers.PATIENCE) for _ in range(3)]
        listening.close()
        await listening.wait_closed()
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(address)
        return clients

    with asyncio.Runner(loop_factory=event_loop.Loop) as runner:
        for client in runner.run(stop_with_a_queue(socket.create_server(("127.0.0.1", 0)))):
            with client:
                assert client.recv(5) == b"hello"
