import collections
import gc
import os
import sys
from pathlib import Path

import hypothesis
import pytest

import hucrf
from hucrf.cli.demo import EXAMPLE
from hucrf.cli.main import main

# Workers and the commands that tests start compile many of the same programs.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(Path(__file__).parents[1] / ".jax_cache"))
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.1")

pytest_plugins = ["tests.tool_shop", "tests.untidy_shop", "tests.tiny_bert"]
Outcome = collections.namedtuple("Outcome", "status out err")

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, database=None
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public data. Tests that ask for it are skipped when there is none."""
    if not os.environ.get("HUCRF_DATA"):
        pytest.skip("HUCRF_DATA is not set")
    return Path(os.environ["HUCRF_DATA"])


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a scratch file, and return its path."""

    def write(content, name="data.txt"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def run(capsys):
    """Run the command in this process, and return its status, output and errors."""

    def run(*arguments):
        status = main(list(map(str, arguments)))
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def workdir(tmp_path_factory):
    """A finished run on the demo's labelled queries."""
    folder = tmp_path_factory.mktemp("run")
    hucrf.train(EXAMPLE / "labelled.txt", workdir=folder)
    return folder


@pytest.fixture(scope="session")
def tagger(workdir):
    return hucrf.Tagger.load(workdir)


@pytest.fixture(scope="module", autouse=True)
def _release_programs():
    """Each compiled program holds memory mappings, and a whole suite's would exceed the limit."""
    yield
    if (jax := sys.modules.get("jax")) and not _has_mappings_to_spare():
        jax.clear_caches()
        gc.collect()


def _has_mappings_to_spare():
    """Linux allows 65,530 by default."""
    listing = Path("/proc/self/maps")
    return listing.exists() and listing.read_bytes().count(b"\n") < 20_000


def pytest_collection_finish():
    """As on the command line, collections would be wasted on the imports and on small objects."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time, and workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_modifyitems(items):
    for item in items:
        if "data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
