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
    """Settings for reading files. Each matches the flag of the same name.

    Attributes:
        format_in: One of `FORMATS`.
        tag_column: The column of the tags, from 1; or `upos` or `xpos`; or a JSON key.
        label_names: The tags that the integers 0, 1, 2, ... stand for.
        scheme: Whether tags mark `spans` or are `plain`.
        unknown_tag: The tag that leaves a token unlabelled; for span tags `?` always does.
        encoding: The encoding of files that are not UTF-8 and carry no byte-order mark.
        strict: Drop spans whose tags are ill formed, where they are otherwise repaired.
        map: The slot type of each catalog column.
        separator: What stands between the values in a catalog column's cells; "" for nothing.
        join: The click log's column and the catalog's column to join on, as `LOG=CATALOG`.
        query_column: The column of queries in a click log.
        count_column: The column of click counts in a click log; "" counts each row once.
        offsets: What the offsets of character spans count; one of `OFFSETS`.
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
