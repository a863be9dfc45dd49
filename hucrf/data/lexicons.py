"""Lexicon files: a phrase on each line, then its class and perhaps its stratum, after tabs."""

from __future__ import annotations

import contextlib
import itertools
import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from hucrf.data import cells, delimited, files, headings, sources, vocabularies
from hucrf.data.nesting import listed
from hucrf.data.tables import contents
from hucrf.data.vocabularies import Alias
from hucrf.errors import InputError
from hucrf.text import folding

log = logging.getLogger(__name__)

Entry = tuple[str, str, int]  # a class, a phrase and its count
STRATA, MAX_CLASSES = 10, 500
_PHRASE_NAMES = ("phrase", "synonym", "alias", "value", "text", "term", "word", "entry", "name")
_OTHER_NAMES = ("id", "count", "frequency", "probability", "stratum", "synonyms")
_CLASS_NAMES = (
    "class",
    "label",
    "slot",
    "field",
    "type",
    "category",
    "tag",
    "entity type",
    "kind",
    "group",
)
_SURE_NAMES = (*_CLASS_NAMES[:3], *_OTHER_NAMES)  # hardly ever the name of a class
Row = tuple[str, Any, Any, Any]  # a place, a phrase, its class and its stratum; None if unnamed


class Graded(NamedTuple):
    """An entry. Stratum 1 is the surest; 0 says that its lexicon has no strata."""

    phrase: str
    label: str
    stratum: int = 0
    probability: float = 1.0


class Lexicon(NamedTuple):
    """Entries, and the synonyms that their file gives."""

    entries: list[Graded]
    aliases: list[Alias]


def of_terms(terms: Sequence[Alias]) -> Lexicon:
    entries = dict.fromkeys(Graded(term.phrase, term.field) for term in terms if term.field)
    return Lexicon(list(entries), [term for term in terms if term.phrase != term.value])


def read_source(part: Any, encoding: str | None = None) -> Lexicon:
    return _read(part, encoding) if sources.is_path(part) else Lexicon(from_memory(part), [])


def read(path: files.PathLike, encoding: str | None = None) -> list[Graded]:
    """With no class column, the file's name is the class. A header may name a `stratum`."""
    return _read(path, encoding).entries


def _read(path: files.PathLike, encoding: str | None) -> Lexicon:
    content, heading = contents.load(path, encoding).as_yaml(), None
    if terms := vocabularies.terms(content):
        found = of_terms(terms)
    elif content.items is not None:
        found = Lexicon(_entries(_of_records(content), content.name), [])
    else:
        heading = _heading(content)
        rows = _of_table(content, heading) if heading else _of_lines(content)
        found = Lexicon(_entries(rows, content.name), [])
    if not found.entries:
        raise InputError(f"{content.name}: the lexicon holds no phrase; write one on each line")
    classes = sorted({entry.label for entry in found.entries})
    if content.items is None and not heading and len(classes) == len(found.entries) > 2:
        log.warning(
            "%s: each phrase has a class of its own; if the second column holds no classes, add a "
            "header that names the column phrase, or pass the file as --catalog",
            content.name,
        )
    named = ", ".join(classes) if len(classes) <= 8 else f"{len(classes)} classes"
    layout = contents.described(content.layout, heading)
    log.info("%s: %s, %d phrases of %s", content.name, layout, len(found.entries), named)
    return found


def _heading(content: contents.Content) -> headings.Heading | None:
    """A header may have only one usual name. But `drill, label` is none if `label` recurs."""
    if heading := content.heading(_PHRASE_NAMES, _OTHER_NAMES + _CLASS_NAMES):
        return heading
    named = content.heading(("phrase", "name"))
    if named and named.line == 1 and named.find(("phrase", "name")) == 0:
        seconds = [line.split(named.delimiter)[1:2] for line in content.lines[1:200] if line]
        if len(set(map(tuple, seconds))) == len(seconds):  # If they repeat, they are classes.
            return named
    if not (heading := content.heading(_SURE_NAMES)) or heading.line > 3:
        return None
    place = heading.find(_SURE_NAMES) or 0
    below = (line.split(heading.delimiter) for line in content.lines[heading.line :][:200])
    recurs = any(cells.at(row, place) == heading.written[place] for row in below)
    return None if recurs else heading


