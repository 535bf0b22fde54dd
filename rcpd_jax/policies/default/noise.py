"""How noisy each arm is, and how large its outliers are. Neither is forgotten at a change."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rcpd_jax.policies.default.frame import RESIDUE
from rcpd_jax.policies.default.settings import Settings

LOG_GAP = -0.2886  # E ln|X − X′| for standard normals, which is minus half of Euler's constant
LEAST_SCALE = 1e-4  # in the frame's unit. It stands for no noise at all


class Sides(NamedTuple):
    high: Array
    low: Array


class Noise(NamedTuple):
    """One arm's record, or a stack of all arms'. It sees no reward that equals the common value."""

    seen: Array
    previous: Array
    resolution: Array  # the least gap between successive rewards that is not 0, or 0 if there is none
    gaps: Array  # the number behind `log_scale`
    log_scale: Array
    residual: Array  # of the latest reward, from the arm's level
    outliers: Sides
    excess: Sides  # the sum of the outliers' distances from the level

    @classmethod
    def empty(cls) -> "Noise":
        sides = (Sides(jnp.zeros(()), jnp.zeros(())) for _ in range(2))
        return cls._make([*(jnp.zeros(()) for _ in range(6)), *sides])

    def with_outlier(self, amount: Array) -> "Noise":
        """Count the latest reward as this much more of an outlier."""
        above = self.residual > 0
        amounts = Sides(jnp.where(above, amount, 0), jnp.where(above, 0, amount))
        outliers = (jnp.maximum(old + new, 0) for old, new in zip(self.outliers, amounts, strict=True))
        excess = (jnp.maximum(old + new * abs(self.residual), 0) for old, new in zip(self.excess, amounts, strict=True))
        return self._replace(outliers=Sides(*outliers), excess=Sides(*excess))


class Pool(NamedTuple):
    """The noise of all arms."""

    resolution: Array  # inf if there is none
    gaps: Array
    log_scale: Array

    @classmethod
    def of(cls, arms: Noise) -> "Pool":
        gaps, resolution = arms.gaps.sum(), jnp.where(arms.resolution > 0, arms.resolution, jnp.inf).min()
        return cls(resolution, gaps, jnp.sum(arms.gaps * arms.log_scale) / jnp.maximum(gaps, 1))

    @property
    def scale(self) -> Array:
        return jnp.where(self.gaps > 0, jnp.exp(self.log_scale), 0)


class Tails(NamedTuple):
    """The outliers of all arms. An arm's say is bounded, or the leader would drown a seldom pulled arm's jackpot."""

    seen: Array
    outliers: Sides
    excess: Sides

    @classmethod
    def of(cls, settings: Settings, arms: Noise, counted: Array | bool = True) -> "Tails":
        say = jnp.where(counted, settings.noise_memory / (settings.noise_memory + arms.seen), 0)
        return jax.tree.map(lambda counts: jnp.sum(say * counts), cls(arms.seen, arms.outliers, arms.excess))


def measure(settings: Settings, arm: Noise, pool: Pool, reward: Array) -> tuple[Noise, Pool]:
    """Take in the gap between a reward and the arm's previous one, which a change of level disturbs only once.

    Rounded rewards tie, and a tie counts as a third of the least gap, which is the mean distance within one step.
    """
    gap = jnp.abs(reward - arm.previous)
    gap = jnp.where((arm.seen > 0) & (gap > RESIDUE), gap, 0)
    resolution = jnp.where(gap > 0, jnp.minimum(pool.resolution, gap), pool.resolution)
    counted = (arm.seen > 0) & (resolution < jnp.inf)
    log_scale = jnp.log(jnp.maximum(gap, resolution / 3)) - LOG_GAP
    gaps = jnp.where(counted, jnp.minimum(arm.gaps + 1, settings.noise_memory), arm.gaps)
    log_scale = arm.log_scale + jnp.where(counted, (log_scale - arm.log_scale) / gaps, 0)

    all_gaps = pool.gaps + (gaps - arm.gaps)
    pooled = (pool.gaps * pool.log_scale + (gaps * log_scale - arm.gaps * arm.log_scale)) / jnp.maximum(all_gaps, 1)
    own_resolution = jnp.where(counted, resolution, 0)
    arm = Noise(arm.seen + 1, reward, own_resolution, gaps, log_scale, arm.residual, arm.outliers, arm.excess)
    return arm, Pool(resolution, all_gaps, pooled)


def scale(settings: Settings, arm: Noise, pool: Pool) -> Array:
    """The standard deviation of an arm's usual rewards."""
    log_scale = (arm.gaps * arm.log_scale + settings.pooling * pool.log_scale) / (arm.gaps + settings.pooling)
    return LEAST_SCALE + jnp.where(pool.gaps > 0, jnp.exp(log_scale), 0)


def outliers(settings: Settings, arm: Noise, others: Tails, scale: Array) -> tuple[Sides, Sides, Array]:
    """Among all arms, the rates of outliers and their mean distances from the level, and their weight in pulls."""
    pool = jax.tree.map(jnp.add, others, Tails.of(settings, arm))
    rates = Sides(*((outliers + 1) / (pool.seen + 1 / settings.first_outliers) for outliers in pool.outliers))
    sizes = Sides(*((excess + scale) / (count + 1) for excess, count in zip(pool.excess, pool.outliers, strict=True)))
    return rates, sizes, 2 * settings.outlier_prior / (rates.high + rates.low)


def blurred(settings: Settings, scale: Array, rates: Sides, sizes: Sides) -> Array:
    """The scale, or a wider one where outliers are frequent and far.

    Those are a second mode, of which a few come in a row by chance. At the scale of one mode, that looks like a change.
    """
    return jnp.maximum(scale, settings.blur * (rates.high**2 * sizes.high + rates.low**2 * sizes.low))
