"""The Gaussian generalised likelihood-ratio test of GLR-UCB (Besson, Kaufmann, Maillard and Seznec).

The best split is always a corner of the convex hull of the cumulative sums, and a random walk's hull
has about ln n corners on each side. Keeping only those makes each step take constant time. The same
holds for any score that is convex in a split's place and sum, so other tests share `extend_hull`.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.numerics.sums import LARGEST_TERM, Sum
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime.pytree import Positive, Probability, Scalar, as_float, compiled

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


class Splits(NamedTuple):
    """The splits at the hull's corners. Means are counted from the state's origin."""

    live: Array  # the other slots hold no corner, and their numbers mean nothing
    before: Array  # the number of samples, which is 0 at the first corner
    after: Array
    mean_before: Array
    mean_after: Array


def empty_hull() -> GLRState:
    zeros = jnp.zeros((2, CORNERS))
    splits = zeros.astype(jnp.int32)
    return GLRState(jnp.int32(0), as_float(0), Sum.zeros(), jnp.ones(2, jnp.int32), splits, zeros, zeros - LARGEST_TERM)


def extend_hull(state: GLRState, x: Array, scale: Scalar = 1.0) -> tuple[GLRState, Splits]:
    """The state after a sample, and the splits that are worth testing, in units of `scale`."""
    origin = jnp.where(state.seen == 0, x, state.origin)
    seen, total = state.seen + 1, state.total.add((x - origin) / scale)
    side, slot = as_float([[1], [-1]]), jnp.arange(CORNERS, dtype=jnp.int32)[None]
    ends, live = side * total.value, slot < state.corners[:, None]

    before, after = as_float(state.splits), as_float(seen - state.splits)
    onward = (ends - state.sums) / after
    splits = Splits(live, before, after, side * state.sums / jnp.maximum(before, 1), side * onward)

    kept = jnp.clip(jnp.sum(live & (state.slopes < onward), axis=1, dtype=jnp.int32), 1, CORNERS - 1)
    new, slope = slot == kept[:, None], jnp.take_along_axis(onward, kept[:, None] - 1, axis=1)
    hull = (jnp.where(new, a, b) for a, b in ((seen, state.splits), (ends, state.sums), (slope, state.slopes)))
    return GLRState(seen, origin, total, kept + 1, *hull), splits


def hull_mean(state: GLRState) -> Array:
    """The mean of the samples in a hull of scale 1, or in each of a stack of them."""
    return state.origin + state.total.value / as_float(jnp.maximum(state.seen, 1))


def since_best(state: GLRState, scores: Array) -> Array:
    """The samples after the split with the largest score, counting the one that extends `state`."""
    return state.seen + 1 - state.splits.ravel()[scores.argmax()]


class HullDetector(Detector):
    """Base class of the tests over all splits. Each defines `advance` by `extend_hull`."""

    @compiled
    def init(self) -> GLRState:
        return empty_hull()


class GLR(HullDetector):
    """Alarm when some split s has s(n − s)/n·(gap of the means)²/(2·sigma²) ≥ (1 + 1/n)·ln(3·n^1.5/delta)."""

    sigma: Positive = 1.0
    delta: Probability = 0.01

    def advance(self, state: GLRState, x: Array) -> tuple[GLRState, Array, Array]:
        extended, splits = extend_hull(state, x, self.sigma)
        n, gaps = as_float(extended.seen), splits.mean_after - splits.mean_before
        ratios = jnp.where(splits.live, splits.before * splits.after / n * gaps**2 / 2, 0)
        alarm = ratios.max() >= (1 + 1 / n) * (1.5 * jnp.log(n) + jnp.log(3 / self.delta))
        return extended, alarm, since_best(state, ratios)
