"""MR-APE of Lee and Lim: a p-robust estimate with a bounded random bonus.

The estimate c·n^(−ε/p)·Σ φ(X/(c·n^(1/p))) rescales every reward at each pull, which would take
quadratic time. But as a function of ln n it is analytic. So each arm keeps the sum at a few
Chebyshev nodes of ln n, and interpolates between them, which is exact to float32 rounding.
"""

import math
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.catoni.influence import influence
from rcpd_jax.numerics.sums import Sum
from rcpd_jax.policies.base import Policy, at_least_one, best_arm
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Positive, Scalar, Size, as_float, compiled, static
from rcpd_jax.runtime.tape import put_row, take_row

NODES = 32


class MRAPEState(NamedTuple):
    pulls: Array
    sums: Sum  # for each arm and node s, the sum of s·φ(X/s)
    estimates: Array


class MRAPE(Policy):
    """Play the largest estimate + 2·G·c·ln max(T/(K·n), 1)/n^(ε/p), with G fresh and uniform on [0, 1]."""

    horizon: Size = static()
    epsilon: Scalar = 1.0
    c: Positive = 1.0
    per_arm_state: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.moment_order(self.epsilon)

    @compiled
    def init(self) -> MRAPEState:
        return MRAPEState(jnp.zeros(self.n_arms, jnp.int32), Sum.zeros(self.n_arms, NODES), jnp.zeros(self.n_arms))

    @compiled
    def select(self, state: MRAPEState, key: Array, available: ArrayLike | None = None) -> Array:
        n = at_least_one(state.pulls)
        level = jnp.log(jnp.maximum(self.horizon / self.n_arms / n, 1))
        beta = self.c * level / n ** (self.epsilon / (1 + self.epsilon))
        return best_arm(state.estimates + 2 * beta * jax.random.uniform(key, (self.n_arms,)), state.pulls, available)

    def observe(self, state: MRAPEState, arm: Array, reward: Array) -> tuple[MRAPEState, bool]:
        angles = np.pi * (np.arange(NODES) + 0.5) / NODES
        log_horizon = math.log(max(self.horizon, 2))
        nodes = as_float(log_horizon * (1 + np.cos(angles)) / 2)
        scales = self.c * jnp.exp(nodes / (1 + self.epsilon))
        pulls, sums, _ = take_row(state, arm)
        sums = sums.add(scales * influence(reward / scales, self.epsilon))

        n = as_float(pulls + 1)
        gaps = jnp.minimum(jnp.log(n), log_horizon) - nodes  # past the horizon, the scale stops growing
        weights = as_float((-1) ** np.arange(NODES) * np.sin(angles)) / jnp.where(gaps == 0, 1e-12, gaps)
        estimate = jnp.sum(weights / weights.sum() * sums.value) / n
        return put_row(state, arm, MRAPEState(pulls + 1, sums, estimate)), False
