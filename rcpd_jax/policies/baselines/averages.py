"""Plain and discounted averages of each arm's rewards, which several baselines share."""

from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.numerics.sums import LARGEST_TERM, Sum
from rcpd_jax.policies.base import Policy, at_least_one
from rcpd_jax.runtime.pytree import PositiveFraction, as_float, compiled


class Averages(NamedTuple):
    pulls: Array
    totals: Sum

    @classmethod
    def empty(cls, n_arms: int) -> "Averages":
        return cls(jnp.zeros(n_arms, jnp.int32), Sum.zeros(n_arms))

    def add(self, chosen: Array, reward: Array, sign: int = 1) -> "Averages":
        """Add a reward to the arms of a mask, or take it away with `sign` = -1."""
        pulls = self.pulls + sign * chosen.astype(jnp.int32)
        return Averages(pulls, self.totals.add(jnp.where(chosen, sign * reward, 0)))

    @property
    def means(self) -> Array:
        return self.totals.value / at_least_one(self.pulls)


class AveragingPolicy(Policy):
    """A policy that needs only each arm's count and mean."""

    per_arm_state: ClassVar[bool] = True

    @compiled
    def init(self) -> Averages:
        return Averages.empty(self.n_arms)

    def observe(self, state: Averages, arm: Array, reward: Array) -> tuple[Any, bool]:
        return state.add(self._is(arm), reward), False


class Discounted(NamedTuple):
    weights: Array
    means: Array


class DiscountingPolicy(Policy):
    """A policy whose counts all shrink by the factor `discount` at each round."""

    discount: PositiveFraction
    per_arm_state: ClassVar[bool] = True

    @compiled
    def init(self) -> Discounted:
        return Discounted(jnp.zeros(self.n_arms), jnp.zeros(self.n_arms))

    def observe(self, state: Discounted, arm: Array, reward: Array) -> tuple[Discounted, bool]:
        chosen = as_float(self._is(arm))
        weights = self.discount * state.weights + chosen
        share = chosen / jnp.maximum(weights, 1)
        means = (1 - share) * state.means + share * jnp.clip(reward, -LARGEST_TERM, LARGEST_TERM)
        return Discounted(weights, means), False
