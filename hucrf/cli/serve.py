"""`hucrf serve`."""

from __future__ import annotations

import importlib.util
from pathlib import Path

from hucrf.cli import shared
from hucrf.cli.options import Arguments, Flag, UsageError, Verb
from hucrf.errors import missing_extra
from hucrf.serving.settings import TOKEN_VARIABLE, Settings, read_token

_EXTRA = ("httptools", "prometheus_client", "starlette", "uvicorn")
_HIGHEST_PORT = 65535


def run(arguments: Arguments) -> None:
    """Tag and parse queries over HTTP, and switch to each new model that DIR gets."""
    if arguments.port > _HIGHEST_PORT:
        raise UsageError(f"--port takes a number from 0 to {_HIGHEST_PORT}, not {arguments.port}")
    settings = Settings(
        model=Path(arguments.model),
        threshold=shared.threshold(arguments),
        fields=shared.pairs(arguments, "field"),
        token=read_token(arguments.token_file),
        log_queries=arguments.log_queries,
    )
    if not all(map(importlib.util.find_spec, _EXTRA)):
        raise missing_extra("hucrf serve", "serve")
    from hucrf.serving import server

    server.serve(settings, arguments.host, arguments.port, arguments.workers)


FLAGS = [
    shared.MODEL,
    Flag("host", "ADDRESS", "The address to listen on.", "127.0.0.1"),
    Flag("port", "N", "The port to listen on; 0 takes any free one.", 8000),
    Flag("workers", "N", "How many processes answer, each with its own model.", 1, lowest=1),
    Flag(
        "token-file",
        "FILE",
        f"A file with the bearer token that every route but /health asks for. {TOKEN_VARIABLE} "
        "may hold the token instead.",
    ),
    shared.THRESHOLD,
    shared.FIELD,
    Flag("log-queries", "", "Write the text of every query to standard error."),
]
VERB = Verb("--model DIR [flags]", run, FLAGS)
