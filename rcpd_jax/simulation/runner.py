"""`simulate`: scan over time, vmap over trials and stacks, and shard over devices."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.numerics.derivatives import without_derivative
from rcpd_jax.policies.validation import is_stack
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import as_key
from rcpd_jax.simulation.driver import POINTS, BatchStore, Driver
from rcpd_jax.simulation.game import Simulation, warn_if_coarse
from rcpd_jax.simulation.groups import Cell, Group
from rcpd_jax.simulation.launch import mesh_of, runs_inline
from rcpd_jax.simulation.plan import Plan
from rcpd_jax.simulation.result import Result, Totals
from rcpd_jax.simulation.trial import Trial, curve_times

NO_DERIVATIVE = (
    "simulate has no derivative in an environment's numbers, since one would miss how the policy's choices change. "
    "Take differences between two runs with the same key."
)


def simulate(
    env: Any,
    policy: Any,
    key: Array | int,
    trials: int = 1000,
    *,
    points: int = POINTS,
    stacked_policy: bool | None = None,
    batch_size: int | None = None,
    memory_budget: float | None = None,
    devices: Sequence[Any] | None = None,
    progress: Callable[[int], None] | None = None,
    store: BatchStore | None = None,
) -> Result:
    """Run independent trials of a policy. A trial depends on `key` and its number alone.

    `env` and `policy` may each be a stack (see `stack`), and then every pair is run on the same random
    numbers. So the environments' results are not independent: for a mean over them, use `compare`. Under `jit`, `vmap`
    or `disable_jit` all trials run as one batch on one device. `jax.grad` in the environment's numbers is refused.

    Args:
      env: the environment, such as one from `make_scenario`.
      policy: the policy, such as one from `policy_for`.
      key: a JAX random key, or an integer seed.
      trials: the number of independent runs.
      points: the most points on each curve.
      stacked_policy: whether `policy` is a stack. It is needed for a class of your own that `stack` didn't stack, if
        the class doesn't derive from `Frozen`, or if the object could also be one policy with a setting for each arm.
      batch_size: the most trials in flight at once.
      memory_budget: bytes for the trials in flight in this process. The default is 1 GiB, or one trial.
      devices: those to shard the trials over. The default is all, on all hosts.
      progress: called with the number of trials finished, after each batch.
      store: keeps finished batches, and supplies those of an earlier attempt.

    Returns:
      A `Result`, with each trial's regret, alarms and pulls, and curves over time.

    >>> import rcpd_jax as rcpd
    >>> env = rcpd.make_scenario("stationary-1")
    >>> result = simulate(env, rcpd.policy_for(env, "ucb"), key=0, trials=8)
    >>> result.regret.shape, result.pulls.shape
    ((8,), (8, 3))
    """
    checks.whole(trials=trials, points=points)
    group = _every_pair(Simulation(without_derivative(env, NO_DERIVATIVE), policy), stacked_policy)
    warn_if_coarse(env)
    if runs_inline(env, policy, key := as_key(key)):
        times, block = curve_times(env.horizon, points), group.own(np.arange(group.size)[None])
        batch = group.job(times).run((block, jnp.arange(trials)[None]), key)
        return Totals.of(Trial(*(leaf[0] for leaf in batch))).result(times, group.shape)
    driver = Driver(trials, mesh_of(devices), points, memory_budget, batch_size)
    return driver.run(group, driver.plan(group), key, lambda done: progress and progress(done // group.size), store)


def plan_for(
    env: Any, policy: Any, trials: int, memory_budget: float | None = None, batch_size: int | None = None
) -> Plan:
    """The batches that `simulate` would run. It raises now if they would run out of memory."""
    group = _every_pair(Simulation(env, policy), None)
    return Driver(trials, mesh_of(), POINTS, memory_budget, batch_size).plan(group)


def _every_pair(game: Simulation, stacked_policy: bool | None) -> Group:
    """Each environment of a stack with each policy of a stack."""
    leaves = jax.tree.leaves(game.policy)
    if stacked_policy is None and (stacked_policy := is_stack(game.policy)) is None:
        raise checks.InputError(
            f"This {type(game.policy).__name__} could be a stack of {len(leaves[0])} policies, or one policy whose "
            "settings are arrays. Give stacked_policy=True or stacked_policy=False."
        )
    if len(envs := np.shape(game.env.breakpoints)[:-1]) > 1:
        raise checks.InputError("simulate takes a stack of environments with one leading axis. Flatten it.")
    shape = (*envs, len(leaves[0])) if stacked_policy else envs
    grid = np.indices(shape).reshape(len(shape), math.prod(shape))
    rows = grid[0] if envs else None, grid[-1] if stacked_policy else None, None
    return Group(Cell(game.env, game.policy), rows, shape)
