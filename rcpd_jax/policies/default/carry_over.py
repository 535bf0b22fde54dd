"""Two ways in which a reward says more than its arm's mean. Each is used only once it is significant."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.policies.default.settings import Settings


class Evidence(NamedTuple):
    """The sums of a regression through the origin whose residuals have a variance of 1 or less."""

    products: Array
    squares: Array

    @classmethod
    def empty(cls) -> "Evidence":
        return cls(jnp.zeros(()), jnp.zeros(()))

    def add(self, counted: Array, x: Array | float, y: Array) -> "Evidence":
        return Evidence(self.products + jnp.where(counted, x * y, 0), self.squares + jnp.where(counted, x * x, 0))

    def slope(self, settings: Settings) -> Array:
        """The lower end of the slope's confidence interval, kept within [0, 1]."""
        return jnp.clip((self.products - settings.significance * jnp.sqrt(self.squares)) / (self.squares + 1), 0, 1)


def note_shift(
    settings: Settings, shared: Evidence, counted: Array, drift: Array, residual: Array, scale: Array
) -> Evidence:
    """Regress an arm's residual on how far the leading arm has drifted since its last pull.

    The slope is the part of the leader's movement that all arms share, as they do a daily cycle.
    """
    size = jnp.sqrt(scale**2 + drift**2)
    residual = residual / jnp.sqrt(size**2 + (residual / settings.significance) ** 2)  # bounded, against outliers
    return shared.add(counted, drift / size, residual)


def note_order(order: Evidence, counted: Array, reward: Array, last: Array, second_last: Array) -> Evidence:
    """Whether a reward is nearer to the arm's last than to the one before. For any independent noise it averages 0."""
    near, far = jnp.abs(reward - last), jnp.abs(reward - second_last)
    return order.add(counted & (near + far > 0), 1.0, (far - near) / (far + near))


def autocorrelation(settings: Settings, order: Evidence) -> Array:
    """1 − (near/far)², for the ratio of those two distances that the evidence supports."""
    nearness = order.slope(settings)
    return 4 * nearness / (1 + nearness) ** 2
