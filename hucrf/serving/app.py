"""The routes, as an ASGI application."""

from __future__ import annotations

import asyncio
import functools
import hmac
import json
import logging
import time
import traceback
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.types import Receive, Scope, Send

from hucrf import engines
from hucrf.data.writing import json_line
from hucrf.errors import InputError
from hucrf.serving import metrics, openapi, playground, validation
from hucrf.serving.reloading import Reloader
from hucrf.serving.scheduling import Scheduler, Work
from hucrf.serving.settings import Settings
from hucrf.serving.validation import Refusal
from hucrf.tagger.searching import Searcher

log = logging.getLogger(__name__)

Handler = Callable[[Request], Awaitable[Response]]
_READ, _QUERY = ("GET", "HEAD"), ("GET", "HEAD", "POST")
_CHALLENGE = {"www-authenticate": "Bearer"}


class App:
    """Routes are looked up in a dict: a router and its middleware would cost as much as a query."""

    def __init__(self, settings: Settings, metrics_folder: str | None = None) -> None:
        self._settings, self._scheduler = settings, Scheduler()
        self._metrics = metrics.Metrics(metrics_folder)
        self.reloader = Reloader(settings, self._metrics)
        self._html, policy = playground.page()
        self._policy = {"content-security-policy": policy}
        self._routes: dict[str, tuple[Handler, tuple[str, ...]]] = {
            "/tag": (self._tag, _QUERY),
            "/parse": (self._parse, _QUERY),
            "/search": (self._search, _QUERY),
            "/query": (self._query, _QUERY),
            "/explain": (self._explain, _READ),
            "/health": (self._health, _READ),
            "/metrics": (self._exposition, _READ),
            "/openapi.json": (self._schema, _READ),
            "/": (self._playground, _READ),
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._lifespan(receive, send)
            return
        started, path = time.perf_counter(), scope["path"]
        route = path if path in self._routes else "other"
        try:
            response = await self._respond(Request(scope, receive), path)
        except Refusal as refusal:
            response = _error(refusal.status, str(refusal), refusal.headers)
        except Exception as error:
            # An exception's message may quote the query.
            cause = repr(error) if self._settings.log_queries else type(error).__name__
            frames = "".join(traceback.format_tb(error.__traceback__))
            log.error("%s failed with %s\n%s", route, cause, frames.rstrip())
            response = _error(500, "the server failed; its log says where")
        self._metrics.observe(route, response.status_code, time.perf_counter() - started)
        await response(scope, receive, send)

    async def _lifespan(self, receive: Receive, send: Send) -> None:
        await receive()
        with self.reloader.watching():
            await send({"type": "lifespan.startup.complete"})
            await receive()
        await send({"type": "lifespan.shutdown.complete"})

    async def _respond(self, request: Request, path: str) -> Response:
        if path != "/health" and not self._is_authorized(request):
            # A browser cannot send the token until the page, which holds no data, has asked for it.
            if path == "/" and "text/html" in request.headers.get("accept", ""):
                return HTMLResponse(self._html, 401, self._policy | _CHALLENGE)
            cause = "the token is missing or wrong; send the header 'Authorization: Bearer TOKEN'"
            raise Refusal(401, cause, _CHALLENGE)
        if path not in self._routes:
            raise Refusal(404, f"no such route; the routes are {', '.join(self._routes)}")
        handler, methods = self._routes[path]
        if request.method not in methods:
            allowed = ", ".join(methods)
            raise Refusal(405, f"{path} takes only {allowed}", {"allow": allowed})
        return await handler(request)

    def _is_authorized(self, request: Request) -> bool:
        if self._settings.token is None:
            return True
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        is_right = hmac.compare_digest(token.strip().encode(), self._settings.token.encode())
        return is_right and scheme.lower() == "bearer"

    async def _tag(self, request: Request) -> Response:
        tagger = self.reloader.current.tagger

        def work(texts: list[str]) -> list[str]:
            return [json_line(tagged.to_json()) for tagged in tagger.tag(texts)]

        return await self._answer(request, _parameters(request), work)

    async def _parse(self, request: Request) -> Response:
        tagger, fields = self.reloader.current.tagger, self._settings.fields
        given = _parameters(request, "format", "threshold", "dialect")
        threshold = validation.threshold(given, self._settings.threshold)
        dialect = validation.choice(given, "dialect", engines.DIALECTS)
        to_sql = functools.partial(tagger.to_sql, dialect=dialect)
        writers: dict[str, Any] = {"opensearch": tagger.to_opensearch, "sql": to_sql}
        engine = writers.get(validation.choice(given, "format", validation.FORMATS))

        def work(texts: list[str]) -> list[str]:
            results = tagger.parse(texts, threshold)
            return [json_line(engine(r, fields) if engine else r.to_json()) for r in results]

        return await self._answer(request, given, work)

    async def _search(self, request: Request) -> Response:
        searcher, given = self._searcher(), _parameters(request, "top")
        top = validation.top(given)

        def work(texts: list[str]) -> list[str]:
            return [json_line(results.to_json()) for results in searcher.search(texts, top)]

        return await self._answer(request, given, work)

    async def _query(self, request: Request) -> Response:
        searcher, given = self._searcher(), _parameters(request, "engine")
        engine = validation.choice(given, "engine", engines.NAMES)

        def work(texts: list[str]) -> list[str]:
            return list(map(json_line, searcher.requests(texts, engine)))

        return await self._answer(request, given, work)

    async def _explain(self, request: Request) -> Response:
        loaded, given = self.reloader.current, _parameters(request, "product")

        def work(texts: list[str]) -> list[str]:
            try:
                found = playground.answer(loaded.tagger, texts[0], given.get("product"))
            except InputError as error:
                raise Refusal(422, str(error)) from None
            return [
                json_line(
                    found
                    | {
                        "version": loaded.checksum + loaded.overrides,
                        "stale": self.reloader.fault or None,
                    }
                )
            ]

        return await self._answer(request, given, work, is_slow=True)

    def _searcher(self) -> Searcher:
        try:
            return self.reloader.current.tagger._searcher
        except InputError as error:
            raise Refusal(422, str(error)) from None

    async def _answer(
        self, request: Request, given: Mapping[str, str], work: Work, is_slow: bool = False
    ) -> Response:
        is_batch = request.method == "POST"
        texts = await validation.batch(request) if is_batch else [validation.query(given)]
        if self._settings.log_queries:
            # As JSON in ASCII, so that a query cannot forge a line or steer a terminal.
            log.info("%s %s %s", request.method, request.scope["path"], json.dumps(texts))
        is_slow |= self.reloader.current.tagger._model.architecture.encoder is not None
        if is_batch:
            records = await _while_connected(request, self._scheduler.many(work, texts, is_slow))
            body = '{"results": [' + ", ".join(map(str.rstrip, records)) + "]}\n"
        else:
            body = await self._scheduler.one(work, texts[0], is_slow)
        self._metrics.queries.inc(len(texts))
        return Response(body, media_type="application/json")

    async def _health(self, request: Request) -> Response:
        loaded = self.reloader.current
        fields = {"status": "ok", "checksum": loaded.checksum, "stale": self.reloader.stale}
        body = json_line(fields | ({"overrides": loaded.overrides} if loaded.overrides else {}))
        return Response(body, media_type="application/json")

    async def _exposition(self, request: Request) -> Response:
        # With several workers, this reads their files.
        text = await asyncio.to_thread(self._metrics.exposition)
        return Response(text, media_type=metrics.CONTENT_TYPE)

    async def _schema(self, request: Request) -> Response:
        return JSONResponse(openapi.document(guarded=self._settings.token is not None))

    async def _playground(self, request: Request) -> Response:
        return HTMLResponse(self._html, headers=self._policy)


async def _while_connected(request: Request, work: Awaitable[list[str]]) -> list[str]:
    """Stop a batch whose client has gone. The body must have been read."""
    working = asyncio.ensure_future(work)

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    watching = asyncio.create_task(watch())
    try:
        await asyncio.wait([working, watching], return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise Refusal(400, "the connection closed before the batch ended")
        return working.result()
    finally:
        working.cancel()
        watching.cancel()


def _parameters(request: Request, *options: str) -> dict[str, str]:
    known = options if request.method == "POST" else ("q", *options)
    return validation.parameters(request.scope["query_string"], known)


def _error(status: int, cause: str, headers: Mapping[str, str] | None = None) -> Response:
    return Response(json.dumps({"error": cause}) + "\n", status, headers, "application/json")
