"""The microdata of a page, in the shape of JSON-LD."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from hucrf.extraction import text
from hucrf.extraction.json_ld import Item
from hucrf.extraction.text import Node

_DEEPEST = 12
_VALUE_IN = {
    **dict.fromkeys(("a", "area", "link"), "href"),
    **dict.fromkeys(("audio", "embed", "iframe", "img", "source", "track", "video"), "src"),
    **dict.fromkeys(("data", "meter", "input"), "value"),
    "object": "data",
    "time": "datetime",
}
_CREDITS = frozenset({"brand", "manufacturer", "author", "actor", "director"})
# The standard takes a link's address, but pages put these on links for the sake of the text.
_NAMING = _CREDITS | {"name", "genre", "category", "sku"}


def items(tree: Node) -> list[Item]:
    """The items that are not a property of another."""
    scopes = tree.xpath("//*[@itemscope]")
    if not scopes:
        return []
    by_id = {element.get("id"): element for element in reversed(tree.xpath("//*[@id]"))}
    properties = {scope: list(_properties(scope, by_id)) for scope in scopes}
    owned = {element for elements in properties.values() for element in elements}
    return [_item(scope, properties, set(), 0) for scope in scopes if scope not in owned]


def _properties(scope: Node, by_id: Mapping[str, Node]) -> Iterator[Node]:
    referred = [by_id[name] for name in scope.get("itemref", "").split() if name in by_id]
    waiting, seen = [*scope, *referred][::-1], {scope}
    while waiting:
        element = waiting.pop()
        if element in seen or not isinstance(element.tag, str):
            continue
        seen.add(element)
        if element.get("itemprop"):
            yield element
        if element.get("itemscope") is None:
            waiting += reversed(element)


def _item(scope: Node, properties: Mapping[Node, list[Node]], seen: set[Node], depth: int) -> Item:
    """An item that `itemref` leads back to is described only the first time."""
    item: Item = {"@type": scope.get("itemtype", "").split()}
    if scope.get("itemid"):
        item["@id"] = scope.get("itemid").strip()
    if scope in seen or depth > _DEEPEST:
        return item
    seen.add(scope)
    for element in properties[scope]:
        names = [name for name in element.get("itemprop").split() if not name.startswith("@")]
        nested = _item(element, properties, seen, depth + 1) if element in properties else None
        for name in names:
            item.setdefault(name, []).append(nested or _value(element, name))
    if not properties[scope]:
        # A scope with no properties, such as a bare Brand, still has its text.
        item["@value"] = _value(scope, "name")
    return item


def _value(element: Node, name: str) -> str:
    if content := element.get("content"):
        return text.tidy(content)
    if name in _NAMING and element.tag in ("a", "img"):
        return text.text_of(element) or text.tidy(element.get("alt", ""))
    if name in _CREDITS and len(links := element.findall(".//a")) == 1:
        # As in "More from <a>Acme</a>", where the link alone is the name.
        return text.text_of(links[0]) or text.text_of(element)
    stated = element.get(_VALUE_IN[element.tag]) if element.tag in _VALUE_IN else None
    return text.text_of(element if stated is None else stated)
