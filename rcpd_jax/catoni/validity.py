"""The conditions under which the differentiable functions of a stream give a number."""

from typing import Any, TypeVar

import jax.numpy as jnp
from jax import Array, lax

from rcpd_jax.catoni.influence import influence_constant
from rcpd_jax.numerics.derivatives import provided
from rcpd_jax.runtime.pytree import compiled

T = TypeVar("T")
BAD_SETTING = (
    "Every lambda and v must be a finite number above 0, epsilon in (0, 1], and gamma in (0, 1). Check the schedule."
)
TOO_COARSE = (
    "The samples are so far from 0 that neighbouring floats are further apart than the noise, v^(1/p). Subtract their "
    "level before they become JAX arrays, or switch on jax_enable_x64."
)


def if_valid(results: T, settings: Any, xs: Array) -> T:
    """The results of a sequence or a detector on a stream, or else an error, or NaN where that can't be raised."""
    influence_constant(settings.epsilon, settings.constant)  # outside `jit`, it can warn of its infinite slope
    in_range, resolved = _conditions(*lax.stop_gradient((settings, xs)))
    return provided(resolved, TOO_COARSE, provided(in_range, BAD_SETTING, results, settings, xs), settings, xs)


@compiled
def _conditions(settings: Any, xs: Array) -> tuple[Array, Array]:
    bets, live = settings.bets(), jnp.isfinite(xs)
    in_range = jnp.all((bets.lambdas > 0) & jnp.isfinite(bets.lambdas)) & jnp.isfinite(bets.thresholds).all()
    in_range &= (settings.v > 0) & (settings.epsilon > 0) & (settings.epsilon <= 1) & (settings.gamma < 1)
    far = live & (jnp.finfo(xs.dtype).eps * jnp.abs(xs) > bets.scale)
    return in_range, 2 * far.sum() <= live.sum() + 1  # a few wild samples may be anywhere
