"""Trials in which each has settings of its own, as a search over settings needs."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh, PartitionSpec

from rcpd_jax.runtime import checks, compiler
from rcpd_jax.runtime.pytree import fetch, is_traced, state_bytes
from rcpd_jax.runtime.tape import rewritten_bytes
from rcpd_jax.simulation.game import Simulation
from rcpd_jax.simulation.plan import STATE_COPIES, plan_batches
from rcpd_jax.simulation.trial import run_trial


class Variants(NamedTuple):
    """Each field has a row for each trial."""

    leaves: list[Array | None]  # in place of the policy's own. None keeps one as it is
    rows: Array  # of the environments, if they are a stack
    numbers: Array  # trials with one number meet the same random numbers, those of that trial of `simulate`


def regrets_of(env: Any, policy: Any, variants: Variants, key: Array) -> Array:
    """Each trial's regret. The trials are sharded over all devices, and the compiled program serves later calls."""
    if is_traced((env, policy, variants, key, jnp.zeros(()))) or jax.config.values["jax_disable_jit"]:
        return _regrets(env, policy, variants, key)
    mesh, trials = Mesh(np.array(jax.devices()), ("trials",)), len(variants.numbers)
    own = sum(leaf[0].nbytes for leaf in jax.tree.leaves(variants))
    own += sum(leaf[0].nbytes for leaf in jax.tree.leaves(env)) if np.ndim(env.breakpoints) > 1 else 0
    lane_bytes = state_bytes(policy.init) + own
    batch = plan_batches(1, trials, mesh.size, lane_bytes, None, None, rewritten_bytes(policy.init)).lanes * mesh.size
    checks.fits_in_memory("One batch of trials", STATE_COPIES * lane_bytes * batch, "Shorten the horizon.")

    env, policy, variants, words = jax.tree.map(np.asarray, (env, policy, variants, jax.random.key_data(key)))
    parts = []
    for first in range(0, trials, batch):
        lanes = np.minimum(first + np.arange(batch), trials - 1)
        arguments = env, policy, jax.tree.map(lambda leaf, lanes=lanes: leaf[lanes], variants), words
        with jax.set_mesh(mesh):
            program = compiler.for_mesh(_sharded.lower(*arguments, mesh, jax.random.key_impl(key)), mesh)
            parts.append(fetch(program(*arguments)))
    return jnp.asarray(np.concatenate(parts)[:trials])


def _regrets(env: Any, policy: Any, variants: Variants, key: Array) -> Array:
    usual, structure = jax.tree.flatten(policy)

    def regret(trial: Variants) -> Array:
        leaves = [leaf if own is None else own for leaf, own in zip(usual, trial.leaves, strict=True)]
        its_env = jax.tree.map(lambda leaf: jnp.asarray(leaf)[trial.rows], env) if np.ndim(env.breakpoints) > 1 else env
        game = Simulation(its_env, jax.tree.unflatten(structure, leaves))
        return run_trial(game, key, trial.numbers, jnp.array([env.horizon], jnp.int32)).regret_curve[0]

    return jax.vmap(regret)(variants)


@functools.partial(jax.jit, static_argnums=(4, 5))
def _sharded(env: Any, policy: Any, variants: Variants, words: Array, mesh: Mesh, key_kind: Any) -> Array:
    whole, split = PartitionSpec(), PartitionSpec("trials")

    @jax.shard_map(mesh=mesh, in_specs=(whole, whole, split, whole), out_specs=split, check_vma=False)
    def on_device(env: Any, policy: Any, variants: Variants, words: Array) -> Array:
        return _regrets(env, policy, variants, jax.random.wrap_key_data(words, impl=key_kind))

    return on_device(env, policy, variants, words)
