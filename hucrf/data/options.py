"""What input files cannot say about themselves."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

from hucrf.errors import InputError

FORMATS = ("auto", "json", "columns", "conllu", "trees", "seq", "inline")
SCHEMES = ("auto", "spans", "plain")
OFFSETS = ("auto", "code-points", "utf-16", "utf-8", "inclusive")


@dataclasses.dataclass(frozen=True)
class ReadOptions:
    """How to read your files, for when hucrf guesses wrongly or cannot guess.

    Each field matches the flag of the same name, and the defaults suit most files. For example,
    `ReadOptions(map={"maker": "brand"})` uses the catalog's column `maker` as the slot `brand`.

    Attributes:
        format_in: The layout of labelled files: `auto`, `json`, `columns`, `conllu`, `trees`,
            `seq` or `inline`.
        tag_column: Where the tags are: a column's number from 1, `upos`, `xpos`, or a JSON key.
        label_names: If tags are numbers, the names for 0, 1, 2, ...
        scheme: `spans` if tags mark spans, as `B-brand` does, or `plain` if they are like parts
            of speech.
        unknown_tag: The tag that leaves a token unlabelled. Among span tags, `?` always does.
        encoding: The encoding of files that are not UTF-8, such as `cp1252`.
        strict: Drop spans with ill-formed tags, such as `I-brand` after `O`. By default they are
            repaired.
        map: The slot for each named column of the catalog. With `""`, a column is no slot.
        separator: For each named column of the catalog, what divides several values in one cell.
            With `""`, its cells are never divided.
        join: The two columns that match a click to its record, as in `"product_id=sku"`. The
            click log's comes first.
        query_column: The column of queries in a table or a click log.
        count_column: The click log's column of click counts. With `""`, each row counts once.
        offsets: What the start and end of a span count: `auto`, `code-points`, `utf-16` or
            `utf-8`. `inclusive` says that the end is the span's last character.
    """

    format_in: str = "auto"
    tag_column: int | str | None = None
    label_names: Sequence[str] | None = None
    scheme: str = "auto"
    unknown_tag: str | None = None
    encoding: str | None = None
    strict: bool = False
    map: Mapping[str, str] | None = None
    separator: Mapping[str, str] | None = None
    join: str | None = None
    query_column: str | None = None
    count_column: str | None = None
    offsets: str = "auto"

    def __post_init__(self) -> None:
        for name, choices in (("format_in", FORMATS), ("scheme", SCHEMES), ("offsets", OFFSETS)):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}")
