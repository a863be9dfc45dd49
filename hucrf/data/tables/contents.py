"""The one loader of files: what a file holds, known by its content and not by its name.

Labels, raw queries, lexicons and synonyms are then held in memory, by `load`. Catalogs and logs may
be larger than memory, so `staging` copies what `open_file` streams to disk.
"""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from hucrf.data import (
    binary,
    cells,
    delimited,
    envelopes,
    files,
    headings,
    json_files,
    nesting,
    printed,
    yaml_files,
)
from hucrf.data.cells import SourcedItem
from hucrf.data.tables import database, exports, feeds, parquet, workbooks
from hucrf.errors import InputError

TEXT, PRINTED, XLSX, PARQUET, JSON, XML = "text", "printed table", "xlsx", "Parquet", "JSON", "XML"
TABBED = (XLSX, PRINTED)  # Their cells come with tabs between them.
_XML_START = re.compile(r"\s*<(\?xml|!DOCTYPE|!--|[A-Za-z_][\w:.-]*(\s+[\w:]+=|>\s*(<|$)))", re.I)


@dataclasses.dataclass(frozen=True)
class Content:
    """What a file holds.

    Attributes:
        name: The file's name, for messages.
        layout: Such as `text`, `xlsx`, `JSON`, `YAML`, `XML` or `Parquet`, and perhaps the tool.
        lines: The lines of text, or the rows of a sheet or a printed table, with tabs
            between their cells.
        items: The objects of JSON, YAML, XML or Parquet; None for text.
        class_names: For columns of integers, what the file says that they stand for.
    """

    name: str
    layout: str
    lines: list[str]
    items: list[SourcedItem] | None = None
    class_names: dict[str, list[str]] = dataclasses.field(default_factory=dict)

    @property
    def is_tabbed(self) -> bool:
        """Whether it is known to be a table, whose cells were joined by tabs."""
        return self.layout in TABBED

    def as_yaml(self) -> Content:
        """The same, but parsed if it is text in a file whose name says YAML."""
        if self.items is not None or not self.name.lower().endswith((".yml", ".yaml")):
            return self
        items: list[SourcedItem] = []
        for part in yaml_files.parse(self.lines, self.name):
            part = nesting.inside(part, "nlu") or part
            are_objects = isinstance(part, list) and all(isinstance(item, dict) for item in part)
            items += [(self.name, item) for item in (part if are_objects else [part])]
        return dataclasses.replace(self, layout="YAML", items=items)

    def records(self, names: Collection[str]) -> list[SourcedItem]:
        """The items. One object with none of these keys stands for the list of objects in it."""
        items = self.items or []
        only = items[0][1] if len(items) == 1 else None
        if (
            isinstance(only, dict)
            and not isinstance(only.get(cells.field(only, *names)), str | list)
            and (inner := envelopes.rows(only))
        ):
            return list(json_files.numbered(self.name, inner))
        return items

    def flat_items(self, names: Collection[str]) -> Iterator[SourcedItem]:
        """As `records`, with the nested fields of objects under dotted paths."""
        for place, item in self.records(names):
            yield place, nesting.flatten(item) if isinstance(item, dict) else item

    def heading(self, *kinds: Collection[str]) -> headings.Heading | None:
        """The header of a text table, if it has a name of each kind."""
        return headings.by_names(self.lines, *kinds)

    def rows(
        self, heading: headings.Heading, trim: bool = True
    ) -> Iterator[tuple[str, dict[str, Any]]]:
        """The filled rows below a header. The cells that a short row lacks are left out.

        Without `trim`, cells keep their outer spaces, unless the header is padded too.
        """
        names, lines = heading.written, headings.without_notes(self.lines, self.name)
        trim = trim or f"{heading.delimiter} " in self.lines[heading.line - 1]
        has_twins = len(set(names)) < len(names)
        for number, row in delimited.read_rows(
            lines, heading.delimiter, self.name, heading.line, trim, len(names)
        ):
            if len(row) > len(names) and any(map(str.strip, row[len(names) :])):
                raise InputError(
                    f"{self.name}:{number}: expected {len(names)} cells but found {len(row)}; "
                    f"quote the cell that holds {heading.delimiter!r}"
                )
            if any(map(str.strip, row)):
                found = dict(zip(names, row, strict=False))
                if has_twins:  # the first column of a name counts
                    found |= reversed(list(zip(names, row, strict=False)))
                yield f"{self.name}:{number}", found


