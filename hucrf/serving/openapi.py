"""The OpenAPI description of the routes."""

from __future__ import annotations

from typing import Any

from hucrf import engines
from hucrf.query.results import SIGNS
from hucrf.serving import limits, validation
from hucrf.version import VERSION

Schema = dict[str, Any]
_OPTIONAL = ("sort", "order_by", "overrides")


def document(guarded: bool) -> Schema:
    """`guarded` says whether this server asks for a token."""
    options = [
        _parameter(
            "format",
            "The record itself, the body of an OpenSearch request, or a SQL clause.",
            {"type": "string", "enum": list(validation.FORMATS), "default": validation.FORMATS[0]},
        ),
        _parameter(
            "dialect",
            "The database that the SQL is for.",
            {"type": "string", "enum": list(engines.DIALECTS), "default": engines.DIALECTS[0]},
        ),
        _parameter("threshold", "The least probability of a filter.", _probability()),
    ]
    hits = {"type": "integer", "minimum": 0, "maximum": limits.HITS, "default": limits.DEFAULT_HITS}
    top = _parameter("top", "The most products to list.", hits)
    names = {"type": "string", "enum": list(engines.NAMES), "default": engines.NAMES[0]}
    engine = _parameter("engine", "The engine that holds the index of `hucrf index`.", names)
    parsed = {"anyOf": [_named("Parsed"), _named("OpenSearch"), _named("Sql")]}
    health = _operation("health", "The model that answers.", _named("Health"))
    text = {"type": "string"}
    requests = [_named(name) for name in ("OpenSearch", "Solr", "Meilisearch")]
    summary = (
        "What the playground shows for one query. It is for people, and its fields may change."
    )
    explain = _operation("explain", summary, {"type": "object"})
    product = _parameter("product", "The id of a product whose rank is to be explained.", text)
    explain["parameters"] = [_query_parameter(), product]
    return {
        "openapi": "3.1.0",
        "info": {"title": "hucrf", "version": VERSION},
        "security": [{"bearer": []}] if guarded else [],
        "paths": {
            "/tag": _query_route("tag", "Find the slots in", _named("Tagged"), []),
            "/parse": _query_route(
                "parse", "Make filters, boosts and keywords of", parsed, options
            ),
            "/search": _query_route("search", "Find the products for", _named("Results"), [top]),
            "/query": _query_route(
                "query", "Write an engine's request for", {"anyOf": requests}, [engine]
            ),
            "/explain": {"get": explain},
            "/health": {"get": health | {"security": []}},
            "/metrics": {"get": _operation("metrics", "Prometheus metrics.", text, "text/plain")},
            "/openapi.json": {"get": _operation("schema", "This document.", {"type": "object"})},
            "/": {"get": _operation("playground", "A page to try queries on.", text, "text/html")},
        },
        "components": {
            "schemas": _schemas(),
            "securitySchemes": {"bearer": {"type": "http", "scheme": "bearer"}},
        },
    }


def _query_route(name: str, action: str, result: Schema, options: list[Schema]) -> Schema:
    q = _query_parameter()
    batch = _object(queries=_array(q["schema"]) | {"maxItems": limits.BATCH_QUERIES})
    body = {
        "description": f"At most {limits.BODY_BYTES} bytes of UTF-8.",
        "required": True,
        "content": {"application/json": {"schema": batch | {"additionalProperties": False}}},
    }
    one = _operation(name, f"{action} one query.", result)
    many = _operation(f"{name}_batch", f"{action} each query.", _object(results=_array(result)))
    return {
        "get": one | {"parameters": [q, *options]},
        "post": many | {"parameters": options, "requestBody": body},
    }


def _query_parameter() -> Schema:
    query = {"type": "string", "maxLength": limits.QUERY_CHARACTERS}
    return _parameter("q", "The query.", query) | {"required": True}


def _operation(name: str, summary: str, result: Schema, media: str = "application/json") -> Schema:
    refusal = {"application/json": {"schema": _named("Error")}}
    responses = {
        "200": {"description": "The answer.", "content": {media: {"schema": result}}},
        "4XX": {"description": "The request is refused, with the cause.", "content": refusal},
    }
    return {"operationId": name, "summary": summary, "responses": responses}


def _schemas() -> dict[str, Schema]:
    text, flag = {"type": "string"}, {"type": "boolean"}
    offset = {"type": "integer", "description": "A half-open offset into the text, in code points."}
    place = {"start": offset, "end": offset, "probability": _probability()}
    tagged = {"text": text, "spans": _array(_named("Span"))}
    filters = _array(_named("Filter"))
    bounds = {"type": "object", "properties": {name: {"type": "number"} for name in SIGNS}}
    condition = {"oneOf": [_object(values=_array(text)), _object(range=bounds)]}
    return {
        "Span": _object(label=text, text=text, **place),
        "Filter": _object(field=text, negated=flag, **place) | condition,
        "Tagged": _object(**tagged),
        "Parsed": _object(
            **tagged, keywords=text, filters=filters, boosts=filters, sort=_named("Sort")
        ),
        "Sort": _object(field=text, descending=flag, start=offset, end=offset),
        "Hit": _object(id=text, score={"type": "number"}, title=text),
        "Results": _object(
            text=text, total={"type": "integer"}, hits=_array(_named("Hit")), relaxed=_array(text)
        ),
        "OpenSearch": _object(query={"type": "object"}, sort={"type": "array"}),
        "Solr": _object(query=text, filter=_array(text), sort=text),
        "Meilisearch": _object(q=text, filter=_array(text), sort=_array(text)),
        "Sql": _object(
            where=text,
            parameters=_array({"type": ["string", "number"]}),
            keywords=text,
            order_by=text,
        ),
        "Health": _object(status={"const": "ok"}, checksum=text, stale=flag, overrides=text),
        "Error": _object(error=text),
    }


def _parameter(name: str, description: str, schema: Schema) -> Schema:
    return {"name": name, "in": "query", "description": description, "schema": schema}


def _probability() -> Schema:
    return {"type": "number", "minimum": 0, "maximum": 1}


def _object(**properties: Schema) -> Schema:
    required = [name for name in properties if name not in _OPTIONAL]
    return {"type": "object", "properties": properties, "required": required}


def _array(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}
