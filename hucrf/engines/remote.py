"""What the engines that run as servers have in common, and the way to talk to one."""

from __future__ import annotations

import base64
import dataclasses
import datetime
import http.client
import itertools
import json
import re
import secrets
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol

from hucrf.engines import NAMES
from hucrf.errors import InputError
from hucrf.query.ranking import Plan

Json = dict[str, Any]
USER, PASSWORD, API_KEY = "HUCRF_ENGINE_USER", "HUCRF_ENGINE_PASSWORD", "HUCRF_ENGINE_API_KEY"
_PRODUCTS_AT_ONCE, _SECONDS = 1000, 300
_PLACES = {"solr": "8983/solr", "meilisearch": "7700"}
_IS_ALIAS = re.compile(r"[a-z0-9][a-z0-9_.-]{0,199}").fullmatch


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the credentials to another address."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


@dataclasses.dataclass(frozen=True)
class Target:
    """An alias, a collection or an index on a server."""

    server: str
    alias: str
    headers: Mapping[str, str] = dataclasses.field(repr=False)

    @classmethod
    def of(cls, url: str, environment: Mapping[str, str], engine: str = NAMES[0]) -> Target:
        """`url` ends in the alias, as in `http://localhost:9200/products`."""
        place = _PLACES.get(engine, "9200")
        example = f"give the server and the index's name, as in http://localhost:{place}/products"
        try:
            parts = urllib.parse.urlsplit(url)
        except ValueError:
            raise InputError(f"--url is not an address; {example}") from None
        if parts.username or parts.password:
            raise InputError(f"--url must hold no credentials; set {USER} and {PASSWORD}")
        path, _, alias = parts.path.rstrip("/").rpartition("/")
        if parts.scheme not in ("http", "https") or not parts.hostname or not _IS_ALIAS(alias):
            raise InputError(f"--url {url}: {example}, in lower case")
        headers = {}
        if key := environment.get(API_KEY, "").strip():
            headers["Authorization"] = f"{'Bearer' if engine in _PLACES else 'ApiKey'} {key}"
        elif user := environment.get(USER):
            pair = base64.b64encode(f"{user}:{environment.get(PASSWORD, '')}".encode())
            headers["Authorization"] = f"Basic {pair.decode()}"
        return cls(f"{parts.scheme}://{parts.netloc}{path}", alias, headers)

    def ask(self, method: str, path: str, *lines: Any, missing: Any = None) -> Any:
        """The server's answer. `missing` stands for a status of 404, if that is no error."""
        kind = "x-ndjson" if path.endswith("_bulk") else "json"
        body = "".join(json.dumps(line) + "\n" for line in lines).encode() or None
        headers = {"Content-Type": f"application/{kind}", **self.headers}
        request = urllib.request.Request(self.server + path, body, headers, method=method)
        try:
            with urllib.request.build_opener(_NoRedirects).open(
                request, timeout=_SECONDS
            ) as answer:
                return json.load(answer)
        except urllib.error.HTTPError as error:
            if error.code == 404 and missing is not None:
                return missing
            cause = " ".join(error.read(300).decode(errors="replace").split())
            if error.code in (401, 403):
                cause = f"set {USER} and {PASSWORD}, or {API_KEY}, to an account that may index"
            elif error.code in (404, 405):
                cause += "; check --url and --engine"
            raise InputError(
                f"{self.server} refused {method} {path} ({error.code}): {cause}"
            ) from None
        except (TimeoutError, ConnectionError) as error:
            raise InputError(f"{self.server} broke off at {method} {path} ({error})") from None
        except (OSError, ValueError, http.client.HTTPException) as error:
            cause = str(getattr(error, "reason", "no search engine answers there"))
            raise InputError(f"{self.server}: {cause}; check --url") from None


class Remote(Protocol):
    """An engine that runs as a server."""

    def definition(self) -> Json:
        """The body of the request that sets the index up."""

    def lines(self, records: Iterable[Mapping[str, Any]]) -> Iterator[Json]:
        """What fills it. `records` are the catalog's own cells, to show a product."""

    def request(self, plan: Plan) -> Json:
        """The body of a search request."""

    @staticmethod
    def load(target: Target, definition: Json, lines: Iterable[Json]) -> int:
        """Replace the products on a server, and count them. None goes before all are there."""


def batches(lines: Iterable[Json], for_each_product: int = 1) -> Iterator[list[Json]]:
    lines = iter(lines)
    while batch := list(itertools.islice(lines, for_each_product * _PRODUCTS_AT_ONCE)):
        yield batch


def fresh_name(alias: str) -> str:
    now = datetime.datetime.now(datetime.UTC)
    return f"{alias}-hucrf-{now:%Y%m%d%H%M%S}-{secrets.token_hex(2)}"


def is_fresh_name(name: str, alias: str) -> bool:
    return bool(re.fullmatch(re.escape(alias) + r"-hucrf-\d{14}-[0-9a-f]{4}", name))


def require_all(target: Target, held: int, sent: int) -> None:
    if held != sent:
        raise InputError(f"{target.server} holds {held:,} of the {sent:,} products; try again")
