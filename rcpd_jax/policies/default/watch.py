"""The one rule by which the default policy unlearns an incident.

Wild rewards distort all that it learns, and an error that is a million times too large outlasts any gradual
forgetting. So it watches the largest *jump* between two successive rewards of one arm. Once nothing near that size has
come for a while, the jump was an incident and not part of the noise, and learning starts afresh.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.runtime.pytree import Scalar, as_float

WILDNESS, RESPITE = 8.0, 500.0  # the defaults of the settings with those names


class Watch(NamedTuple):
    latest: Array  # each arm's latest reward, as it was paid
    peak: Array  # the largest jump
    span: Array  # the rounds from the first jump of about that size to the latest
    calm: Array  # and the rounds since
    varied: Array  # whether those have had any jump at all. If not, they say nothing about the noise
    restarts: Array

    @classmethod
    def empty(cls, n_arms: int) -> "Watch":
        return cls(jnp.zeros(n_arms), jnp.zeros(()), jnp.int32(0), jnp.int32(0), jnp.bool_(False), jnp.int32(0))

    def after(
        self, chosen: Array, pulls: Array, reward: Array, wildness: Scalar, respite: Scalar
    ) -> tuple["Watch", Array]:
        """The watch after a reward of the `chosen` arm, and whether an incident is now over."""
        jump = jnp.where(chosen & (pulls > 0), jnp.abs(reward - self.latest), 0).sum()
        again, new = jump > self.peak / wildness, jump / wildness > self.peak
        span = jnp.where(new, 0, self.span + jnp.where(again, self.calm + 1, 0))
        calm, varied = jnp.where(again, 0, self.calm + 1), ~again & (self.varied | (jump > 0))
        # Jumps that kept coming get longer to come again. So do all after a restart, which may have been a mistake.
        wait = jnp.maximum(as_float(span) / 2, respite * as_float(self.restarts + 1))
        over = varied & (as_float(calm) > wait)
        peak, latest = jnp.where(over, 0, jnp.maximum(self.peak, jump)), jnp.where(chosen, reward, self.latest)
        return Watch(latest, peak, span, calm, varied & ~over, self.restarts + over), over
