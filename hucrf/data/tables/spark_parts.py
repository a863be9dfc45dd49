"""A table in many parts on a Spark cluster.

A task opens one part in a DuckDB of its own, so the SQL is that of a local run. Spark keeps the
parts, shuffles them, and makes again those that a lost worker held. Files reach the workers through
Spark's file server, so they need no shared disk.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pyspark import RDD, SparkContext, SparkFiles, StorageLevel

from hucrf.data.tables import parquet, slices
from hucrf.data.tables.database import Database, connect
from hucrf.data.tables.parts import Parts
from hucrf.data.tables.table import Copied, Table
from hucrf.errors import InputError

_READER = "read_parquet(?, hive_partitioning = false)"


class _Part(NamedTuple):
    """Rows as Parquet files, and the statements that are to be run on them."""

    files: tuple[bytes, ...]
    statements: tuple[tuple[str, tuple[Any, ...]], ...] = ()


class _Setting(NamedTuple):
    """The name of the parts' table, and the file of each table that they share."""

    table: str = ""
    shared: tuple[tuple[str, str], ...] = ()


class SparkParts(Parts):
    """The database keeps the table too, with no rows, and so knows the columns of any result."""

    def __init__(self, database: Database, context: SparkContext) -> None:
        super().__init__(database)
        self._context, self._setting = context, _Setting()
        self._parts: RDD[_Part] = context.emptyRDD()

    def insert(self, source: Table, target: str, selection: Sequence[str]) -> tuple[int, int]:
        self._setting = self._setting._replace(table=target)
        empty = _Part((_as_parquet(self.database, f"FROM {target}"),))
        pieces = list(slices.of(source))
        staged = source.staged._replace(path=self._send(source), head=())
        sent = dataclasses.replace(source, database=None, staged=staged)  # type: ignore[arg-type]
        read = functools.partial(_read, self._setting, empty, sent, selection)
        results = _kept(self._context.parallelize(pieces, len(pieces) or 1).map(read))
        counts = []
        for outcome in results.keys().collect():
            if isinstance(outcome, InputError):
                raise outcome
            counts.append(outcome)
        self._parts = self._parts.union(results.values())
        return source.checked(counts)

    def run(self, sql: str, *parameters: Any) -> None:
        super().run(sql, *parameters)
        added = ((sql, parameters),)
        self._parts = self._parts.map(lambda part: _Part(part.files, part.statements + added))

    def each(self, sql: str) -> str:
        name = f"gathered_{self.database.scratch().name}"
        self.database.run(f"CREATE TABLE {name} AS {sql}")
        results = self._map(lambda database: [_as_parquet(database, sql)]).collect()
        if paths := _as_files(self.database, results):
            self.database.run(f"INSERT INTO {name} FROM {_READER}", paths)
        return name

    def share(self, table: str) -> None:
        path = self.database.scratch(".parquet")
        self.database.connection.table(table).write_parquet(str(path))
        self._context.addFile(str(path))
        shared = dict(self._setting.shared) | {table: path.name}
        self._setting = self._setting._replace(shared=tuple(shared.items()))

    def regroup(self, key: str) -> None:
        count = max(self._parts.getNumPartitions(), 1)
        sql = f"SELECT *, md5_number_lower({key}) % {count} AS part FROM {self._setting.table}"

        def split(database: Database) -> list[tuple[int, bytes]]:
            folder = database.scratch()
            database.connection.sql(sql).write_parquet(str(folder), partition_by=["part"])
            paths = folder.glob("part=*/*")
            return [(int(p.parent.name.removeprefix("part=")), p.read_bytes()) for p in paths]

        grouped = self._map(split).partitionBy(count, int).values().glom()
        self._parts = grouped.filter(bool).map(lambda files: _Part(tuple(files)))

    def sorted_rows(self, sql: str) -> Iterator[tuple[Any, ...]]:
        rows = _kept(self._map(lambda database: database.run(sql)))
        return rows.sortBy(tuple).toLocalIterator()

    def _map(self, work: Callable[[Database], list[Any]]) -> RDD[Any]:
        setting = self._setting

        def task(part: _Part) -> list[Any]:
            with _opened(setting, part) as database:
                return work(database)

        return self._parts.flatMap(task)

    def _send(self, table: Table) -> str:
        """Returns the name under which the workers find the table's file, or its pattern."""
        path = table.staged.path
        if table.staged.layout != "parquet":
            self._context.addFile(path)
            return Path(path).name
        folder = path.removesuffix(parquet.EVERY_FILE)
        archive = shutil.make_archive(folder, "zip", folder)
        self._context.addArchive(archive)
        return Path(archive).name + parquet.EVERY_FILE


def _kept(values: RDD[Any]) -> RDD[Any]:
    return values.persist(StorageLevel.DISK_ONLY)


def _read(
    setting: _Setting, empty: _Part, table: Table, selection: Sequence[str], piece: slices.Slice
) -> tuple[Copied | InputError, _Part]:
    """An error is returned, since Spark would retry a raised one and then bury its message."""
    try:
        with _opened(setting, empty) as database:
            path = str(Path(SparkFiles.getRootDirectory(), table.staged.path))
            staged = table.staged._replace(path=path)
            here = slices.cut(dataclasses.replace(table, database=database, staged=staged), piece)
            copied = here.copy_to(setting.table, selection)
            lines = [piece.lines_before + line for line in copied.lines]
            rows = _as_parquet(database, f"FROM {setting.table}")
    except InputError as error:
        return error, empty
    return copied._replace(lines=lines), _Part((rows,))


@contextlib.contextmanager
def _opened(setting: _Setting, part: _Part) -> Iterator[Database]:
    with connect() as database:
        database.run("SET threads = 1")  # Spark gives a task one core.
        for name, file in setting.shared:
            database.connection.read_parquet(SparkFiles.get(file)).create_view(name)
        paths = _as_files(database, part.files)
        database.run(f"CREATE TABLE {setting.table} AS FROM {_READER}", paths)
        for sql, parameters in part.statements:
            database.run(sql, *parameters)
        yield database


def _as_parquet(database: Database, sql: str) -> bytes:
    path = database.scratch()
    database.connection.sql(sql).write_parquet(str(path))
    return path.read_bytes()


def _as_files(database: Database, contents: Iterable[bytes]) -> list[str]:
    paths = []
    for content in contents:
        paths.append(database.scratch())
        paths[-1].write_bytes(content)
    return list(map(str, paths))
