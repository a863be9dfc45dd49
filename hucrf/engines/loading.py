"""Load an index into a running OpenSearch or Elasticsearch, with no moment of a partial catalog."""

from __future__ import annotations

import base64
import contextlib
import dataclasses
import datetime
import http.client
import itertools
import json
import logging
import re
import secrets
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterable, Mapping
from typing import Any

from hucrf.errors import InputError

log = logging.getLogger(__name__)

USER, PASSWORD, API_KEY = "HUCRF_ENGINE_USER", "HUCRF_ENGINE_PASSWORD", "HUCRF_ENGINE_API_KEY"
_PRODUCTS_AT_ONCE, _SECONDS = 1000, 300
_IS_ALIAS = re.compile(r"[a-z0-9][a-z0-9_.-]{0,199}").fullmatch
_SUFFIX = r"-hucrf-\d{14}-[0-9a-f]{4}"


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the credentials to another address."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


@dataclasses.dataclass(frozen=True)
class Target:
    """An alias on a server."""

    server: str
    alias: str
    headers: Mapping[str, str] = dataclasses.field(repr=False)

    @classmethod
    def of(cls, url: str, environment: Mapping[str, str]) -> Target:
        """`url` ends in the alias, as in `http://localhost:9200/products`."""
        example = "give the server and the index's alias, as in http://localhost:9200/products"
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
            headers["Authorization"] = f"ApiKey {key}"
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
            raise InputError(
                f"{self.server} refused {method} {path} ({error.code}): {cause}"
            ) from None
        except (OSError, ValueError, http.client.HTTPException) as error:
            cause = str(getattr(error, "reason", "no search engine answers there"))
            raise InputError(f"{self.server}: {cause}; check --url") from None


def load(target: Target, definition: Any, lines: Iterable[Any]) -> int:
    """Fill a new index, move the alias to it, and delete the one that hucrf loaded before.

    Returns:
        The number of products. If any is refused, the new index is deleted and the alias stays.
    """
    alias = target.alias
    before = list(target.ask("GET", f"/{alias}/_alias", missing={}))
    if alias in before:
        raise InputError(f"{target.server} has an index named {alias}; end --url in another name")
    now = datetime.datetime.now(datetime.UTC)
    name = f"{alias}-hucrf-{now:%Y%m%d%H%M%S}-{secrets.token_hex(2)}"
    target.ask("PUT", f"/{name}", definition)
    try:
        count = _fill(target, name, lines)
    except BaseException:
        with contextlib.suppress(InputError):
            target.ask("DELETE", f"/{name}")
        raise
    moves = [{"remove": {"index": old, "alias": alias}} for old in before]
    target.ask("POST", "/_aliases", {"actions": [*moves, {"add": {"index": name, "alias": alias}}]})
    for old in before:
        if re.fullmatch(re.escape(alias) + _SUFFIX, old):
            target.ask("DELETE", f"/{old}")
        else:
            log.info("the alias has left the index %s, which is kept", old)
    return count


def _fill(target: Target, name: str, lines: Iterable[Any]) -> int:
    lines, sent = iter(lines), 0
    while batch := list(itertools.islice(lines, 2 * _PRODUCTS_AT_ONCE)):
        items = (item["index"] for item in target.ask("POST", f"/{name}/_bulk", *batch)["items"])
        if failed := next((item for item in items if "error" in item), None):
            cause = failed["error"].get("reason", failed["error"])
            raise InputError(f"{target.server} refused the product {failed['_id']}: {cause}")
        sent += len(batch) // 2
    target.ask("POST", f"/{name}/_refresh")
    if (held := target.ask("GET", f"/{name}/_count")["count"]) != sent:
        raise InputError(f"{target.server} holds {held:,} of the {sent:,} products; try again")
    return sent
