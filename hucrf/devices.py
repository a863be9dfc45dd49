"""Compiler options for this library's JAX programs. No global setting of JAX is changed."""

from __future__ import annotations

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import jax

Tree = TypeVar("Tree")

# On a CPU our programs are many small operations and runs are short, so these options save compile
# time. Only large matrix products repay a call into a kernel library.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_parallel_codegen_split_count": 2,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_experimental_ynn_fusion_type": "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT",
}
# Handing a step of microseconds to another thread costs more than the step.
_ONE_THREAD: dict[str, Any] = {
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    "xla_cpu_multi_thread_eigen": False,
    "xla_backend_optimization_level": 1,
    "xla_cpu_experimental_ynn_fusion_type": "",
}
# XLA's older code generator, where it still exists, compiles a linear scorer in half the time and
# runs it as fast. It makes the Gibbs sampler four times slower.
_LINEAR_SCORER = {"xla_cpu_use_fusion_emitters": False}
_DETERMINISTIC = contextvars.ContextVar("deterministic", default=False)
_DEVICE_FILES = {"nvidia0": "cuda", "accel0": "tpu"}


@contextlib.contextmanager
def deterministic(wanted: bool) -> Iterator[None]:
    """Inside this block, programs use no GPU kernel whose sums come in a varying order."""
    token = _DETERMINISTIC.set(wanted)
    try:
        yield
    finally:
        _DETERMINISTIC.reset(token)


def missing_extra(folder: Path = Path("/dev")) -> str | None:
    """`cuda` or `tpu`, if the machine has such a device but JAX runs on the CPU unasked."""
    if jax.default_backend() != "cpu" or jax.config.jax_platforms == "cpu":  # type: ignore[attr-defined]
        return None
    return next((extra for name, extra in _DEVICE_FILES.items() if (folder / name).exists()), None)


def stored(arrays: Tree) -> Tree:
    """Make XLA compute these arrays once and keep them in memory.

    It would otherwise fuse a gather or a hash into every operation that reads it, and so repeat the
    work. This takes effect only inside a `program` with `storing`.
    """
    return jax.lax.optimization_barrier(arrays)


def program(
    one_thread: bool = False, variants: int = 48, storing: bool = False, **arguments: Any
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Return a decorator like `jax.jit`, with compiler options that suit the device.

    The decorated function takes positional arguments only, and must not be called inside another
    compiled function.

    Args:
        one_thread: Run on one CPU thread, which saves the cost of handing out very small tasks.
        variants: The cache of compiled programs is cleared once it holds more than this many. Each
            holds hundreds of memory mappings, so a process that trains many models would otherwise
            reach the system's limit and abort.
        storing: Honour `stored`. It is off by default because XLA aborts on a barrier inside a tiny
            loop, such as `top_k` can produce.
        **arguments: Passed on to `jax.jit`.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        traces: list[None] = []

        @functools.cache
        def compiled(is_deterministic: bool) -> Callable[..., Any]:
            @functools.wraps(function)
            def counted(*values: Any) -> Any:
                traces.append(None)
                return function(*values)

            options = _compiler_options(one_thread, storing)
            options = options | {"xla_gpu_deterministic_ops": True} if is_deterministic else options
            return jax.jit(counted, compiler_options=options, **arguments)

        @functools.wraps(function)
        def call(*values: Any) -> Any:
            if len(traces) > variants:
                traces.clear()
                compiled.cache_clear()
            return compiled(_DETERMINISTIC.get())(*values)

        return call

    return decorate


def scorer_program(function: Callable[..., Any], **arguments: Any) -> Callable[..., Any]:
    """`program` for a function that runs a scorer, compiled to suit that scorer's size.

    Returns:
        A function of whether the scorer is linear, and then of the usual arguments. A linear
        scorer runs on one thread; one with hidden units has products that are worth sharing out.
    """
    programs = [program(linear, storing=True, **arguments)(function) for linear in (False, True)]
    return lambda linear, *values: programs[linear](*values)


def exact_if_needed(function: Callable[..., Tree], *values: Any) -> Tree:
    """Run a chain program in its fast form, and again in log space if it may have underflowed.

    Args:
        function: Takes `exact` as its last argument. Its last result says whether the others can be
            trusted.
        *values: Its other arguments.

    Returns:
        The results of the fast run if they are trusted, and otherwise those of the exact run.
    """
    found: Any = function(*values, False)
    return found if found[-1] else function(*values, True)


@functools.cache
def _compiler_options(one_thread: bool, storing: bool) -> dict[str, Any]:
    """Return those of the wanted CPU options that the installed release of XLA accepts."""
    if jax.default_backend() != "cpu":
        return {}
    skipped = ["cpu-parallel-task-assigner"] * one_thread + ["cse_barrier_expander"] * storing
    wanted = _CPU_OPTIONS | (_ONE_THREAD if one_thread else {})
    wanted |= _LINEAR_SCORER if one_thread and storing else {}
    wanted |= {"xla_disable_hlo_passes": ",".join(skipped)} if skipped else {}
    if _accepts(wanted):
        return wanted
    return {name: value for name, value in wanted.items() if _accepts({name: value})}


def _accepts(options: dict[str, Any]) -> bool:
    try:
        jax.jit(stored).lower(0.0).compile(options)
    except jax.errors.JaxRuntimeError:
        return False
    return True
