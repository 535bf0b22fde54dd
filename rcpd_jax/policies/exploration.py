"""Forced exploration, which lets a detector see the arms that the inner policy has dropped."""

import math

import jax
import jax.numpy as jnp
from jax import Array, lax

from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Frozen, Scalar, as_float, static


class Exploration(Frozen):
    """Base class of exploration schedules."""

    def forced_arm(self, n_arms: int, since_restart: Array, alarms: Array, key: Array) -> Array:
        """The arm that must be played now, or `n_arms` or more to leave the choice to the inner policy."""
        raise NotImplementedError


def forced_arms(
    exploration: Exploration, n_arms: int, since_restart: Array, alarms: Array, key: Array, n: int
) -> Array:
    """`forced_arm` for each of the next `n` rounds."""
    rounds, keys = since_restart + jnp.arange(n, dtype=jnp.int32), jax.random.split(key, n)
    return jax.vmap(lambda t, key: exploration.forced_arm(n_arms, t, alarms, key))(rounds, keys)


def period(n_arms: int, rate: Scalar) -> Array:
    """⌊K/η⌋. The nudge keeps a whole K/η, such as 3/0.1, from rounding down."""
    return jnp.clip(n_arms / as_float(rate) * (1 + 1e-6), n_arms, 2**30).astype(jnp.int32)


class CyclicExploration(Exploration):
    """Forced pulls for `RobustCPDUCB`: each of the K arms once in every ⌊K/rate⌋ rounds.

    Attributes:
      rate: about the share of rounds that are forced. It is the paper's η.
    """

    rate: Scalar

    def __post_init__(self) -> None:
        checks.fraction(exploration_rate=self.rate)

    def forced_arm(self, n_arms: int, since_restart: Array, alarms: Array, key: Array) -> Array:
        return lax.rem(since_restart, period(n_arms, self.rate))


class GrowingExploration(Exploration):
    """Forced pulls in turn, at a rate that grows with each alarm, so that the number of changes needn't be known.

    After j − 1 alarms the rate is scale·√(j·K·ln T/T), for K arms.

    Attributes:
      horizon: the number of rounds, T.
      scale: a factor on the rate, also called η₀.
    """

    horizon: int = static()
    scale: Scalar = 0.1

    def __post_init__(self) -> None:
        checks.whole(horizon=self.horizon)
        checks.non_negative(exploration_scale=self.scale)

    def rate_after(self, n_arms: int, alarms: Array | int) -> Array:
        return self.scale * jnp.sqrt(as_float(alarms + 1) * (n_arms * math.log(self.horizon) / self.horizon))

    def forced_arm(self, n_arms: int, since_restart: Array, alarms: Array, key: Array) -> Array:
        return lax.rem(since_restart, period(n_arms, self.rate_after(n_arms, alarms)))


class RandomExploration(Exploration):
    """Forced pulls for `RobustCPDUCB`, of arms drawn at random.

    Attributes:
      rate: the chance that a round is forced.
    """

    rate: Scalar

    def __post_init__(self) -> None:
        checks.fraction(exploration_rate=self.rate)

    def forced_arm(self, n_arms: int, since_restart: Array, alarms: Array, key: Array) -> Array:
        u = jax.random.uniform(jax.random.fold_in(key, 1))
        return jnp.where(u < self.rate, jnp.minimum(u / self.rate * n_arms, n_arms - 1), n_arms).astype(jnp.int32)
