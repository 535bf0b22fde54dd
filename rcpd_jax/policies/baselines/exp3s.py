"""Exp3.S of Auer, Cesa-Bianchi, Freund and Schapire."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import arm_mask
from rcpd_jax.policies.baselines.bounded import BoundedPolicy
from rcpd_jax.runtime.pytree import Fraction, PositiveFraction, as_float, compiled


class Exp3S(BoundedPolicy):
    """Play arm i with the chance pᵢ = (1 − γ)·wᵢ + γ/K. The state is the weights w, which add up to 1.

    A reward x multiplies its arm's weight by exp(γ·x/(K·pᵢ)), and then every weight gains e·α/K.
    `exploration_rate` is γ and `share` is α.
    """

    exploration_rate: PositiveFraction
    share: Fraction

    @compiled
    def init(self) -> Array:
        return jnp.ones(self.n_arms) / self.n_arms

    def probabilities(self, weights: Array) -> Array:
        """Each arm's chance in `select`."""
        return (1 - self.exploration_rate) * weights + self.exploration_rate / self.n_arms

    @compiled
    def select(self, state: Array, key: Array, available: ArrayLike | None = None) -> Array:
        waits = jax.random.exponential(key, (self.n_arms,)) / self.probabilities(state)
        return jnp.argmin(jnp.where(arm_mask(available, self.n_arms), waits, jnp.inf)).astype(jnp.int32)

    def observe(self, state: Array, arm: Array, reward: Array) -> tuple[Array, bool]:
        estimates = as_float(self._is(arm)) * reward / self.probabilities(state)
        weights = state * jnp.exp(self.exploration_rate * estimates / self.n_arms) + math.e * self.share / self.n_arms
        return weights / weights.sum(), False
