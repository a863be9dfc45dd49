"""Example pages: the values that a person read off them, joined to the pages themselves."""

from __future__ import annotations

import dataclasses
import html
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any

from hucrf.data import files, json_files
from hucrf.data.pages import Page
from hucrf.errors import InputError
from hucrf.extraction import text


@dataclasses.dataclass(frozen=True)
class Example:
    """A field with no values is absent from the page. Of a field left out, nothing is known."""

    place: str
    page: str
    fields: text.Fields

    def names(self, page: Page) -> bool:
        if self.page in (page.url, page.name):
            return True
        parts = PurePath(self.page).parts
        return PurePath(page.name).parts[-len(parts) :] == parts


def read(path: files.PathLike, encoding: str | None = None) -> list[Example]:
    name = files.name_of(path)
    items = json_files.items(files.read_lines(path, encoding), name)
    examples = [_example(place, item) for place, item in items]
    if not any(values for example in examples for values in example.fields.values()):
        raise InputError(
            f'{name}: holds no value; write lines like {{"page": "1.html", "title": "Up"}}'
        )
    return examples


def _example(place: str, item: Any) -> Example:
    page = (item.get("page") or item.get("url")) if isinstance(item, dict) else None
    if not isinstance(page, str):
        raise InputError(f'{place}: names no page; give an object with "page" or "url"')
    fields = {key: value for key, value in item.items() if key not in ("page", "url", "")}
    return Example(place, page, {key: _values(place, key, fields[key]) for key in fields})


def _values(place: str, field: str, given: Any) -> list[str]:
    values = [] if given is None else given if isinstance(given, list) else [given]
    if not all(type(value) in (str, int, float) for value in values):
        raise InputError(f"{place}: {field!r} is not text; give a string, a list of them, or null")
    return text.distinct(text.tidy(html.unescape(str(value))) for value in values)


def locate(examples: Sequence[Example], pages: Iterable[Page]) -> list[Page]:
    """The page of each example. Of several captures of one URL, the first."""
    found: dict[int, Page] = {}
    for page in pages:
        for index, example in enumerate(examples):
            if example.names(page) and (first := found.setdefault(index, page)).name != page.name:
                raise InputError(
                    f"{example.place}: {example.page!r} could be {first.name} or {page.name}; "
                    'give more of its path as "page"'
                )
    for index, example in enumerate(examples):
        if index not in found:
            raise InputError(
                f"{example.place}: {example.page!r} is not among the pages; "
                "give the end of a page's path, or its URL"
            )
    return [found[index] for index in range(len(examples))]
