"""Pick the verb, and turn whatever goes wrong into one message and an exit status."""

from __future__ import annotations

import difflib
import gc
import importlib
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import hucrf
from hucrf.cli.options import UsageError, Verb
from hucrf.errors import InputError

GROUPS = {
    "Everyday": {
        "demo": "see it work on a small, made-up example",
        "train": "train a model on a catalog, clicks or labelled queries",
        "search": "find the products for queries, with no server to set up",
        "parse": "turn queries into filters for an index of your own",
        "tag": "mark the slots in queries, such as the brand",
        "serve": "search, parse and tag over HTTP",
        "refresh": "give a model a newer catalog, without training again",
    },
    "OpenSearch, Elasticsearch, Solr and Meilisearch": {
        "index": "write or load the index of a catalog",
        "query": "turn queries into requests for that index",
    },
    "Measure and improve a model": {
        "eval": "score a model on judgements, clicks or labelled queries",
        "suggest": "choose queries to label next, or find wrong labels",
        "explain": "show why a query finds what it finds",
        "check": "test a model before it goes live, or list what needs attention",
        "report": "write an HTML page of a model's scores and mistakes",
    },
    "Prepare data": {
        "schema": "write what each column of a catalog is taken for",
        "convert": "rewrite labelled queries as JSON Lines or columns",
        "querqy": "turn Querqy's rules into overrides",
        "extract": "turn saved web pages into catalog records",
        "mine": "turn a click log into partly labelled queries",
        "lexicon": "grow lists of values from the lists and tables of web pages",
    },
    "Specialised": {
        "clusters": "group the words of raw queries into Brown clusters",
        "topics": "sort the words of raw queries into slots, with a topic model",
        "export": "write a model as a jax.export artifact",
    },
}
VERBS = {name: summary for verbs in GROUPS.values() for name, summary in verbs.items()}
_OTHER_NAMES = {
    "fit": "train",
    "predict": "parse",
    "test": "eval",
    "score": "eval",
    "update": "refresh",
}
_INTERRUPTED, _CLOSED_PIPE = 130, 141


def run() -> NoReturn:
    # A run makes many small objects and almost no cycles, so collections are wasted on it.
    gc.set_threshold(200_000, 20, 100)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    status = main(sys.argv[1:])
    if status == _CLOSED_PIPE:
        # Python flushes once more on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()
    sys.exit(status)


def main(arguments: Sequence[str]) -> int:
    logger, handler = logging.getLogger("hucrf"), logging.StreamHandler()
    handler.setFormatter(_Formatter())
    before = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        _dispatch(list(arguments))
        sys.stdout.flush()
    except (UsageError, InputError) as error:
        print(f"hucrf: {error}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except BrokenPipeError:
        return _CLOSED_PIPE
    except KeyboardInterrupt:
        return _INTERRUPTED
    except MemoryError:
        remedy = "give less data, or train with a lower --config.train.max_in_memory"
        print(f"hucrf: out of memory; {remedy}", file=sys.stderr)
        return 1
    except OSError as error:
        print(f"hucrf: {error.filename or 'output'}: {error.strerror or error}", file=sys.stderr)
        return 1
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before[0])
        logger.propagate = before[1]
    return 0


def _dispatch(arguments: list[str]) -> None:
    if not arguments:
        raise UsageError(f"name a verb\n\n{_overview()}")
    name, *rest = arguments
    if name == "help" and rest and rest[0] in VERBS:
        name, rest = rest[0], ["--help"]
    if name in ("--help", "-h", "help"):
        print(_overview())
    elif name == "--version":
        print(f"hucrf {hucrf.__version__}")
    elif name in VERBS:
        verb: Verb = importlib.import_module(f"hucrf.cli.{name}").VERB
        verb.execute(name, rest)
    else:
        close = difflib.get_close_matches(_OTHER_NAMES.get(name, name), list(VERBS), 1)
        raise UsageError(
            f"unknown verb {name!r}; "
            + (f"did you mean {close[0]}?" if close else "see hucrf --help")
        )


def _overview() -> str:
    groups = (
        "\n".join([f"{heading}:", *(f"  {name:<10}{summary}" for name, summary in verbs.items())])
        for heading, verbs in GROUPS.items()
    )
    opening = (
        "hucrf finds the products that a query asks for, and learns how from your catalog.\n\n"
        "  hucrf train --catalog catalog.csv --workdir shop\n"
        '  echo "red jaket under 100" | hucrf search --model shop --format pretty\n\n'
        "usage: hucrf VERB [flags]"
    )
    return "\n\n".join([opening, *groups, "`hucrf VERB --help` shows an example and the flags."])


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()
