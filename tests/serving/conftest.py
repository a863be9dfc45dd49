import dataclasses
import shutil
import tarfile

import pytest

from hucrf.cli.demo import EXAMPLE
from hucrf.data import catalogs, tables
from hucrf.data.options import ReadOptions
from hucrf.matching import building
from hucrf.models import model_files
from hucrf.query.statistics import CatalogStatistics
from hucrf.schema import guessing
from hucrf.tagger import Tagger
from hucrf.text import cues
from tests.release import runs
from tests.serving import servers


@pytest.fixture(autouse=True)
def _no_token(monkeypatch):
    monkeypatch.delenv("HUCRF_TOKEN", raising=False)


@pytest.fixture(scope="session")
def older(tmp_path_factory):
    """A stored model, which makes no filters."""
    folder = tmp_path_factory.mktemp("older")
    with tarfile.open(runs.HERE / "fast.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="session")
def films(older, tmp_path_factory):
    """The stored weights with filters from the demo's catalog, so that nothing is trained."""
    with tables.connect() as database:
        catalog = catalogs.read(database, [EXAMPLE / "catalog.csv"], ReadOptions())
        slots = {name: name for name in ("title", "year", "director", "actor", "genre")}
        schema = guessing.guess(catalog, cues.of_language(), [], ReadOptions(map=slots))
        catalog = schema.applied_to(catalog)
        statistics = CatalogStatistics.of(
            catalog, schema, building.build(catalog), cues.of_language()
        )
    folder = tmp_path_factory.mktemp("films")
    Tagger(dataclasses.replace(model_files.load(older), filters=statistics)).save(folder)
    return folder


@pytest.fixture
def folder(films, tmp_path):
    """A copy that a test may change."""
    return shutil.copytree(films, tmp_path / "model")


@pytest.fixture(scope="module")
def client(films):
    with servers.in_thread(films) as client:
        yield client
