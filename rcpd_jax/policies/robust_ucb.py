"""Robust UCB of Bubeck, Cesa-Bianchi and Lugosi, for stationary heavy-tailed rewards."""

import math
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import Policy, best_arm, log_round
from rcpd_jax.policies.running_means import CatoniMean, MedianOfMeans, RunningMean, TruncatedMean
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, compiled, static
from rcpd_jax.runtime.tape import put_row, repeat, take_row


class RobustUCBState(NamedTuple):
    pulls: Array
    arms: Any


class RobustUCB(Policy):
    """Play the arm with the largest robust estimate plus bonus, at confidence level L = 2·ln t.

    Attributes:
      n_arms: the number of arms.
      horizon: each arm's estimate uses its first `horizon` rewards, and L stops growing there.
      v: a bound on the noise's moment: E|X − mean|^(1 + epsilon) ≤ v.
      epsilon: the order of that moment, less 1. It is in (0, 1], and 1 means a finite variance.
      estimator: "median-of-means", "truncated", or "catoni", which needs epsilon = 1.
      bonus: a factor on the published bonus.
      u: the truncated mean's bound on the raw moment E|X|^p. By default it is v.
      staleness: Catoni's estimate is solved anew when an arm's pulls or L have grown by this fraction.
    """

    horizon: int = static()
    v: Scalar = 1.0
    epsilon: Scalar = 1.0
    estimator: str = static(default="median-of-means")
    bonus: Scalar = 1.0
    u: Scalar | None = None
    staleness: Scalar = 0.02
    per_arm_state: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole(horizon=self.horizon)
        checks.moment(self.v, self.epsilon)
        checks.one_of("estimator", self.estimator, ("median-of-means", "truncated", "catoni"))
        checks.positive(bonus=self.bonus, u=self.v if self.u is None else self.u)
        checks.non_negative(staleness=self.staleness)
        if self.estimator == "catoni":
            expected = "1 for the Catoni estimator (median-of-means takes any)"
            checks.require("epsilon", self.epsilon, lambda epsilon: np.equal(epsilon, 1), expected)

    @property
    def _mean(self) -> RunningMean:
        if self.estimator == "truncated":
            return TruncatedMean(self.horizon, self.v if self.u is None else self.u, self.epsilon)
        if self.estimator == "catoni":
            return CatoniMean(self.horizon, self.v, self.epsilon, self.staleness)
        max_blocks = 8 * math.ceil((2 + 16 * math.log(self.horizon + 1)) / 8)
        return MedianOfMeans(self.horizon, self.v, self.epsilon, max_blocks)

    def _level(self, pulls: Array) -> Array:
        return 2 * jnp.minimum(log_round(pulls), math.log(self.horizon + 1))

    @compiled
    def init(self) -> RobustUCBState:
        return RobustUCBState(jnp.zeros(self.n_arms, jnp.int32), repeat(self._mean.init(), self.n_arms))

    @compiled
    def select(self, state: RobustUCBState, key: Array, available: ArrayLike | None = None) -> Array:
        estimates, bonuses = jax.vmap(self._mean.estimate_and_bonus, (0, None))(state.arms, self._level(state.pulls))
        return best_arm(estimates + self.bonus * bonuses, state.pulls, available)

    def observe(self, state: RobustUCBState, arm: Array, reward: Array) -> tuple[RobustUCBState, bool]:
        pulls = state.pulls + self._is(arm).astype(jnp.int32)
        level = self._level(pulls)
        arms = put_row(state.arms, arm, self._mean.add(take_row(state.arms, arm), reward, level))
        return RobustUCBState(pulls, jax.vmap(self._mean.refresh, (0, None))(arms, level)), False