def described(layout: str, heading: headings.Heading | None) -> str:
    """In words for the log."""
    return delimited.layout_name(heading.delimiter) if heading and layout == TEXT else layout


def container_of(path: files.PathLike) -> str:
    """`PARQUET`, `XLSX` or `TEXT`. A pipe can be read only once, so it is taken for text."""
    if path == files.STDIN or not Path(path).is_file():
        return PARQUET if path != files.STDIN and Path(path).is_dir() else TEXT
    with files.open_bytes(path) as stream:
        head = stream.peek(5)[:5]
    is_parquet = head.startswith(binary.PARQUET) and not head[4:].isalnum()
    return PARQUET if is_parquet else XLSX if head.startswith(binary.ZIP) else TEXT


def open_file(
    path: files.PathLike, encoding: str | None, wanted: Collection[str] = (), is_held: bool = False
) -> tuple[str, Iterator[str]]:
    """A file's layout, and its lines as they are read. Parquet has none.

    `wanted` has names for a column, by which to choose among the sheets of a workbook.
    """
    container = container_of(path)
    if container == PARQUET:
        return PARQUET, iter(())
    is_sheet = container == XLSX
    read = workbooks.lines(Path(path), wanted) if is_sheet else files.lines(path, encoding, is_held)
    is_printed, lines = printed.tabbed(files.unfenced(read))
    if is_sheet or is_printed:
        return XLSX if is_sheet else PRINTED, lines
    return _with_markup(lines)


def _with_markup(lines: Iterator[str]) -> tuple[str, Iterator[str]]:
    """`JSON` or `XML`, with blank lines in place of any notes above it; or else `TEXT`."""
    lines, ahead = itertools.tee(lines)
    top = enumerate(headings.without_notes(itertools.islice(ahead, files.MOST_NOTES), None))
    start, first = next(((n, line.strip()) for n, line in top if files.is_data(line)), (0, ""))
    above, lines = files.peek(lines, start)
    # `#1 seller` may be a query, and so may a line below it that only starts with a tag.
    is_xml = _XML_START.match(first) and (first.endswith(">") or not any(map(str.strip, above)))
    if not (is_xml or json_files.is_start(first)):
        return TEXT, lines
    below = itertools.islice(lines, start, None)
    return XML if is_xml else JSON, itertools.chain([""] * start, below)


def load(
    path: files.PathLike, encoding: str | None = None, wanted: Collection[str] = ()
) -> Content:
    layout, streamed = open_file(path, encoding, wanted, is_held=True)
    name, lines = files.name_of(path), list(streamed)
    if layout == PARQUET:
        with database.connect() as scratch:
            pattern = parquet.stage(Path(path), scratch.scratch())
            parquet.check_size(scratch, pattern, name)
            rows = list(parquet.rows(scratch, pattern, name))
            return Content(name, layout, [], rows, parquet.class_names(scratch, pattern))
    if layout in (JSON, XML):
        items = json_files.items(lines, name) if layout == JSON else feeds.rows(lambda: lines, name)
        export, items = exports.adapt(items)
        return Content(name, exports.described(layout, export), lines, list(items))
    if layout == TEXT and yaml_files.is_training_data(lines):
        return Content(name, "YAML", lines, yaml_files.documents(lines, name))
    if layout != XLSX and (listed := printed.unnumbered(lines, name)):
        return Content(name, "numbered list", listed)
    return Content(name, layout, lines)
