"""Tuning a policy over a grid of its settings."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from rcpd_jax.environments.base import members
from rcpd_jax.policies.table import NameOrBuilder
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import as_key
from rcpd_jax.simulation.driver import Driver
from rcpd_jax.simulation.game import policy_for
from rcpd_jax.simulation.groups import Cell
from rcpd_jax.simulation.launch import mesh_of
from rcpd_jax.simulation.result import Result, stacked
from rcpd_jax.simulation.runner import plan_for, simulate

MAX_POINTS = 10_000
_TUNING_STREAM = np.uint32(2**32 - 1)  # no trial has this number


class Sweep(NamedTuple):
    settings: list[dict[str, Any]]  # the points of the grid
    tuning: list[Result]  # one for each point, on the tuning seeds
    best: dict[str, Any]
    report: Result  # the best point, on the reporting seeds


def sweep(
    env: Any,
    name: NameOrBuilder,
    grid: Mapping[str, Sequence[Any]],
    key: Array | int,
    trials: int = 1000,
    tuning_trials: int = 100,
    *,
    progress: Callable[[int], None] | None = None,
    **settings: Any,
) -> Sweep:
    """Find the point of `grid` with the least mean regret, and measure it on fresh trials.

    Points that differ only in numbers are one vmapped run, on common random numbers. The report is
    `simulate(env, best, key, trials)`, and the tuning trials come from a stream that it never uses.

    Args:
      env: the environment.
      name: a policy's name, or your own class or builder, as in `policy_for`.
      grid: the values to try for each setting. Every combination is a point.
      key: a JAX random key, or an integer seed.
      trials: for the report.
      tuning_trials: at each point.
      progress: called with the number of tuning trials finished.
      settings: those that stay fixed.

    Returns:
      A `Sweep`, with the points (`settings`), their results (`tuning`), the `best` point and its `report`.
    """
    if not 0 < math.prod(map(len, grid.values())) <= MAX_POINTS:
        raise checks.InputError(f"A grid needs from 1 to {MAX_POINTS:,} points. Give each setting a short list.")
    checks.whole(tuning_trials=tuning_trials)
    points = [settings | dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    policies = [policy_for(env, name, **point) for point in points]
    plan_for(env, policies[0], trials)
    envs, tuning_key = members(env), jax.random.fold_in(as_key(key), _TUNING_STREAM)
    cells = [Cell(member, policy) for policy in policies for member in envs]
    tuning = Driver(tuning_trials, mesh_of()).run_cells(
        cells, tuning_key, lambda n: progress and progress(n // len(envs))
    )
    if np.ndim(env.breakpoints) > 1:
        tuning = [stacked(tuning[start : start + len(envs)]) for start in range(0, len(cells), len(envs))]
    best = int(np.argmin([result.regret.mean() for result in tuning]))
    return Sweep(points, tuning, points[best], simulate(env, policies[best], key, trials))
