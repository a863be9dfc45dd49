"""A standalone Spark master with two workers on loopback, for a benchmark or a test."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks import servers

_LOOPBACK, _SECONDS = "127.0.0.1", 300
_SETTINGS = f"""
spark.ui.enabled false
spark.ui.showConsoleProgress false
spark.master.rest.enabled false
spark.driver.host {_LOOPBACK}
spark.driver.bindAddress {_LOOPBACK}
spark.driver.memory 512m
spark.executor.memory 512m
spark.scheduler.minRegisteredResourcesRatio 1
"""


class Cluster(NamedTuple):
    """A driver needs the `environment`. Worker n keeps its files in `folder / str(n)`."""

    master: str
    environment: dict[str, str]
    folder: Path
    workers: list[subprocess.Popen]

    def finished_tasks(self, worker: int) -> int:
        logs = (self.folder / str(worker)).glob("app-*/*/stderr")
        return sum(path.read_text().count("Finished task") for path in logs)

    def kill(self, worker: int) -> None:
        """With its executor, and with no chance to say so."""
        _kill(self.workers[worker])


@contextlib.contextmanager
def running(folder: Path) -> Iterator[Cluster]:
    import pyspark

    home, port = Path(pyspark.__path__[0]), servers.free_port()
    (folder / "spark-defaults.conf").write_text(_SETTINGS)
    environment = {
        "SPARK_HOME": str(home),
        "SPARK_CONF_DIR": str(folder),
        "SPARK_LOCAL_DIRS": str(folder),
        "SPARK_LOCAL_IP": _LOOPBACK,
        "SPARK_LOCAL_HOSTNAME": _LOOPBACK,
        "SPARK_SCALA_VERSION": "2.13",
        "SPARK_DAEMON_MEMORY": "256m",
        "PYSPARK_PYTHON": sys.executable,
    }
    master = f"spark://{_LOOPBACK}:{port}"
    with contextlib.ExitStack() as stack:

        def start(name: str, kind: str, ready: str, *flags: object) -> subprocess.Popen:
            log = folder / f"{name}.log"
            command = [home / "bin/spark-class", f"org.apache.spark.deploy.{kind}"]
            command += ["--host", _LOOPBACK, "--webui-port", "0", *map(str, flags)]
            with log.open("w") as output:
                process = subprocess.Popen(
                    command,
                    env=os.environ | environment,
                    stdout=output,
                    stderr=output,
                    start_new_session=True,
                )
            stack.callback(_kill, process)
            deadline = time.monotonic() + _SECONDS
            while ready not in log.read_text():
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"Spark did not start:\n{log.read_text()[-3000:]}")
                time.sleep(0.2)
            return process

        start("master", "master.Master", "ALIVE", "--port", port)
        flags = ("--cores", 1, "--memory", "1g", "--work-dir")
        workers = [
            start(name, "worker.Worker", "Successfully registered", *flags, folder / name, master)
            for name in "01"
        ]
        yield Cluster(master, environment, folder, workers)


def _kill(process: subprocess.Popen) -> None:
    if process.poll() is None:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
