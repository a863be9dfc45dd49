"""Parquet files, and folders of them as Spark, Hive and Delta Lake write them."""

from __future__ import annotations

import json
import re
import shutil
import urllib.parse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hucrf.data import binary, files
from hucrf.data.tables.database import Database
from hucrf.errors import InputError

# Takes the pattern that `stage` returns.
READER = (
    "read_parquet(?, union_by_name = true, hive_partitioning = true, hive_types_autocast = false)"
)
_PARTITION = re.compile(r"[^=*?\[\]]+=[^=]*").fullmatch


def stage(source: Path, target: Path) -> str:
    """Copy the parts, unpacked and under plain names, and return a pattern that finds them."""
    parts = _parts(source) if source.is_dir() else [source]
    if not parts:
        raise InputError(f"{source}: this folder holds no .parquet file; name a file")
    for number, part in enumerate(parts):
        folders = part.relative_to(source).parts[:-1]
        copy = target.joinpath(*filter(_PARTITION, folders), f"{number:06}")
        copy.parent.mkdir(parents=True, exist_ok=True)
        with files.open_bytes(part) as stream, copy.open("wb") as written:
            shutil.copyfileobj(stream, written)
    return f"{target}/**/*"


def _parts(folder: Path) -> list[Path]:
    """Names that start with `_` or `.` are a writer's own, unless they name a partition."""
    removed, found = _removed(folder), []
    for path in sorted(folder.rglob("*")):
        names = path.relative_to(folder).parts
        is_own = any(name[0] in "_." and not _PARTITION(name) for name in names)
        if path.is_file() and not is_own and "/".join(names) not in removed:
            with files.open_bytes(path) as stream:
                if path.suffix == ".parquet" or stream.peek(4).startswith(binary.PARQUET):
                    found.append(path)
    return found


def _removed(folder: Path) -> set[str]:
    """The parts that a Delta table's log has replaced. They stay on disk until a vacuum."""
    removed = set()
    for commit in sorted(folder.glob("_delta_log/*.json")):
        for place, action in files.json_values(commit):
            for kind, part in action.items() if isinstance(action, dict) else ():
                if kind not in ("add", "remove") or not isinstance(part, dict):
                    continue
                if part.get("deletionVector"):
                    raise InputError(
                        f"{place}: this Delta table marks deleted rows inside its parts; write it "
                        "again as plain Parquet"
                    )
                path = urllib.parse.unquote(str(part.get("path")))
                removed.add(path) if kind == "remove" else removed.discard(path)
    return removed


def schema(database: Database, pattern: str, name: str) -> list[tuple[str, str]]:
    """Each column's name and type."""
    import duckdb

    try:
        return [row[:2] for row in database.run(f"DESCRIBE SELECT * FROM {READER}", pattern)]
    except duckdb.Error as error:
        raise _damaged(name, error) from None


def rows(database: Database, pattern: str, name: str) -> Iterator[tuple[str, Any]]:
    import duckdb

    try:
        found = database.stream(f"SELECT to_json(_row) FROM {READER} AS _row", [pattern])
        for number, (text,) in enumerate(found, 1):
            yield f"{name}, row {number}", files.parse_json(text, name, number)
    except duckdb.OutOfMemoryException:
        raise
    except duckdb.Error as error:
        raise _damaged(name, error) from None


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


def _damaged(name: str, error: Exception) -> InputError:
    if "partition mismatch" in str(error):
        return InputError(f"{name}: its parts lie under different partition keys; name one folder")
    return InputError(f"{name}: damaged Parquet; write it again")
