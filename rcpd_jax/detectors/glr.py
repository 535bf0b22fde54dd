"""The Gaussian generalised likelihood-ratio test of GLR-UCB (Besson, Kaufmann, Maillard and Seznec).

The best split is always a corner of the convex hull of the cumulative sums, and a random walk's hull
has about ln n corners on each side. Keeping only those makes each step take constant time.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.detectors.base import Detector
from rcpd_jax.numerics import checks
from rcpd_jax.numerics.pytree import Scalar, as_float
from rcpd_jax.numerics.sums import LARGEST_TERM, Sum

# A walk of a million steps has 14 ± 4. A full hull, as on a smooth trend, replaces its newest corner.
CORNERS = 32


class GLRState(NamedTuple):
    seen: Array
    origin: Array  # the first sample, which is taken from the rest
    total: Sum
    corners: Array  # how many the lower and the upper hull have; the upper is stored upside down
    splits: Array
    sums: Array
    slopes: Array  # of the edge that ends at each corner


class GLR(Detector):
    """Alarm when some split s has s(n − s)/n·(gap of the means)²/(2·sigma²) ≥ (1 + 1/n)·ln(3·n^1.5/delta)."""

    sigma: Scalar = 1.0
    delta: Scalar = 0.01

    def __post_init__(self) -> None:
        checks.positive(sigma=self.sigma)
        checks.probability(delta=self.delta)

    def init(self) -> GLRState:
        zeros = jnp.zeros((2, CORNERS))
        splits = zeros.astype(jnp.int32)
        return GLRState(
            jnp.int32(0), as_float(0), Sum.zeros(), jnp.ones(2, jnp.int32), splits, zeros, zeros - LARGEST_TERM
        )

    def advance(self, state: GLRState, x: Array) -> tuple[GLRState, Array, Array]:
        origin = jnp.where(state.seen == 0, x, state.origin)
        seen, total = state.seen + 1, state.total.add((x - origin) / self.sigma)
        n, ends, slot = as_float(seen), as_float([[1], [-1]]) * total.value, jnp.arange(CORNERS, dtype=jnp.int32)[None]
        live = slot < state.corners[:, None]

        before, after = as_float(state.splits), as_float(seen - state.splits)
        onward = (ends - state.sums) / after
        ratios = jnp.where(live, before * after / n * (onward - state.sums / jnp.maximum(before, 1)) ** 2 / 2, 0)
        alarm = ratios.max() >= (1 + 1 / n) * (1.5 * jnp.log(n) + jnp.log(3 / self.delta))

        kept = jnp.clip(jnp.sum(live & (state.slopes < onward), axis=1, dtype=jnp.int32), 1, CORNERS - 1)
        new, slope = slot == kept[:, None], jnp.take_along_axis(onward, kept[:, None] - 1, axis=1)
        hull = (jnp.where(new, a, b) for a, b in ((seen, state.splits), (ends, state.sums), (slope, state.slopes)))
        return GLRState(seen, origin, total, kept + 1, *hull), alarm, seen - state.splits.ravel()[ratios.argmax()]
