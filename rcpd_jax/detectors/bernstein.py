"""Waudby-Smith and Ramdas's predictable plug-in empirical-Bernstein sequence, for bounded data."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.protocols.sequence import ConfidenceSequence
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, as_float


class BernsteinState(NamedTuple):
    seen: Array
    total: Array  # with a prior sample of mean 1/2 and variance 1/4, after mapping the range to [0, 1]
    squares: Array
    stakes: Array  # Σ λ
    weighted: Array  # Σ λx
    penalty: Array


class BernsteinSequence(ConfidenceSequence):
    """The empirical-Bernstein confidence sequence, for the mean of the samples clipped to [low, high].

    Attributes:
      low: the least value of a sample.
      high: the largest.
      gamma: the chance that a confidence sequence ever excludes the mean.
    """

    low: Scalar = 0.0
    high: Scalar = 1.0
    gamma: Scalar = 1e-3

    def __post_init__(self) -> None:
        checks.finite(low=self.low, high=self.high)
        checks.positive(**{"high − low": self.high - self.low})
        checks.probability(gamma=self.gamma)

    def init(self) -> BernsteinState:
        return BernsteinState(jnp.int32(0), as_float(0.5), as_float(0.25), as_float(0), as_float(0), as_float(0))

    def update(self, state: BernsteinState, x: Array) -> BernsteinState:
        x, t = jnp.clip((x - self.low) / (self.high - self.low), 0, 1), as_float(state.seen + 1)
        bet = jnp.minimum(jnp.sqrt(2 * jnp.log(2 / self.gamma) / (state.squares * jnp.log1p(t))), 0.5)
        penalty = state.penalty + (x - state.total / t) ** 2 * (-jnp.log1p(-bet) - bet)
        total = state.total + x
        squares = state.squares + (x - total / (t + 1)) ** 2
        return BernsteinState(state.seen + 1, total, squares, state.stakes + bet, state.weighted + bet * x, penalty)

    def interval(self, state: BernsteinState) -> tuple[Array, Array]:
        reach, span = jnp.log(2 / self.gamma) + state.penalty, (self.high - self.low) / state.stakes
        return self.low + span * (state.weighted - reach), self.low + span * (state.weighted + reach)
