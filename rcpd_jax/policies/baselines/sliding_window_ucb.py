"""Sliding-window UCB of Garivier and Moulines."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import at_least_one, best_arm, log_round
from rcpd_jax.policies.baselines.window import SlidingWindowState, WindowPolicy
from rcpd_jax.runtime.pytree import Positive, as_float, compiled


class SlidingWindowUCB(WindowPolicy):
    """Play the largest mean + scale·√(xi·ln min(t, window)/n), over the last `window` rounds."""

    xi: Positive = 0.6
    scale: Positive = 1.0

    @compiled
    def select(self, state: SlidingWindowState, key: Array, available: ArrayLike | None = None) -> Array:
        pulls = state.averages.pulls
        level = self.xi * jnp.minimum(log_round(pulls), jnp.log(jnp.floor(as_float(self.window))))
        return best_arm(state.averages.means + self.scale * jnp.sqrt(level / at_least_one(pulls)), pulls, available)
