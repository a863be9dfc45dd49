"""Propose XPath rules from where values stand in a page's tree.

A rule starts at an anchor that other pages are likely to share, which is a named element or a
label such as "Director:", and takes a short way from there. Its cost counts what could break it.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator, Sequence

from hucrf.extraction import text
from hucrf.extraction.rules import Cut, Document, Selector
from hucrf.extraction.text import Node

Way = tuple[str, float]  # a piece of XPath, and its cost

_MOST_PLACES = 12
_MOST_LEVELS = 8
_LABEL_REACH = 12
_LABELS_TRIED = 2
_LONGEST_LABEL = 40
_LONGEST_SURROUNDING = 120
_NAMING = ("itemprop", "property", "id", "name", "class")
_HOLDING = "//@content | //@datetime | //@alt | //@title | //@value | //@href | //@src"
_TEXTS = "//text()[normalize-space()][not(parent::script or parent::style)]"
_PLAIN_TAG = re.compile(r"[a-z][a-z0-9-]*")
_FOLDER_END = re.compile(r"(?<=\w)[/?]")
_XML_SPACE = re.compile(r"[ \t\r\n]+")


def labels_of(document: Document) -> set[str]:
    """The page's short texts. Those that other pages have too belong to the template."""
    labels = map(_label, document.select(_TEXTS))
    return {label for label in labels if _is_label(label)}


def _label(node: Node) -> str:
    # As XPath's normalize-space, which keeps no-break spaces.
    return _XML_SPACE.sub(" ", node).strip(" ")


def _is_label(label: str) -> bool:
    return len(label) <= _LONGEST_LABEL and any(map(str.isalpha, label)) and _can_quote(label)


def propose(
    document: Document, values: Sequence[str], template: Collection[str]
) -> Iterator[tuple[Selector, float]]:
    """Rules that find one of the values on this page, each with its cost."""
    texts = document.select(_TEXTS)
    for node, position, cuts in _places(document, values):
        ways = list(_from_names(node))
        if position is not None:
            earlier = reversed(texts[max(0, position - _LABEL_REACH) : position])
            labels = [(n, label) for n, label in enumerate(earlier, 1) if _label(label) in template]
            for rank, (distance, label) in enumerate(labels[:_LABELS_TRIED]):
                found = _from_label(label, node, distance)
                ways += [(xpath, cost + rank) for xpath, cost in found]
        ways += [(f"({xpath})[1]", cost + 0.7) for xpath, cost in ways]
        for (xpath, cost), cut in itertools.product(ways, cuts):
            yield Selector(xpath, cut=cut), cost + _cut_cost(cut)


def _places(document: Document, values: Sequence[str]) -> list[tuple[Node, int | None, list[Cut]]]:
    """Nodes that hold a value, with their position among the texts and ways to cut it out."""
    holders: dict[str, list[tuple[int, Node, int | None, str]]] = {value: [] for value in values}
    for node, position, whole in _contents(document, values):
        for value in values:
            spare = len(whole) - len(value)
            if any(text.occurrences(value, whole)):
                holders[value].append((spare, node, position, whole))
    tightest = [sorted(found, key=lambda h: h[0])[:_MOST_PLACES] for found in holders.values()]
    places = {id(holder[1]): holder[1:] for found in tightest for holder in found}
    return [(node, position, _cuts(whole, values)) for node, position, whole in places.values()]


def _contents(document: Document, values: Sequence[str]) -> Iterator[tuple[Node, int | None, str]]:
    """Texts, elements over which a value may be spread, and attributes, with what each says."""
    for position, node in enumerate(document.select(_TEXTS)):
        whole = text.tidy(node)
        yield node, position, whole
        begun = [value for value in values if _begins(value, whole)]
        for element in _lineage(node)[:3] if begun else []:
            joined = text.text_of(element)
            if any(value in joined for value in begun):
                yield element, position, joined
                break
    for node in document.select(_HOLDING):
        if (whole := text.tidy(node)) in values or node.attrname == "content":
            yield node, None, whole


