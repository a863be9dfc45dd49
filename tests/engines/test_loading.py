"""Loading by URL, against a stand-in on loopback that can be made to fail."""

import base64
import http.server
import json
import threading

import pytest

from hucrf import InputError
from hucrf.engines import remote
from hucrf.engines.opensearch import Engine

LINES = [{"index": {"_id": "a"}}, {}, {"index": {"_id": "b"}}, {}]
OLD = "shop-hucrf-20260101000000-abcd"


@pytest.fixture
def server():
    """`answers` maps the end of a path to a status and a body. `asked` lists the requests."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            own.asked.append((self.command, self.path, self.headers.get("authorization"), body))
            status, answer = own.answers.get(self.path.rpartition("/")[2], (200, {}))
            self.send_response(status)
            self.send_header("location", "/elsewhere")
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode())

        do_GET = do_PUT = do_POST = do_DELETE = answer

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as own:
        own.asked, own.url = [], f"http://127.0.0.1:{own.server_port}/shop"
        own.answers = {
            "_alias": (200, {OLD: {}, "theirs": {}}),
            "_bulk": (200, {"items": [{"index": {"_id": "a"}}, {"index": {"_id": "b"}}]}),
            "_count": (200, {"count": 2}),
        }
        thread = threading.Thread(target=own.serve_forever, args=[0.01])
        thread.start()
        yield own
        own.shutdown()
        thread.join()


def test_the_alias_moves_last_and_only_our_own_index_is_deleted(server):
    target = remote.Target.of(server.url, {remote.USER: "ann", remote.PASSWORD: "s:é"})
    assert Engine.load(target, {}, LINES) == 2
    steps = [(method, path.rpartition("/")[2]) for method, path, _, _ in server.asked]
    assert steps[-3:] == [("GET", "_count"), ("POST", "_aliases"), ("DELETE", OLD)]
    actions = json.loads(server.asked[-2][3])["actions"]
    assert actions[-1] == {"add": {"index": steps[1][1], "alias": "shop"}}
    assert {asked[2] for asked in server.asked} == {
        f"Basic {base64.b64encode('ann:s:é'.encode()).decode()}"
    }
    assert "ann" not in repr(target)


@pytest.mark.parametrize(
    ("path", "answer", "cause"),
    [
        (
            "_bulk",
            (200, {"items": [{"index": {"_id": "b", "error": {"reason": "no"}}}]}),
            "product b: no",
        ),
        ("_bulk", (403, {}), "HUCRF_ENGINE_USER"),
        ("_count", (200, {"count": 1}), "holds 1 of the 2"),
        ("_count", (302, {}), r"\(302\)"),
    ],
)
def test_a_partial_index_is_deleted_and_the_alias_stays(server, path, answer, cause):
    server.answers[path] = answer
    with pytest.raises(InputError, match=cause):
        Engine.load(remote.Target.of(server.url, {remote.API_KEY: "k"}), {}, LINES)
    assert server.asked[-1][:3] == ("DELETE", server.asked[1][1], "ApiKey k")
    assert not {"/_aliases", "/elsewhere"} & {asked[1] for asked in server.asked}


@pytest.mark.parametrize(
    "url",
    [
        "127.0.0.1:1/a",
        "http://127.0.0.1:1",
        "file:///a",
        "http://127.0.0.1:1/*",
        "http://a:b@127.0.0.1:1/c",
    ],
)
def test_a_url_needs_a_server_and_an_alias_and_no_credentials(url):
    with pytest.raises(InputError, match="--url") as caught:
        remote.Target.of(url, {})
    assert "a:b" not in str(caught.value)
