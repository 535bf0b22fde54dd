"""Discounted UCB, as analysed by Garivier and Moulines."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import best_arm
from rcpd_jax.policies.baselines.averages import Discounted, DiscountingPolicy
from rcpd_jax.runtime.pytree import Positive, compiled


class DiscountedUCB(DiscountingPolicy):
    """Play the largest mean + 2·scale·√(xi·ln Σn/n), on discounted means and counts."""

    xi: Positive = 0.6
    scale: Positive = 1.0

    @compiled
    def select(self, state: Discounted, key: Array, available: ArrayLike | None = None) -> Array:
        level = self.xi * jnp.log(jnp.maximum(state.weights.sum(), 1))
        bonus = 2 * self.scale * jnp.sqrt(level / jnp.maximum(state.weights, 1e-30))
        return best_arm(state.means + bonus, state.weights, available)
