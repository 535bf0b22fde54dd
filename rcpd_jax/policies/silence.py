"""The pulls that each arm has left unanswered, by which a policy gives up on an arm that has stopped paying."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.runtime.fusion import materialized
from rcpd_jax.runtime.pytree import as_float

PATIENCE = 16  # unanswered pulls in a row. An arm that loses half its rewards has so many once in 65,000 pulls


class Silence(NamedTuple):
    unanswered: Array  # each arm's pulls since its last reward
    usual: Array  # the most of those that a reward has ever ended, or that were made at once

    @classmethod
    def empty(cls, n_arms: int) -> "Silence":
        return cls(jnp.zeros(n_arms, jnp.int32), jnp.int32(0))

    def pulled(self, counts: Array) -> "Silence":
        """After so many pulls of each arm, with no reward yet."""
        counts = counts.astype(jnp.int32)
        return Silence(self.unanswered + counts, jnp.maximum(self.usual, counts.max()))

    def answered(self, chosen: Array) -> "Silence":
        """After a reward of the `chosen` arm."""
        ended = jnp.where(chosen, self.unanswered, 0)
        return Silence(self.unanswered - ended, jnp.maximum(self.usual, ended.max()))

    def answering(self, available: Array, rewards: Array) -> Array:
        """The available arms that still answer, or all of them if none does.

        Late rewards and batches make it wait longer. So do more `rewards` in all, which tries a silent arm again.
        """
        patience = 2 * as_float(self.usual) + PATIENCE + jnp.sqrt(as_float(rewards))
        answering = available & (as_float(self.unanswered) <= patience)
        return materialized(jnp.where(answering.any(), answering, available))
