"""Trials in which each has settings of its own, as a search over settings needs."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import state_bytes
from rcpd_jax.runtime.tape import rewritten_bytes
from rcpd_jax.simulation.game import Simulation
from rcpd_jax.simulation.launch import Job, Launcher, mesh_of, runs_inline
from rcpd_jax.simulation.plan import STATE_COPIES, plan_batches
from rcpd_jax.simulation.trial import run_trial


class Variants(NamedTuple):
    """Each field has a row for each trial."""

    leaves: list[Array | None]  # in place of the policy's own. None keeps one as it is
    rows: Array  # of the environments, if they are a stack
    numbers: Array  # trials with one number meet the same random numbers, those of that trial of `simulate`


def regrets_of(env: Any, policy: Any, variants: Variants, key: Array) -> Array:
    """Each trial's regret. The trials are sharded over all devices, and the compiled program serves later calls."""
    job = _Regrets(env, policy)
    if runs_inline(job, variants, key):
        return job.run(variants, key)
    mesh, trials = mesh_of(), len(variants.numbers)
    own = sum(leaf[0].nbytes for leaf in jax.tree.leaves(variants))
    own += sum(leaf[0].nbytes for leaf in jax.tree.leaves(env)) if np.ndim(env.breakpoints) > 1 else 0
    lane_bytes = state_bytes(policy.init) + own
    batch = plan_batches(1, trials, mesh.size, lane_bytes, None, None, rewritten_bytes(policy.init)).lanes * mesh.size
    checks.fits_in_memory("One batch of trials", STATE_COPIES * lane_bytes * batch, "Shorten the horizon.")

    launch, variants, parts = Launcher(mesh, key), jax.tree.map(np.asarray, variants), []
    for first in range(0, trials, batch):
        lanes = np.minimum(first + np.arange(batch), trials - 1)
        parts.append(launch(job, jax.tree.map(lambda leaf, lanes=lanes: leaf[lanes], variants)))
    return jnp.asarray(np.concatenate(parts)[:trials])


class _Regrets(Job):
    env: Any
    policy: Any

    def run(self, rows: Variants, key: Array) -> Array:
        env, (usual, structure) = self.env, jax.tree.flatten(self.policy)

        def regret(trial: Variants) -> Array:
            leaves = [leaf if own is None else own for leaf, own in zip(usual, trial.leaves, strict=True)]
            stacked = np.ndim(env.breakpoints) > 1
            its_env = jax.tree.map(lambda leaf: jnp.asarray(leaf)[trial.rows], env) if stacked else env
            game = Simulation(its_env, jax.tree.unflatten(structure, leaves))
            return run_trial(game, key, trial.numbers, jnp.array([env.horizon], jnp.int32)).regret_curve[0]

        return jax.vmap(regret)(rows)
