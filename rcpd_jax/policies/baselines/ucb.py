"""UCB1 of Auer, Cesa-Bianchi and Fischer."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import at_least_one, best_arm, log_round
from rcpd_jax.policies.baselines.averages import Averages, AveragingPolicy
from rcpd_jax.runtime.pytree import Positive, compiled


class UCB(AveragingPolicy):
    """Play the largest mean + scale·√(2·ln t/n), where `scale` is the range of the rewards."""

    scale: Positive = 1.0

    @compiled
    def select(self, state: Averages, key: Array, available: ArrayLike | None = None) -> Array:
        bonus = self.scale * jnp.sqrt(2 * log_round(state.pulls) / at_least_one(state.pulls))
        return best_arm(state.means + bonus, state.pulls, available)
