"""Loops that Numba compiles for the CPU. No compiler has to be installed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function on its first call, and keep the machine code for later processes.

    A kernel releases the interpreter's lock, so threads run it side by side. Numba renews its
    cache only when the function's own file changes, so kernels call no kernel of another file.
    """
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return numba.njit(function, nogil=True, error_model="numpy")
