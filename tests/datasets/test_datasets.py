import functools
import hashlib
import http.server
import threading

import pytest

from hucrf import InputError, datasets
from hucrf.data import files
from hucrf.data.tokenizer import fit_tokenizer
from hucrf.datasets import locating

COUNTS = {
    "mit_movie": {"train": 9775, "test": 2443},
    "mit_movie_trivia": {"train": 7816, "test": 1953},
    "mit_restaurant": {"train": 7660, "test": 1521},
    "snips": {"train": 13084, "dev": 700, "test": 700},
    "atis": {"train": 4478, "dev": 500, "test": 893},
    "queryner": {"train": 7841, "dev": 871, "test": 993},
    "conll2000": {"train": 8936, "test": 2012},
    "conll2000_pos": {"test": 2012},
    "ud_ewt": {"train": 12544, "dev": 2001, "test": 2077},
    "questionbank": {"all": 4000},
    "ocr_letters": {"fold0": 626, "fold9": 675},
}


@pytest.mark.parametrize("name", datasets.NAMES)
def test_published_counts_and_tokens(data, name):
    for split, count in COUNTS[name].items():
        records = datasets.load(name, split)
        assert len(records) == count
    tokens = fit_tokenizer(records).split([record.text for record in records])
    found = [[r.text[a:b] for a, b in tokens.offsets(n)] for n, r in enumerate(records)]
    assert found == [record.tokens for record in records]


def test_checksums_are_those_of_the_local_copies(data):
    present = {
        name: source for name, source in locating._sources().items() if (data / name).exists()
    }
    assert len(present) > 50
    assert {n: files.checksum(data / n) for n in present} == {
        n: s["sha256"] for n, s in present.items()
    }


@pytest.fixture
def served(tmp_path, monkeypatch, write):
    """A mirror on loopback that holds a small stand-in for one test split, in two parts."""
    write("B-dish\tsushi\n", "mirror/first")
    write("O\thello\n", "mirror/second")
    digest = hashlib.sha256(b"B-dish\tsushi\n\nO\thello\n").hexdigest()
    source = {"from": ["first", "second"], "sha256": digest}
    monkeypatch.setattr(
        locating, "_sources", lambda: {"labelled/mit_restaurant/restauranttest.bio": source}
    )
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "mirror")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.delenv("HUCRF_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("HUCRF_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        yield tmp_path / "mirror"
        server.shutdown()


def test_a_download_is_kept(served):
    assert [r.text for r in datasets.load("mit_restaurant", "test")] == ["sushi", "hello"]
    (served / "first").unlink()
    assert len(datasets.load("mit_restaurant", "test")) == 2


def test_a_bad_download_leaves_nothing(served, tmp_path):
    (served / "first").write_text("changed")
    with pytest.raises(InputError, match="wrong checksum"):
        datasets.load("mit_restaurant", "test")
    (served / "first").unlink()
    with pytest.raises(InputError, match="cannot download"):
        datasets.load("mit_restaurant", "test")
    assert not (tmp_path / "cache").exists()
