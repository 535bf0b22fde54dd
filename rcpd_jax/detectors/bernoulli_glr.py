"""The Bernoulli generalised likelihood-ratio test of Besson, Kaufmann, Maillard and Seznec."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.detectors.glr import GLRState, HullDetector, extend_hull, hull_mean, since_best
from rcpd_jax.runtime.pytree import Probability, as_float

TINY = 1e-12  # keeps the logarithms finite at means of 0 and 1


def bernoulli_kl(p: Array, q: Array) -> Array:
    """p·ln(p/q) + (1 − p)·ln((1 − p)/(1 − q)), as two terms that are never negative and so can't cancel."""

    def term(a: Array, b: Array) -> Array:
        b = jnp.maximum(b, TINY)
        ratio = jnp.maximum(a, TINY) * (1 / b)
        return b * (ratio * jnp.log(ratio) - (ratio - 1))

    return term(p, q) + term(1 - p, 1 - q)


class BernoulliGLR(HullDetector):
    """For samples in [0, 1]: alarm when some split s has

    s·kl(mean before, mean) + (n − s)·kl(mean after, mean) ≥ ln(3·n^1.5/delta).
    """

    delta: Probability = 0.01

    def advance(self, state: GLRState, x: Array) -> tuple[GLRState, Array, Array]:
        extended, splits = extend_hull(state, x)
        mean = hull_mean(extended)
        before = splits.before * bernoulli_kl(extended.origin + splits.mean_before, mean)
        after = splits.after * bernoulli_kl(extended.origin + splits.mean_after, mean)
        ratios = jnp.where(splits.live, before + after, 0)
        alarm = ratios.max() >= 1.5 * jnp.log(as_float(extended.seen)) + jnp.log(3 / self.delta)
        return extended, alarm, since_best(state, ratios)

    def centre(self, xs: np.ndarray) -> np.ndarray:
        return xs
