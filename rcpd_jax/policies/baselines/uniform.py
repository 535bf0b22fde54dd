"""Uniformly random play."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import Policy, arm_mask
from rcpd_jax.runtime.pytree import compiled


class Uniform(Policy):
    """Play an arm at random, whatever the rewards."""

    @compiled
    def init(self) -> tuple[()]:
        return ()

    @compiled
    def select(self, state: tuple[()], key: Array, available: ArrayLike | None = None) -> Array:
        if available is None:
            return jax.random.randint(key, (), 0, self.n_arms, jnp.int32)
        counts = jnp.cumsum(arm_mask(available, self.n_arms), dtype=jnp.int32)
        return jnp.sum(counts <= jax.random.randint(key, (), 0, counts[-1], jnp.int32), dtype=jnp.int32)

    def probabilities(self, state: tuple[()]) -> Array:
        """Each arm's chance in `select`."""
        return jnp.ones(self.n_arms) / self.n_arms

    def observe(self, state: tuple[()], arm: Array, reward: Array) -> tuple[tuple[()], bool]:
        return state, False
