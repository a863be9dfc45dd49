"""Numba's cache of machine code, with two changes. A test checks the internals that this uses.

Numba passes over a folder that it cannot write to, though an image's cache is warm and read-only.
And it renews a kernel only when the kernel's own file changes, though all are built on kernels.py.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
from pathlib import Path
from typing import Any

from numba.core import caching

_SHARED = Path(__file__).with_name("kernels.py")


@functools.cache
def _digest(*paths: Path) -> str:
    """Of the content, since packing an image changes the times of its files."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


class _Locating:
    """Mixed into each of Numba's places for a cache."""

    _py_file: str
    get_cache_path: Any

    def get_source_stamp(self) -> str:
        return _digest(Path(self._py_file), _SHARED)

    def ensure_cache_path(self) -> None:
        try:
            super().ensure_cache_path()  # type: ignore[misc]
        except OSError:
            if not any(Path(self.get_cache_path()).glob(f"{Path(self._py_file).stem}.*.nbi")):
                raise


_PLACES = (
    caching.UserProvidedCacheLocator,
    caching.InTreeCacheLocator,
    caching.UserWideCacheLocator,
)


class _Files(caching.CompileResultCacheImpl):
    _locator_classes = [type(p.__name__, (_Locating, p), {}) for p in _PLACES]  # noqa: RUF012


class Cache(caching.FunctionCache):
    """It raises `RuntimeError` if no folder can be written and none is warm."""

    _impl_class = _Files

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # The kernel runs all the same.
            super().save_overload(sig, data)
