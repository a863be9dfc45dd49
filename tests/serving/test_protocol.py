import contextlib
import json
import socket
import time

import pytest

from hucrf.serving import limits, scheduling
from tests.serving import servers
from tests.serving.servers import answer, connect, metric, wait_until

HALF_A_HEAD = b"GET /tag?q=jaws HTTP/1.1\r\nhost: loc"
HALF_A_BODY = b'POST /tag HTTP/1.1\r\nhost: localhost\r\ncontent-length: 21\r\n\r\n{"queries": '


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(limits, "CLIENT_SECONDS", 0.2)


def test_slow_clients_hold_up_nobody_and_are_answered_in_the_end(client, monkeypatch):
    monkeypatch.setattr(limits, "CLIENT_SECONDS", servers.PATIENCE)
    with contextlib.ExitStack() as stack:
        heads = [stack.enter_context(connect(client, HALF_A_HEAD)) for _ in range(30)]
        bodies = [stack.enter_context(connect(client, HALF_A_BODY)) for _ in range(30)]
        assert client.get("/tag?q=jaws").status_code == 200
        heads[0].sendall(b"alhost\r\n\r\n")
        bodies[0].sendall(b'["jaws"]}')
        assert answer(heads[0])[1] == answer(bodies[0])[1]["results"][0]
    wait_until(lambda: metric(client, "hucrf_requests_total", route="/tag", status="400") == 29)
    assert metric(client, "hucrf_requests_total", status="500") == 0


@pytest.mark.parametrize(("sent", "part"), [(HALF_A_HEAD, "headers"), (HALF_A_BODY, "body")])
def test_a_request_that_never_ends_is_timed_out(client, monkeypatch, sent, part):
    with connect(client, b"GET /health HTTP/1.1\r\n\r\n") as connection:
        assert answer(connection)[0] == 200
        monkeypatch.setattr(limits, "CLIENT_SECONDS", 0.2)
        connection.sendall(sent)
        cause = f"the {part} did not arrive within 0.2 seconds"
        assert answer(connection) == (408, {"error": cause})
        assert connection.recv(1) == b""


def test_a_silent_connection_is_closed(client, impatient):
    with connect(client) as connection:
        assert connection.recv(1) == b""


def test_a_connection_may_rest_between_requests(client, monkeypatch):
    with connect(client, b"GET /health HTTP/1.1\r\n\r\n") as connection:
        assert answer(connection)[0] == 200
        monkeypatch.setattr(limits, "CLIENT_SECONDS", 0.05)
        for _ in range(2):
            time.sleep(0.15)
            connection.sendall(b"GET /health HTTP/1.1\r\n\r\n")
            assert answer(connection)[0] == 200


def test_a_client_that_reads_nothing_is_dropped(client, monkeypatch, caplog):
    with socket.socket() as connection:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.connect(("127.0.0.1", client.base_url.port))
        connection.sendall(b"GET /health HTTP/1.1\r\n\r\n")
        assert answer(connection)[0] == 200
        (served,) = (c for c in list(client.connections) if c.client == connection.getsockname())
        monkeypatch.setattr(limits, "CLIENT_SECONDS", 0.2)
        connection.sendall(b"GET / HTTP/1.1\r\n\r\n" * 1500)
        wait_until(lambda: served not in client.connections)
        assert not served.cycle.response_complete
    assert client.get("/health").status_code == 200
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


@pytest.mark.parametrize(
    "sent",
    [
        b"GET /tag?q=" + b"a" * 40_000 + b" HTTP/1.1\r\n\r\n",
        b"GET /tag?q=" + b"a" * 3_000_000 + b" HTTP/1.1\r\n\r\n",
        b"GET /tag?q=a HTTP/1.1\r\ncookie: " + b"a" * 3_000_000,
    ],
)
def test_a_huge_head_is_refused_with_its_cause(client, sent):
    with connect(client, sent) as connection:
        status, body = answer(connection)
    assert status == 413
    assert "32768 bytes" in body["error"]


def test_a_huge_body_is_refused_before_it_is_sent(client):
    with connect(client, b"POST /tag HTTP/1.1\r\ncontent-length: 9999999999\r\n\r\n") as connection:
        assert answer(connection)[0] == 413


@pytest.mark.parametrize(
    "sent",
    [
        b"hello\r\n\r\n",
        b"GET /tag?q=red drill HTTP/1.1\r\n\r\n",
        b"POST /tag HTTP/1.1\r\ncontent-length: many\r\n\r\n",
        b"POST /tag HTTP/1.1\r\ntransfer-encoding: chunked\r\n\r\nzz\r\n",
    ],
)
def test_broken_http_gets_an_error_in_json(client, caplog, sent):
    with connect(client, sent) as connection:
        status, body = answer(connection)
    assert (status, "not valid HTTP" in body["error"]) == (400, True)
    assert client.get("/health").status_code == 200
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


def test_pipelined_requests_do_not_add_up_to_one_huge_head(client):
    request = b"GET /tag?q=%d HTTP/1.1\r\ncookie: " + b"a" * 20_000 + b"\r\n\r\n"
    with connect(client, b"".join(request % n for n in range(5))) as connection:
        assert [answer(connection)[1]["text"] for _ in range(5)] == list("01234")


@pytest.mark.parametrize(
    "body",
    [
        b'content-length: 21\r\n\r\n{"queries": ["jaws"]}',
        b'transfer-encoding: chunked\r\n\r\n15\r\n{"queries": ["jaws"]}\r\n0\r\n\r\n',
    ],
)
def test_an_offer_of_http2_keeps_the_body(client, body):
    offer = b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
    request = b"POST /tag HTTP/1.1\r\nhost: localhost\r\n" + offer + body
    expected = 200, {"results": [client.get("/tag?q=jaws").json()]}
    with connect(client, 2 * request + request[:-10]) as connection:
        assert answer(connection) == answer(connection) == expected
        connection.sendall(request[-10:])
        assert answer(connection) == expected


def test_a_batch_stops_when_its_client_has_gone(client, monkeypatch):
    tagger, pieces = client.app.reloader.current.tagger, []
    monkeypatch.setattr(tagger, "tag", lambda texts: pieces.append(time.sleep(0.05)) or [])
    body = json.dumps({"queries": ["jaws"] * limits.BATCH_QUERIES}).encode()
    answered = metric(client, "hucrf_requests_total", route="/tag")
    with connect(client, b"POST /tag HTTP/1.1\r\ncontent-length: %d\r\n\r\n%s" % (len(body), body)):
        wait_until(lambda: pieces)
    wait_until(lambda: metric(client, "hucrf_requests_total", route="/tag") > answered)
    assert len(pieces) < limits.BATCH_QUERIES / scheduling.PIECE_QUERIES / 2
