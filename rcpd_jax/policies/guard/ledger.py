"""What the guard notes of each arm beside its index."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.policies.base import at_least_one


class Ledger(NamedTuple):
    means: Array  # of the rewards since the last restart
    counts: Array  # the number of those
    pulls: Array  # that were answered, in the whole run
    last_alarm: Array  # the number of rewards before the arm's last alarm, or -1

    @classmethod
    def empty(cls, n_arms: int) -> "Ledger":
        zeros = jnp.zeros(n_arms, jnp.int32)
        return cls(jnp.zeros(n_arms), zeros, zeros, zeros - 1)

    @property
    def rewards(self) -> Array:
        return self.pulls.sum(dtype=jnp.int32)

    def after(self, chosen: Array, reward: Array, alarm: Array, restart: Array) -> "Ledger":
        counts = self.counts + chosen
        means = jnp.where(counts > 1, self.means + (reward - self.means) / at_least_one(counts), reward)
        return Ledger(
            jnp.where(chosen, means, self.means),
            jnp.where(restart, 0, counts),
            self.pulls + chosen,
            jnp.where(chosen & alarm, self.rewards, self.last_alarm),
        )
