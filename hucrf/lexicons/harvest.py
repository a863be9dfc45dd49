"""The lists and table columns of a page, without its navigation, layout and references."""

from __future__ import annotations

import collections
import re
from collections.abc import Iterator
from typing import Any

Element = Any

_FURNITURE_TAGS = {"nav", "header", "footer", "aside", "menu", "script", "style", "cite"}
_FURNITURE_WORDS = {
    *("nav", "navbar", "navbox", "navigation", "menu", "menubar", "submenu", "tablist", "toolbar"),
    *("breadcrumb", "breadcrumbs", "pagination", "pager", "toc", "sidebar", "footer", "banner"),
    *("social", "reference", "references", "reflist", "refbegin", "footnotes", "citation"),
    *("infobox", "sortkey", "contentinfo"),
}
_BREAKS = {"br", "p", "div", "li", "dd", "dt"}
_NAMING = {"a", "i", "em", "b", "strong"}
_ASIDES = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_BETWEEN_NAMES = re.compile(r"\W*(and|with)?\W*")
_AFTER_A_NAME = re.compile(r"\s*($|[:,;(\[–—-]|as\b)")
_MAX_SPAN = 100


def lists_of(root: Element) -> Iterator[list[str]]:
    """Each `<ul>`, `<ol>` and table column, as its items' text."""
    waiting = [root]
    while waiting:
        element = waiting.pop()
        if element.tag in ("ul", "ol"):
            items = [item for item in element if item.tag == "li" and not _is_furniture(item)]
            if not all(map(_is_anchor, items)):
                yield [name for item in items for name in _names(item)]
        elif element.tag == "table" and element.get("role") != "presentation":
            yield from _columns(element)
        waiting += [child for child in reversed(element) if not _is_furniture(child)]


def _is_furniture(element: Element) -> bool:
    if not isinstance(element.tag, str) or element.tag in _FURNITURE_TAGS:
        return True
    if "display:none" in element.get("style", "").replace(" ", ""):
        return True
    # A page's outermost classes describe its layout, as in `has-sidebar`, and not its content.
    if element.tag in ("body", "main", "article"):
        return False
    names = " ".join(element.get(key, "") for key in ("class", "id", "role")).lower().split()
    parts = [re.split(r"[-_]+", name) for name in names]
    named = any(p[0] not in ("has", "with", "no") and _FURNITURE_WORDS & set(p) for p in parts)
    return named and next(element.iter("main", "article", "h1"), None) is None


def _is_anchor(item: Element) -> bool:
    """Whether an item only points into its own page, as in a table of contents."""
    first = item[0] if len(item) and not (item.text or "").strip() else None
    return first is not None and first.tag == "a" and first.get("href", "").startswith("#")


def _columns(table: Element) -> Iterator[list[str]]:
    if table.find(".//table") is not None:
        return  # it lays out the tables inside, which are read in their turn
    columns: dict[int, list[str]] = collections.defaultdict(list)
    taken_until: dict[int, int] = {}
    for number, row in enumerate(table.iter("tr")):
        cells, place = [cell for cell in row if cell.tag in ("td", "th")], 0
        is_heading = all(cell.tag == "th" for cell in cells)
        for cell in cells:
            while taken_until.get(place, 0) > number:
                place += 1
            wide, tall = (_span(cell, name) for name in ("colspan", "rowspan"))
            if wide == 1 and not is_heading:
                columns[place] += _names(cell)
            taken_until |= dict.fromkeys(range(place, place + wide), number + tall)
            place += wide
    yield from columns.values()


def _span(cell: Element, name: str) -> int:
    digits = re.match(r"\s*([0-9]{1,4})", cell.get(name, ""))
    return min(max(int(digits[1]), 1), _MAX_SPAN) if digits else 1


def _names(item: Element) -> list[str]:
    """What an item names: its lines, its links if it is only those, or the name that leads it."""
    names = []
    for line in _lines(item):
        marked = [text for text, is_name in line if is_name and text.strip()]
        plain = [_ASIDES.sub("", text) for text, is_name in line if not is_name]
        divided = all(text.strip() for text in plain[1:-1])
        if len(marked) > 1 and divided and all(map(_BETWEEN_NAMES.fullmatch, plain)):
            names += marked
            continue
        leads = marked and not re.search(r"\w", plain[0]) and _AFTER_A_NAME.match(plain[1])
        names.append(marked[0] if leads else "".join(text for text, _ in line))
    tidied = (" ".join(_ASIDES.sub(" ", name).split()).strip('"“”,;*†') for name in names)
    return [name for name in tidied if name]


def _lines(item: Element) -> list[list[tuple[str, bool]]]:
    """Each line as pieces, by turns plain and marked as a name; it starts and ends plain."""
    lines = [[(item.text or "", False)]]
    waiting = list(reversed(item))
    while waiting:
        part = waiting.pop()
        if part is None:
            lines.append([("", False)])
        elif isinstance(part, str):
            lines[-1][-1] = (lines[-1][-1][0] + part, False)
        else:
            waiting.append(part.tail or "")
            if _is_furniture(part) or part.tag in ("ul", "ol", "sup"):
                continue
            if part.tag in _NAMING:
                lines[-1] += [(part.text_content(), True), ("", False)]
            else:
                edge = [None] if part.tag in _BREAKS else []
                waiting += reversed([*edge, part.text or "", *part, *edge])
    return lines
