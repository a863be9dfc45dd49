"""The kinds of rule, and how each reads values off a page."""

from __future__ import annotations

import dataclasses
import functools
import html
import re
from collections.abc import Iterable, Mapping, Sequence

import cssselect
import lxml.etree

from hucrf.data.pages import Page
from hucrf.errors import InputError
from hucrf.extraction import text

ANY_SITE = ""


class Document:
    """A page in the two forms that rules read, each made on first use."""

    def __init__(self, page: Page) -> None:
        self.page = page
        self._selected: dict[str, list[text.Node]] = {}

    @functools.cached_property
    def source(self) -> str:
        """The HTML with its entities decoded, and each run of white space as one space."""
        return text.tidy(html.unescape(self.page.html))

    def select(self, xpath: str) -> list[text.Node]:
        if xpath not in self._selected:
            self._selected[xpath] = _as_nodes(self.page.tree.xpath(xpath))
        return self._selected[xpath]


def _as_nodes(result: object) -> list[text.Node]:
    if isinstance(result, list):
        return [node for node in result if not isinstance(node, tuple)]  # not namespaces
    return [str(result).removesuffix(".0") if isinstance(result, float) else str(result)]


@dataclasses.dataclass(frozen=True)
class Cut:
    """The part of a text that lies `after` one string and `before` another, `split` into values.

    >>> Cut(after="By", before="(", split=(",",)).apply(["By Ann, Bo (2001)", "In stock"])
    ['Ann', 'Bo']
    """

    after: str = ""
    before: str = ""
    split: tuple[str, ...] = ()

    def apply(self, texts: Iterable[str]) -> list[str]:
        return text.distinct(part.strip() for whole in texts for part in self._parts(whole))

    def _parts(self, whole: str) -> list[str]:
        rest = whole.partition(self.after)[2] if self.after else whole
        rest = rest.partition(self.before)[0] if self.before else rest
        longest_first = sorted(self.split, key=len, reverse=True)
        return re.split("|".join(map(re.escape, longest_first)), rest) if self.split else [rest]


@dataclasses.dataclass(frozen=True)
class Selector:
    """A rule on the DOM: `xpath`, or else `css`. It reads the text, or else one `attribute`."""

    xpath: str = ""
    css: str = ""
    attribute: str = ""
    cut: Cut = dataclasses.field(default_factory=Cut)

    def values(self, document: Document) -> list[str]:
        try:
            nodes = document.select(self._path)
        except (lxml.etree.XPathError, cssselect.SelectorError, ValueError) as error:
            raise InputError(
                f"cannot use {self.xpath or self.css!r} ({error}); mend the selector"
            ) from None
        if self.attribute:
            nodes = [node.get(self.attribute) or "" for node in nodes if not isinstance(node, str)]
        return self.cut.apply(map(text.text_of, nodes))

    @functools.cached_property
    def _path(self) -> str:
        return self.xpath or cssselect.HTMLTranslator().css_to_xpath(self.css)


@dataclasses.dataclass(frozen=True)
class Delimiters:
    """Kushmerick's LR wrapper: every string between `left` and `right` in the page's source.

    With `head` and `tail` it is HLRT: reading starts past the head and stops at the next tail.
    """

    left: str
    right: str
    head: str = ""
    tail: str = ""
    cut: Cut = dataclasses.field(default_factory=Cut)

    def values(self, document: Document) -> list[str]:
        source = document.source
        found = (source[start:end] for start, end in self.spans(source))
        return self.cut.apply(text.tidy(text.without_tags(fragment)) for fragment in found)

    def spans(self, source: str) -> list[tuple[int, int]]:
        if (at := source.find(self.head)) < 0:
            return []
        at += len(self.head)
        stop = source.find(self.tail, at) if self.tail else -1
        stop = len(source) if stop < 0 else stop
        spans = []
        while (left := source.find(self.left, at, stop)) >= 0:
            start = left + len(self.left)
            if (at := source.find(self.right, start)) < 0:
                break
            spans.append((start, at))
        return spans


Rule = Selector | Delimiters
Wrapper = Mapping[str, Sequence[Rule]]  # by field
Wrappers = Mapping[str, Wrapper]  # by site


def apply(wrapper: Wrapper, page: Page) -> text.Fields:
    """The fields that the page has. The values of a field's rules are pooled."""
    document = Document(page)
    found = {
        field: text.distinct(value for rule in rules for value in rule.values(document))
        for field, rules in wrapper.items()
    }
    return {field: values for field, values in found.items() if values}
