"""Options for the programs that the package itself compiles for the CPU."""

import functools
import os
from collections.abc import Callable
from typing import Any, cast

import jax

from rcpd_jax.numerics.pytree import F

# JAX 0.10 would undo `fusion.stored` before it had any effect.
KEEP_STORED = "cse_barrier_expander"
# With a device for each core, threads that share an operation only wait for one another.
KEEP_TO_ONE_THREAD = "cpu-parallel-task-assigner"


@functools.cache
def _known(option: str, value: Any) -> bool:
    """XLA's options come and go, and it refuses one that it doesn't know."""
    try:
        jax.jit(lambda: None).lower().compile({option: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True


def _usable(**options: Any) -> dict[str, Any]:
    """Those options that XLA knows, and that the user has not set."""
    given = os.environ.get("XLA_FLAGS", "")
    return {option: value for option, value in options.items() if option not in given and _known(option, value)}


def for_many_lanes(sharded: bool) -> dict[str, Any]:
    """The options for a long run under `vmap`."""
    return _usable(
        xla_disable_hlo_passes=f"{KEEP_STORED},{KEEP_TO_ONE_THREAD}" if sharded else KEEP_STORED,
        xla_backend_optimization_level=2,  # level 3 compiles for longer, and runs no faster
        xla_cpu_prefer_vector_width=512,
        xla_cpu_experimental_ynn_fusion_type="",  # that library is slow at sums over a short axis
    )


def quickly_compiled(function: F) -> F:
    """`jax.jit` for one lane's work, whose arrays are too small to repay a long compilation."""

    @functools.cache
    def program(backend: str) -> Callable[..., Any]:
        if backend != "cpu":
            return jax.jit(function)
        options = _usable(
            xla_disable_hlo_passes=KEEP_STORED, xla_backend_optimization_level=1, xla_cpu_use_fusion_emitters=False
        )
        return jax.jit(function, compiler_options=options)

    return cast(F, functools.wraps(function)(lambda *arguments: program(jax.default_backend())(*arguments)))
