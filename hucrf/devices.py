"""How our own programs are compiled for the device at hand. No global setting is changed."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax

Tree = TypeVar("Tree")

# On a CPU our programs are many small operations, and a run is short. Lighter compilation pays
# off, and calls into a kernel library pay only for large matrix products.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_parallel_codegen_split_count": 2,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
    # Keeps `stored` in force until after fusion.
    "xla_disable_hlo_passes": "cse_barrier_expander",
}
# Handing a step of microseconds to another thread costs more than the step.
_ONE_THREAD: dict[str, Any] = {
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner",
}


def stored(arrays: Tree) -> Tree:
    """Work these out once. XLA would otherwise redo a gather or a hash inside each of its users."""
    return jax.lax.optimization_barrier(arrays)


def program(
    one_thread: bool = False, **arguments: Any
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """`jax.jit` for a whole program, one that is never called inside another."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.cache
        def compiled() -> Callable[..., Any]:
            return jax.jit(function, compiler_options=_compiler_options(one_thread), **arguments)

        @functools.wraps(function)
        def call(*values: Any) -> Any:
            return compiled()(*values)

        return call

    return decorate


def by_size(function: Callable[..., Any], **arguments: Any) -> dict[bool, Callable[..., Any]]:
    """A program for a linear scorer, under True, and one for a scorer with large products."""
    return {small: program(small, **arguments)(function) for small in (True, False)}


@functools.cache
def _compiler_options(one_thread: bool) -> dict[str, Any]:
    """The options that this release of XLA knows; they come and go."""
    if jax.default_backend() != "cpu":
        return {}
    wanted = _CPU_OPTIONS | _ONE_THREAD if one_thread else _CPU_OPTIONS
    if _accepts(wanted):
        return wanted
    return {name: value for name, value in wanted.items() if _accepts({name: value})}


def _accepts(options: dict[str, Any]) -> bool:
    try:
        jax.jit(stored).lower(0.0).compile(options)
    except jax.errors.JaxRuntimeError:
        return False
    return True
