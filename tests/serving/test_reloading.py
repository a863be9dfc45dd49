import concurrent.futures
import shutil
import threading
import weakref

import pytest

import hucrf
from hucrf.models import model_files
from hucrf.serving import reloading
from hucrf.serving.metrics import Metrics
from hucrf.serving.settings import Settings
from tests import untidy_shop
from tests.serving import servers
from tests.serving.servers import QUERY, checksum, metric, wait_until


@pytest.fixture
def reloader(folder):
    return reloading.Reloader(Settings(folder), Metrics())


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(reloading, "POLL_SECONDS", 0.01)


def replace(folder, source):
    hucrf.Tagger.load(source).save(folder)


def arrays(folder):
    return next(folder.glob("*.safetensors"))


def test_models_switch_under_load_and_one_model_answers_a_whole_batch(folder, films, older, eager):
    expected = [hucrf.Tagger.load(m).parse([QUERY])[0].to_json() for m in (films, older)]
    stopped, seen = threading.Event(), []

    def ask(port):
        with servers.client_of(port) as client:
            while not stopped.wait(0.01):
                results = client.post("/parse", json={"queries": [QUERY] * 10}).json()["results"]
                assert results == results[:1] * 10
                seen.append(expected.index(results[0]))

    with servers.in_thread(folder) as client, concurrent.futures.ThreadPoolExecutor() as pool:
        asking = pool.submit(ask, client.base_url.port)
        try:
            for number, source in ((1, older), (0, films)):
                wait_until(lambda: seen or asking.done())
                replace(folder, source)
                wait_until(lambda n=number: asking.done() or seen[-1] == n)
                assert client.get("/health").json()["checksum"] == checksum(folder)
        finally:
            stopped.set()
        asking.result()
        assert metric(client, "hucrf_model_reloads_total") == 2
        assert metric(client, "hucrf_model_reload_failures_total") == 0


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda folder: (folder / "model.json").write_text("{"), "damaged"),
        (lambda folder: arrays(folder).write_bytes(b"cut"), "truncated"),
        (lambda folder: arrays(folder).unlink(), "No such file"),
        (shutil.rmtree, "no model here"),
    ],
)
def test_a_broken_model_is_reported_once_and_the_old_one_stays(
    reloader, folder, older, caplog, damage, cause
):
    before = reloader.current
    replace(folder, older)
    damage(folder)
    reloader.check()
    reloader.check()
    assert (reloader.current, reloader.stale) == (before, True)
    (message,) = caplog.messages
    assert f"still serving model {before.checksum[:12]}" in message
    assert cause in message
    replace(folder, older)
    reloader.check()
    assert (reloader.current.checksum, reloader.stale) == (checksum(folder), False)


def test_health_and_metrics_say_that_the_model_is_stale(folder, films, eager):
    with servers.in_thread(folder) as client:
        (folder / "model.json").unlink()
        wait_until(lambda: client.get("/health").json()["stale"])
        assert client.get("/health").json()["checksum"] == checksum(films)
        assert client.get("/parse", params={"q": QUERY}).json()["filters"]
        assert metric(client, "hucrf_model_stale") == 1
        assert metric(client, "hucrf_model_reload_failures_total") == 1
        shutil.copy(films / "model.json", folder)
        wait_until(lambda: not client.get("/health").json()["stale"])
        assert metric(client, "hucrf_model_stale") == 0
        assert metric(client, "hucrf_model_reloads_total") == 0


def test_a_model_that_lacks_a_renamed_field_is_not_served(folder, older, caplog):
    reloader = reloading.Reloader(Settings(folder, fields={"director": "by"}), Metrics())
    replace(folder, older)
    reloader.check()
    assert reloader.stale
    assert "no field 'director'" in caplog.text


def test_a_passing_failure_is_tried_again(reloader, folder, older, monkeypatch):
    def exhausted(folder):
        raise MemoryError

    replace(folder, older)
    with monkeypatch.context() as patch:
        patch.setattr(model_files, "load", exhausted)
        reloader.check()
    assert reloader.stale
    monkeypatch.setattr(reloading, "RETRY_SECONDS", -1)
    reloader.check()
    assert reloader.current.checksum == checksum(folder)


def test_a_writer_in_mid_load_cannot_mismatch_the_checksum(folder, older, monkeypatch):
    load, waiting = model_files.load, [hucrf.Tagger.load(older)]

    def interrupted(path, encoder):
        model = load(path, encoder)
        if waiting:
            waiting.pop().save(path)
        return model

    monkeypatch.setattr(model_files, "load", interrupted)
    loaded = reloading.load(Settings(folder))
    assert loaded.checksum == checksum(folder)
    assert loaded.tagger.parse([QUERY])[0].filters == []


def test_the_index_switches_with_the_model(untidy, tmp_path):
    folder = shutil.copytree(untidy / "run", tmp_path / "run")
    reloader = reloading.Reloader(Settings(folder), Metrics())
    before = reloader.current.tagger
    before.with_catalog(untidy_shop.PRODUCTS[:-1]).save(folder)
    reloader.check()
    totals = [tagger.search(["voucher"])[0].total for tagger in (before, reloader.current.tagger)]
    assert totals == [1, 0]


def test_the_old_model_is_freed(reloader, folder, older):
    old = weakref.ref(reloader.current.tagger._model)
    replace(folder, older)
    reloader.check()
    assert old() is None


def test_overrides_are_reloaded_and_the_last_good_ones_are_kept(untidy, tmp_path, caplog):
    folder = shutil.copytree(untidy / "run", tmp_path / "run")
    reloader, path = reloading.Reloader(Settings(folder), Metrics(None)), folder / "overrides.yaml"

    def first():
        reloader.check()
        return [hit.id for hit in reloader.current.tagger.search(["ours"])[0].hits]

    path.write_text("- {query: ours, pin: S003}")
    assert first() == ["S003"]
    for faulty in ("- query: ours\n  pni: S004", "- query: ours\n  boost: {color: Blue}"):
        path.write_text(faulty)
        assert (first(), reloader.stale) == (["S003"], True)
        assert "overrides.yaml:2: " in caplog.messages[-1]
    before = reloader.current.checksum
    hucrf.Tagger.load(untidy / "run").with_catalog(untidy_shop.PRODUCTS[1:]).save(folder)
    assert (first(), reloader.stale) == (["S003"], True)
    assert reloader.current.checksum != before
    path.unlink()
    assert (first(), reloader.stale) == ([], False)