def _begins(value: str, whole: str) -> bool:
    """Whether the text ends with the start of the value, short of all of it."""
    if not whole or value in whole:
        return False
    at = whole.rfind(value.partition(" ")[0])
    return value.startswith(whole) or (at >= 0 and value.startswith(whole[at:]))


def _cuts(whole: str, values: Sequence[str]) -> list[Cut]:
    if whole in values:
        return [Cut()]
    firsts = (next(text.occurrences(value, whole), None) for value in values)
    spans = sorted(filter(None, firsts))
    lead, rest = whole[: spans[0][0]], whole[max(end for _, end in spans) :]
    gaps = [whole[end:start] for (_, end), (start, _) in itertools.pairwise(spans)]
    if len(lead + rest) > _LONGEST_SURROUNDING:
        return []
    split = tuple(sorted({_separator(gap) for gap in gaps if gap}))
    afters = [after.strip() for after in text.suffixes(lead)[:3]] or [""]
    befores = text.prefixes(rest)[:2] or [""]
    cuts = [Cut(after, before, split) for after in afters for before in befores]
    return [cut for cut in cuts if set(cut.apply([whole])) <= set(values)]


def _separator(gap: str) -> str:
    """The spaces around "and" stay, so that it does not split "Sandy"."""
    mark = gap.strip()
    return mark if mark and not mark.isalpha() else gap


def _cut_cost(cut: Cut) -> float:
    return (
        bool(cut.after) + bool(cut.before) + len(cut.after + cut.before) / 100 - len(cut.split) / 10
    )


def _is_string(node: Node) -> bool:
    """True of a text or an attribute, and false of an element."""
    return isinstance(node, str)


def _lineage(node: Node) -> list[Node]:
    """The element that holds a node, or is it, and then that element's ancestors."""
    element = node.getparent() if _is_string(node) else node
    if _is_string(node) and node.is_tail:
        element = element.getparent()
    return [] if element is None else [element, *element.iterancestors()]


def _endings(node: Node) -> list[Way]:
    """The last step, from the holding element to the node."""
    if not _is_string(node):
        return [("", 0.0)]
    if node.is_attribute:
        return [(f"/@{node.attrname}", 1.0)]
    before = node.getparent()
    siblings = [before, *before.itersiblings(preceding=True)] if node.is_tail else []
    earlier = [before.getparent().text, *(s.tail for s in siblings[1:])] if siblings else []
    index = 1 + sum(bool(_label(part or "")) for part in earlier)
    return [("/text()", 0.0), (f"/text()[normalize-space()][{index}]", 0.5 + (index > 1))]


def _from_names(node: Node) -> Iterator[Way]:
    lineage = _lineage(node)
    for level, anchor in enumerate(lineage[:_MOST_LEVELS]):
        starts = _names(anchor) + ([(_tag(anchor), 1.0)] if level < 2 else [])
        for (start, cost), (way, more) in itertools.product(starts, _down(lineage[:level], node)):
            yield f"//{start}{way}", cost + more


def _from_label(label: Node, node: Node, distance: int) -> Iterator[Way]:
    quoted = _quote(_label(label))
    start = f"//text()[normalize-space()={quoted}]"
    if _is_string(node):
        yield f"{start}/following::text()[normalize-space()][{distance}]", 0.1 + distance * 0.7
    above, lineage = _lineage(label), _lineage(node)
    shared = next((element for element in above[:_MOST_LEVELS] if element in lineage), None)
    if shared is None:
        return
    rise, below = above.index(shared), lineage[: lineage.index(shared)]
    for way, cost in _down(below, node):
        yield f"{start}{'/..' * (rise + 1)}{way}", 0.8 + cost + rise / 5
    # Or sideways, to a sibling of the label or of the element around it.
    aside = f"{start}{'/..' * rise}/following-sibling::"
    for (step, cost), (way, more) in itertools.product(
        _sideways(above[rise - 1] if rise else label, below, quoted), _down(below[:-1], node)
    ):
        yield f"{aside}{step}{way}", 0.4 + cost + more + rise / 5


