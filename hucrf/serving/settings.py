"""What a server is started with."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Mapping
from pathlib import Path

from hucrf.errors import InputError

TOKEN_VARIABLE = "HUCRF_TOKEN"


@dataclasses.dataclass(frozen=True)
class Settings:
    """Every worker gets a copy.

    Attributes:
        model: The work directory to serve and to watch.
        token: The bearer token that requests must carry, if any.
        threshold: The least probability of a filter, where a request names none.
        fields: The search engine's names for fields.
        log_queries: Whether the text of queries goes to the log.
        overrides: The file of overrides to follow and to watch, if it is not the model's own.
    """

    model: Path
    token: str | None = dataclasses.field(default=None, repr=False)
    threshold: float | None = None
    fields: Mapping[str, str] | None = None
    log_queries: bool = False
    overrides: Path | None = None


def read_token(path: str | None) -> str | None:
    """From the file, or else the environment. An empty token must not leave the server open."""
    if path is not None:
        try:
            source, token = path, Path(path).read_text("utf-8-sig", "replace")
        except OSError as error:
            raise InputError(
                f"{path}: {error.strerror}; --token-file takes a file that holds the token"
            ) from None
    elif TOKEN_VARIABLE in os.environ:
        source, token = TOKEN_VARIABLE, os.environ[TOKEN_VARIABLE]
    else:
        return None
    if not re.fullmatch(r"[!-~]+", token.strip()):
        raise InputError(
            f"{source}: a token is one word of printable ASCII; make one with: openssl rand -hex 32"
        )
    return token.strip()
