"""The two-sided CUSUM of CUSUM-UCB (Liu, Lee and Shroff)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime.pytree import NonNegative, Positive, as_float, compiled


class CUSUMState(NamedTuple):
    seen: Array  # stops at the warm-up
    mean: Array
    sums: Array  # up and down
    runs: Array  # the samples since each was 0


class CUSUM(Detector):
    """Alarm when deviations from the mean of the first `warm_up` samples, less `drift`, add up past `threshold`."""

    threshold: Positive
    drift: NonNegative = 0.1
    warm_up: Positive = 100

    @compiled
    def init(self) -> CUSUMState:
        return CUSUMState(jnp.int32(0), as_float(0), jnp.zeros(2), jnp.zeros(2, jnp.int32))

    def advance(self, state: CUSUMState, x: Array) -> tuple[CUSUMState, Array, Array]:
        warming = as_float(state.seen) < self.warm_up
        seen = state.seen + warming.astype(jnp.int32)
        mean = jnp.where(warming, state.mean + (x / as_float(seen) - state.mean / as_float(seen)), state.mean)
        sums = jnp.where(warming, 0.0, jnp.maximum(state.sums + as_float([1, -1]) * (x - mean) - self.drift, 0))
        runs = jnp.where(sums > 0, state.runs + 1, 0)
        return CUSUMState(seen, mean, sums, runs), sums.max() > self.threshold, runs[sums.argmax()]
