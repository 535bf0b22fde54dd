"""Uniformly random play."""

import jax
import jax.numpy as jnp
from jax import Array

from rcpd_jax.numerics.pytree import compiled
from rcpd_jax.policies.base import Policy


class Uniform(Policy):
    """Play an arm at random, whatever the rewards."""

    def init(self) -> tuple[()]:
        return ()

    @compiled
    def select(self, state: tuple[()], key: Array) -> Array:
        return jax.random.randint(key, (), 0, self.n_arms, jnp.int32)

    def observe(self, state: tuple[()], arm: Array, reward: Array) -> tuple[tuple[()], bool]:
        return state, False
