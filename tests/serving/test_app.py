import json
import logging

import hypothesis
import jsonschema
import pytest
from hypothesis import strategies as st

import hucrf
from hucrf.serving import limits
from tests.serving import servers
from tests.serving.servers import QUERY, metric

TEXTS = [QUERY, "", "🎬 Amélie & co + 100%", "a\x00b\nc", "westerns from the 1970s"]


@pytest.fixture(scope="module")
def local(films):
    return hucrf.Tagger.load(films)


@pytest.fixture(scope="module")
def guarded(films):
    with servers.in_thread(films, token="s3cret") as client:
        yield client


@pytest.mark.parametrize("verb", ["tag", "parse", "search"])
def test_answers_are_the_librarys_records(client, local, verb):
    expected = [result.to_json() for result in getattr(local, verb)(TEXTS)]
    assert expected[0]["hits" if verb == "search" else "spans"]
    assert [client.get(f"/{verb}", params={"q": text}).json() for text in TEXTS] == expected
    answer = client.post(f"/{verb}", json={"queries": TEXTS * 5})
    assert answer.headers["content-type"] == "application/json"
    assert answer.json() == {"results": expected * 5}
    assert client.post(f"/{verb}", json={"queries": []}).json() == {"results": []}


def test_search_takes_a_number_of_hits_and_query_an_engine(client, films, run, write):
    assert len(client.get("/search", params={"q": "", "top": 3}).json()["hits"]) == 3
    for engine in ("opensearch", "elasticsearch"):
        written = run("query", "--model", films, "--engine", engine, write(QUERY)).out
        assert client.get("/query", params={"q": QUERY, "engine": engine}).text == written
    for url in ("/search?q=a&top=201", "/search?q=a&top=-1", "/query?q=a&engine=other"):
        assert client.get(url).status_code == 422


def test_a_model_with_no_products_says_so(older):
    with servers.in_thread(older) as client:
        answer = client.get("/search?q=a")
    assert (answer.status_code, "--catalog" in answer.json()["error"]) == (422, True)


def test_parse_writes_an_engines_query_at_any_threshold(client, local):
    (parsed,) = local.parse([QUERY])
    assert parsed.filters
    for name, expected in (("opensearch", local.to_opensearch), ("sql", local.to_sql)):
        assert client.get("/parse", params={"q": QUERY, "format": name}).json() == expected(parsed)
        batch = client.post(f"/parse?format={name}", json={"queries": [QUERY]})
        assert batch.json() == {"results": [expected(parsed)]}
    unsure = client.get("/parse", params={"q": QUERY, "threshold": 1}).json()
    assert unsure == local.parse([QUERY], 1)[0].to_json() != parsed.to_json()


def test_the_servers_own_threshold_and_field_names_apply(films):
    with servers.in_thread(films, threshold=1.0, fields={"director": "by.keyword"}) as client:
        assert client.get("/parse?q=hitchcock").json()["filters"] == []
        body = client.get("/parse?q=hitchcock&threshold=0.2&format=opensearch").json()
    assert body["query"]["bool"]["filter"] == [{"terms": {"by.keyword": ["Alfred Hitchcock"]}}]


def test_health_gives_the_checksum(client, films):
    expected = {"status": "ok", "checksum": servers.checksum(films), "stale": False}
    assert client.get("/health").json() == expected
    assert client.head("/health").status_code == 200


@pytest.mark.parametrize(
    ("url", "status", "cause"),
    [
        ("/tag", 422, "q is missing"),
        ("/tag?q=a&q=b", 422, "only once"),
        ("/tag?q=%ff", 400, "UTF-8"),
        ("/tag?q=%ed%a0%80", 400, "UTF-8"),
        ("/tag?q=a&model=other", 422, "unknown parameter 'model'"),
        ("/tag?q=" + "a" * 1001, 413, "1001 characters, and the limit is 1000"),
        ("/parse?q=a&threshold=2", 422, "from 0 to 1"),
        ("/parse?q=a&threshold=nan", 422, "from 0 to 1"),
        ("/parse?q=a&threshold=high", 422, "'high'"),
        ("/parse?q=a&format=xml", 422, "json, opensearch, sql"),
        ("/model.json", 404, "/parse"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_url_is_refused_with_its_cause(client, url, status, cause):
    answer = client.get(url)
    assert answer.status_code == status
    assert cause in answer.json()["error"]


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"", 400, "not JSON"),
        (b'{"queries": ["a"', 400, "line 1 column 17"),
        (b'{"queries": ["\xff"]}', 400, "not UTF-8 at byte 14"),
        (b'{"queries": ["\xed\xa0\x80"]}', 400, "not UTF-8"),
        (b"[" * 200_000, 400, "nested too deeply"),
        (b"9" * 5000, 400, "huge number"),
        (b'["a"]', 422, '{"queries"'),
        (b'{"queries": "a"}', 422, '{"queries"'),
        (b'{"queries": ["a", null]}', 422, "query 2 is not a string"),
        (b'{"queries": ["ab\\ud800"]}', 422, "query 1 has a lone surrogate at offset 2"),
        (b'{"queries": [], "\\ud800": 1}', 422, "unknown key"),
        (json.dumps({"queries": ["a"] * 1001}).encode(), 413, "1001 queries"),
        (json.dumps({"queries": ["a", "a" * 1001]}).encode(), 413, "query 2 has 1001 characters"),
        (b" " * (limits.BODY_BYTES + 1), 413, "1048576 bytes"),
    ],
)
def test_a_bad_body_is_refused_with_its_cause(client, body, status, cause):
    answer = client.post("/parse", content=body)
    assert answer.status_code == status
    assert cause in answer.json()["error"]


