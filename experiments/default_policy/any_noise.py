"""Many kinds of noise in one class, so that scenarios with different kinds run side by side."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from numpy.random import Generator
from scipy import stats

import rcpd_jax as rcpd

QUANTILES = 2**13


class Spiky(NamedTuple):
    """A Gaussian with rare exponential spikes, like a round-trip time."""

    chance: float
    size: float

    def ppf(self, shares: np.ndarray) -> np.ndarray:
        return stats.norm.ppf(shares) + self.size * np.maximum(np.log(self.chance / (1 - shares)), 0)

    def mean(self) -> float:
        return self.chance * self.size


FAMILIES: dict[str, list[Any]] = {
    "gaussian": [stats.norm()],
    "student-t": [stats.t(df) for df in 1 + np.geomspace(0.3, 4, 10)],
    "pareto": [stats.pareto(index) for index in 1 + np.geomspace(0.45, 2, 10)],
    "spikes": [
        *(stats.jf_skew_t(a, b) for a in (1.5, 5) for b in (0.65, 0.8, 1.1)),
        *(Spiky(chance, size) for chance in (0.01, 0.05) for size in (10, 30, 90)),
    ],
    "other": [stats.laplace(), stats.uniform(), stats.expon(), stats.gamma(3), stats.lognorm(0.6), stats.lognorm(1.3)],
}
CHANCES = (0.27, 0.23, 0.44, 0.02, 0.04)
SERVER_CHANCES = (0.05, 0.1, 0.1, 0.7, 0.05)
UNLIKE_CHANCES = (0.1, 0.1, 0.6, 0.1, 0.1)


@functools.cache
def quantiles() -> np.ndarray:
    """A row of equally likely values for each distribution, with mean 0 and a standard Gaussian's mean size."""
    rows = []
    for law in (law for laws in FAMILIES.values() for law in laws):
        row = law.ppf((np.arange(QUANTILES) + 0.5) / QUANTILES)
        row[-1] += row.size * (law.mean() - row.mean())  # the last cell stands for the whole upper tail
        rows.append((row - row.mean()) * 0.798 / np.abs(row - row.mean()).mean())
    return np.array(rows, np.float32)


class AnyNoise(rcpd.Noise):
    """Row `shape` of `quantiles` times `scale`, rounded at random to a multiple of `step` if that is above 0.

    With no scale and means below the step, that is a jackpot or nothing.
    """

    shape: Any
    scale: Any  # below 0 for a mirror image
    step: Any

    def sample(self, key: Array, mean: ArrayLike) -> Array:
        cell, dither = jax.random.uniform(key, (2,))
        x = mean + self.scale * jnp.asarray(quantiles())[jnp.int32(self.shape), jnp.int32(cell * QUANTILES)]
        return jnp.where(self.step > 0, self.step * jnp.floor(x / self.step + dither), x)

    def median(self) -> np.ndarray:
        """Before any rounding, and from the mean."""
        return self.scale * quantiles()[np.int32(self.shape), QUANTILES // 2]

    def moment(self, epsilon: Any, mean: ArrayLike = 0.0) -> Array:
        keys = jax.random.split(jax.random.key(0), 20_000)
        draws = jax.vmap(lambda key: self.sample(key, mean) - mean)(keys)
        return jnp.mean(jnp.abs(draws) ** (1 + epsilon), axis=0)


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def random_noise(
    random: Generator, means: np.ndarray, scale: float, unlike: bool, servers: bool
) -> tuple[AnyNoise, np.ndarray]:
    """Noise, and the means, which become chances for binary rewards. Arms that are `unlike` each have their own."""
    ones = np.ones(means.shape[1])
    if random.random() < 0.04:
        return AnyNoise(0 * ones, 0 * ones, 1.0), 1 / (1 + np.exp(random.uniform(-1, 3.5) - 0.7 * means))
    sizes = [len(laws) for laws in FAMILIES.values()]
    family = random.choice(len(sizes), p=SERVER_CHANCES if servers else UNLIKE_CHANCES if unlike else CHANCES)
    shapes = sum(sizes[:family]) + random.integers(sizes[family], size=len(ones) if unlike else 1)
    upwards = 0 if servers else 0.6 if unlike else 0.87
    signs = np.where(random.random(len(shapes)) < upwards, 1, -1)
    scales = scale * np.exp(0.7 * unlike * random.normal(size=len(ones)))
    return AnyNoise(shapes * ones, signs * scales, scale * random.uniform(0.3, 2) * (random.random() < 0.03)), means
