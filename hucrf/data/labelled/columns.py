"""One token a line: CoNLL columns in any order, and CoNLL-U."""

from __future__ import annotations

import collections
import functools
import itertools
import operator
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hucrf.data import cells, delimited, files, headings, tags
from hucrf.data.labelled.sentences import Sentence
from hucrf.data.options import ReadOptions
from hucrf.errors import InputError

_CONLLU_COLUMNS = {"upos": 4, "xpos": 5}
_IS_COMMENT = re.compile(
    r"# [\w. -]+ =( |$)|# ?[A-Za-z][\w.-]+:( [^\t]*)?$|# new(doc|par)\b|# id "
).match
_SEVERAL_TAGS = re.compile(r"""^O\s|\s(O|[BI]-\S+)$|^\[['"]""")
_TAG_HEADINGS = (
    "tag",
    "tags",
    "label",
    "labels",
    "ner",
    "ner tag",
    "ner tags",
    "bio",
    "iob",
    "chunk",
    "pos",
)
_QUERY_HEADINGS = (
    "sentence #",
    "sentence",
    "sentence id",
    "sent id",
    "sentence idx",
    "sent",
    "query id",
    "query",
    "id",
)
_WORD_HEADINGS = ("word", "words", "token", "tokens", "text")


class _Block(NamedTuple):
    line: int
    columns: list[tuple[str, ...]]


def looks_like_conllu(lines: list[str]) -> bool:
    first = next((line for line in lines if line.strip() and not line.startswith("#")), "")
    cells = first.split("\t")
    return len(cells) == 10 and re.fullmatch(r"[01]([-.]\d+)?", cells[0]) is not None


def read_conllu(lines: list[str], name: str, options: ReadOptions) -> list[Sentence]:
    chosen = str(options.tag_column or "upos").lower()
    column = _column_number(_CONLLU_COLUMNS.get(chosen, chosen), 10, name)
    sentences: list[Sentence] = []
    fresh = True
    for number, line in enumerate(lines, 1):
        fresh = fresh or not line.strip()
        if not line.strip() or line.startswith("#"):
            continue
        cells = line.split("\t")
        if len(cells) < 10:
            raise InputError(
                f"{name}:{number}: CoNLL-U has 10 tab-separated columns, not {len(cells)}"
            )
        # Ranges such as 3-4 and empty nodes such as 8.1 are not words.
        if cells[0].isdigit():
            if fresh:
                sentences.append(Sentence(f"{name}:{number}", [], []))
            sentences[-1].tokens.append(cells[1])
            sentences[-1].tags.append(cells[column])
            fresh = False
    return sentences


def read_columns(lines: list[str], name: str, options: ReadOptions) -> list[Sentence]:
    if options.format_in == "auto" and options.tag_column is None and options.scheme == "auto":
        _check_for_raw_queries(lines, name)
    blocks = _blocks(lines, name, options)
    if not blocks:
        return []
    parts = zip(*(block.columns for block in blocks), strict=True)
    columns = [list(itertools.chain.from_iterable(part)) for part in parts]
    if options.tag_column is None:
        tag = _find_tag_column(columns, name)
    else:
        tag = _column_number(options.tag_column, len(columns), name)
    _check_tags(blocks, tag, collections.Counter(columns[tag]), name)
    others = [n for n in range(len(columns)) if n != tag]

    def numbers_rows(n: int) -> bool:
        """Whether a column counts tokens or names queries."""
        return all(map(str.isdigit, columns[n])) or (
            len(blocks) < len(columns[n]) and all(len(set(b.columns[n])) == 1 for b in blocks)
        )

    word = next((n for n in others if not numbers_rows(n)), others[0])
    if options.format_in == "auto":
        _check_words(columns[word], columns[tag], f"{name}:{blocks[0].line}")
    return [Sentence(f"{name}:{line}", list(own[word]), list(own[tag])) for line, own in blocks]


