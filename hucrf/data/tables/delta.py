"""The parts that make up the latest version of a Delta Lake table, by its transaction log.

Replaced parts and those of failed writes stay on disk, so the folder alone cannot tell.
"""

from __future__ import annotations

import collections
import json
import os
import re
import urllib.parse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hucrf.data import files, json_files
from hucrf.data.nesting import inside
from hucrf.data.tables import database
from hucrf.errors import InputError

LOG = "_delta_log"
_COMMIT = re.compile(r"(\d+)\.json").fullmatch
_CHECKPOINT = re.compile(r"(\d+)\.checkpoint(?:\.\d+\.(\d+)|\.([\w-]+))?\.(parquet|json)").fullmatch
_REMEDY = "write the table again as plain Parquet"


def parts(folder: Path) -> list[tuple[Path, dict[str, Any]]]:
    """Each file, with the values of the partition columns that it leaves out."""
    live: dict[str, Any] = {}
    settings = None
    for action in _actions(folder / LOG):
        settings = inside(action, "metaData", "configuration") or settings
        if isinstance(path := inside(action, "add", "path"), str):
            live[path] = action["add"]
        # A commit that marks rows as deleted adds a path and removes it, in either order.
        path, marks = (inside(action, "remove", key) for key in ("path", "deletionVector"))
        if isinstance(path, str) and inside(live.get(path), "deletionVector") == marks:
            live.pop(path, None)
    if inside(settings, "delta.columnMapping.mode") in ("name", "id"):
        raise InputError(f"{folder}: this Delta table renames its columns in its log; {_REMEDY}")
    if any(part.get("deletionVector") for part in live.values()):
        raise InputError(f"{folder}: this Delta table marks rows as deleted; {_REMEDY}")
    if not live:
        raise InputError(f"{folder}: the latest version of this Delta table holds no rows")
    values = (live[path].get("partitionValues") for path in sorted(live))
    return [
        (_file(folder, path), found if isinstance(found, dict) else {})
        for path, found in zip(sorted(live), values, strict=True)
    ]


def _file(folder: Path, written: str) -> Path:
    path = Path(urllib.parse.unquote(written))
    # Unlike Path's, this test also answers for a name that is too long.
    is_file = os.path.isfile(folder / path)  # noqa: PTH113
    if path.is_absolute() or ".." in path.parts or not is_file:
        raise InputError(
            f"{folder}: its Delta log lists {written!r:.200}, which is not in this folder; copy "
            f"the whole table, or {_REMEDY}"
        )
    return folder / path


def _actions(log: Path) -> Iterator[Any]:
    """Those of the newest complete checkpoint, and then of each later commit."""
    commits = {int(found[1]): path for path in log.iterdir() if (found := _COMMIT(path.name))}
    version, checkpoint = _checkpoint(log)
    for path in checkpoint:
        for action in _read(path):
            sidecar = inside(action, "sidecar", "path")
            name = Path(urllib.parse.unquote(sidecar)).name if isinstance(sidecar, str) else None
            yield from _read(log / "_sidecars" / name) if name else [action]
    for expected, number in enumerate(sorted(n for n in commits if n > version), version + 1):
        if number != expected:
            raise InputError(f"{log}: commit {expected} is missing; copy the whole table")
        yield from _read(commits[number])


def _checkpoint(log: Path) -> tuple[int, list[Path]]:
    """Its version and files; -1 if there is none."""
    groups = collections.defaultdict(list)
    for path in sorted(log.iterdir()):
        if found := _CHECKPOINT(path.name):
            groups[int(found[1]), int(found[2] or 1), found[3] or ""].append(path)
    complete = ((key[0], paths) for key, paths in groups.items() if len(paths) == key[1])
    return max(complete, default=(-1, []))


def _read(path: Path) -> list[Any]:
    import duckdb

    if path.suffix == ".json":
        return [action for _, action in json_files.read_items(path)]
    with database.connect() as scratch:
        # Under a plain name, since DuckDB would take brackets in a path for a pattern.
        copy = scratch.scratch()
        with files.open_bytes(path) as stream:
            copy.write_bytes(stream.read())
        try:
            sql = "SELECT to_json(_row) FROM read_parquet(?) AS _row"
            return [json.loads(text) for (text,) in scratch.stream(sql, [str(copy)])]
        except (duckdb.Error, ValueError):
            raise InputError(f"{path}: damaged Parquet; copy the table again") from None
