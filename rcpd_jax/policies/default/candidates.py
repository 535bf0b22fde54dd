"""Candidates for an arm's last change, each with counts of the rewards since then.

A reward is the common value, or usual, or a high or a low outlier. So a candidate's mean, counted from the common
value, is  P(not common)·(level + the outliers' mean distance from the level, over all uncommon rewards).
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.policies.default.noise import Sides
from rcpd_jax.policies.default.settings import AGE_RATIO, CANDIDATES
from rcpd_jax.runtime.fusion import in_one_row, materialized, materializing
from rcpd_jax.runtime.pytree import as_float

FLOW = np.append(AGE_RATIO ** -np.arange(CANDIDATES - 1), 0)  # the share of each that grows older at a pull
TINY = 1e-18  # keeps a divisor above 0
GUESSED = 100  # scales: the most that counts of a distance from a level that is only a guess, which may be any way off
FAR = 1e6  # standard deviations, beyond which float32 can't tell densities apart


class Candidates(NamedTuple):
    """Each field has an entry for each candidate, youngest first."""

    weight: Array
    changes: Array  # of this arm so far
    latest: Array  # the chance that its latest reward was an outlier
    pulls: Array
    uncommon: Array
    usual: Array
    total: Array  # of the usual rewards
    high: Array
    low: Array
    outlying: Array  # the total of the outliers
    squares: Array  # of their distances from the level

    @classmethod
    def empty(cls) -> "Candidates":
        return cls._make(jnp.zeros(CANDIDATES) for _ in cls._fields)

    def average(self, values: Array) -> Array:
        return jnp.sum(self.weight * values)

    def shifted(self, by: Array) -> "Candidates":
        """As though every uncommon reward had been higher."""
        return self._replace(total=self.total + self.usual * by, outlying=self.outlying + (self.high + self.low) * by)


class Prior(NamedTuple):
    """What is expected of an arm that has just changed, and the noise about it."""

    tied: Array  # whether there is a common value
    share: Array  # of the rewards that are not it
    share_pulls: Array  # the weight of that
    level: Array
    level_variance: Array
    scale: Array
    rates: Sides  # of outliers
    sizes: Sides
    rate_pulls: Array  # the weight of those


class Belief(NamedTuple):
    """Each candidate's posterior."""

    share: Array
    level: Array
    level_variance: Array
    rates: Sides


@materializing
def age(candidates: Candidates, chance: Array, changes: Array) -> Candidates:
    """Add the candidate that the arm changed just now, and move part of each into the next older one.

    Where two meet, their counts are averaged by weight. None is ever dropped, so slow evidence has time to speak.
    """

    def older(values: Array, newest: Array | float) -> Array:
        return jnp.concatenate([as_float(newest)[None], values[:-1]])

    chance, changes = materialized((chance, changes))
    weight = candidates.weight * (1 - chance)
    staying, coming = weight * as_float(1 - FLOW), older(weight * as_float(FLOW), chance) + TINY
    weight = staying + coming
    kept, taken = staying / weight, coming / weight
    newest: list[Array | float] = [changes, candidates.average(candidates.latest), *[0.0] * 8]
    counts = (kept * x + taken * older(x, new) for x, new in zip(candidates[1:], newest, strict=True))
    return Candidates(weight, *counts)


def believe(candidates: Candidates, prior: Prior) -> Belief:
    """Conjugate updates, but that the level's prior widens for a far level as a Student t's would."""
    share = (prior.share_pulls * prior.share + candidates.uncommon) / (prior.share_pulls + candidates.pulls)
    jump = candidates.total / (candidates.usual + TINY) - prior.level
    precision = candidates.usual / prior.scale**2
    variance = 1 / (precision + 1 / (prior.level_variance + jump**2 * jnp.minimum(candidates.usual, 1) / 3))
    rates = (
        (prior.rate_pulls * rate + outliers) / (prior.rate_pulls + candidates.uncommon)
        for outliers, rate in zip((candidates.high, candidates.low), prior.rates, strict=True)
    )
    share = jnp.where(prior.tied, jnp.minimum(share, 1), 1)
    return Belief(share, prior.level + jump * (precision * variance), variance, Sides(*rates))


def weigh(candidates: Candidates, prior: Prior, reward: Array) -> Candidates:
    """Bayes's rule for one reward.

    A usual reward is Gaussian, or t(2) while the candidate has seen none. An outlier's distance z, in units of the
    outliers' size, has the density 2z/(1 + z²)².
    """
    belief, uncommon = believe(candidates, prior), reward != 0
    residual, spread = reward - belief.level, jnp.sqrt(prior.scale**2 + belief.level_variance)
    above, distance = residual > 0, jnp.abs(residual)

    z, unknown = jnp.minimum(distance / spread, FAR), jnp.maximum(1 - candidates.usual, 0)
    t = 1 / (2 + z**2)
    density = (1 - unknown) * in_one_row(jnp.exp)(-(z**2) / 2) / math.sqrt(2 * math.pi) + unknown * t * jnp.sqrt(t)
    usual = jnp.maximum(1 - belief.rates.high - belief.rates.low, 0.01) * density * (prior.scale / spread)

    size = jnp.where(above, *prior.sizes)
    reach = jnp.maximum(spread, size)
    z = jnp.minimum(distance / reach, FAR)
    outlying = jnp.where(above, *belief.rates) * 2 * z / (1 + z**2) ** 2 * (prior.scale / reach)

    likelihood = jnp.where(uncommon, belief.share * (usual + outlying), 1 - belief.share) + TINY
    weight = candidates.weight * likelihood
    weight /= weight.sum()
    as_usual, as_outlier = (jnp.where(uncommon, x / (usual + outlying + TINY**2), 0) for x in (usual, outlying))
    square = jnp.minimum(residual**2, (1 - unknown) * residual**2 + (GUESSED * prior.scale) ** 2)
    return Candidates(
        weight,
        candidates.changes,
        as_outlier,
        candidates.pulls + 1,
        candidates.uncommon + as_float(uncommon),
        candidates.usual + as_usual,
        candidates.total + as_usual * reward,
        candidates.high + jnp.where(above, as_outlier, 0),
        candidates.low + jnp.where(above, 0, as_outlier),
        candidates.outlying + as_outlier * reward,
        candidates.squares + as_outlier * square,
    )


def means_and_doubts(candidates: Candidates, prior: Prior, belief: Belief) -> tuple[Array, Array]:
    """Each candidate's mean, and the variance of that.

    The outliers count as they would in a plain mean and variance, beside those that the prior pretends to have seen.
    The prior loses its say as far as the real ones dwarf those. So one prize is enough to make an arm doubtful.
    """
    high, low = (prior.rate_pulls * rate * size for rate, size in zip(prior.rates, prior.sizes, strict=True))
    squares = high * prior.sizes.high + low * prior.sizes.low
    say = squares / (squares + candidates.squares)
    each = 1 / jnp.maximum(say * prior.rate_pulls + candidates.uncommon, 1)
    excess = say * (high - low) + candidates.outlying - (candidates.high + candidates.low) * belief.level
    uncommon = belief.level + excess * each
    doubt = belief.level_variance + (say * squares + candidates.squares) * each**2
    share_variance = belief.share * (1 - belief.share) / (prior.share_pulls + candidates.pulls)
    return belief.share * uncommon, belief.share**2 * doubt + uncommon**2 * share_variance
