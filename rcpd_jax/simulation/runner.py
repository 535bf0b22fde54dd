"""`simulate`: scan over time, vmap over trials and stacks, and shard over devices."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh

from rcpd_jax.numerics.derivatives import without_derivative
from rcpd_jax.policies.validation import is_stack
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.batching import on_accelerator_path
from rcpd_jax.runtime.pytree import as_key, state_bytes, static
from rcpd_jax.runtime.tape import rewritten_bytes
from rcpd_jax.simulation.game import Simulation
from rcpd_jax.simulation.launch import Job, Launcher, mesh_of, runs_inline
from rcpd_jax.simulation.plan import STATE_COPIES, Plan, plan_batches
from rcpd_jax.simulation.result import Result, Totals
from rcpd_jax.simulation.trace import trace
from rcpd_jax.simulation.trial import Trial, curve_times, run_trial

POINTS = 200
NO_DERIVATIVE = (
    "simulate has no derivative in an environment's numbers, since one would miss how the policy's choices change. "
    "Take differences between two runs with the same key."
)
POOL_EVERY = 64  # batches, whose curves would otherwise pile up


class BatchStore(Protocol):
    """Where finished batches are kept, so that a run can go on after a crash."""

    def load(self, first_trial: int) -> Totals | None: ...

    def save(self, first_trial: int, totals: Totals) -> None: ...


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
    study = _Study(Simulation(without_derivative(env, NO_DERIVATIVE), policy), stacked_policy)
    key, times = as_key(key), curve_times(env.horizon, points)
    if runs_inline(env, policy, key):
        batch = study.job(np.arange(study.cells), times).run(jnp.arange(trials), key)
        return Totals.of(batch).result(times, study.shape)

    launch = Launcher(mesh := mesh_of(devices), key)
    plan = study.plan(trials, mesh, len(times), memory_budget, batch_size)
    parts: list[Totals] = []
    done, started = 0, time.perf_counter()
    while done < trials:
        totals = store.load(done) if store else None
        if totals is None:
            totals = study.run(launch, plan, times, done, trials)
            for cell in np.flatnonzero(totals.pulls.sum(axis=-1).min(axis=-1) < env.horizon)[:1]:
                its_env, its_policy = study.take(cell)
                refuse_strays(its_env, its_policy, key, done, totals.pulls[cell])
            if store:
                store.save(done, totals)
        parts = [Totals.join([*parts, totals])] if len(parts) == POOL_EVERY else [*parts, totals]
        done += totals.regret.shape[1]
        if progress:
            progress(done)
    run_seconds = time.perf_counter() - started - launch.compile_seconds
    result = Totals.join(parts).result(times, study.shape)
    return result.replace(compile_seconds=launch.compile_seconds, run_seconds=run_seconds)


def plan_for(
    env: Any,
    policy: Any,
    trials: int,
    memory_budget: float | None = None,
    batch_size: int | None = None,
    mesh: Mesh | None = None,
    points: int = POINTS,
) -> Plan:
    """The batches that `simulate` would run. It raises now if they would run out of memory."""
    return _Study(Simulation(env, policy), None).plan(trials, mesh or mesh_of(), points, memory_budget, batch_size)


def refuse_strays(env: Any, policy: Any, key: Array, first_trial: int, pulls: np.ndarray) -> None:
    """Raise if some trials' pulls fall short of the horizon. `trace` then names the arm that doesn't exist."""
    for row in np.flatnonzero(pulls.sum(axis=-1) < env.horizon)[:1]:
        trace(env, policy, key, int(first_trial + row))


class _Study:
    """The cells of a run: each environment of a stack with each policy of a stack."""

    def __init__(self, game: Simulation, stacked_policy: bool | None) -> None:
        leaves = jax.tree.leaves(game.policy)
        if stacked_policy is None and (stacked_policy := is_stack(game.policy)) is None:
            raise checks.InputError(
                f"This {type(game.policy).__name__} could be a stack of {len(leaves[0])} policies, or one policy whose "
                "settings are arrays. Give stacked_policy=True or stacked_policy=False."
            )
        envs = np.shape(game.env.breakpoints)[:-1]
        if len(envs) > 1:
            raise checks.InputError("simulate takes a stack of environments with one leading axis. Flatten it.")
        self.game, self.axes = game, (0 if envs else None, 0 if stacked_policy else None)
        self.grid = (envs[0] if envs else 1, len(leaves[0]) if stacked_policy else 1)
        self.shape = tuple(size for size, axis in zip(self.grid, self.axes, strict=True) if axis == 0)
        self.cells = math.prod(self.grid)

    def take(self, cells: np.ndarray) -> tuple[Any, ...]:
        """The environments and the policies of some cells."""
        parts = zip((self.game.env, self.game.policy), self.axes, np.unravel_index(cells, self.grid), strict=True)
        return tuple(
            tree if axis is None else jax.tree.map(lambda leaf, rows=rows: leaf[rows], tree)
            for tree, axis, rows in parts
        )

    def job(self, cells: np.ndarray, times: np.ndarray) -> "Cells":
        env, policy = self.take(cells)
        return Cells(env, policy, times, self.axes)

    def plan(self, trials: int, mesh: Mesh, points: int, budget: float | None, batch_size: int | None) -> Plan:
        checks.whole(trials=trials, batch_size=1 if batch_size is None else batch_size)
        checks.positive(**{"The memory budget": 1 if budget is None else budget})
        env, policy = self.take(np.zeros((), int))
        lane_bytes = state_bytes(policy.init) + 16 * points
        local, on_host = len(mesh.local_devices), mesh.local_devices[0].platform == "cpu"
        results = 3 * 4 * self.cells * trials * (2 + len(env.breakpoints) + env.n_arms)
        if on_host:
            checks.fits_in_memory("One trial on each core", STATE_COPIES * lane_bytes * local, "Shorten the horizon.")
        checks.fits_in_memory(f"Keeping the results of {self.cells * trials:,} trials", results, "Run fewer trials.")
        if budget is None and not on_host and on_accelerator_path():
            budget = (mesh.local_devices[0].memory_stats() or {}).get("bytes_limit", 2**31) / 2 * local
        hosts = mesh.size // local
        batch_size = None if batch_size is None else math.ceil(batch_size / hosts)
        plan = plan_batches(
            self.cells, math.ceil(trials / hosts), local, lane_bytes, budget, batch_size, rewritten_bytes(policy.init)
        )
        if on_host:
            needed = STATE_COPIES * lane_bytes * plan.cells * plan.lanes * local
            checks.fits_in_memory("One batch of trials", needed, "Give a smaller memory budget.")
        return plan

    def run(self, launch: Launcher, plan: Plan, times: np.ndarray, first_trial: int, trials: int) -> Totals:
        """The batch of every cell's `trials` that starts at `first_trial`."""
        numbers, parts = first_trial + np.arange(plan.lanes * launch.mesh.size, dtype=np.int32), []
        for first in range(0, self.cells, plan.cells):
            cells = np.minimum(first + np.arange(plan.cells), self.cells - 1)
            batch = launch(self.job(cells, times), numbers)
            parts.append(Totals.of(Trial(*(leaf[: self.cells - first, : trials - first_trial] for leaf in batch))))
        return Totals(*map(np.concatenate, zip(*parts, strict=True)))


class Cells(Job):
    """Some environments and policies, to be run with the same trials' numbers."""

    env: Any
    policy: Any
    times: Any
    axes: tuple[int | None, int | None] = static(default=(None, None))  # 0 for a stack, with a row for each cell
    trial_axis: ClassVar[int] = 1

    def run(self, rows: Array, key: Array) -> Trial:
        def run_cell(env: Any, policy: Any) -> Trial:
            return jax.vmap(run_trial, (None, None, 0, None))(Simulation(env, policy), key, rows, self.times)

        if self.axes == (None, None):
            return jax.tree.map(lambda leaf: leaf[None], run_cell(self.env, self.policy))
        return jax.vmap(run_cell, self.axes)(self.env, self.policy)
