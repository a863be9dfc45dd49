import pytest

from hucrf.config.settings import GraphSettings
from hucrf.runs.cache import Cache, Stage


def test_a_stage_runs_again_only_if_what_it_reads_has_changed(tmp_path):
    calls = []

    def write(folder):
        calls.append(folder)
        (folder / "count").write_text(str(len(calls)))

    def run(checksums, **settings):
        stage = Stage("s", ["lists"], GraphSettings(**settings), write, lambda f: f / "count")
        return Cache(tmp_path, checksums).run(stage).read_text()

    assert run({"lists": "a"}) == run({"lists": "a", "clicks": "b"}) == "1"
    assert run({"lists": "b"}) == "2"
    assert run({"lists": "a"}, pull=0.1) == "3"


def test_a_stage_that_fails_leaves_nothing(tmp_path):
    def write(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Cache(tmp_path, {}).run(Stage("s", [], None, write, str))
    assert list(tmp_path.iterdir()) == []