def _columns(names: Sequence[str], place: str) -> list[str | None]:
    """The columns of the phrases, of their classes and of their strata."""
    phrase, kind, stratum = (
        cells.find(names, n) for n in (_PHRASE_NAMES, _CLASS_NAMES, ["stratum"])
    )
    if phrase is None:
        known = _OTHER_NAMES + _CLASS_NAMES
        others = [n for n, name in enumerate(names) if name and cells.find([name], known) is None]
        if len(others) != 1:
            raise InputError(
                f"{place}: cannot tell which of {', '.join(names[:30])} holds the phrases; name "
                "that column phrase"
            )
        (phrase,) = others
    return [None if n is None else names[n] for n in (phrase, kind, stratum)]


def _of_table(content: contents.Content, heading: headings.Heading) -> Iterator[Row]:
    phrase, kind, stratum = _columns(heading.written, f"{content.name}:{heading.line}")
    for place, row in content.rows(heading):
        text, label, grade = (key and row.get(key, "") for key in (phrase, kind, stratum))
        yield place, cells.value(text or ""), label, grade


def _of_records(content: contents.Content) -> Iterator[Row]:
    """Objects with a phrase each, lists of phrases, or an object with a list for each class."""
    items = content.records(_PHRASE_NAMES)
    for place, item in content.flat_items(_PHRASE_NAMES):
        groups: list[Sequence[Any]]
        if not isinstance(item, dict):
            groups = [(item, None, None)]
        elif len(items) == 1 and _lists_classes(items[0][1]):
            groups = [(phrases, kind, None) for kind, phrases in item.items()]
        else:
            groups = [[key and (item[key] or "") for key in _columns(list(item), place)]]
        for phrases, kind, stratum in groups:
            yield from ((place, phrase, kind, stratum) for phrase in listed(phrases) or [phrases])


def _lists_classes(item: dict[str, Any]) -> bool:
    return all(
        isinstance(v, list) and not any(isinstance(p, dict) for p in v) for v in item.values()
    )


def _of_lines(content: contents.Content) -> Iterator[Row]:
    name = content.name
    is_csv = name.lower().removesuffix(".gz").endswith(".csv")
    body = headings.body(content.lines, "\t;," if is_csv else "\t;")
    if not body.delimiter and _has_classes_after_commas(other := headings.body(body.lines, ",")):
        body = other
    body.report(name)
    delimiter = body.delimiter or ("," if is_csv else "\t")
    own = cells.key(vocabularies.class_of(name))
    is_sheet = content.is_tabbed or name.lower().endswith((".csv", ".tsv"))
    headers = ("phrase", own, own.removesuffix("s")) if is_sheet else ("phrase",)
    first, top = next(((n, line) for n, line in enumerate(body.lines) if line.strip()), (0, ""))
    skip = first + (cells.key(top).removesuffix(" name") in headers)
    head = body.lines[skip : skip + 200]
    rows = list(delimited.read_rows(body.lines, delimiter, name, skip))
    filled = list(itertools.islice((row for _, row in rows if any(row)), 200))
    if len(filled) == 1 and filled[0][0].count(",") > 2 and not top.startswith('"'):
        rows = [(first + 1, [phrase]) for phrase in filled[0][0].split(",")]
    _check_for_rules([row[0] for row in filled], name)
    _check_columns([row for _, row in rows if any(row[1:])], name)
    seconds = [cell for _, row in rows for cell in row[1:2] if cell]
    is_counted = all(map(str.isdecimal, seconds)) and bool(seconds)
    if is_counted:
        log.info(
            "%s: the second column is taken for counts; if it holds classes, add a header", name
        )
    if delimiter == "\t" and len(head) > 2 and delimited.common_delimiter(head, "\t,") == ",":
        log.warning("%s: each line is one phrase; if commas divide columns, add a header", name)
    for number, row in rows:
        # Alone on its line, `null` is a word too.
        text = cells.value(cells.at(row, 0)) or (row[0] if len(row) == 1 else "")
        label = "" if is_counted else cells.value(cells.at(row, 1))
        yield f"{name}:{number}", text, label or None, None


def _check_for_rules(phrases: list[str], name: str) -> None:
    for mark, advice in (("=>", "pass it as --synonyms"), (" > ", "pass it as --catalog")):
        if 2 * len(marked := [phrase for phrase in phrases if mark in phrase]) > len(phrases):
            message = "%s: its lines look like no phrases, such as %.80r; perhaps %s"
            log.warning(message, name, marked[0], advice)


