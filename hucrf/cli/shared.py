"""Flags that several verbs take."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hucrf.cli.options import Arguments, Flag
from hucrf.data import files
from hucrf.data.labelled import FORMATS, SCHEMES, ReadOptions

if TYPE_CHECKING:
    from collections.abc import Sequence

ENCODING = Flag("encoding", "NAME", "The encoding of files that are not UTF-8, such as cp1252.")
OUTPUT = Flag("output", "FILE", "Where to write; - is standard output.", files.STDIN)
READING = (
    Flag("format-in", "", "The layout of labelled files.", "auto", FORMATS),
    Flag("tag-column", "COLUMN", "Where the tags are: a number from 1, upos, xpos, or a JSON key."),
    Flag("label-names", "LIST", "The tags that 0, 1, 2, ... stand for: with commas, or a file with one on each line."),
    Flag("scheme", "", "Whether tags mark spans, or are plain like parts of speech.", "auto", SCHEMES),
    Flag("unknown-tag", "TAG", "The tag that leaves a token unlabelled. Among span tags, ? does."),
    ENCODING,
)


def read_options(arguments: Arguments) -> ReadOptions:
    return ReadOptions(
        format_in=arguments.format_in,
        tag_column=arguments.tag_column,
        label_names=_label_names(arguments.label_names),
        scheme=arguments.scheme,
        unknown_tag=arguments.unknown_tag,
        encoding=arguments.encoding,
        strict=getattr(arguments, "strict", False),
    )


def _label_names(value: str | None) -> Sequence[str] | None:
    if value is None:
        return None
    listed = value.split(",") if "," in value else files.read_lines(Path(value))
    return [name.strip() for name in listed if name.strip()]