def _check_for_raw_queries(lines: list[str], name: str) -> None:
    """Lines of words, with no blank line between them and nothing like a tag."""
    head = "\n".join(lines[:200]).strip().split("\n")
    rows = list(map(str.split, head))
    if len(rows) < 2 or not all(rows) or any("\t" in line for line in head):
        return
    words = {word.upper() for row in rows for word in row}
    is_tagged = tags.OUTSIDE in words or any(word.startswith("B-") for word in words)
    is_tagged = is_tagged or 2 * sum(row[-1].isupper() for row in rows) > len(rows)
    if not is_tagged and not headings.body(head, ";,").delimiter:
        raise InputError(
            f"{name}: these look like queries with no labels, such as {head[0][:60]!r}; pass them "
            "as --unlabelled, or mark their slots as in `[red](color) tent` (for a token and its "
            "tag on each line, pass --tag-column)"
        )


def _check_words(words: list[str], written: list[str], place: str) -> None:
    """Refuse a table of whole queries, each with a class."""
    phrases = [word for word in words if " " in word]
    if len(phrases) > max(1, 0.4 * len(words)) and not tags.have_prefixes(set(written)):
        raise InputError(
            f"{place}: the rows hold whole queries, such as {phrases[0][:60]!r}, and no spans; "
            "mark them as [text](label), or pass --format-in columns if each row is one token"
        )


def _check_tags(
    blocks: list[_Block], column: int, seen: collections.Counter[str], name: str
) -> None:
    """Refuse what would pass for a token and its tag: a title, or a whole query on one row."""
    if several := next(filter(_SEVERAL_TAGS.search, seen), None):
        line = next(
            first + own[column].index(several) for first, own in blocks if several in own[column]
        )
        raise InputError(
            f"{name}:{line}: {several[:40]!r} is not one tag; write a token on each line, or JSON"
        )
    odd = [tag for tag in seen if not (tag == tags.OUTSIDE or tags.is_open(tag) or "-" in tag)]
    first = [own[0] for own in blocks[0].columns]
    if odd == [first[column]] and seen[odd[0]] == 1 and any(tag[:2] == "B-" for tag in seen):
        raise InputError(
            f"{name}:{blocks[0].line}: {' '.join(first)[:60]!r} looks like a title or an unknown "
            "header; remove it, or use the header `word` and `tag`"
        )


def _rows(
    lines: list[str], name: str, options: ReadOptions
) -> tuple[Sequence[int], list[list[str]]]:
    """Each row's line number, and its filled cells. A row with none ends a query."""
    heading = headings.by_names(lines, _WORD_HEADINGS, _TAG_HEADINGS)
    delimiter = heading.delimiter if heading else _delimiter(lines)
    filled = files.first_filled(lines)
    all_quoted = all(line.startswith('"') and line.rstrip().endswith('"') for line in filled)
    if heading is None and delimiter == "\t" and not all_quoted:
        # Most lines are repeats, such as `the O`.
        return range(1, len(lines) + 1), list(map(functools.cache(_bare_row), lines))
    found = list(_sheet_rows(lines, heading, delimiter, name, options))
    return [number for number, _ in found], [_unless_marker(row) for _, row in found]


def _bare_row(line: str) -> list[str]:
    row = line.strip().split("\t") if "\t" in line.strip() else line.split()
    if " " in line or "" in row or not line.isascii():
        row = [cell.strip() for cell in row if cell.strip()]
    if '""""' in line:
        row = ['"' if cell == '""""' else cell for cell in row]
    return _unless_marker(row)


def _unless_marker(row: list[str]) -> list[str]:
    return [] if row and row[0].startswith("-DOCSTART-") else row