def _has_classes_after_commas(body: headings.Body) -> bool:
    """As in `teal,color`. The comma of a phrase has a space after it, or a digit."""
    rows = [line.rpartition(",") for line in files.first_filled(body.lines, " ,")]
    classes = [row[2] for row in rows]
    is_tight = all(row[1] and re.match(r'"?[^\W\d]', row[2]) for row in rows)
    return bool(body.delimiter) and is_tight and len(set(classes)) < len(classes)


def _check_columns(rows: list[list[str]], name: str) -> None:
    """With no header, phrases come first. They outnumber their classes, and are seldom numbers."""
    firsts, seconds, thirds = ({cells.at(row, n) for row in rows} - {""} for n in range(3))
    has_words = [not all(map(str.isdecimal, column)) for column in (firsts, seconds, thirds)]
    is_swapped = has_words[1] and len(seconds) > max(len(firsts), 2)
    if is_swapped or (has_words[2] and not all(has_words[:2])):
        raise InputError(
            f"{name}: with no header, {rows[0][0][:60]!r} would be a phrase, but the columns "
            "seem to be in another order; add a header that names the columns phrase and class, "
            "or if each column is a class, pass the file as --catalog"
        )
    if thirds:
        log.warning(
            "%s: only two columns are read; to choose them, add a header with phrase and class",
            name,
        )


def _entries(rows: Iterable[Row], name: str) -> list[Graded]:
    entries, classed, own = [], None, vocabularies.class_of(name)
    for place, phrase, kind, stratum in rows:
        if phrase is None or not (text := " ".join(str(phrase).split())):
            continue
        if isinstance(phrase, list | dict) or isinstance(kind, list):
            raise InputError(f"{place}: expected a phrase and one class, not a list")
        classed = kind is not None if classed is None else classed
        label = cells.value(str(kind)) if kind is not None else ""
        if bool(label) != classed:
            raise InputError(
                f"{place}: {text!r:.60} has {'no' if classed else 'a'} class, unlike the first "
                "phrase; give a class for every phrase or for none (if each column is a class, "
                "pass the file as --catalog)"
            )
        grade = 0 if stratum is None else _stratum(stratum, place)
        entries.append(Graded(text, label or own, grade))
    classes = {entry.label for entry in entries}
    twins = folding.width_twins(classes)
    for label, twin in folding.case_twins(classes - twins.keys()):
        message = "%s: the class %r differs only in case from %r; they are kept apart"
        log.warning(message, name, label, twin)
    return [e._replace(label=twins.get(e.label, e.label)) for e in entries] if twins else entries


def _stratum(cell: Any, place: str) -> int:
    """A spreadsheet may write 1 as `1.0`, `1,00` or `1E+00`."""
    written = cells.value(str(cell)) or "1"
    with contextlib.suppress(ValueError):
        if (number := float(written.replace(",", "."))) in range(1, STRATA + 1):
            return int(number)
    raise InputError(f"{place}: the stratum is {written!r}; write a number from 1 to {STRATA}")


def write(path: files.PathLike, entries: Iterable[Graded]) -> None:
    with files.open_output(path) as stream:
        stream.write("phrase\tclass\tstratum\tprobability\n")
        stream.writelines(
            f"{cells.safe(e[0])}\t{cells.safe(e[1])}\t{e.stratum}\t{e.probability:.3f}\n"
            for e in entries
        )


def from_memory(lexicon: Mapping[str, Iterable[str]] | Iterable[tuple[str, str]]) -> list[Graded]:
    """From phrases by class, or from (phrase, class) pairs."""
    problem = (
        "a lexicon in memory maps each class to a list of phrases, or lists (phrase, class) pairs"
    )
    try:
        if isinstance(lexicon, Mapping):
            lists = {name: [p] if isinstance(p, str) else p for name, p in lexicon.items()}
            entries = [Graded(p, name) for name, phrases in lists.items() for p in phrases]
        else:
            entries = [Graded(phrase, name) for phrase, name in lexicon]
    except (TypeError, ValueError):
        raise InputError(problem) from None
    if not all(isinstance(e.phrase, str) and isinstance(e.label, str) for e in entries):
        raise InputError(problem)
    return entries
