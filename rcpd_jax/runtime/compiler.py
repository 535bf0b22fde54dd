"""Options for the programs that the package itself compiles for the CPU."""

import contextlib
import functools
import os
from collections.abc import Callable
from typing import Any, cast

import jax
from jax.sharding import Mesh
from jax.stages import Compiled, Lowered

from rcpd_jax.runtime.pytree import F

KEEPS_BARRIERS = (0, 11, 1)  # earlier versions of JAX undo `fusion.materialized` before it has any effect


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


def for_mesh(program: Lowered, mesh: Mesh, brief: bool = False) -> Compiled:
    """Compile a run under `vmap`. For a `brief` one, the older emitters serve: they compile sooner, and run slower."""
    if mesh.local_devices[0].platform != "cpu":
        return program.compile()
    # With a device for each core, threads that share an operation only wait for one another.
    skipped = ["cpu-parallel-task-assigner"] if mesh.size > 1 else []

    def without(passes: list[str]) -> Compiled:
        options = _usable(
            xla_disable_hlo_passes=",".join(passes),
            xla_backend_optimization_level=2,  # level 3 compiles for longer, and runs no faster
            xla_cpu_prefer_vector_width=512,
            xla_cpu_copy_insertion_use_region_analysis=True,  # fewer copies of the state in each round
            xla_cpu_scheduler_type="CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",  # one operation after another, in cache
            xla_cpu_experimental_ynn_fusion_type="",  # that library is slow at sums over a short axis
        )
        return program.compile(options | (_usable(xla_cpu_use_fusion_emitters=False) if brief else {}))

    if jax.__version_info__ < KEEPS_BARRIERS:
        with contextlib.suppress(jax.errors.JaxRuntimeError):  # a tiny loop can't be compiled without this pass
            return without([*skipped, "cse_barrier_expander"])
    return without(skipped)


def quickly_compiled(function: F) -> F:
    """`jax.jit` for one lane's work, whose arrays are too small to repay a long compilation."""

    @functools.cache
    def program(backend: str) -> Callable[..., Any]:
        if backend != "cpu":
            return jax.jit(function)
        options = _usable(xla_backend_optimization_level=1, xla_cpu_use_fusion_emitters=False)
        return jax.jit(function, compiler_options=options)

    return cast(F, functools.wraps(function)(lambda *arguments: program(jax.default_backend())(*arguments)))
