"""XML feeds as rows. No entity is expanded, and nothing is fetched."""

from __future__ import annotations

import collections
import html
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from hucrf.data.nesting import Attribute
from hucrf.errors import InputError

_RECORD_NAMES = {"item", "entry", "offer", "product", "shopitem", "record", "row", "doc"}
_SOLR_FIELDS = ("field", "str")  # named even when they are empty
_PAIRS = "attributes"
_DEEPEST_RECORD, _MOST_PATHS, _PIECE = 6, 10_000, 1 << 16
_DEEPEST_CATEGORY = 10
Categories = dict[str, tuple[str, str | None]]  # by id: the name, and the parent's id
Lines = Callable[[], Iterable[str]]


def rows(lines: Lines, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """`lines` is called twice: the first pass finds the element that is a record."""
    record, categories = _survey(lines, name)
    for path, element in _elements(lines, name, len(record)):
        if path == record and isinstance(row := _value(element, True), dict):
            if levels := _levels(row.get("categoryId"), categories):
                row.setdefault("category", levels)
            yield f"{name}:{element.sourceline}", row


def _levels(key: Any, categories: Categories) -> list[str]:
    """The names of a category and of those above it."""
    names: list[str] = []
    while isinstance(key, str) and key in categories and len(names) < _DEEPEST_CATEGORY:
        text, key = categories[key]
        names.insert(0, text)
    return names


def _survey(lines: Lines, name: str) -> tuple[tuple[str, ...], Categories]:
    """The path of a record, and the categories that Yandex's feeds list apart from the offers."""
    categories: Categories = {}
    counts: collections.Counter[tuple[str, ...]] = collections.Counter()
    parents = set()
    for path, element in _elements(lines, name, None):
        if path[-2:] == ("categories", "category") and element.get("id") and element.text:
            categories[element.get("id")] = element.text.strip(), element.get("parentId")
        has_fields = len(element) or len(element.attrib) > 1
        is_counted = len(counts) < _MOST_PATHS or path in counts
        if has_fields and is_counted and 1 < len(path) <= _DEEPEST_RECORD:
            counts[path] += 1
            if len(element):
                parents.add(path)

    def rank(path: tuple[str, ...]) -> tuple[bool, bool, bool, int, int]:
        is_named = path[-1].lower() in _RECORD_NAMES
        return is_named, counts[path] > 1, path in parents, -len(path), counts[path]

    if not counts:
        raise InputError(
            f"{name}: found no element with fields in this XML; give a feed of records"
        )
    return max(counts, key=rank), categories


def _elements(lines: Lines, name: str, depth: int | None) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each element as it ends, down to `depth`. It is then freed."""
    from lxml import etree

    parser = etree.XMLPullParser(
        ("start", "end"),
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
    )
    path: list[str] = []

    def ended() -> Iterator[tuple[tuple[str, ...], Any]]:
        for event, element in parser.read_events():
            if event == "start":
                if not path:
                    _check_root(element, name)
                path.append(_local(element.tag))
                continue
            if depth is None or len(path) <= depth:
                yield tuple(path), element
                element.clear()
                while len(path) > 1 and element.getprevious() is not None:
                    del element.getparent()[0]
            path.pop()

    try:
        begun = False
        for line in lines():
            # A declaration is valid only at the very start.
            text = f"{line}\n" if begun else line.lstrip() and f"{line.lstrip()}\n"
            begun = begun or bool(text)
            for start in range(0, len(text), _PIECE):
                parser.feed(text[start : start + _PIECE].encode(errors="replace"))
                yield from ended()
        parser.close()
        yield from ended()
    except etree.XMLSyntaxError as error:
        collections.deque(ended(), 0)  # the root may show a better cause
        raise InputError(
            f"{name}:{error.lineno or 1}: not valid XML ({error.msg}); mend that line"
        ) from None


def _check_root(root: Any, name: str) -> None:
    if _local(root.tag).lower() == "html":
        raise InputError(f"{name}: this is a web page, not a table; pass it as --pages or --lists")
    if _local(root.tag) == "Workbook":
        raise InputError(
            f"{name}: this is a workbook in Excel's XML of 2003; save it as xlsx or CSV"
        )
    if (declared := root.getroottree().docinfo.internalDTD) is not None and declared.entities():
        raise InputError(
            f"{name}: this XML declares entities, which are never expanded; write their text out"
        )


def _local(tag: str) -> str:
    return tag.rpartition("}")[2].rpartition(":")[2]


def _value(element: Any, is_record: bool = False) -> Any:
    children = [child for child in element if isinstance(child.tag, str)]
    if not children and not is_record:
        # Of the children, only references such as &nbsp; are left.
        rest = (html.unescape(child.text) + (child.tail or "") for child in element)
        return ((element.text or "") + "".join(rest)).strip() or element.get("href")
    fields = {_local(key): [value] for key, value in element.attrib.items()}
    for child in children:
        # As in <param name="Color">teal</param>, and Solr's <arr name="tags"><str>new</str></arr>.
        is_list = child.tag == "arr" and "name" in child.attrib
        value = [_value(item) for item in child.iterchildren("*")] if is_list else _value(child)
        is_plain = is_list or isinstance(value, str) or child.tag in _SOLR_FIELDS
        named = is_plain and child.get("name")
        if key := child.get("attribute-id"):  # Salesforce's; a list has a child for each value
            texts = [text for part in child.itertext() if (text := part.strip())]
            fields.setdefault(_PAIRS, []).append({"name": Attribute(key), "values": texts})
        fields.setdefault(named or _local(child.tag), []).append(
            value or (None if named else dict(child.attrib) or None)
        )
    return {key: values[0] if len(values) == 1 else values for key, values in fields.items()}