def test_a_body_of_unstated_length_is_limited_too(client):
    answer = client.post("/tag", content=iter([b" " * limits.BODY_BYTES, b"{}"]))
    assert "content-length" not in answer.request.headers
    assert answer.status_code == 413


def test_requests_at_the_limits_are_answered(client):
    longest = "𝒶" * limits.QUERY_CHARACTERS
    assert client.get("/parse", params={"q": longest}).json()["text"] == longest
    body = json.dumps({"queries": [""] * limits.BATCH_QUERIES}).ljust(limits.BODY_BYTES)
    assert len(client.post("/tag", content=body).json()["results"]) == limits.BATCH_QUERIES


@hypothesis.given(st.text(max_size=40))
@hypothesis.example("before " + "9" * 400)
def test_any_text_comes_back_as_it_was_sent_in_strict_json(client, text):
    answer = client.get("/parse", params={"q": text})
    assert answer.json(parse_constant=pytest.fail)["text"] == text


@pytest.mark.parametrize("method", ["PUT", "DELETE", "PATCH"])
def test_no_method_changes_anything(client, method):
    answer = client.request(method, "/parse")
    assert (answer.status_code, answer.headers["allow"]) == (405, "GET, HEAD, POST")


@pytest.mark.parametrize("url", ["/tag?q=a", "/parse?q=a", "/metrics", "/openapi.json", "/"])
def test_the_token_guards_a_route(guarded, url):
    for wrong in (b"", b"s3cret", b"Bearer", b"Bearer s3cre", b"Basic s3cret", b"Bearer \xff"):
        answer = guarded.get(url, headers={"authorization": wrong})
        assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")
        assert "Authorization: Bearer" in answer.json()["error"]
    assert guarded.get(url, headers={"authorization": "bearer s3cret"}).status_code == 200


def test_only_health_is_open(guarded):
    assert guarded.get("/health").status_code == 200
    assert guarded.get("/health/").status_code == 401
    assert guarded.post("/tag", json={"queries": []}).status_code == 401
    assert guarded.get("/", headers={"accept": "text/html"}).status_code == 401


def test_metrics_count_requests_and_hold_none_of_their_text(films):
    with servers.in_thread(films) as client:
        client.get("/parse?q=private")
        client.post("/parse", json={"queries": ["private"] * 3})
        client.get("/parse")
        client.get("/private")
        assert metric(client, "hucrf_requests_total", route="/parse", status="200") == 2
        assert metric(client, "hucrf_requests_total", route="/parse", status="422") == 1
        assert metric(client, "hucrf_requests_total", route="other", status="404") == 1
        assert metric(client, "hucrf_request_duration_seconds_count", route="/parse") == 3
        assert metric(client, "hucrf_queries_total") == 4
        assert "private" not in client.get("/metrics").text


@pytest.mark.parametrize("asked", [False, True])
def test_queries_are_logged_only_on_request_even_when_the_tagger_fails(
    films, caplog, monkeypatch, asked
):
    def fail(self, texts):
        raise KeyError(texts)

    caplog.set_level(logging.INFO)
    caplog.set_level(logging.ERROR, "httpx")
    caplog.handler.setLevel(logging.INFO)
    with servers.in_thread(films, log_queries=asked) as client:
        client.get("/parse?q=private%0Aline")
        monkeypatch.setattr(hucrf.Tagger, "tag", fail)
        answer = client.get("/tag?q=private")
    assert (answer.status_code, list(answer.json())) == (500, ["error"])
    assert "/tag failed with KeyError" in caplog.text
    assert ("private" in caplog.text) == asked
    assert ('GET /parse ["private\\nline"]' in caplog.messages) == asked


def test_answers_fit_the_schema(client, guarded):
    document = client.get("/openapi.json").json()
    batch = {"queries": TEXTS}
    answers = [client.get(url) for url in ("/health", "/tag", "/openapi.json")]
    answers += [client.get("/tag", params={"q": QUERY}), client.post("/tag", json=batch)]
    for name in ("json", "opensearch", "sql"):
        answers += [client.get("/parse", params={"q": QUERY, "format": name})]
        answers += [client.post(f"/parse?format={name}", json=batch)]
    for answer in answers:
        operation = document["paths"][answer.url.path][answer.request.method.lower()]
        content = operation["responses"]["200" if answer.is_success else "4XX"]["content"]
        schema = content["application/json"]["schema"] | {"components": document["components"]}
        jsonschema.Draft202012Validator(schema).validate(answer.json())
    assert set(document["paths"]) == set(client.app._routes)
    with_token = guarded.get("/openapi.json", headers={"authorization": "Bearer s3cret"}).json()
    assert (document["security"], with_token["security"]) == ([], [{"bearer": []}])
