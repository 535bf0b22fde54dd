"""Random scenarios as padded arrays, so that those with different horizons and changes run side by side."""

import copy
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.random import Generator

from experiments.default_policy.generator import MOST_CHANGES, random_horizon, random_scenario

FLOOR = 2.5


class World(NamedTuple):
    means: Any
    ends: Any  # of the epochs. The padding repeats the horizon
    noise: Any
    storms: Any
    gap: Any  # a usual gap between the best arm and the others, as a unit of regret

    @property
    def horizon(self) -> Any:
        return self.ends[..., -1]

    @property
    def floor(self) -> Any:
        """Added to a regret before its logarithm, or the long runs in which no change matters would set the policy."""
        return FLOOR * self.gap * self.horizon**0.5 / (1 + (1000 / self.horizon) ** 3)

    def epochs(self, rounds: Array) -> Array:
        return jnp.sum(rounds[:, None] >= self.ends[None, :-1], axis=1)

    def play(self, rounds: Array, key: Array) -> tuple[Array, Array]:
        """Every arm's mean and reward in these rounds."""

        def pay(epoch: Array, key: Array) -> tuple[Array, Array]:
            noise = self.noise.replace(scale=self.noise.scale + jnp.sign(self.noise.scale) * self.storms[epoch])
            return self.means[epoch], noise.sample(key, self.means[epoch])

        return jax.vmap(pay)(self.epochs(rounds), jax.random.split(key, len(rounds)))

    def told(self, policy: Any) -> Any:
        """The policy with this horizon, which is traced here and static elsewhere."""
        policy = copy.copy(policy)
        policy._set(horizon=self.horizon)
        return policy


def random_worlds(random: Generator, n_arms: int, count: int, horizon: int | None = None) -> World:
    """A stack of worlds."""
    worlds = []
    for _ in range(count):
        rounds = horizon or random_horizon(random)
        drawn = random_scenario(random, n_arms, rounds)
        spare = MOST_CHANGES - len(drawn.breakpoints)
        means, storms = (np.pad(table, ((0, spare), (0, 0)), "edge") for table in (drawn.means, drawn.storms))
        ends = np.pad(np.int32(drawn.breakpoints), (0, spare + 1), constant_values=rounds)
        gap = np.average((means.max(1) - means.mean(1)) * n_arms / (n_arms - 1), weights=np.diff(ends, prepend=0))
        worlds.append(World(means, ends, drawn.noise, storms, max(gap, 0.2 * np.abs(drawn.noise.scale).mean(), 0.02)))
    return jax.tree.map(
        lambda *xs: np.array(xs, np.int32 if np.asarray(xs[0]).dtype == np.int32 else np.float32), *worlds
    )
