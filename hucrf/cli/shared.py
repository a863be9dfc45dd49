"""Flags that several verbs take."""

from __future__ import annotations

import collections
import contextlib
import logging
import os
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hucrf.cli.options import Arguments, Flag, Repeated, UsageError, group
from hucrf.data import files
from hucrf.data.options import FORMATS, OFFSETS, SCHEMES, ReadOptions
from hucrf.engines import NAMES as ENGINE_NAMES
from hucrf.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from hucrf.config.settings import Config
    from hucrf.tagger import Tagger

log = logging.getLogger(__name__)

LONGEST_LINE = 100_000_000  # characters; the rest of a longer one is not echoed
_MOST_QUERIES = 20_000  # of a log that is checked
ENCODING = Flag("encoding", "NAME", "The encoding of files that are not UTF-8, such as cp1252.")
OUTPUT = Flag("output", "FILE", "Where to write; - is standard output.", files.STDIN)
READING = group(
    "If a file is misread",
    ENCODING,
    Flag("format-in", "LAYOUT", "The layout of labelled files.", "auto", FORMATS),
    Flag("tag-column", "COLUMN", "Where the tags are: a number from 1, upos, xpos, or a JSON key."),
    Flag(
        "label-names",
        "LIST",
        "If tags are numbers, the names for 0, 1, 2, ...: with commas between them, or a file "
        "with one on each line.",
    ),
    Flag(
        "scheme",
        "KIND",
        "Whether tags mark spans, as B-brand does, or are plain like parts of speech.",
        "auto",
        SCHEMES,
    ),
    Flag("unknown-tag", "TAG", "The tag that leaves a token unlabelled. Among span tags, ? does."),
    Flag("offsets", "UNIT", "What the start and end of a span count.", "auto", OFFSETS),
)
MODEL = Flag("model", "DIR", "The model: the --workdir of `hucrf train`.", required=True)
OVERRIDES = Flag("overrides", "FILE", "Overrides to follow, in place of overrides.yaml in DIR.")
CONFIG = Flag(
    "config",
    "FILE",
    "A Python file whose get_config() returns settings. To change one setting without a file, "
    "write --config.KEY=VALUE.",
)
LABELLED = Repeated(
    "labelled", "FILE", "Queries with their slots marked, as in: [acme](brand) rain jacket"
)
UNLABELLED = Repeated("unlabelled", "FILE", "Raw queries as people typed them, one on each line.")
QUERIES = Repeated("queries", "FILE", "A log of queries: one on each line, or a table with counts.")
LEXICON = Repeated("lexicon", "FILE", "Known values: on each line a phrase, a tab and its slot.")
CATALOG = Repeated(
    "catalog",
    "FILE",
    "Your products or other records, as CSV, JSON or another table. Columns such as brand "
    "become slots.",
)
SCHEMA = Flag(
    "schema",
    "FILE",
    "What the catalog's columns are, from `hucrf schema`. By default it is guessed.",
)
CLICKS = Repeated(
    "clicks", "FILE", "A click log: queries, each with the id, URL or name of what was clicked."
)
JUDGEMENTS = Repeated(
    "judgements", "FILE", "Relevance judgements: on each row a query, a product's id and a grade."
)
PAGES = Repeated("pages", "PATH", "Saved web pages, read as records of the catalog.")
RULES = Flag("rules", "FILE", "How to read those pages, from `hucrf extract --save-rules`.")
ALIASES = Repeated(
    "aliases",
    "FILE",
    "If the click log and the catalog use different ids: a table of the log's id and the "
    "catalog's.",
)
LISTS = Repeated(
    "lists",
    "PATH",
    "Saved web pages, or JSON Lines, with lists in which to find more values for the slots.",
)
SEEDS = Repeated(
    "seeds", "FILE", "Values to look for in those lists: on each line a phrase, a tab and its slot."
)
MAP = Repeated(
    "map",
    "COLUMN=SLOT",
    "Use a catalog column as a slot, as in maker=brand. With nothing after the =, it is no slot.",
)
QUERY_COLUMN = Flag("query-column", "COLUMN", "The column of queries in a table or a click log.")
_COLUMNS = "If columns are guessed wrongly"
CATALOG_COLUMNS = group(
    _COLUMNS,
    MAP,
    Repeated(
        "separator", "COLUMN=MARK", "What divides several values in one cell, as in 'color=|'."
    ),
)
LOG_COLUMNS = group(
    _COLUMNS,
    QUERY_COLUMN,
    Flag("count-column", "COLUMN", "The click log's column of click counts."),
    Flag(
        "join",
        "LOG_COLUMN=CATALOG_COLUMN",
        "The two columns that match a click to its record, as in product_id=sku.",
    ),
)
THRESHOLD = Flag(
    "threshold",
    "P",
    "The probability from which a condition becomes a filter. Less likely ones only boost the "
    "ranking. (default: 0.6)",
)
FIELD = Repeated(
    "field",
    "FIELD=NAME",
    "Your search engine's name for a field, as in brand=brand.keyword. keywords=title,text says "
    "where keywords are searched.",
)
SEARCH_ENGINE = Flag(
    "engine",
    "NAME",
    "The search engine. OpenSearch 1 and 2 score as `elasticsearch` does.",
    ENGINE_NAMES[0],
    ENGINE_NAMES,
)
CLICK_SCORING = (
    *group(
        "Scoring search and filters",
        JUDGEMENTS.but("Score search by these judgements. Use ones that training never saw."),
        CLICKS.but("Score search and filters by this click log. Use one that training never saw."),
        CATALOG.but("The catalog that those clicks point into, if it has moved since training."),
        THRESHOLD,
    ),
    *LOG_COLUMNS,
)
_SCALE = "On several machines"
HOSTS = group(
    _SCALE,
    Flag("coordinator", "ADDRESS", "HOST:PORT of the first host, or auto on a TPU pod or Slurm."),
    Flag("hosts", "N", "How many hosts take part.", lowest=1),
    Flag("host", "N", "Which of them this is, from 0."),
)
ENGINE = group(
    _SCALE,
    Flag("engine", "NAME", "Where the work runs.", "local", ("local", "spark")),
    Flag("master", "URL", "The Spark master, if Spark's own settings name none."),
)


