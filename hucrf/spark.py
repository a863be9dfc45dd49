"""Start Spark, and map a function over chunks there, in place of the built-in `map`."""

from __future__ import annotations

import contextlib
import itertools
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

from hucrf.errors import InputError, missing_extra

if TYPE_CHECKING:
    from pyspark import SparkContext

Engine = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

_CHUNKS_A_CORE = 4


@contextlib.contextmanager
def cluster(engine: str, master: str | None = None) -> Iterator[SparkContext | None]:
    """None for the `local` engine. The workers need hucrf installed, but no shared files."""
    if engine == "local":
        yield None
        return
    try:
        import pyspark
        from py4j.protocol import Py4JError
    except ImportError:
        raise missing_extra("--engine spark", "spark") from None
    if not (os.environ.get("JAVA_HOME") or shutil.which("java")):
        raise InputError("--engine spark needs Java 17 or later; install it, or set JAVA_HOME")
    settings = pyspark.SparkConf().setAppName("hucrf")
    if master:
        settings.setMaster(master)
    try:
        context = pyspark.SparkContext(conf=settings)
    except Exception as error:  # Java's exceptions arrive as several kinds.
        raise InputError(
            f"cannot start Spark ({type(error).__name__}); check --master and Java"
        ) from None
    if str(context.master).startswith("local") and "PYSPARK_PYTHON" not in os.environ:
        context.pythonExec = sys.executable
    try:
        yield context
    except Py4JError as error:
        cause = str(getattr(error, "java_exception", error)).partition("\n")[0]
        raise InputError(
            f"the Spark job failed ({cause}); check that every worker has this version of hucrf, "
            "in the Python that PYSPARK_PYTHON names"
        ) from None
    finally:
        context.stop()


def engine(context: SparkContext | None) -> Engine:
    """A `map` that runs on the cluster, if there is one."""
    if context is None:
        return map

    def spread(function: Callable[[Any], Any], chunks: Iterable[Any]) -> Iterator[Any]:
        # Waves keep the driver's memory flat, and the results in order.
        shared, chunks = context.broadcast(function), iter(chunks)
        while wave := list(itertools.islice(chunks, _CHUNKS_A_CORE * context.defaultParallelism)):
            yield from (
                context.parallelize(wave, len(wave))
                .map(lambda chunk: shared.value(chunk))
                .collect()
            )

    return spread