def _sideways(origin: Node, below: Sequence[Node], quoted: str) -> Iterator[Way]:
    if not below:
        return
    target, tag = below[-1], _tag(below[-1])
    if _is_string(origin):
        mark = origin.getparent()
        later = list(mark.itersiblings() if origin.is_tail else mark)
    else:
        later = list(origin.itersiblings())
    alike = [sibling for sibling in later if sibling.tag == target.tag]
    if target in alike:
        index = alike.index(target) + 1
        yield f"{tag}[{index}]", 0.7 if index == 1 else 1.2
    # Cheaper, so that a page with two authors gives both though every example had one.
    yield tag, 0.2
    if not _is_string(origin) and origin.tag != target.tag:
        # Every sibling up to the next label of the same kind, as in a definition list.
        yield f"{tag}[preceding-sibling::{_tag(origin)}[1][normalize-space()={quoted}]]", 0.6


def _down(below: Sequence[Node], node: Node) -> list[Way]:
    """Ways from an anchor to a node, through the elements `below` it, given innermost first."""
    ways = [("", 0.0)]
    if below:
        tags = [_tag(element) for element in reversed(below)]
        indices = [_index(element) for element in reversed(below)]
        length = len(below) / 4
        ways = [(f"//{name}", 0.4 + cost + length) for name, cost in _names(below[0])]
        ways += [(f"//{tags[-1]}", 0.5 + length), ("/" + "/".join(tags), length)]
        # Positions at every step, or at all but one, along which the values may repeat.
        for free in range(-1, len(below)):
            fixed = {at: index for at, index in enumerate(indices) if index and at != free}
            steps = [f"{tag}[{fixed[at]}]" if at in fixed else tag for at, tag in enumerate(tags)]
            cost = sum(0.5 if index == 1 else 1.5 for index in fixed.values())
            ways.append(("/" + "/".join(steps), length + cost))
    return [(way + end, cost + more) for way, cost in ways for end, more in _endings(node)]


def _index(element: Node) -> int | None:
    """The position among siblings of the same tag, unless there are none."""
    before = sum(other.tag == element.tag for other in element.itersiblings(preceding=True))
    has_later = any(other.tag == element.tag for other in element.itersiblings())
    return before + 1 if before or has_later else None


def _names(element: Node) -> list[Way]:
    tag, names = _tag(element), []
    for attribute in _NAMING:
        name = element.get(attribute)
        if name and _can_quote(name):
            # A number in a name often belongs to the one page.
            cost = 0.5 + 0.2 * (attribute == "class") + any(map(str.isdigit, name))
            names.append((f"{tag}[@{attribute}={_quote(name)}]", cost))
    classes = element.get("class", "").split()
    for name in filter(_can_quote, classes[:3] if len(classes) > 1 else []):
        names.append((f"{tag}[contains(concat(' ', @class, ' '), {_quote(f' {name} ')})]", 1.0))
    # Links to one kind of thing, such as /genre/, often have nothing else in common.
    for folder in list(_FOLDER_END.finditer(href := element.get("href", "")))[:2]:
        if _can_quote(start := href[: folder.end()]):
            names.append((f"{tag}[starts-with(@href, {_quote(start)})]", 1.2))
    return names


def _tag(element: Node) -> str:
    return element.tag if _PLAIN_TAG.fullmatch(element.tag) else "*"


def _can_quote(content: str) -> bool:
    return content.replace("\xa0", " ").isprintable() and not ("'" in content and '"' in content)


def _quote(content: str) -> str:
    return f'"{content}"' if "'" in content else f"'{content}'"
