"""The test of ADWIN, in the form that Komiyama, Fouché and Honda use."""

import jax.numpy as jnp
from jax import Array, lax

from rcpd_jax.detectors.glr import GLRState, HullDetector, extend_hull, since_best
from rcpd_jax.runtime.pytree import Probability


class ADWIN(HullDetector):
    """For samples in [0, 1]: alarm when the means about a split s differ by over √(ln(1/delta)/2)·(1/√s + 1/√(n − s)).

    The change is put where the excess times s(n − s) is largest. That product is convex in a split's place and
    sum, so the corners of the hull are the only splits to try.
    """

    delta: Probability = 0.001

    def advance(self, state: GLRState, x: Array) -> tuple[GLRState, Array, Array]:
        extended, splits = extend_hull(state, x)
        cut = jnp.sqrt(-jnp.log(self.delta) / 2) * (lax.rsqrt(jnp.maximum(splits.before, 1)) + lax.rsqrt(splits.after))
        excess = jnp.abs(splits.mean_after - splits.mean_before) - cut
        scores = jnp.where(splits.live, splits.before * splits.after * excess, 0)
        return extended, scores.max() > 0, since_best(state, scores)
