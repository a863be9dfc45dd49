"""How our own programs are compiled for the device at hand. No global setting is changed."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import jax

# On a CPU our programs are many small operations, and a run is short. Lighter compilation pays
# off, and calls into a kernel library cost more than they save.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_parallel_codegen_split_count": 2,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_experimental_ynn_fusion_type": "",
}


def program(**arguments: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """`jax.jit` for a whole program, one that is never called inside another."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.cache
        def compiled() -> Callable[..., Any]:
            return jax.jit(function, compiler_options=_compiler_options(), **arguments)

        @functools.wraps(function)
        def call(*values: Any) -> Any:
            return compiled()(*values)

        return call

    return decorate


@functools.cache
def _compiler_options() -> dict[str, Any]:
    """The options that this release of XLA knows; they come and go."""
    if jax.default_backend() != "cpu":
        return {}
    if _accepts(_CPU_OPTIONS):
        return _CPU_OPTIONS
    return {name: value for name, value in _CPU_OPTIONS.items() if _accepts({name: value})}


def _accepts(options: dict[str, Any]) -> bool:
    try:
        jax.jit(lambda: None).lower().compile(options)
    except jax.errors.JaxRuntimeError:
        return False
    return True
