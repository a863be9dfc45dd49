"""The function in the docs, between a real server and a mock of OpenSearch."""

import asyncio
import json
import re
import socket
from pathlib import Path

import httpx
import pytest

from tests.serving.servers import PATIENCE, QUERY

PAGE = Path(__file__).parents[2] / "docs/how-to/search-engine.md"


def searches(port, text, seconds, has_results=("bool", "multi_match")):
    """The kind of each query that reached the index, and the results."""
    names, kinds = {}, []
    exec(re.search(r"```python\n(import asyncio.*?)```", PAGE.read_text(), re.DOTALL)[1], names)

    def index(request):
        kinds.extend(json.loads(request.content)["query"])
        hits = [{"_id": kinds[-1]}] * (kinds[-1] in has_results)
        return httpx.Response(200, json={"hits": {"hits": hits}})

    async def main():
        options = {"base_url": f"http://127.0.0.1:{port}", "trust_env": False, "verify": False}
        async with (
            httpx.AsyncClient(timeout=None, **options) as hucrf,
            httpx.AsyncClient(transport=httpx.MockTransport(index), **options) as engine,
        ):
            return await names["search"](hucrf, engine, text, seconds)

    return kinds, asyncio.run(main())


def test_our_request_comes_first_and_plain_search_follows_if_it_finds_nothing(client):
    port = client.base_url.port
    assert searches(port, QUERY, PATIENCE) == (["bool"], ["bool"])
    fallback = searches(port, QUERY, PATIENCE, has_results=["multi_match"])
    assert fallback == (["bool", "multi_match"], ["multi_match"])


def test_a_refused_query_gets_a_plain_search(client):
    assert searches(client.base_url.port, "a" * 1001, PATIENCE)[0] == ["multi_match"]


@pytest.mark.parametrize("listening", [True, False])
def test_a_silent_or_absent_server_gives_way_to_plain_search(listening):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        assert searches(silent.getsockname()[1], QUERY, 0.02)[0] == ["multi_match"]
