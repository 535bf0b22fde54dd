"""The one loop that runs trials: it plans a group's batches, launches them, and keeps what they give."""

import functools
import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from jax import Array
from jax.sharding import Mesh

from rcpd_jax.runtime import checks
from rcpd_jax.runtime.batching import on_accelerator_path
from rcpd_jax.runtime.pytree import state_bytes
from rcpd_jax.runtime.tape import rewritten_bytes
from rcpd_jax.simulation.game import Simulation, warn_if_coarse
from rcpd_jax.simulation.groups import Cell, Group, grouped, is_small, stream_key
from rcpd_jax.simulation.launch import Launcher
from rcpd_jax.simulation.plan import LANE_MULTIPLE, STATE_COPIES, Plan, even_share, plan_batches
from rcpd_jax.simulation.result import Result, Totals
from rcpd_jax.simulation.trace import trace
from rcpd_jax.simulation.trial import Trial, curve_times

POINTS = 200
POOL_EVERY = 64  # batches, whose curves would otherwise pile up
Progress = Callable[[int], object]  # takes the number of trials finished, of all cells


class BatchStore(Protocol):
    """Where finished batches are kept, so that a run can go on after a crash."""

    def load(self, first_trial: int) -> Totals | None: ...

    def save(self, first_trial: int, totals: Totals) -> None: ...


class Driver(NamedTuple):
    """How many trials to run of each cell, and within what limits."""

    trials: int
    mesh: Mesh
    points: int = POINTS
    budget: float | None = None
    batch_size: int | None = None

    def run_cells(
        self, cells: Sequence[Cell], key: Array, progress: Progress, stores: Callable[[int], Any] = lambda _: None
    ) -> list[Result]:
        """Each cell's result, from as few programs as pay. `stores` gives any `BatchStore` of a group, by number."""
        for env, policy, _ in cells:
            Simulation(env, policy)  # which checks that the two fit
            warn_if_coarse(env)
        groups, results = grouped(cells, self.trials), dict[int, Result]()
        plans = [self.plan(group) for _, group in groups]  # a fault in a later one shows before any work
        for number, (places, group) in enumerate(groups):
            found = self.run(
                group, plans[number], key, lambda n: progress(len(results) * self.trials + n), stores(number)
            )
            seconds = {name: getattr(found, name) / group.size for name in ("compile_seconds", "run_seconds")}
            for row, place in enumerate(places):
                delays = found.delays[row, :, : len(cells[place].env.breakpoints)]
                results[place] = found[row].replace(delays=delays, **seconds)
        return [results[place] for place in range(len(cells))]

    def run(self, group: Group, plan: Plan, key: Array, progress: Progress, store: BatchStore | None) -> Result:
        """A group's results, with its `shape` for their leading axes."""
        times = curve_times(horizon := group.parts.env.horizon, self.points)
        launcher, parts = Launcher(self.mesh, key, is_small(group.size, self.trials, horizon)), list[Totals]()
        launch = functools.partial(launcher, group.job(times))
        done, started = 0, time.perf_counter()
        while done < self.trials:
            if (totals := store.load(done) if store else None) is None:
                totals = self._batch(group, launch, plan, done, progress)
                for cell, row in np.argwhere(totals.pulls.sum(axis=-1) < horizon)[:1]:
                    env, policy, stream = group.cell(cell)
                    trace(env, policy, stream_key(key, stream), int(done + row))  # names the arm that doesn't exist
                if store:
                    store.save(done, totals)
            parts = [Totals.join([*parts, totals])] if len(parts) == POOL_EVERY else [*parts, totals]
            done += totals.regret.shape[1]
            progress(done * group.size)
        run_seconds = time.perf_counter() - started - launcher.compile_seconds
        result = Totals.join(parts).result(times, group.shape)
        return result.replace(compile_seconds=launcher.compile_seconds, run_seconds=run_seconds)

    def _batch(self, group: Group, launch: Callable, plan: Plan, first_trial: int, progress: Progress) -> Totals:
        """Some trials of every cell. The devices divide the trials among them, or else the cells."""
        devices, parts = self.mesh.size, list[Totals]()
        across, along = (devices, 1) if plan.by_cells else (1, devices)
        numbers = first_trial + np.arange(along * plan.lanes, dtype=np.int32).reshape(along, -1)
        for first in range(0, group.size, across * plan.cells):
            if parts:
                progress(first_trial * group.size + first * parts[0].regret.shape[1])
            cells = np.minimum(first + np.arange(across * plan.cells), group.size - 1).reshape(across, -1)
            blocks = launch((group.own(cells.repeat(along, axis=0)), numbers.repeat(across, axis=0)))
            joined: list[Any] = [np.concatenate(leaf, axis=0 if plan.by_cells else 1) for leaf in blocks]
            parts.append(Totals.of(Trial(*(x[: group.size - first, : self.trials - first_trial] for x in joined))))
        return Totals(*map(np.concatenate, zip(*parts, strict=True)))

    def plan(self, group: Group) -> Plan:
        """The shape of a group's batches. It raises now if they would run out of memory."""
        trials, mesh, points, budget, batch_size = self
        checks.whole(trials=trials, batch_size=1 if batch_size is None else batch_size)
        checks.positive(**{"The memory budget": 1 if budget is None else budget})
        env, policy, _ = group.cell(0)
        lane_bytes = state_bytes(policy.init) + 16 * points
        local, on_host = len(mesh.local_devices), mesh.local_devices[0].platform == "cpu"
        results = 3 * 4 * group.size * trials * (2 + len(env.breakpoints) + env.n_arms)
        if on_host:
            checks.fits_in_memory("One trial on each core", STATE_COPIES * lane_bytes * local, "Shorten the horizon.")
        checks.fits_in_memory(f"Keeping the results of {group.size * trials:,} trials", results, "Run fewer trials.")
        if budget is None and not on_host and on_accelerator_path():
            budget = (mesh.local_devices[0].memory_stats() or {}).get("bytes_limit", 2**31) / 2 * local
        hosts = mesh.size // local
        limits = lane_bytes, budget, batch_size and math.ceil(batch_size / hosts), rewritten_bytes(policy.init)
        plan = plan_batches(group.size, math.ceil(trials / hosts), local, *limits)
        if group.rows[2] is not None and trials < LANE_MULTIPLE * mesh.size:  # too few to divide
            room = plan_batches(1, math.ceil(group.size * trials / hosts), local, *limits).lanes
            lanes = even_share(trials, room)
            plan = Plan(even_share(math.ceil(group.size / mesh.size), room // lanes), lanes, by_cells=True)
        if on_host:
            needed = STATE_COPIES * lane_bytes * plan.cells * plan.lanes * local
            checks.fits_in_memory("One batch of trials", needed, "Give a smaller memory budget.")
        return plan
