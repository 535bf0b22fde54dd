"""The definition of `CatoniSR`, by bisection over a padded buffer. The faster engines are tested against it.

After each sample, a mean m is too low if

    Σ over rungs j and starts s of  (γⱼ/2) · Π over the samples i from s on of  exp φ(λ(Xᵢ − m)) / (1 + C·v·λ^p)

passes 1, where λ is the rung's lambda for the sample's age in its window. Too high is the mirror image. The sum falls
as m rises, so the means that are neither form an interval. The alarm comes when those intervals share no point.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.engines.location import samples_since_change
from rcpd_jax.catoni.sequence import falling_root
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime.batching import rare_cond
from rcpd_jax.runtime.pytree import as_float, static
from rcpd_jax.runtime.tape import History


class SummedBufferState(NamedTuple):
    history: History
    lower: Array  # the intersection of every interval so far
    upper: Array


class SummedBuffer(Detector):
    """Its table has a column for each age, and no window is longer than that."""

    bets: Bets
    ageless: bool = static()

    @property
    def capacity(self) -> int:
        return self.bets.lambdas.shape[1]

    def init(self) -> SummedBufferState:
        return SummedBufferState(History.empty(self.capacity), as_float(-jnp.inf), as_float(jnp.inf))

    def advance(self, state: SummedBufferState, x: Array) -> tuple[SummedBufferState, Array, Array]:
        history = state.history.push(x)
        recent = history.back(jnp.arange(1, self.capacity + 1, dtype=jnp.int32))
        lower = self._raised(recent, history.size, state.lower)
        upper = -self._raised(-recent, history.size, -state.upper)
        alarm, centre = lower > upper, lower / 2 + upper / 2
        since = rare_cond(alarm, samples_since_change, jnp.int32(0), history, centre, 2 * self.bets.scale)
        return SummedBufferState(history, lower, upper), alarm, since

    def _excess(self, recent: Array, size: Array, m: Array) -> Array:
        """The logarithm of the sum above."""
        excess = self.bets.windows(recent - m, self.ageless)
        return self.bets.join.total(jnp.where(jnp.arange(self.capacity)[None] < size, excess, -jnp.inf))

    def _raised(self, recent: Array, size: Array, bound: Array) -> Array:
        """A lower bound after the latest sample. It bisects only if the old one is now too low."""
        too_low = self._excess(recent, size, bound) > 0
        return jnp.maximum(bound, rare_cond(too_low, SummedBuffer._root, bound, self, recent, size))

    def _root(self, recent: Array, size: Array) -> Array:
        return falling_root(lambda m: self._excess(recent, size, m))
