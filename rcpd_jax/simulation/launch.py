"""The one way in which trials are run: a batch of them, compiled once and sharded over devices."""

import functools
import time
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, PartitionSpec

from rcpd_jax.runtime import compiler
from rcpd_jax.runtime.pytree import Frozen, fetch, is_traced


class Job(Frozen):
    """What the trials of a batch have in common, and how to run them."""

    def run(self, rows: Any, key: Array) -> Any:
        """The results of some trials. Each leaf of `rows` has a row for each trial, such as its number."""
        raise NotImplementedError


def runs_inline(*arguments: Any) -> bool:
    """Whether the caller is under `jit`, `vmap` or `disable_jit`, where `Job.run` must be called as it is."""
    return is_traced((arguments, jnp.zeros(()))) or jax.config.values["jax_disable_jit"]


def mesh_of(devices: Sequence[Any] | None = None) -> Mesh:
    """Some devices in a row. The default is all, on all hosts."""
    return Mesh(np.array(jax.devices() if devices is None else devices), ("trials",))


class Launcher:
    """Runs batches of one shape through one compiled program. JAX keeps that program for later launchers."""

    def __init__(self, mesh: Mesh, key: Array, brief: bool = False) -> None:
        self.mesh, self.key, self.key_kind = mesh, jax.random.key_data(key), jax.random.key_impl(key)
        self.brief = brief  # whether compiling will take longer than running
        self.program: Any = None
        self.compile_seconds = 0.0

    def __call__(self, job: Job, rows: Any) -> Any:
        """`job.run(rows, key)` as NumPy arrays. The number of rows must be a multiple of the devices'."""
        arguments = jax.tree.map(np.asarray, (job, rows, self.key))  # free of any device, so every host can pass them
        with jax.set_mesh(self.mesh):  # in place of any that the caller has set
            if self.program is None:
                started = time.perf_counter()
                lowered = run_sharded.lower(*arguments, self.mesh, self.key_kind)
                self.program = compiler.for_mesh(lowered, self.mesh, self.brief)
                self.compile_seconds = time.perf_counter() - started
            results = self.program(*arguments)
        return jax.tree.map(fetch, results)


@functools.partial(jax.jit, static_argnums=(3, 4))
def run_sharded(job: Job, rows: Any, key: Array, mesh: Mesh, key_kind: Any) -> Any:
    """Each device runs an equal share of the rows. The devices never wait for one another."""

    def share(leaf: Array) -> Array:
        size = len(leaf) // mesh.size
        return lax.dynamic_slice_in_dim(leaf, size * lax.axis_index("trials"), size)

    @jax.shard_map(mesh=mesh, in_specs=PartitionSpec(), out_specs=PartitionSpec("trials"), check_vma=False)
    def on_device(job: Job, rows: Any, key: Array) -> Any:
        return job.run(jax.tree.map(share, rows), jax.random.wrap_key_data(key, impl=key_kind))

    return on_device(job, rows, key)