def tagger(arguments: Arguments) -> Tagger:
    """That of --model, with --overrides if those are given."""
    from hucrf.tagger import Tagger

    if arguments.overrides is None:
        return Tagger.load(arguments.model)
    return Tagger._load_alone(arguments.model).with_overrides(arguments.overrides)


def query_files(arguments: Arguments) -> list[str]:
    """The files of queries that were named, or else standard input."""
    # Words without quotes arrive as several arguments.
    words = [path for path in arguments.files if not (Path(path).suffix or Path(path).exists())]
    if words := [w for w in words if w != files.STDIN and (" " in w or os.sep not in w)]:
        raise InputError(
            f"{words[0]}: no such file; if this is a query, pipe it in: "
            f"echo {shlex.quote(' '.join(words))} | hucrf ..."
        )
    if not arguments.files and sys.stdin and sys.stdin.isatty():
        log.info("type a query on each line; Ctrl-D ends")
    return arguments.files or [files.STDIN]


def query_blocks(arguments: Arguments) -> Iterator[list[str]]:
    """The queries as they arrive. The output is flushed after each block, so that pipes answer."""
    for path in query_files(arguments):
        for lines in files.line_blocks(path, arguments.encoding, LONGEST_LINE):
            yield lines
            sys.stdout.flush()


def query_counts(arguments: Arguments) -> dict[str, float]:
    """How often each of the most frequent --queries was searched, in that order."""
    from hucrf.data import queries

    counts: dict[str, float] = collections.defaultdict(int)
    for path in arguments.queries:
        for text, count in queries.read_counted(path, arguments.encoding, arguments.query_column):
            counts[" ".join(text.lower().split())] += count
    ranked = sorted(filter(counts.get, counts), key=lambda text: -counts[text])
    if arguments.queries and not ranked:
        raise InputError(f"{', '.join(arguments.queries)}: there is no query that was searched")
    if len(ranked) > _MOST_QUERIES:
        log.info("using the %d most frequent of %d queries", _MOST_QUERIES, len(ranked))
    return {text: counts[text] for text in ranked[:_MOST_QUERIES]}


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
    return share(arguments, "threshold", "probability")


def share(arguments: Arguments, flag: str, kind: str = "share") -> float | None:
    if (given := getattr(arguments, flag.replace("-", "_"))) is None:
        return None
    with contextlib.suppress(ValueError):
        if 0 <= float(given) <= 1:
            return float(given)
    raise UsageError(f"--{flag} takes a {kind} from 0 to 1, not {given}")


def click_scores(arguments: Arguments) -> dict[str, Any]:
    """How the filters of --model do on --clicks; and under `search`, how its search does."""
    at, options = threshold(arguments), read_options(arguments)
    from hucrf.analysis import clicked_filters

    folder = Path(arguments.model)
    return clicked_filters.score(folder, arguments.clicks, arguments.catalog, options, at)


def judged_scores(arguments: Arguments) -> dict[str, Any]:
    """How the search of --model does on --judgements."""
    from hucrf.analysis import search_scores
    from hucrf.clicks import judgements
    from hucrf.tagger import Tagger

    tagger = Tagger.load(arguments.model)
    gains = judgements.read(arguments.judgements, tagger._searcher.products.ids, arguments.encoding)
    return search_scores.score(tagger, gains)


def pairs(arguments: Arguments, name: str) -> dict[str, str] | None:
    """A repeated flag of the form KEY=VALUE."""
    given = getattr(arguments, name, [])
    if wrong := [item for item in given if "=" not in item]:
        raise UsageError(f"--{name} takes NAME=VALUE, but {wrong[0]!r} has no equals sign")
    found = dict(item.split("=", 1) for item in given)
    for key, value in (item.split("=", 1) for item in given):
        if value != found[key]:
            log.warning(
                "--%s takes one value for %s, so %r replaces %r", name, key, found[key], value
            )
    return found or None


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
