"""Querqy's common rules, as the entries of a file of overrides."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

Entry = dict[str, Any]
_INSTRUCTION = re.compile(r"(\w+)\s*(?:\(\s*([\w.-]+)\s*\))?\s*(?::\s*(.*))?").fullmatch
_COMMENT, _ESCAPED = re.compile(r"(?<!\\)#.*"), re.compile(r"\\(.)")
_HAS_WILDCARD = re.compile(r"(?<!\\)\*|\$1").search
_IS_BOOLEAN = re.compile(r"\b(AND|OR|NOT)\b").search
_ONLY_NAMES_THE_RULE = re.compile(r"""@["']?_(id|log)\b""").match
_VALUE = r'"(?:[^"\\]|\\.)*"|(?:[^\s"()\[\]{}*?~^\\]|\\.)+'
_NUMBER = r"\*|-?\d+(?:\.\d+)?"
_CLAUSE = re.compile(
    rf"\s*(?P<sign>[+-]?)(?P<field>[\w.]+):\s*(?:"
    rf"(?P<open>[\[{{])(?P<low>{_NUMBER}) TO (?P<high>{_NUMBER})(?P<close>[\]}}])"
    rf"|\((?P<listed>(?:{_VALUE})(?:\s+(?:{_VALUE}))*)\)|(?P<one>{_VALUE}))\s*"
).fullmatch
_OPPOSITES = {"filter": "exclude", "boost": "bury", "bury": "boost"}
_ACTIONS = {"FILTER": "filter", "UP": "boost", "DOWN": "bury"}


class Skipped(NamedTuple):
    line: int
    text: str
    cause: str


class Imported(NamedTuple):
    """Each entry comes with the lines that it was made from, of which the first is its input's."""

    entries: list[tuple[list[int], Entry]]
    skipped: list[Skipped]


class _Unsupported(Exception):
    """Overrides have nothing that does what a line does."""


def convert(lines: Sequence[str]) -> Imported:
    """
    >>> convert(["cheap tent =>", "  DELETE: cheap"]).entries
    [([1, 2], {'phrase': 'cheap tent', 'ignore': ['cheap']})]
    """
    found = Imported([], [])
    for first, head, instructions in _rules(lines, found.skipped):
        try:
            place = _input(head)
        except _Unsupported as cause:
            found.skipped.append(Skipped(first, f"{head} =>".strip(), str(cause)))
            found.skipped.extend(Skipped(*own, "its rule is left out") for own in instructions)
            continue
        effects = []
        for number, text in instructions:
            try:
                effects += [(*effect, number) for effect in _effects(text)]
            except _Unsupported as cause:
                found.skipped.append(Skipped(number, text, str(cause)))
        # The heavier boosts come first. Filters must all hold, so each is a rule of its own.
        shared: tuple[list[int], Entry] = [first], dict(place)
        for key, value, _, number in sorted(effects, key=lambda effect: -effect[2]):
            if key == "filter" or value is True:
                found.entries.append(([first, number], place | {key: value}))
            else:
                shared[0].append(number)
                shared[1].setdefault(key, []).append(value)
        found.entries.extend([shared] * (len(shared[1]) > 1))
    return found._replace(skipped=sorted(found.skipped))


def _rules(
    lines: Sequence[str], skipped: list[Skipped]
) -> list[tuple[int, str, list[tuple[int, str]]]]:
    """The line and the input of each, with its instructions."""
    rules: list[tuple[int, str, list[tuple[int, str]]]] = []
    is_in_properties = False
    for number, line in enumerate(lines, 1):
        text = _COMMENT.sub("", line).strip()
        if is_in_properties or text.startswith("@"):
            inner = text.removeprefix("@").removeprefix("{").removesuffix("}@").strip()
            is_in_properties = (is_in_properties or text.startswith("@{")) and "}@" not in text
            if inner and not _ONLY_NAMES_THE_RULE(f"@{inner}"):
                skipped.append(
                    Skipped(number, text, "there are no properties, so the rule always holds")
                )
        elif text.endswith("=>"):
            rules.append((number, text[:-2].strip(), []))
        elif text and rules:
            rules[-1][2].append((number, text))
        elif text:
            skipped.append(Skipped(number, text, "a rule starts with its input and =>"))
    return rules


