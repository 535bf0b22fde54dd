"""Means that move gradually, and how baselines that count changes are tuned for them."""

from collections.abc import Sequence
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.environments.base import over_members
from rcpd_jax.environments.noise import Gaussian, Noise
from rcpd_jax.environments.piecewise import PiecewiseStationary
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, as_float, is_traced

MOMENT_POINTS = 65  # at which the noise's moment is taken besides the rows, since it may peak between them
FINE_POINTS = 4096  # at which drift is looked at besides the rows, to count its moves
MOVE = 0.75  # of the span of all the means. `make baselines` compares it with tuning in hindsight


class Drifting(PiecewiseStationary):
    """Row i of `means` holds at `rounds[i]`, and the means move in straight lines between. Build it with `drifting`."""

    rounds: Any = None

    def _check_rows(self) -> None:
        if len(self.breakpoints):
            raise checks.InputError("Means that drift have rounds, and no breakpoints. Give only one of the two.")
        if is_traced(self.rounds):
            return
        checks.require("rounds", self.rounds, lambda t: (t >= 0) & (t <= self.horizon), f"from 0 to {self.horizon}")
        self._set(rounds=np.asarray(self.rounds, float))
        if self.rounds.shape != (len(self.means),) or len(self.means) < 2 or np.any(np.diff(self.rounds) <= 0):
            raise checks.InputError(
                f"Means that drift need two or more rows, and a rising list of rounds with one for each row. "
                f"There are {len(self.means)} rows and {self.rounds.size} rounds."
            )

    def means_at(self, t: Array) -> Array:
        rounds, means = as_float(self.rounds), as_float(self.means)
        row = jnp.sum(as_float(t) >= rounds[1:-1], dtype=jnp.int32)
        share = jnp.clip((as_float(t) - rounds[row]) / jnp.maximum(rounds[row + 1] - rounds[row], 1e-9), 0, 1)
        return means[row] + share * (means[row + 1] - means[row])

    def means_over(self, rounds: Any) -> np.ndarray:
        return np.stack([np.interp(rounds, self.rounds, column) for column in np.asarray(self.means).T], axis=-1)

    def sampled(self, points: int) -> np.ndarray:
        """The means at their own rounds, and at `points` even steps."""
        return self.means_over(np.union1d(self.rounds, np.linspace(0, self.horizon, points)))

    def _every_mean(self) -> Any:
        if is_traced(self):
            return jax.vmap(self.means_at)(jnp.append(self.rounds, np.linspace(0, self.horizon, MOMENT_POINTS)))
        return self.sampled(MOMENT_POINTS)

    @over_members(lambda regrets: regrets)
    def uniform_regret(self) -> Any:
        stride = 1 + self.horizon * self.n_arms // 2**23  # exact, unless the table would be huge
        means = self.means_over(np.arange((stride - 1) / 2, self.horizon, stride))
        return float(self.horizon * (means.max(axis=1, keepdims=True) - means).mean())

    def with_horizon(self, horizon: int) -> Self:
        """The same path, stretched to another horizon."""
        checks.whole(horizon=horizon)
        return self.replace(horizon=horizon, rounds=np.asarray(self.rounds) / self.horizon * horizon)


def drifting(
    means: Any,
    horizon: int,
    noise: Noise | None = None,
    *,
    rounds: Any = None,
    epsilon: Scalar | None = None,
    arm_names: Sequence[str] = (),
) -> Drifting:
    """An environment whose means move in straight lines from each row of a table to the next.

    Args:
      means: two or more rows, with a column for each arm.
      horizon: the number of rounds.
      noise: the family of the rewards. The default is `Gaussian()`.
      rounds: the round at which each row holds. By default they are spread evenly from the first round to the last.
      epsilon: what policies are told about the tails. The default is 1, or a lower one if the noise needs it.
      arm_names: for plots and files.

    Returns:
      An environment with no breakpoints. The means stay level before the first row and after the last.

    >>> drifting([[0.0, 1.0], [1.0, 0.0]], horizon=101).means_over([25]).tolist()
    [[0.25, 0.75]]
    """
    checks.whole(horizon=horizon)
    if rounds is None:
        rounds = np.linspace(0, max(horizon - 1, 1), len(means) if hasattr(means, "__len__") else 0)
    return Drifting(means, (), horizon, noise or Gaussian(), epsilon, tuple(arm_names), rounds)


@over_members(lambda counts: int(counts.max()))
def _moves(env: Any) -> int:
    path = env.sampled(FINE_POINTS) if isinstance(env, Drifting) else np.asarray(env.means)
    moves, last, far = 0, path[0], MOVE * np.ptp(path)
    for means in path:
        if np.abs(means - last).max() > far:
            moves, last = moves + 1, means
    return moves


def changes_to_tune_for(env: Any) -> int:
    """The Υ that a baseline's tuning is given: the number of breakpoints, unless the means drift.

    Drift counts as a change each time that some arm has moved by `MOVE` of the span of all the means. A table whose
    epochs are on average too short to try every arm is drift too.
    """
    if not (isinstance(env, Drifting) or env.changes * env.n_arms > env.horizon):
        return env.changes
    if is_traced(env):
        raise checks.InputError("Where JAX traces means that drift, their changes can't be counted. Give `changes`.")
    return _moves(env)
