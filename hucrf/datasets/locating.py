"""Find a public file on disk, or download it from a pinned commit."""

from __future__ import annotations

import hashlib
import http.client
import json
import logging
import os
import urllib.request
from pathlib import Path
from typing import Any

from hucrf.data import files
from hucrf.errors import InputError

log = logging.getLogger(__name__)

ORIGIN = "https://raw.githubusercontent.com"
_MOST_BYTES = 1 << 28


def path(name: str) -> Path:
    """Find a file of a public data set on this machine, downloading it if need be.

    Args:
        name: Its path under `$HUCRF_DATA`, such as `labelled/conll2000/train.txt`.
    """
    if found := local(name):
        return found
    source = _sources().get(name)
    if source is None:
        raise InputError(
            f"{name} is not under $HUCRF_DATA, and has no public source to download it from"
        )
    kept = cache() / name
    if kept.is_file() and files.checksum(kept) == source["sha256"]:
        return kept
    origin = os.environ.get("HUCRF_MIRROR", ORIGIN).rstrip("/")
    # One source cuts a file in two at a blank line.
    content = b"\n".join(_download(f"{origin}/{part}") for part in source["from"])
    if hashlib.sha256(content).hexdigest() != source["sha256"]:
        raise InputError(f"{name}: the download has the wrong checksum and was dropped; try again")
    with files.atomic_path(kept) as scratch:
        scratch.write_bytes(content)
    return kept


def cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hucrf"


def local(name: str) -> Path | None:
    root = os.environ.get("HUCRF_DATA")
    return Path(root, name) if root and Path(root, name).exists() else None


def _sources() -> dict[str, Any]:
    return json.loads(Path(__file__).with_name("sources.json").read_bytes())


def _download(url: str) -> bytes:
    log.info("downloading %s", url)
    try:
        with urllib.request.urlopen(url, timeout=60) as response:
            return response.read(_MOST_BYTES)
    except (OSError, http.client.HTTPException) as error:
        raise InputError(
            f"cannot download {url} ({error}); set HUCRF_DATA to a local copy"
        ) from None
