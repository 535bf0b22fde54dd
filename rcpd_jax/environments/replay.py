"""An environment that plays back recorded rewards."""

from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.environments.base import Environment, as_breakpoints, as_table, over_members, plain
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, as_float, is_traced


class Replay(Environment):
    """Row t of `rewards` is round t. Build it with `replay`."""

    rewards: Any
    jitter: Any = 0

    def reward(self, t: Array, arm: Array, key: Array) -> Array:
        t, epoch = jnp.minimum(t, self.horizon - 1), self.epoch(t)
        edges = jnp.concatenate([jnp.zeros(1, jnp.int32), self.breakpoints, jnp.full(1, self.horizon, jnp.int32)])
        first, end = jnp.maximum(t - self.jitter, edges[epoch]), jnp.minimum(t + self.jitter + 1, edges[epoch + 1])
        return as_float(self.rewards)[jax.random.randint(key, (), first, end), arm]

    @over_members(lambda moments: plain(moments.max()))
    def moment(self, epsilon: Scalar) -> float:
        checks.moment_order(epsilon)
        if is_traced((self, epsilon)):
            raise checks.InputError("A recording has no moment where JAX traces it. Give the policy v and epsilon.")
        epochs = zip(np.split(np.asarray(self.rewards), self.breakpoints), self.means, strict=True)
        return max(float(np.mean(np.abs(rows - mean) ** (1 + epsilon), axis=0).max()) for rows, mean in epochs)

    def with_horizon(self, horizon: int) -> Self:
        """The first `horizon` rounds. A recording can't be stretched."""
        checks.whole(horizon=horizon)
        if horizon > self.horizon:
            raise checks.InputError(
                f"The recording has only {self.horizon} rounds. Give a horizon no longer than that."
            )
        shorter = replay(self.rewards[:horizon], self.breakpoints[self.breakpoints < horizon], self.jitter)
        return self.replace(**vars(shorter))


def replay(rewards: Any, breakpoints: Any = (), jitter: int = 0) -> Replay:
    """An environment that pays recorded rewards.

    An arm's mean in an epoch is the average of its recorded rewards there, and regret is measured on those.

    Args:
      rewards: a table with a row for each round and a column for each arm.
      breakpoints: the first round of each epoch after the first.
      jitter: a round pays a random row of its epoch up to this many away, so that trials differ.

    Returns:
      The `Environment`.

    >>> replay([[0.0, 1.0], [2.0, 1.0], [5.0, 0.0]], breakpoints=[2]).means.tolist()
    [[1.0, 1.0], [5.0, 0.0]]
    """
    checks.whole(0, jitter=jitter)
    rewards = as_table("rewards", rewards, "round")
    breakpoints = as_breakpoints(breakpoints, len(rewards))
    means = [rows.mean(axis=0) for rows in np.split(rewards, breakpoints)]
    return Replay(means, breakpoints, len(rewards), rewards, jitter)
