"""Inputs rewritten as plain UTF-8 scratch files, so that DuckDB sees one encoding and line end."""

from __future__ import annotations

import json
import shutil
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hucrf.data import delimited, files
from hucrf.errors import InputError


class Staged(NamedTuple):
    """`layout` is `parquet`, `jsonl` or `delimited`. `head` holds a text file's first lines."""

    layout: str
    head: list[str]
    loose_quotes: bool = False


def stage(source: Any, target: Path, name: str, encoding: str | None) -> Staged:
    """`source` is a path, or mappings in memory."""
    if not isinstance(source, str | Path):
        return _objects(((f"{name}, item {n}", item) for n, item in enumerate(source, 1)), target)
    if Path(source).is_dir():
        return _parquet(sorted(Path(source).rglob("*.parquet")), target, name)
    if source != files.STDIN and Path(source).is_file():
        with files.open_bytes(source) as stream:
            mark = stream.peek(4)[:4]
        if mark == b"PAR1":
            return _parquet([Path(source)], target, name)
        if mark == b"PK\x03\x04":
            return _objects(_sheet(Path(source)), target)
        if mark == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{name}: .xls files cannot be read; save it as xlsx or CSV")
    head: list[str] = []
    loose = False
    with target.open("w", encoding="utf-8", newline="\n") as copy:
        for lines in files.line_blocks(source, encoding):
            head += lines[: delimited.SAMPLE_LINES - len(head)]
            text = "\n".join(lines)
            loose = loose or delimited.has_loose_quotes(text)
            copy.write(text + "\n")
    filled = [line.strip() for line in head if line.strip()]
    if not files.starts_as_json(filled):
        return Staged("delimited", head, loose)
    if len(filled) > 1 and filled[0].startswith("{") and filled[0].endswith("}"):
        return Staged("jsonl", head)
    return _objects(files.json_items(files.read_lines(target), name, unwrap=True), target)


def _parquet(parts: list[Path], target: Path, name: str) -> Staged:
    if not parts:
        raise InputError(f"{name}: this folder holds no .parquet file; name a file")
    target.mkdir()
    for number, part in enumerate(parts):
        with files.open_bytes(part) as stream, (target / f"{number:06}").open("wb") as copy:
            shutil.copyfileobj(stream, copy)
    return Staged("parquet", [])


def _objects(items: Iterable[tuple[str, Any]], target: Path) -> Staged:
    with target.open("w", encoding="utf-8", errors="replace") as copy:
        for place, item in items:
            if not isinstance(item, Mapping):
                raise InputError(f"{place}: expected an object that maps column names to values")
            copy.write(json.dumps(dict(item), ensure_ascii=False, default=_plain) + "\n")
    return Staged("jsonl", [])


def _plain(value: Any) -> Any:
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _sheet(path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """The rows of a workbook's first sheet."""
    import openpyxl

    try:
        with path.open("rb") as stream:
            with zipfile.ZipFile(stream) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            files.check_unpacked(str(path), path.stat().st_size, unpacked)
            sheet = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets[0]
            sheet.reset_dimensions()
            rows = [
                row for row in sheet.iter_rows(values_only=True) if any(c is not None for c in row)
            ]
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, IndexError, OSError, ValueError, SyntaxError):
        raise InputError(
            f"{path}: not an xlsx workbook; if it is a zip archive, unpack it"
        ) from None
    first = delimited.header_place(rows[: delimited.SAMPLE_LINES]) if rows else 0
    for row in rows[first + 1 :]:
        yield (
            str(path),
            {str(n): cell for n, cell in zip(rows[first], row, strict=False) if n is not None},
        )