def _sheet_rows(
    lines: list[str],
    heading: headings.Heading | None,
    delimiter: str,
    name: str,
    options: ReadOptions,
) -> Iterator[tuple[int, list[str]]]:
    places: list[int] = []
    # Beside parts of speech, a column of another name may hold the span tags.
    if heading and options.tag_column is None and heading.find(_TAG_HEADINGS[:-1]) is not None:
        places = [heading.find(names) or 0 for names in (_WORD_HEADINGS, _TAG_HEADINGS)]
    numbering, query = heading.find(_QUERY_HEADINGS) if heading else None, ""
    rows = list(delimited.read_rows(lines, delimiter, name, heading.line if heading else 0))
    if heading and numbering is not None:
        column = heading.written[numbering]
        firsts = [cells.at(row, numbering) for _, row in rows[:2]]
        if cells.key(column) == "id" and firsts in (["0", "1"], ["1", "2"]):
            numbering = None  # It counts tokens.
        elif "sent" in column.lower() and all(cells.at(r, numbering) for _, r in rows if any(r)):
            # Where every row names its sentence, an empty row is only layout.
            rows = [(number, row) for number, row in rows if any(row)]
    for number, row in rows:
        if any("\n" in cell for cell in row):
            raise InputError(f"{name}:{number}: a cell runs over several lines; mend its quotes")
        named = [row[n] for n in places if n < len(row)] if places else row
        if numbering is not None and numbering < len(row):
            # A sheet may number its queries in place of blank rows, perhaps only at their starts.
            if (label := unicodedata.normalize("NFKC", row[numbering]) or query) != query:
                yield number, []
            query = label
            # The numbers keep their place, so that --tag-column counts as the user does.
            if not places and any(row):
                named = [*row[:numbering], label, *row[numbering + 1 :]]
        yield number, [cell for cell in named if cell]


def _delimiter(lines: list[str]) -> str:
    """A comma or semicolon, if every line has one and some would be one cell without it."""
    filled = [line.strip() for line in files.first_filled(lines)]
    if any("\t" in line for line in filled) or all(" " in line for line in filled):
        return "\t"
    return delimited.common_delimiter(filled, ";,") or "\t"


def _blocks(lines: list[str], name: str, options: ReadOptions) -> list[_Block]:
    blocks: list[_Block] = []
    numbers, rows = _rows(lines, name, options)
    breaks = itertools.compress(itertools.count(), map(operator.not_, rows))
    width = 0
    for before, stop in itertools.pairwise([-1, *breaks, len(rows)]):
        first = before + 1
        while first < stop and (
            _IS_COMMENT(lines[numbers[first] - 1].strip().replace("\xa0", " "))
            or (not width and _is_heading(rows[first]))
        ):
            first += 1
        if first == stop:
            continue
        width = width or max(len(rows[first]), 2)
        if set(map(len, rows[first:stop])) != {width}:
            odd = next(n for n in range(first, stop) if len(rows[n]) != width)
            line = lines[numbers[odd] - 1].strip()
            raise InputError(
                f"{name}:{numbers[odd]}: expected {width} columns (a token and its tag) but found "
                f"{len(rows[odd])} in {line[:60]!r}; mend the line, or pass --format-in"
            )
        blocks.append(_Block(numbers[first], list(zip(*rows[first:stop], strict=True))))
    return blocks


def _is_heading(row: list[str]) -> bool:
    names = set(map(cells.key, row))
    return bool(names.intersection(_TAG_HEADINGS) and names.intersection(_WORD_HEADINGS))


def _find_tag_column(columns: list[list[str]], name: str) -> int:
    def span_share(column: list[str]) -> float:
        marked = {tag for tag in set(column) if tag == tags.OUTSIDE or tags.split_tag(tag)[0]}
        return sum(map(marked.__contains__, column)) / len(column) if marked else 0

    shares = [span_share(column) for column in columns]
    if max(shares) >= 0.2:
        return max(n for n, share in enumerate(shares) if share >= min(0.9, max(shares)))
    if len(columns) > 2:
        raise InputError(
            f"{name}: none of the {len(columns)} columns holds B-/I-/O tags; pass --tag-column, "
            "or --format-in if this is no column file"
        )
    # Words are more varied than tags. When in doubt, the usual order holds.
    return 0 if 2 * len(set(columns[0])) < len(set(columns[1])) else 1


def _column_number(column: int | str, width: int, name: str) -> int:
    if not str(column).isdigit() or not 1 <= int(column) <= width:
        raise InputError(f"{name}: --tag-column must be a number from 1 to {width}, not {column}")
    return int(column) - 1
