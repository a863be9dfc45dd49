"""The sheet of an xlsx workbook that holds the data, as the lines of a tab-separated file."""

from __future__ import annotations

import io
import itertools
import logging
import re
import statistics
import warnings
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import IO, Any

from hucrf.data import cells, files
from hucrf.errors import InputError

log = logging.getLogger(__name__)

_MOST_CELLS, _CELLS_A_ROW = 100_000_000, 30  # an empty row takes memory too
_SAMPLED_ROWS, _MOST_COVER_ROWS = 100, 10
_COVER_TITLE = re.compile(
    r"(?i)\W*(cover|read ?me|about|info(rmation)?|instructions?|notes?|intro(duction)?|contents"
    r"|summary|overview|title)( (page|sheet))?\W*"
).fullmatch
# What the zip, XML and workbook layers raise on a damaged file.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(LookupError, ValueError, TypeError, SyntaxError, AttributeError),
)


def lines(path: Path, wanted: Collection[str] = ()) -> list[str]:
    """`wanted` has names for a column that the sheet should have."""
    try:
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            with zipfile.ZipFile(stream) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            files.check_unpacked(str(path), path.stat().st_size, unpacked)
            rows = _rows(_choose(_open(stream), wanted, str(path)), path)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{path}: a zip archive, but no readable xlsx workbook; unpack it, or save it again"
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


def _choose(book: Any, wanted: Collection[str], name: str) -> Any:
    """The first visible sheet that is no cover; but a table with no wanted column gives way."""
    sheets = [s for s in book.worksheets if s.sheet_state == "visible"] or book.worksheets
    if len(sheets) == 1:
        return sheets[0]
    heads = {sheet: _head(sheet) for sheet in sheets}
    filled = [sheet for sheet in sheets if heads[sheet]] or sheets
    tables = [
        sheet
        for sheet, after in itertools.pairwise(filled)
        if not _is_cover(sheet.title, heads[sheet], heads[after])
    ]
    chosen, *later = *tables, filled[-1]
    named = [
        sheet
        for sheet in (chosen, *later)
        if any(cells.find(row, wanted) is not None for row in heads[sheet][:_MOST_COVER_ROWS])
    ]
    chosen = named[0] if named and _width(heads[chosen]) > 1 else chosen
    if unread := ", ".join(s.title for s in filled if s is not chosen and heads[s]):
        message = "%s: only the sheet %s is read, not %s; to read another, save it on its own"
        log.warning(message, name, chosen.title, unread)
    return chosen


def _head(sheet: Any) -> list[list[str]]:
    """The filled cells of the first rows that have any."""
    sheet.reset_dimensions()
    rows = itertools.islice(sheet.iter_rows(values_only=True), _SAMPLED_ROWS)
    return [found for row in rows if (found := list(filter(None, map(_cell, row))))]


def _width(head: list[list[str]]) -> int:
    return statistics.median_low(map(len, head)) if head else 0


def _is_cover(title: str, head: list[list[str]], following: list[list[str]]) -> bool:
    """It says so; or it is a few lines or pairs of cells, before a wider and longer table."""
    is_slight = len(head) <= _MOST_COVER_ROWS and _width(head) <= 2
    is_smaller = _width(head) < _width(following) and len(head) < len(following)
    return bool(_COVER_TITLE(title)) or (is_slight and is_smaller)


def _rows(sheet: Any, path: Path) -> list[list[str]]:
    """Cells may share one string, so the text can be far longer than the unpacked file."""
    sheet.reset_dimensions()
    rows, size, characters, packed = [], 0, 0, path.stat().st_size
    for values in sheet.iter_rows(values_only=True):
        size += len(values) + _CELLS_A_ROW
        _check_size(size, str(path))
        characters += sum(len(value) for value in values if isinstance(value, str))
        files.check_unpacked(str(path), packed, characters)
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
