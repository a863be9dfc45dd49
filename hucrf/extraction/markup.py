"""A flat record of the thing that a page's schema.org markup is mainly about."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hucrf.data.pages import Page
from hucrf.extraction import json_ld, microdata, text
from hucrf.extraction.json_ld import Item

_DEEPEST = 6
# Things that describe the site or the page, and not its subject.
_FURNITURE = re.compile(
    r"Breadcrumb\w*|WebSite|SiteNavigationElement|WP\w+|\w*Page|ItemList|ListItem|\w*Action"
    r"|\w*Organization|Corporation|OnlineStore|ImageObject|ContactPoint|PostalAddress|\w*Rating"
)
# Things that are the subject only when nothing else is.
_INCIDENTAL = re.compile(r"Person|Brand|Review|VideoObject|\w*Offer|LocalBusiness|\w*Store")
# Properties whose own properties count as the subject's.
_LIFTED = frozenset(
    {"offers", "priceSpecification", "address", "aggregateRating", "hasVariant", "isVariantOf"}
)
# Of those, the ones whose values add to the subject's own, as the colours of its variants do.
_VARIANTS = "hasVariant"
# Prose, addresses and pointers to other things: nothing that a query would name.
_LEFT_OUT = re.compile(
    r"url|sameAs|image|logo|thumbnail|description|text|\w+Body|reviews?|comment|video|breadcrumb"
    r"|recipeInstructions|potentialAction|mainEntity\w*|is(Related|Similar)To|itemListElement|variesBy"
)
_TERM = re.compile(r"^(https?://(www\.)?(schema|data-vocabulary)\.org/|schema:)", re.I)
_ADDRESS = re.compile(r"(https?:)?//|/\S+$|_:")


def record(page: Page) -> text.Fields:
    """Empty if the page has no markup, or only that of its site."""
    items = [*json_ld.items(page.tree), *microdata.items(page.tree)]
    by_id = _by_id(items)
    things = [
        (declared, thing, fields)
        for thing, declared in _subjects(items, by_id, False, 0)
        if (fields := _flatten(thing, by_id, 0))
    ]
    if not things:
        return {}
    _, main, fields = max(things, key=lambda found: _prominence(*found))
    # A page often describes its subject twice, each time in part.
    for _, thing, more in things:
        if _types(thing) & _types(main) and _is_same(fields, more):
            fields = fields | {key: values for key, values in more.items() if key not in fields}
    return fields


def _prominence(declared: bool, thing: Item, fields: text.Fields) -> tuple[bool, bool, bool, int]:
    return not _is_only(_INCIDENTAL, thing), declared, "name" in fields, len(fields)


def _is_same(one: text.Fields, other: text.Fields) -> bool:
    """Whether they share a name or SKU, or the second has neither to tell it apart."""
    return not {"name", "sku"} & other.keys() or any(
        {value.casefold() for value in one[key]} & {value.casefold() for value in other[key]}
        for key in {"name", "sku"} & one.keys() & other.keys()
    )


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _types(thing: Item) -> set[str]:
    stated = _listed(thing.get("@type") or [])
    return {re.split("[/:#]", name.rstrip("/"))[-1] for name in stated if isinstance(name, str)}


def _is_only(kinds: re.Pattern[str], thing: Item) -> bool:
    return all(map(kinds.fullmatch, _types(thing)))


def _by_id(items: Sequence[Item]) -> dict[str, Item]:
    """The fullest description of each `@id`."""
    found: dict[str, Item] = {}
    waiting: list[Any] = list(items)
    while waiting:
        part = waiting.pop()
        if isinstance(part, list):
            waiting += part
        elif isinstance(part, dict):
            waiting += part.values()
            if isinstance(name := part.get("@id"), str) and len(part) > len(found.get(name, ())):
                found[name] = part
    return found


def _resolve(thing: Item, by_id: Mapping[str, Item]) -> Item:
    name = thing.get("@id")
    return by_id.get(name, {}) | thing if isinstance(name, str) else thing


def _subjects(
    value: Any, by_id: Mapping[str, Item], declared: bool, depth: int
) -> Iterator[tuple[Item, bool]]:
    """Things that the page could be about, and whether it declares them its main entity."""
    for part in _listed(value) if depth < _DEEPEST else []:
        if not isinstance(part, dict):
            continue
        thing = _resolve(part, by_id)
        if declared or not _is_only(_FURNITURE, thing):
            yield thing, declared or "mainEntityOfPage" in thing
        for key in ("@graph", "mainEntity", "itemReviewed", "itemOffered"):
            yield from _subjects(thing.get(key), by_id, key == "mainEntity", depth + 1)


def _flatten(thing: Item, by_id: Mapping[str, Item], depth: int) -> text.Fields:
    fields: text.Fields = {}
    lifted: text.Fields = {}
    for term, value in thing.items():
        key = _TERM.sub("", term)
        if not key or key.startswith("@") or _LEFT_OUT.fullmatch(key):
            continue
        for part in _listed(value):
            if (
                key in _LIFTED
                and isinstance(part, dict)
                and depth < 3
                and not (depth and "Variant" in key)
            ):
                for inner, values in _flatten(_resolve(part, by_id), by_id, depth + 1).items():
                    into = fields if key == _VARIANTS and inner != "name" else lifted
                    into.setdefault(inner, []).extend(values)
            else:
                fields.setdefault(key, []).extend(_names(_without_role(part, term), by_id, 0))
    fields = {key: values for key, values in fields.items() if values}
    fields |= {key: values for key, values in lifted.items() if key not in (*fields, "name")}
    return {key: text.distinct(values) for key, values in fields.items()}


def _without_role(value: Any, term: str) -> Any:
    """A role, such as `PerformanceRole`, repeats its property to hold the value."""
    is_role = isinstance(value, dict) and any(kind.endswith("Role") for kind in _types(value))
    return {"@list": value[term]} if is_role and term in value else value


def _names(value: Any, by_id: Mapping[str, Item], depth: int) -> list[str]:
    """A text as it is, and a nested thing by its value or name."""
    if isinstance(value, str):
        name = text.plain(_TERM.sub("", value))
        return [name] if name and not _ADDRESS.match(name) else []
    if not isinstance(value, dict) or depth > 2:
        return []
    thing = _resolve(value, by_id)
    inner = next((thing[key] for key in ("@value", "@list", "value", "name") if key in thing), None)
    return [name for part in _listed(inner) for name in _names(part, by_id, depth + 1)]
