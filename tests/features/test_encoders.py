"""Encoders in folders, and on a stand-in for the hub that serves on loopback."""

import hashlib
import http.server
import json
import threading

import numpy as np
import pytest
import safetensors.numpy

from hucrf import InputError, get_config
from hucrf.features import vector_sources

constants = pytest.importorskip("huggingface_hub.constants")
pytest.importorskip("tokenizers")

TABLE = np.random.default_rng(0).normal(size=(4, 3)).astype(np.float32)
KEY, OLD, NEW = "bert.embeddings.word_embeddings.weight", "a" * 40, "b" * 40
VOCABULARY = {"vocab.txt": b"[UNK]\nhat\n##s\nred\n"}
WHOLE = VOCABULARY | {"model.safetensors": safetensors.numpy.save({KEY: TABLE})}
CHANGED = WHOLE | {"model.safetensors": safetensors.numpy.save({KEY: -TABLE})}
SHARDED = VOCABULARY | {
    "model.safetensors.index.json": json.dumps({"weight_map": {"a": "1.st", KEY: "2.st"}}).encode(),
    "2.st": WHOLE["model.safetensors"],
}


def assert_reads_the_table(source):
    expected = (TABLE - TABLE.mean(0))[1:3].sum(0)
    found = vector_sources.load(str(source), 3).embed(["Hats"])[0]
    np.testing.assert_allclose(found, expected / np.linalg.norm(expected), atol=2e-3)


def folder_of(write, files):
    return [write(content, f"encoder/{name}") for name, content in files.items()][-1].parent


@pytest.mark.parametrize("files", [WHOLE, SHARDED])
def test_a_vocabulary_and_shards_are_enough(write, files):
    assert_reads_the_table(folder_of(write, files))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"spiece.model": b""}, "no tokenizer.json or vocab.txt"),
        (VOCABULARY | {"pytorch_model.bin": b""}, "pickled weights .* never loaded"),
        ({k: v for k, v in SHARDED.items() if k != "2.st"}, "the shard 2.st is missing"),
        (WHOLE | {"tokenizer.json": b"{}"}, "tokenizer cannot be read"),
        (WHOLE | {"model.safetensors": b"version https"}, "damaged weights"),
        (WHOLE | {"model.safetensors": safetensors.numpy.save({"a": TABLE})}, "holds no table"),
        (WHOLE | {"vocab.txt": b"[UNK]\na\nb\nc\nd\n"}, "5 pieces but its table has 4 rows"),
    ],
)
def test_what_a_folder_lacks_is_named(write, files, message):
    with pytest.raises(InputError, match=message):
        vector_sources.load(str(folder_of(write, files)), 3)


class Hub(http.server.BaseHTTPRequestHandler):
    """Its main branch moves to another commit as soon as one file has been sent."""

    def do_HEAD(self):
        _, name, _, revision, file = [*self.path[1:].split("/"), "", "", "", ""][:5]
        commit = self.server.main if revision == "main" else revision
        content = {OLD: SHARDED, NEW: CHANGED}.get(commit, {}).get(file)
        status, code = 200, ""
        if name != "encoder":
            status, code = (403, "GatedRepo") if name == "gated" else (401, "RepoNotFound")
        elif content is None:
            status, code = 404, "EntryNotFound" if commit in (OLD, NEW) else "RevisionNotFound"
        self.send_response(status)
        headers = (
            {"X-Error-Code": code, "X-Repo-Commit": commit} if code else {"X-Repo-Commit": commit}
        )
        content = content if status == 200 else b""
        headers |= {"ETag": hashlib.sha1(content).hexdigest(), "Content-Length": len(content)}
        for key, value in headers.items():
            self.send_header(key, value)
        self.end_headers()
        return content

    def do_GET(self):
        if content := self.do_HEAD():
            self.server.main = NEW
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def hub(monkeypatch, tmp_path):
    with http.server.HTTPServer(("127.0.0.1", 0), Hub) as server:
        server.main, address = OLD, f"http://127.0.0.1:{server.server_port}"
        settings = {
            "ENDPOINT": address,
            "HUGGINGFACE_CO_URL_TEMPLATE": address + "/{repo_id}/resolve/{revision}/{filename}",
            "HF_HUB_CACHE": str(tmp_path / "cache"),
            "HF_HUB_OFFLINE": False,
            "HF_HUB_DISABLE_TELEMETRY": True,
            "HF_HUB_DISABLE_IMPLICIT_TOKEN": True,
        }
        for name, value in settings.items():
            monkeypatch.setattr(constants, name, value)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_one_revision_is_read_and_then_serves_offline(hub, monkeypatch):
    assert_reads_the_table("a/encoder")
    assert hub.main == NEW
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    assert_reads_the_table("a/encoder")
    with pytest.raises(InputError, match="not in the cache, and HF_HUB_OFFLINE is set"):
        vector_sources.load("b/encoder", 3)


def test_a_revision_can_be_named(hub):
    hub.main = NEW
    assert_reads_the_table(f"a/encoder@{OLD}")


@pytest.mark.usefixtures("hub")
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a/gated", "is gated; accept its terms"),
        ("a/encodr", "no such model .* check the spelling"),
        ("a/encoder@v9", "has no revision v9"),
        ("encoder", "name a model as owner/name"),
    ],
)
def test_each_refusal_of_the_hub_has_its_cause(name, message):
    with pytest.raises(InputError, match=message):
        vector_sources.load(name, 3)


@pytest.mark.parametrize(("text", "is_foreign"), [("red hat", False), ("красная шапка", True)])
def test_english_vectors_say_when_the_queries_are_not(write, caplog, text, is_foreign):
    vectors = vector_sources.load(str(folder_of(write, WHOLE)), 3)
    vector_sources.check_language(get_config("accurate").features.vectors, vectors, [text])
    assert (vector_sources.MULTILINGUAL in caplog.text) == is_foreign
