"""A file that is held in memory: as lines, as objects, or as the rows of a table.

Labels, raw queries, lexicons and synonyms are read through here. `staging` does the same for
catalogs and logs, which may be larger than memory.
"""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from hucrf.data import cells, delimited, envelopes, files, nesting, printed, yaml_files
from hucrf.data.tables import database, exports, feeds, parquet, staging, workbooks
from hucrf.data.tables.exports import SourcedItem
from hucrf.errors import InputError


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
        return self.layout in staging.TABBED

    def as_yaml(self) -> Content:
        """The same, but parsed if it is text in a file whose name says YAML."""
        if self.items is not None or not self.name.lower().endswith((".yml", ".yaml")):
            return self
        parts = yaml_files.documents(self.lines, self.name)
        items: list[SourcedItem] = []
        for place, part in parts:
            part = nesting.inside(part, "nlu") or part
            are_objects = isinstance(part, list) and all(isinstance(item, dict) for item in part)
            items += [(place, item) for item in (part if are_objects else [part])]
        return dataclasses.replace(self, layout="YAML", items=items)

    def records(self, names: Collection[str]) -> list[SourcedItem]:
        """The items. One object with none of these keys stands for the list of objects in it."""
        items = self.items or []
        only = items[0][1] if len(items) == 1 else None
        if (
            isinstance(only, dict)
            and not isinstance(only.get(cells.field(only, names)), str | list)
            and (inner := envelopes.rows(only))
        ):
            return [(f"{self.name}, item {n}", item) for n, item in enumerate(inner, 1)]
        return items

    def flat_items(self, names: Collection[str]) -> Iterator[SourcedItem]:
        """As `records`, with the nested fields of objects under dotted paths."""
        for place, item in self.records(names):
            yield place, nesting.flatten(item) if isinstance(item, dict) else item

    def heading(self, *kinds: Collection[str]) -> delimited.Heading | None:
        """The header of a text table, if it has a name of each kind."""
        return delimited.find_heading(self.lines, *kinds)

    def rows(
        self, heading: delimited.Heading, trim: bool = True
    ) -> Iterator[tuple[str, dict[str, Any]]]:
        """The filled rows below a header. The cells that a short row lacks are left out.

        Without `trim`, cells keep their outer spaces, unless the header is padded too.
        """
        names, lines = heading.written, delimited.without_notes(self.lines, self.name)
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

    def described(self, heading: delimited.Heading | None) -> str:
        is_text = heading and self.layout == "text"
        return delimited.layout_name(heading.delimiter) if heading and is_text else self.layout


def load(
    path: files.PathLike, encoding: str | None = None, wanted: Collection[str] = ()
) -> Content:
    """`wanted` has names for a column, by which to choose among the sheets of a workbook."""
    name, container = files.name_of(path), staging.container_of(os.fspath(path))
    if container == "xlsx":
        return Content(name, container, workbooks.lines(Path(path), wanted))
    if container == "Parquet":
        with database.connect() as scratch:
            pattern = parquet.stage(Path(path), scratch.scratch())
            files.check_held(name, *parquet.size(scratch, pattern, name))
            rows = list(parquet.rows(scratch, pattern, name))
            return Content(name, container, [], rows, parquet.class_names(scratch, pattern))
    return _of_lines(list(files.unfenced(files.read_lines(path, encoding))), name)


def _of_lines(lines: list[str], name: str) -> Content:
    if files.starts_as_json(lines):
        layout, items = "JSON", files.json_items(lines, name)
    elif staging.starts_as_xml(lines):
        layout, items = "XML", feeds.rows(lambda: lines, name)
    elif yaml_files.is_training_data(lines):
        return Content(name, "YAML", lines, yaml_files.documents(lines, name))
    elif listed := printed.unnumbered(lines, name):
        return Content(name, "numbered list", listed)
    else:
        is_printed, rows = printed.tabbed(lines)
        return Content(name, printed.LAYOUT if is_printed else "text", list(rows))
    export, items = exports.adapt(items)
    return Content(name, f"{layout} ({export.name})" if export else layout, lines, list(items))
