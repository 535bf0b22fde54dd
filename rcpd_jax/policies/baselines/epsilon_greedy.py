"""ε-greedy. Its ε is `exploration_rate` here, since `epsilon` is the order of the moment everywhere else."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import best_arm
from rcpd_jax.policies.baselines.averages import Averages, AveragingPolicy
from rcpd_jax.runtime.pytree import Fraction, compiled


class EpsilonGreedy(AveragingPolicy):
    """Play a random arm with the chance `exploration_rate`, and otherwise the best average."""

    exploration_rate: Fraction = 0.1

    @compiled
    def select(self, state: Averages, key: Array, available: ArrayLike | None = None) -> Array:
        draws = jax.random.uniform(key, (self.n_arms + 1,))
        return best_arm(jnp.where(draws[0] < self.exploration_rate, draws[1:], state.means), state.pulls, available)
