"""A private OpenSearch on loopback, for a benchmark or a test.

`HUCRF_OPENSEARCH` names an environment with conda-forge's `opensearch` in it.
"""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

VARIABLE, _NOBODY, _SECONDS_TO_START = "HUCRF_OPENSEARCH", 65534, 300
Request = Callable[..., Any]


@contextlib.contextmanager
def running() -> Iterator[Request]:
    """Gives `request(method, path, body)`, which takes JSON or a list of JSON lines.

    The server's address is `request.url`.
    """
    prefix, port = Path(os.environ[VARIABLE]), _free_port()
    home = prefix / "libexec/opensearch"
    (home / "plugins").mkdir(exist_ok=True)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def request(method: str, path: str, body: Any = None) -> Any:
        lines = body if isinstance(body, list) else [body] * (body is not None)
        data = "".join(json.dumps(line) + "\n" for line in lines).encode() or None
        headers = {"Content-Type": "application/json"}
        asked = urllib.request.Request(request.url + path, data, headers, method=method)
        with opener.open(asked, timeout=120) as answer:
            return json.load(answer)

    request.url = f"http://127.0.0.1:{port}"
    with tempfile.TemporaryDirectory() as name, Path(name, "log").open("w+") as log:
        folder = Path(name)
        options = shutil.copytree(home / "config", folder / "config") / "jvm.options"
        options.write_text(options.read_text().replace("logs/", f"{folder}/"))
        user = _NOBODY if os.geteuid() == 0 else None  # It refuses to run as root.
        for path in [folder, *folder.rglob("*")] if user else ():
            os.chown(path, user, -1)
        settings = {
            "discovery.type": "single-node",
            "network.host": "127.0.0.1",
            "http.port": port,
            "transport.port": _free_port(),
            "cluster.routing.allocation.disk.threshold_enabled": "false",
            "path.data": folder / "data",
            "path.logs": folder / "logs",
        }
        places = {"JAVA_HOME": prefix / "lib/jvm", "PATH_CONF": options.parent, "TMPDIR": folder}
        server = subprocess.Popen(
            [home / "bin/opensearch", *(f"-E{key}={value}" for key, value in settings.items())],
            env={**os.environ, **{f"OPENSEARCH_{key}": str(path) for key, path in places.items()}},
            stdout=log,
            stderr=log,
            user=user,
        )
        try:
            _wait(server, request, folder / "log")
            yield request
        finally:
            server.kill()
            server.wait()


def index(
    request: Request, name: str, mappings: Mapping[str, Any], records: Iterable[tuple[str, Any]]
) -> None:
    """Make an index of records, each given with its id."""
    request("PUT", f"/{name}", {"mappings": {"properties": mappings}})
    lines = [line for key, record in records for line in ({"index": {"_id": key}}, record)]
    if request("POST", f"/{name}/_bulk?refresh=true", lines)["errors"]:
        raise RuntimeError(f"OpenSearch refused records of {name}")


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _wait(server: subprocess.Popen, request: Request, log: Path) -> None:
    deadline = time.monotonic() + _SECONDS_TO_START
    while server.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(urllib.error.URLError, ConnectionError):
            return request("GET", "/_cluster/health?wait_for_status=yellow")
        time.sleep(0.5)
    raise RuntimeError(f"OpenSearch did not start:\n{log.read_text()[-3000:]}")
