"""The Catoni confidence sequence of the paper's equation (5), and its bounds by fixed-iteration bisection.

After the samples X₁ … Xₜ, its interval is

    { m : |Σ φ(λᵢ(Xᵢ − m))| ≤ C·v·Σ λᵢ^p + ln(2/γ) }.

The sum falls as m rises, so each bound is the root of a monotone function. With several rungs, which are sequences of
lambdas that share γ, the interval is the intersection of theirs.

The paper prints v/2 for C·v, and φ without its sign. docs/background/departures.md says why we differ.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.influence import CONSTANTS
from rcpd_jax.catoni.schedules import as_schedule
from rcpd_jax.numerics.derivatives import differentiable_root
from rcpd_jax.protocols.sequence import ConfidenceSequence
from rcpd_jax.runtime import checks, loops
from rcpd_jax.runtime.batching import rare_cond
from rcpd_jax.runtime.pytree import Scalar, as_float, compiled, static


class Window(NamedTuple):
    """A sequence's samples, in a padded buffer."""

    xs: Array
    size: Array


class CatoniSequence(ConfidenceSequence):
    """Catoni's confidence sequence, the paper's equation (5), as a state to update.

    For whole arrays, `catoni_sequence` is simpler.

    Attributes:
      v: a bound on the noise's moment: E|X − mean|^(1 + epsilon) ≤ v.
      epsilon: the order of that moment, less 1. It is in (0, 1], and 1 means a finite variance.
      gamma: the chance that a confidence sequence ever excludes the mean.
      horizon: the most samples that it takes. Later ones leave its interval as it is.
      constant: "tight" or "paper", the C of the influence function.
      schedule: a `Schedule`, a number or an array of lambdas. The default is `Ladder(horizon)`.
    """

    v: Scalar
    epsilon: Scalar
    gamma: Scalar
    horizon: int = static()
    constant: str = static(default="tight")
    schedule: Any = None

    def __post_init__(self) -> None:
        checks.moment(self.v, self.epsilon)
        checks.probability(gamma=self.gamma)
        checks.whole(horizon=self.horizon)
        checks.one_of("constant", self.constant, CONSTANTS)
        self._set(schedule=as_schedule(self.schedule, self.horizon, self.gamma))
        self.schedule.check_length(self.horizon)

    def bets(self) -> Bets:
        """The lambdas, and the other numbers of equation (5)."""
        return Bets.of(self.schedule, self.horizon, self.v, self.epsilon, self.gamma, self.constant)

    def init(self) -> Window:
        return Window(jnp.zeros(self.horizon), jnp.int32(0))

    def update(self, state: Window, x: Array) -> Window:
        xs = jnp.where(jnp.arange(self.horizon) == state.size, x, state.xs)
        return Window(xs, jnp.minimum(state.size + 1, self.horizon))

    @compiled
    def interval(self, state: Window) -> tuple[Array, Array]:
        def under(m: Array) -> Array:
            return self._excess(state, m)[0]

        def over(m: Array) -> Array:
            return -self._excess(state, m)[1]

        return differentiable_root(under, falling_root(under)), differentiable_root(over, falling_root(over))

    def narrow(self, state: Window, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Bisect only if one evaluation at each end shows that the interval cuts into [lower, upper]."""
        cuts = (self._excess(state, lower)[0] > 0) | (self._excess(state, upper)[1] > 0)
        return rare_cond(cuts, ConfidenceSequence.narrow, (lower, upper), self, state, lower, upper)

    def _excess(self, state: Window, m: Array) -> tuple[Array, Array]:
        """Equation (5) as two numbers. The first is positive if m is under the interval, and the second if over."""
        bets = self.bets()
        live = (jnp.arange(self.horizon) < state.size)[None]
        halves = (state.xs / 2 - m / 2)[None]  # which can't overflow
        sums = bets.phi(2 * bets.lambdas * halves).sum(axis=1, where=live)
        levels = bets.drifts.sum(axis=1, where=live) + bets.thresholds
        return jnp.max(sums - levels), jnp.max(-sums - levels)


def falling_root(f: Callable[[Array], Array]) -> Array:
    """Where a decreasing scalar function crosses 0, or ±inf if it doesn't within a quarter of the largest float.

    It bisects the ordered bit patterns of the floats, so it needs no bracket and reaches the last bit in a fixed 32
    iterations (64 in float64). The result has no derivative until `differentiable_root` gives it one.

    >>> print(falling_root(lambda m: 3.0 - m))
    3.0
    """

    def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = bracket
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        below = f(_from_ordered(middle)) >= 0
        return jnp.where(below, middle, low), jnp.where(below, high, middle)

    limit = as_float(jnp.finfo(as_float(0).dtype).max / 4)
    edge = lax.bitcast_convert_type(limit, jnp.result_type(int))
    low, high = loops.fori_loop(0, 8 * limit.dtype.itemsize, halve, (-edge, edge))
    return jnp.where(high == edge, jnp.inf, jnp.where(low == -edge, -jnp.inf, _from_ordered(low)))


def _from_ordered(bits: Array) -> Array:
    size = lax.bitcast_convert_type(jnp.abs(bits), jnp.result_type(float))
    return jnp.where(bits < 0, -size, size)
