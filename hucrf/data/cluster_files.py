"""The `paths` format of word clusters: a bit string, a word and its count, with tabs between."""

from __future__ import annotations

from collections.abc import Iterable

from hucrf.data import files
from hucrf.errors import InputError
from hucrf.text import folding


def read(path: files.PathLike, encoding: str | None = None) -> dict[str, str]:
    """Each lower-cased word's bit string. Of words that differ in case, the commonest decides."""
    rows = []
    for number, line in enumerate(files.read_lines(path, encoding), 1):
        if not (cells := line.split()):
            continue
        if (
            len(cells) not in (2, 3)
            or cells[0].strip("01")
            or not all(map(str.isdecimal, cells[2:]))
        ):
            raise InputError(
                f"{path}:{number}: expected a bit string, a word and its count; mend the line"
            )
        rows.append((int(cells[2]) if cells[2:] else 0, cells[1], cells[0]))
    if not rows:
        raise InputError(f"{path}: found no clusters; `hucrf clusters` writes such a file")
    _, words, bits = zip(*sorted(rows), strict=True)
    return dict(zip(folding.lower_all(words), bits, strict=True))


def write(path: files.PathLike, clusters: Iterable[tuple[str, str, int]]) -> None:
    with files.open_output(path) as stream:
        stream.writelines(f"{bits}\t{word}\t{count}\n" for bits, word, count in clusters)
