"""Flags that several verbs take."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hucrf.cli.options import Arguments, Flag, Repeated, UsageError
from hucrf.data import files
from hucrf.data.options import FORMATS, OFFSETS, SCHEMES, ReadOptions
from hucrf.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Sequence

    from hucrf.config.settings import Config

LONGEST_LINE = 100_000_000  # characters; the rest of a longer one is not echoed
ENCODING = Flag("encoding", "NAME", "The encoding of files that are not UTF-8, such as cp1252.")
OUTPUT = Flag("output", "FILE", "Where to write; - is standard output.", files.STDIN)
READING = (
    Flag("format-in", "", "The layout of labelled files.", "auto", FORMATS),
    Flag("tag-column", "COLUMN", "Where the tags are: a number from 1, upos, xpos, or a JSON key."),
    Flag(
        "label-names",
        "LIST",
        "The tags that 0, 1, 2, ... stand for: with commas, or a file with one on each line.",
    ),
    Flag(
        "scheme", "", "Whether tags mark spans, or are plain like parts of speech.", "auto", SCHEMES
    ),
    Flag("unknown-tag", "TAG", "The tag that leaves a token unlabelled. Among span tags, ? does."),
    Flag("offsets", "", "What the offsets of character spans count.", "auto", OFFSETS),
    ENCODING,
)
MODEL = Flag("model", "DIR", "The work directory of a finished run.", required=True)
CONFIG = Flag(
    "config", "FILE", "An ml-collections config file. --config.KEY=VALUE changes one setting."
)
LABELLED = Repeated("labelled", "FILE", "Fully or partly labelled queries.")
UNLABELLED = Repeated("unlabelled", "FILE", "Raw queries, one on each line.")
LEXICON = Repeated("lexicon", "FILE", "Phrases, each with its class after a tab.")
CATALOG = Repeated("catalog", "FILE", "Records whose columns hold the values of slots.")
CATALOG_SOURCES = (
    CATALOG,
    Repeated("pages", "PATH", "Saved web pages, read as records of the catalog."),
    Flag("rules", "FILE", "Rules for those pages, from `hucrf extract`."),
    Repeated("clicks", "FILE", "Queries, each with the URL, id or name that was clicked."),
    Repeated("aliases", "FILE", "Two columns: a key in the click log, and the catalog's for it."),
)
LISTS = Repeated("lists", "PATH", "Saved web pages with lists and tables, or lists as JSON Lines.")
SEEDS = Repeated(
    "seeds", "FILE", "More seeds for the lists: phrases, each with its class after a tab."
)
MAP = Repeated(
    "map", "COLUMN=SLOT", "The slot type of a catalog column; with no SLOT, it goes unused."
)
QUERY_COLUMN = Flag("query-column", "COLUMN", "The column of queries in a table or a click log.")
TABLES = (
    MAP,
    Repeated("separator", "COLUMN=MARK", "What divides the values in a catalog column's cells."),
    Flag("join", "LOG_COLUMN=CATALOG_COLUMN", "The columns on which clicks meet records."),
    QUERY_COLUMN,
    Flag("count-column", "COLUMN", "The click log's column of click counts."),
)
THRESHOLD = Flag("threshold", "P", "The least probability of a filter; 0.6 unless given.")
FIELD = Repeated(
    "field",
    "FIELD=NAME",
    "The engine's name for a field, such as brand=brand.keyword. keywords=title,text says "
    "where keywords are searched.",
)
CLICK_SCORING = (
    Repeated(
        "clicks", "FILE", "Score the filters against this click log, which training never saw."
    ),
    CATALOG.but("The catalog that those clicks point into, if it is not where it was."),
    THRESHOLD,
    *TABLES[2:],
)
HOSTS = (
    Flag(
        "coordinator",
        "ADDRESS",
        "To run on several hosts: HOST:PORT of the first, or auto on a TPU pod or Slurm.",
    ),
    Flag("hosts", "N", "How many hosts take part.", lowest=1),
    Flag("host", "N", "Which of them this is, from 0."),
)
ENGINE = (
    Flag("engine", "", "Where the work runs.", "local", ("local", "spark")),
    Flag("master", "URL", "The Spark master, if Spark's own settings name none."),
)


def connect(arguments: Arguments) -> tuple[int, int]:
    """Join the other hosts, if any. Returns this one's number, and how many there are."""
    if not arguments.coordinator:
        if arguments.hosts or arguments.host:
            raise UsageError("--hosts and --host need --coordinator")
        return 0, 1
    from hucrf import hosts

    return hosts.connect(arguments.coordinator, arguments.hosts, arguments.host)


def settings(arguments: Arguments) -> Config:
    """The preset, changed by --config and then by each --config.KEY."""
    from hucrf.config import loading

    preset = getattr(arguments, "preset", "fast")
    changes = loading.read_file(arguments.config) if arguments.config else {}
    try:
        return loading.resolve(preset, changes, arguments.settings)
    except InputError as error:
        if arguments.settings:
            raise UsageError(str(error)) from None
        raise InputError(f"{arguments.config}: {error}") from None


def threshold(arguments: Arguments) -> float | None:
    if arguments.threshold is None:
        return None
    with contextlib.suppress(ValueError):
        if 0 <= float(arguments.threshold) <= 1:
            return float(arguments.threshold)
    raise UsageError(f"--threshold takes a probability from 0 to 1, not {arguments.threshold}")


def click_scores(arguments: Arguments) -> dict[str, Any]:
    """How the filters of --model do on --clicks."""
    at, options = threshold(arguments), read_options(arguments)
    from hucrf.analysis import clicked_filters

    folder = Path(arguments.model)
    return clicked_filters.score(folder, arguments.clicks, arguments.catalog, options, at)


def pairs(arguments: Arguments, name: str) -> dict[str, str] | None:
    """A repeated flag of the form KEY=VALUE."""
    given = getattr(arguments, name, [])
    if not all("=" in item for item in given):
        raise UsageError(f"--{name} takes a column, an equals sign and a value")
    return dict(item.split("=", 1) for item in given) or None


def read_options(arguments: Arguments) -> ReadOptions:
    """The reading flags. Each has a field of its name, and a verb need not take them all."""
    given = {name: value for name, value in vars(arguments).items() if name in vars(ReadOptions())}
    given |= {name: pairs(arguments, name) for name in ("map", "separator")}
    given["label_names"] = _label_names(given.get("label_names"))
    return ReadOptions(**given)


def _label_names(value: str | None) -> Sequence[str] | None:
    if value is None:
        return None
    listed = value.split(",") if "," in value else files.read_lines(Path(value))
    return [name.strip() for name in listed if name.strip()]
