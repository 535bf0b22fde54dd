"""Random scenarios, on which the default policy's settings are chosen. None of them is in the suite."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

import rcpd_jax as rcpd
from rcpd_jax.environments.noise.base import fine_uniform

MOST_CHANGES = 10
FAMILIES = ("gaussian", "student-t", "pareto", "mixed pareto", "bernoulli")
FAMILY_CHANCES = (0.38, 0.2, 0.23, 0.14, 0.05)


class AnyNoise(rcpd.Noise):
    """Student-t, Pareto or Bernoulli noise, chosen by a leaf so that scenarios stack."""

    family: Any
    tail_index: Any
    scale: Any
    skew: Any

    def sample(self, key: Array, mean: ArrayLike) -> Array:
        symmetric = rcpd.StudentT(self.tail_index, self.scale).sample(key, mean)
        u = fine_uniform(key, ())
        excess = self.tail_index * (u ** (-1 / self.tail_index) - self.tail_index / (self.tail_index - 1))
        skewed = mean + self.skew * self.scale * excess
        return jnp.where(self.family <= 1, symmetric, jnp.where(self.family <= 3, skewed, 1.0 * (u < mean)))


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def random_scenario(random: np.random.Generator, n_arms: int, horizon: int) -> rcpd.PiecewiseStationary:
    """Means of unit spread that change up to ten times, in one arm or many, under a random kind of noise."""
    count = (
        0 if random.random() < 0.1 else random.integers(2) if horizon < 500 else random.integers(2, MOST_CHANGES + 1)
    )
    real = random.permutation(MOST_CHANGES) < count  # the other breakpoints change nothing
    share, memory, tide = random.choice([0, 0.6, 0.6, 1, 1]), random.choice([0, 0.6]), random.choice([0, 0, 0, 1.5])
    overtaking = random.choice([0, 0.5, 0.8])  # the chance that a change puts another arm in the lead
    means, common = [random.normal(size=n_arms) * random.choice([1, 1, 1, 0.3])], [0.0]
    for changes in real:
        moves = changes & ((random.random(n_arms) < share) | (np.arange(n_arms) == random.integers(n_arms)))
        means.append(
            np.where(moves, memory * means[-1] + (1 - memory**2) ** 0.5 * random.normal(size=n_arms), means[-1])
        )
        if changes and random.random() < overtaking:
            means[-1][random.choice(np.argsort(means[-1])[:-1])] = means[-1].max() + random.uniform(0.3, 1.5)
            means[-1] -= means[-1].mean() * (share > 0) / 3
        common.append(tide * random.normal() if changes else common[-1])
    swell = np.exp(random.choice([0, 0, 0, 0, 0.8]) * random.normal(size=count + 1))[np.append(0, np.cumsum(real))]
    table = (np.array(means) + np.array(common)[:, None]) * swell[:, None]

    family = random.choice(len(FAMILIES), p=FAMILY_CHANCES)
    scale = log_uniform(random, 0.15, 1.5) if family in (2, 3) else log_uniform(random, 0.7, 3.0)
    scales = scale * np.exp(random.choice([0, 0, 0, 0.5]) * random.normal(size=n_arms))
    skews = random.choice([1.0, -1.0], n_arms) if family == 3 else np.full(n_arms, random.choice([1.0, 1.0, -1.0]))
    noise = AnyNoise(family, 100.0 if family == 0 else 1 + log_uniform(random, 0.45, 3), scales, skews)
    if family == 4:
        table = 1 / (1 + np.exp(random.uniform(0, 1.5) - table))
    breakpoints = np.sort(random.choice(np.arange(10, horizon - 10), MOST_CHANGES, replace=False))
    return rcpd.PiecewiseStationary(table, breakpoints, horizon, noise)
