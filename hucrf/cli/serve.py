"""`hucrf serve`."""

from __future__ import annotations

import importlib.util
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb, group
from hucrf.errors import missing_extra
from hucrf.serving.settings import TOKEN_VARIABLE, Settings, read_token

_EXTRA = ("httptools", "prometheus_client", "starlette", "uvicorn")
_HIGHEST_PORT = 65535


def run(arguments: Arguments) -> None:
    """Search, parse and tag over HTTP.

    When `hucrf train` or `hucrf refresh` writes a new model to DIR, or the overrides change, the
    server switches to them without a restart. It needs hucrf's `serve` extra.
    """
    if arguments.port > _HIGHEST_PORT:
        raise UsageError(f"--port takes a number from 0 to {_HIGHEST_PORT}, not {arguments.port}")
    settings = Settings(
        model=Path(arguments.model),
        threshold=shared.threshold(arguments),
        fields=shared.pairs(arguments, "field"),
        token=read_token(arguments.token_file),
        log_queries=arguments.log_queries,
        overrides=Path(arguments.overrides) if arguments.overrides else None,
    )
    if not all(map(importlib.util.find_spec, _EXTRA)):
        raise missing_extra("hucrf serve", "serve")
    from hucrf.serving import server

    server.serve(settings, arguments.host, arguments.port, arguments.workers)


FLAGS = [
    *group("Answers", shared.MODEL, shared.OVERRIDES, shared.THRESHOLD, shared.FIELD),
    *group(
        "The server",
        Flag("host", "ADDRESS", "The address to listen on.", "127.0.0.1"),
        Flag("port", "N", "The port to listen on; 0 takes any free one.", 8000),
        Flag(
            "workers", "N", "How many processes answer, each with a copy of the model.", 1, lowest=1
        ),
        Flag(
            "token-file",
            "FILE",
            f"A file with the bearer token that every route but /health asks for. {TOKEN_VARIABLE} "
            "may hold the token instead.",
        ),
        Flag("log-queries", "", "Write the text of every query to standard error."),
    ),
]
EXAMPLE = """
    hucrf serve --model shop --port 8000
    curl "http://127.0.0.1:8000/parse?q=red+jaket+under+100"
"""
VERB = Verb("--model DIR [flags]", run, FLAGS, example=EXAMPLE)