def _input(text: str) -> Entry:
    starts, ends = text.startswith('"'), text.endswith('"') and not text.endswith('\\"')
    if starts != ends:
        raise _Unsupported("a phrase cannot be tied to one end of the query")
    if _IS_BOOLEAN(text):
        raise _Unsupported("a phrase cannot have AND, OR or NOT")
    return {"query" if starts else "phrase": _plain(text[1:-1] if starts else text)}


def _effects(text: str) -> Iterator[tuple[str, Any, float]]:
    """The key, the value and the weight of each."""
    if not (found := _INSTRUCTION(text)):
        raise _Unsupported("it is no instruction")
    kind, value, weight = found[1].upper(), (found[3] or "").strip(), 1.0
    with contextlib.suppress(ValueError):
        weight = float(found[2] or 1)
    if kind == "DELETE":
        yield "ignore", _plain(value) if value else True, 0
    elif kind == "SYNONYM":
        yield "synonyms", _plain(value), 0
    elif kind in _ACTIONS:
        parts = [_raw(value[1:].strip())] if value.startswith("*") else _terms(value)
        if len(parts) > 1 and kind != "FILTER":
            raise _Unsupported("a boost cannot both have and lack words")
        for is_negated, selection in parts:
            yield _OPPOSITES[_ACTIONS[kind]] if is_negated else _ACTIONS[kind], selection, weight
    else:
        raise _Unsupported(f"overrides have nothing like {kind}")


def _terms(text: str) -> list[tuple[bool, Entry]]:
    """What a product must have, and what it must lack."""
    if clause := _clause(text):
        return [clause]
    words = _plain(text.replace('"', " ")).split()
    wanted = " ".join(word.lstrip("+") for word in words if not word.startswith("-"))
    unwanted = [word[1:] for word in words if word.startswith("-")]
    parts = [(False, wanted), (True, unwanted)]
    return [(is_negated, {"keywords": own}) for is_negated, own in parts if own]


def _raw(text: str) -> tuple[bool, Entry]:
    """A query in the engine's own language: Lucene's syntax, or the JSON of Elasticsearch."""
    if clause := _clause(text):
        return clause
    with contextlib.suppress(ValueError, AttributeError, TypeError, RecursionError):
        ((kind, inner),) = json.loads(text).items()
        ((field, wanted),) = inner.items()
        if kind in ("term", "terms", "match", "match_phrase", "range"):
            if kind != "range" and isinstance(wanted, dict):
                (wanted,) = wanted.values()
            return False, {field.removesuffix(".keyword"): wanted}
    raise _Unsupported("of raw queries, only the values or the range of one field can be read")


def _clause(text: str) -> tuple[bool, Entry] | None:
    if not (found := _CLAUSE(text)):
        return None
    wanted: Any
    if found["open"]:
        sides = "gte" if found["open"] == "[" else "gt", "lte" if found["close"] == "]" else "lt"
        bounds = zip(sides, found.group("low", "high"), strict=True)
        wanted = {side: float(at) for side, at in bounds if at != "*"}
    else:
        values = re.findall(_VALUE, found["listed"] or found["one"])
        if {"AND", "NOT"} & set(values):
            return None
        wanted = [_ESCAPED.sub(r"\1", value.strip('"')) for value in values if value != "OR"]
    return (
        (found["sign"] == "-", {found["field"].removesuffix(".keyword"): wanted})
        if wanted
        else None
    )


def _plain(text: str) -> str:
    if _HAS_WILDCARD(text):
        raise _Unsupported("overrides have no wildcards")
    if not any(map(str.isalnum, text)):
        raise _Unsupported("it has no words")
    return " ".join(_ESCAPED.sub(r"\1", text).split())
