"""Private search servers on loopback, for a benchmark or a test.

`HUCRF_OPENSEARCH`, `HUCRF_SOLR` and `HUCRF_MEILISEARCH` each name an environment that has
conda-forge's `opensearch`, `apache-solr` or `meilisearch` in it.
"""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

_NOBODY, _SECONDS_TO_START = 65534, 300
COLLECTION = "products"  # Solr's, which is there from the start
Request = Callable[..., Any]


class _Launch(NamedTuple):
    command: list[Any]
    environment: dict[str, Any]
    ready: str  # a path that answers once the server works
    root: str = ""


def is_installed(engine: str) -> bool:
    return bool(os.environ.get(f"HUCRF_{engine.upper()}"))


@contextlib.contextmanager
def running(engine: str = "opensearch") -> Iterator[Request]:
    """Gives `request(method, path, body)`, which takes JSON or a list of JSON lines.

    The server's address is `request.url`.
    """
    prefix, port = Path(os.environ[f"HUCRF_{engine.upper()}"]), free_port()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def request(method: str, path: str, body: Any = None) -> Any:
        lines = body if isinstance(body, list) else [body] * (body is not None)
        data = "".join(json.dumps(line) + "\n" for line in lines).encode() or None
        headers = {"Content-Type": "application/json"}
        asked = urllib.request.Request(request.url + path, data, headers, method=method)
        with opener.open(asked, timeout=120) as answer:
            return json.load(answer)

    with tempfile.TemporaryDirectory() as name, Path(name, "log").open("w+") as log:
        folder = Path(name)
        launch = _LAUNCHES[engine](prefix, folder, port)
        request.url = f"http://127.0.0.1:{port}{launch.root}"
        user = _NOBODY if os.geteuid() == 0 else None  # Some refuse to run as root.
        for path in [folder, *folder.rglob("*")] if user else ():
            os.chown(path, user, -1)
        environment = {**os.environ, **{key: str(own) for key, own in launch.environment.items()}}
        options = {"cwd": folder, "stdout": log, "stderr": log, "start_new_session": True}
        server = subprocess.Popen(launch.command, env=environment, user=user, **options)
        try:
            _wait(server, lambda: request("GET", launch.ready), folder / "log")
            yield request
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)
            server.wait()


def _opensearch(prefix: Path, folder: Path, port: int) -> _Launch:
    home = prefix / "libexec/opensearch"
    (home / "plugins").mkdir(exist_ok=True)
    options = shutil.copytree(home / "config", folder / "config") / "jvm.options"
    options.write_text(options.read_text().replace("logs/", f"{folder}/"))
    settings = {
        "discovery.type": "single-node",
        "network.host": "127.0.0.1",
        "http.port": port,
        "transport.port": free_port(),
        "cluster.routing.allocation.disk.threshold_enabled": "false",
        "path.data": folder / "data",
        "path.logs": folder / "logs",
    }
    places = {"JAVA_HOME": prefix / "lib/jvm", "PATH_CONF": options.parent, "TMPDIR": folder}
    return _Launch(
        [home / "bin/opensearch", *(f"-E{key}={value}" for key, value in settings.items())],
        {f"OPENSEARCH_{key}": path for key, path in places.items()},
        "/_cluster/health?wait_for_status=yellow",
    )


def _solr(prefix: Path, folder: Path, port: int) -> _Launch:
    home, core = prefix / "libexec/apache-solr", folder / "cores" / COLLECTION
    shutil.copytree(home / "server/solr/configsets/_default/conf", core / "conf")
    (core / "core.properties").touch()
    settings = {"JAVA_HOME": prefix / "lib/jvm", "HOST_BIND": "127.0.0.1", "HEAP": "1g"}
    settings |= {"HOME": core.parent, "LOGS_DIR": folder, "PID_DIR": folder}
    settings |= {"SECURITY_MANAGER_ENABLED": "false", "OPTS": f"-Djava.io.tmpdir={folder}"}
    return _Launch(
        [home / "bin/solr", "start", "--foreground", "--user-managed", "--port", str(port)],
        {"STOP_PORT": free_port(), **{f"SOLR_{key}": own for key, own in settings.items()}},
        f"/{COLLECTION}/admin/ping",
        "/solr",
    )


def _meilisearch(prefix: Path, folder: Path, port: int) -> _Launch:
    command = [prefix / "bin/meilisearch", "--no-analytics", "--http-addr", f"127.0.0.1:{port}"]
    return _Launch(command, {"TMPDIR": folder}, "/health")


_LAUNCHES = {"opensearch": _opensearch, "solr": _solr, "meilisearch": _meilisearch}


def found_by(request: Request, engine: str, body: dict[str, Any], top: int) -> dict[str, float]:
    """The ids of the first products in `COLLECTION` with their scores. Meilisearch gives none."""
    if engine == "solr":
        answer = request(
            "POST", f"/{COLLECTION}/select", body | {"limit": top, "fields": "id,score"}
        )
        return {hit["id"]: hit["score"] for hit in answer["response"]["docs"]}
    if engine == "meilisearch":
        answer = request("POST", f"/indexes/{COLLECTION}/search", body | {"limit": top})
        return {hit["id"]: 0.0 for hit in answer["hits"]}
    answer = request("POST", f"/{COLLECTION}/_search", body | {"size": top})
    return {hit["_id"]: hit["_score"] for hit in answer["hits"]["hits"]}


def index(
    request: Request, name: str, mappings: Mapping[str, Any], records: Iterable[tuple[str, Any]]
) -> None:
    """Make an OpenSearch index of records, each given with its id."""
    request("PUT", f"/{name}", {"mappings": {"properties": mappings}})
    lines = [line for key, record in records for line in ({"index": {"_id": key}}, record)]
    if request("POST", f"/{name}/_bulk?refresh=true", lines)["errors"]:
        raise RuntimeError(f"OpenSearch refused records of {name}")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _wait(server: subprocess.Popen, ask: Callable[[], Any], log: Path) -> None:
    deadline = time.monotonic() + _SECONDS_TO_START
    while server.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(urllib.error.URLError, ConnectionError):
            return ask()
        time.sleep(0.5)
    raise RuntimeError(f"The server did not start:\n{log.read_text()[-3000:]}")
