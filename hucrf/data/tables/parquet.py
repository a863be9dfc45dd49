"""Parquet files, and folders of them as Spark, Hive and Delta Lake write them."""

from __future__ import annotations

import contextlib
import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hucrf.data import binary, files, json_files
from hucrf.data.tables import delta
from hucrf.data.tables.database import Database, refusing
from hucrf.errors import InputError

# Takes the pattern that `stage` returns.
READER = (
    "read_parquet(?, union_by_name = true, hive_partitioning = true, hive_types_autocast = false)"
)
EVERY_FILE = "/**/*"
_PARTITION = re.compile(r"[^=*?\[\]]+=[^=]*").fullmatch
_RESERVED = re.compile(r"[\x00-\x1f%/\\=*?\[\]:\ud800-\udfff]")
_LONGEST_NAME = 255


def stage(source: Path, target: Path) -> str:
    """Copy the parts, unpacked and under plain names, and return a pattern that finds them."""
    for number, (part, partitions) in enumerate(_parts(source)):
        copy = target.joinpath(*partitions, f"{number:06}")
        if any(len(name.encode(errors="replace")) > _LONGEST_NAME for name in partitions):
            raise InputError(
                f"{part}: a partition's value is too long; write the table unpartitioned"
            )
        copy.parent.mkdir(parents=True, exist_ok=True)
        with files.open_bytes(part) as stream, copy.open("wb") as written:
            shutil.copyfileobj(stream, written)
    return f"{target}{EVERY_FILE}"


def _parts(source: Path) -> list[tuple[Path, list[str]]]:
    """Each file, with the names of its partitions' folders, such as `genre=drama`."""
    if not source.is_dir():
        return [(source, [])]
    if (source / delta.LOG).is_dir():
        return [
            (path, [_folder_name(*pair) for pair in sorted(values.items())])
            for path, values in delta.parts(source)
        ]
    found = []
    for path in sorted(source.rglob("*")):
        names = path.relative_to(source).parts
        # Names that start with `_` or `.` are a writer's own, unless they name a partition.
        if path.is_file() and not any(name[0] in "_." and not _PARTITION(name) for name in names):
            with files.open_bytes(path) as stream:
                if path.suffix == ".parquet" or stream.peek(4).startswith(binary.PARQUET):
                    found.append((path, list(filter(_PARTITION, names[:-1]))))
    if not found:
        raise InputError(
            f"{source}: this folder holds no .parquet file, and only Parquet is read by the "
            "folder; name the files in it, repeating the flag for each"
        )
    return found


def _folder_name(column: str, value: Any) -> str:
    """DuckDB decodes percent escapes in both halves. Only what would mislead it is escaped."""
    halves = (column, "NULL" if value in (None, "") else str(value))
    return "=".join(_RESERVED.sub(lambda found: f"%{ord(found[0]):02X}", h) for h in halves)


def schema(database: Database, pattern: str, name: str) -> list[tuple[str, str]]:
    """Each column's name and type."""
    with _naming_damage(name):
        return [row[:2] for row in database.run(f"DESCRIBE SELECT * FROM {READER}", pattern)]


def check_size(database: Database, pattern: str, name: str) -> None:
    """Stop if the rows as JSON are too much to hold. Repeats take next to no room on disk."""
    with _naming_damage(name):
        (count,) = database.one(f"SELECT count(*) FROM {READER}", pattern)
        files.check_held(name, 0, count)
        sql = f"SELECT coalesce(sum(length(to_json(_row))), 0) FROM {READER} AS _row"
        files.check_held(name, database.one(sql, pattern)[0], count)


def rows(database: Database, pattern: str, name: str) -> Iterator[tuple[str, Any]]:
    with _naming_damage(name):
        found = database.stream(f"SELECT to_json(_row) FROM {READER} AS _row", [pattern])
        for number, (text,) in enumerate(found, 1):
            yield f"{name}, row {number}", json_files.parse(text, name, number)


def class_names(database: Database, pattern: str) -> dict[str, list[str]]:
    """What the integers of each column stand for, as Hugging Face's `datasets` records it."""
    sql = "SELECT value FROM parquet_kv_metadata(?) WHERE key = 'huggingface'::BLOB LIMIT 1"
    found = {}
    try:
        ((stored,),) = database.run(sql, pattern)
        for column, feature in json.loads(stored)["info"]["features"].items():
            inner = feature[0] if isinstance(feature, list) else feature.get("feature", feature)
            if "names" in inner:
                found[column] = list(map(str, inner["names"]))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass  # The tags then have no names, and their reader asks for them.
    return found


def _naming_damage(name: str) -> contextlib.AbstractContextManager[None]:
    def message(error: Exception) -> str:
        if "partition mismatch" in str(error):
            return f"{name}: its parts lie under different partition keys; name one folder"
        return f"{name}: damaged Parquet; write it again"

    return refusing(message)
