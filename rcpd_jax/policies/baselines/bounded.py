"""What the baselines for rewards in a known range share."""

from dataclasses import KW_ONLY

import jax.numpy as jnp
from jax import Array

from rcpd_jax.numerics import checks
from rcpd_jax.numerics.pytree import Scalar, compiled, is_traced, static
from rcpd_jax.numerics.tape import History
from rcpd_jax.policies.base import Policy
from rcpd_jax.policies.baselines.averages import Averages
from rcpd_jax.policies.baselines.sliding_window_ucb import SlidingWindowState


class BoundedPolicy(Policy):
    """A policy that clips its rewards to [low, high], and learns from their place in that range."""

    _: KW_ONLY
    low: Scalar = 0.0
    high: Scalar = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(low=self.low, high=self.high)
        if not is_traced(self.low):
            checks.require("high", self.high, lambda high: high > self.low, f"above low, which is {self.low}")

    def _unit(self, reward: Array) -> Array:
        """The reward on the scale from 0 to 1."""
        return jnp.clip((reward - self.low) / (self.high - self.low), 0, 1)


class BoundedWindowPolicy(BoundedPolicy):
    """A bounded policy that needs each arm's count and sum over the last `window` rounds.

    `capacity` is the longest window that the state has room for. It lets `window` vary under `vmap`.
    """

    window: Scalar
    capacity: int = static()

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole(capacity=self.capacity)
        checks.require("window", self.window, lambda w: (w >= 1) & (w <= self.capacity), f"from 1 to {self.capacity}")

    @compiled
    def init(self) -> SlidingWindowState:
        arms, rewards = History.empty(self.capacity, jnp.int32), History.empty(self.capacity)
        return SlidingWindowState(Averages.empty(self.n_arms), arms, rewards)

    def observe(self, state: SlidingWindowState, arm: Array, reward: Array) -> tuple[SlidingWindowState, bool]:
        window, reward = jnp.asarray(self.window).astype(jnp.int32), self._unit(reward)
        arms, rewards = state.arms.push(arm), state.rewards.push(reward)
        leaving = self._is(arms.back(window + 1)) & (state.arms.size >= window)
        averages = state.averages.add(leaving, rewards.back(window + 1), -1).add(self._is(arm), reward)
        return SlidingWindowState(averages, arms, rewards), False
