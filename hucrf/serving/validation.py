"""A request's queries and options, or the reason to refuse it."""

from __future__ import annotations

import asyncio
import contextlib
import json
import urllib.parse
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from starlette.requests import ClientDisconnect, Request

from hucrf.serving import limits

FORMATS = ("json", "opensearch", "sql")
_BODY_SHAPE = 'the body must be a JSON object such as {"queries": ["red drill"]}'


class Refusal(Exception):
    """A request that gets a 4xx status, with the cause as its message."""

    def __init__(self, status: int, cause: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(cause)
        self.status, self.headers = status, headers


def parameters(query_string: bytes, known: Collection[str]) -> dict[str, str]:
    """Starlette would replace bad UTF-8 in silence, and the offsets would fit another text."""
    found: dict[str, str] = {}
    for pair in filter(None, query_string.replace(b"+", b" ").split(b"&")):
        try:
            name, _, value = (
                urllib.parse.unquote_to_bytes(p).decode() for p in pair.partition(b"=")
            )
        except UnicodeDecodeError:
            raise Refusal(400, "the URL's parameters are not percent-encoded UTF-8") from None
        if name not in known:
            takes = ", ".join(known) or "none"
            raise Refusal(422, f"unknown parameter {name[:40]!r}; this request takes {takes}")
        if name in found:
            raise Refusal(422, f"the parameter {name} may be given only once")
        found[name] = value
    return found


def query(given: Mapping[str, str]) -> str:
    if "q" not in given:
        raise Refusal(422, "the parameter q is missing; give the query as in ?q=red+drill")
    _check_length(given["q"], "the query")
    return given["q"]


def threshold(given: Mapping[str, str], default: float | None) -> float | None:
    if "threshold" not in given:
        return default
    with contextlib.suppress(ValueError):
        if 0 <= (value := float(given["threshold"])) <= 1:
            return value
    raise Refusal(422, f"threshold must be from 0 to 1, not {given['threshold'][:40]!r}")


def choice(given: Mapping[str, str], name: str, choices: Sequence[str]) -> str:
    """The first choice is the default."""
    if (chosen := given.get(name, choices[0])) not in choices:
        raise Refusal(422, f"{name} must be one of {', '.join(choices)}, not {chosen[:40]!r}")
    return chosen


def top(given: Mapping[str, str]) -> int:
    text = given.get("top", str(limits.DEFAULT_HITS))
    if not (text.isascii() and text.isdecimal() and len(text) < 10 and int(text) <= limits.HITS):
        raise Refusal(422, f"top must be from 0 to {limits.HITS}, not {text[:40]!r}")
    return int(text)


async def batch(request: Request) -> list[str]:
    fields = _decoded(await _body(request))
    if not isinstance(fields, dict) or not isinstance(texts := fields.get("queries"), list):
        raise Refusal(422, _BODY_SHAPE)
    if unknown := sorted(fields.keys() - {"queries"}):
        raise Refusal(422, f"unknown key {unknown[0][:40]!r} in the body; options go in the URL")
    if len(texts) > limits.BATCH_QUERIES:
        raise Refusal(
            413, f"the batch has {len(texts)} queries, and the limit is {limits.BATCH_QUERIES}"
        )
    for number, text in enumerate(texts, 1):
        if not isinstance(text, str):
            raise Refusal(422, f"query {number} is not a string")
        _check_length(text, f"query {number}")
        try:
            text.encode()
        except UnicodeEncodeError as error:
            raise Refusal(
                422, f"query {number} has a lone surrogate at offset {error.start}"
            ) from None
    return texts


def _check_length(text: str, name: str) -> None:
    if len(text) > limits.QUERY_CHARACTERS:
        raise Refusal(
            413, f"{name} has {len(text)} characters, and the limit is {limits.QUERY_CHARACTERS}"
        )


async def _body(request: Request) -> bytearray:
    too_large = f"the body is over the limit of {limits.BODY_BYTES} bytes; send smaller batches"
    # `float` takes any number of digits, and `int` does not.
    if float(request.headers.get("content-length", 0)) > limits.BODY_BYTES:
        raise Refusal(413, too_large)
    body = bytearray()
    try:
        async with asyncio.timeout(limits.CLIENT_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limits.BODY_BYTES:
                    raise Refusal(413, too_large)
    except TimeoutError:
        cause = f"the body did not arrive within {limits.CLIENT_SECONDS:g} seconds"
        raise Refusal(408, cause, {"connection": "close"}) from None
    except ClientDisconnect:
        raise Refusal(400, "the connection closed before the body ended") from None
    return body


def _decoded(body: bytearray) -> Any:
    try:
        return json.loads(body.decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        raise Refusal(400, f"the body is not UTF-8 at byte {error.start}") from None
    except json.JSONDecodeError as error:
        raise Refusal(400, f"the body is not JSON: {error}") from None
    except (RecursionError, ValueError):
        raise Refusal(400, "the body's JSON is nested too deeply, or has a huge number") from None
