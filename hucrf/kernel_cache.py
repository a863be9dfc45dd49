"""Numba's cache of machine code, with two changes. A test checks the internals that this uses.

Numba passes over a folder that it cannot write to, though an image's cache is warm and read-only.
And it renews a kernel only when the kernel's own file changes, though all are built on kernels.py.
"""

from __future__ import annotations

import functools
import hashlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching

_SHARED = Path(__file__).with_name("kernels.py")


@functools.cache
def _digest(*paths: Path) -> str:
    """Of the content, since packing an image changes the times of its files."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


class _Stamped:
    """Mixed into each of Numba's places for a cache."""

    _py_file: str

    def get_source_stamp(self) -> str:
        return _digest(Path(self._py_file), _SHARED)


class _ReadOnly(_Stamped):
    """It takes a place that has kernels of its file and cannot be written."""

    get_cache_path: Any

    def ensure_cache_path(self) -> None:
        folder = Path(self.get_cache_path())
        if any(folder.glob(f"{Path(self._py_file).stem}.*.nbi")):
            try:
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                return
        raise OSError(f"{folder} is no read-only cache")


def _cache_class(mixed_in: type) -> type:
    places = (
        caching.UserProvidedCacheLocator,
        caching.InTreeCacheLocator,
        caching.UserWideCacheLocator,
    )
    locators = [type(place.__name__, (mixed_in, place), {}) for place in places]
    files = type("Files", (caching.CompileResultCacheImpl,), {"_locator_classes": locators})
    return type("Cache", (caching.FunctionCache,), {"_impl_class": files})


_READ_ONLY, _WRITABLE = _cache_class(_ReadOnly), _cache_class(_Stamped)


class Cache(caching.NullCache):
    """It reads a read-only cache first, and then reads and writes another. Either may be absent."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = (self._of(k).load_overload(sig, target_context) for k in (_READ_ONLY, _WRITABLE))
        return next(filter(None, found), None)

    def save_overload(self, sig: Any, data: Any) -> None:
        self._of(_WRITABLE).save_overload(sig, data)

    def _of(self, kind: type) -> Any:
        try:
            return kind(self._function)
        except RuntimeError:  # No place is of this kind.
            return caching.NullCache()
