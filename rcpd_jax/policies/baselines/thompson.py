"""Thompson sampling for Gaussian rewards, with a flat prior."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import best_arm
from rcpd_jax.policies.baselines.averages import Averages, AveragingPolicy, Discounted, DiscountingPolicy
from rcpd_jax.runtime.pytree import Positive, Scalar, as_float, compiled


def _draw(means: Array, counts: Array, sigma: Scalar, key: Array, available: ArrayLike | None) -> Array:
    noise = jax.random.normal(key, means.shape)
    return best_arm(means + sigma * noise / jnp.sqrt(jnp.maximum(as_float(counts), 1e-30)), counts, available)


class Thompson(AveragingPolicy):
    """Play the largest draw from N(mean, sigma²/n)."""

    sigma: Positive = 1.0

    @compiled
    def select(self, state: Averages, key: Array, available: ArrayLike | None = None) -> Array:
        return _draw(state.means, state.pulls, self.sigma, key, available)


class DiscountedThompson(DiscountingPolicy):
    """`Thompson` on discounted means and counts."""

    sigma: Positive = 1.0

    @compiled
    def select(self, state: Discounted, key: Array, available: ArrayLike | None = None) -> Array:
        return _draw(state.means, state.weights, self.sigma, key, available)
