"""The first visible sheet of an xlsx workbook, as the lines of a tab-separated file."""

from __future__ import annotations

import io
import logging
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from hucrf.data import files
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_MOST_CELLS = 100_000_000
# What the zip, XML and workbook layers raise on a damaged file.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(LookupError, ValueError, TypeError, SyntaxError, AttributeError),
)


def lines(path: Path) -> list[str]:
    try:
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            with zipfile.ZipFile(stream) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            files.check_unpacked(str(path), path.stat().st_size, unpacked)
            rows = _rows(_open(stream), str(path))
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{path}: not an xlsx workbook; if it is a zip archive, unpack it"
        ) from None
    width = max(map(len, rows), default=0)
    _check_size(width * len(rows), str(path))
    return ["\t".join(row + [""] * (width - len(row))) if row else "" for row in rows]


def _open(stream: IO[bytes]) -> Any:
    import openpyxl

    try:
        return openpyxl.load_workbook(stream, read_only=True, data_only=True)
    except (TypeError, ValueError, IndexError):
        # Some programs write styles that Excel takes and openpyxl does not. Cells need none.
        bare = io.BytesIO()
        with (
            zipfile.ZipFile(stream) as whole,
            zipfile.ZipFile(bare, "w", zipfile.ZIP_DEFLATED) as copy,
        ):
            for member in whole.namelist():
                if not member.endswith("styles.xml"):
                    copy.writestr(member, whole.read(member))
        return openpyxl.load_workbook(bare, read_only=True, data_only=True)


def _rows(book: Any, name: str) -> list[list[str]]:
    sheet, *others = [s for s in book.worksheets if s.sheet_state == "visible"] or book.worksheets
    if others:
        unread = ", ".join(other.title for other in others)
        message = "%s: only the sheet %s is read, not %s; to read another, move it to the front"
        log.warning(message, name, sheet.title, unread)
    sheet.reset_dimensions()
    rows, size = [], 0
    for values in sheet.iter_rows(values_only=True):
        size += len(values) + 10
        _check_size(size, name)
        row = list(map(_cell, values))
        while row and not row[-1]:
            row.pop()
        rows.append(row)
    return rows


def _check_size(cells: int, name: str) -> None:
    if cells > _MOST_CELLS:
        raise InputError(f"{name}: the sheet spans too many cells to hold; save it as CSV")


def _cell(value: Any) -> str:
    text = "" if value is None else " ".join(str(value).split())
    text = text.lower() if isinstance(value, bool) else text
    return '"{}"'.format(text.replace('"', '""')) if text.startswith('"') else text
