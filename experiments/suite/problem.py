"""A bandit problem as tables, and the ways in which its means can move."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from numpy.random import Generator

# Arms and rounds. A short list lets one compiled program serve every kind.
SHAPES = ((3, 1500), (6, 2500), (4, 5000), (8, 8000), (5, 12_000), (3, 20_000), (7, 40_000), (4, 100_000))
LONG_SHAPES = SHAPES[3:]  # for rewards so rare that a short run would see next to none
Shape = tuple[int, int]
Sampler = Callable[[Generator, np.ndarray], np.ndarray]  # rewards with the shape and expectation of the array


@dataclasses.dataclass(frozen=True)
class Problem:
    means: np.ndarray  # a row for each round, and a column for each arm
    sample: Sampler
    recorded: bool = False  # the means are a recording's rewards, so the noise is their spread over time

    @property
    def shape(self) -> Shape:
        return self.means.shape[1], self.means.shape[0]

    @functools.cached_property
    def gaps(self) -> np.ndarray:
        return self.means.max(axis=1, keepdims=True) - self.means

    @property
    def uniform_regret(self) -> float:
        return float(self.gaps.mean(axis=1).sum())

    def rewards(self, random: Generator, trials: int) -> np.ndarray:
        """What every arm would pay in every round of some trials."""
        return self.sample(random, np.broadcast_to(self.means, (trials, *self.means.shape))).astype(np.float32)

    def in_units(self, unit: float, offset: float = 0.0) -> "Problem":
        def sample(random: Generator, means: np.ndarray) -> np.ndarray:
            return offset + unit * self.sample(random, np.broadcast_to(self.means, means.shape))

        return dataclasses.replace(self, means=offset + unit * self.means, sample=sample)


def of_environment(env: Any) -> Problem:
    """The problem that one of the package's environments poses."""
    rounds, arms = np.arange(env.horizon), np.arange(env.n_arms)

    @jax.jit
    def table(key: jax.Array) -> jax.Array:
        of_round = jax.vmap(env.reward, (None, 0, None))
        return jax.vmap(of_round, (0, None, 0))(rounds, arms, jax.random.split(key, env.horizon))

    def sample(random: Generator, means: np.ndarray) -> np.ndarray:
        return np.stack([table(jax.random.key(seed)) for seed in random.integers(2**31, size=len(means))])

    return Problem(np.asarray(env.means)[np.searchsorted(env.breakpoints, rounds, "right")], sample)


def log_uniform(random: Generator, low: float, high: float, size: Any = None) -> Any:
    return np.exp(random.uniform(np.log(low), np.log(high), size))


def steady(random: Generator, shape: Shape) -> np.ndarray:
    """Each arm's quality in each round, from 0 to 1, with no change."""
    return np.tile(random.random(shape[0]), (shape[1], 1))


def epochs(random: Generator, shape: Shape, count: int | None = None) -> np.ndarray:
    """Qualities over 3 to 7 uneven epochs. In half of the draws a change hits all arms, and in the rest one arm."""
    n_arms, horizon = shape
    count = count or int(random.integers(3, 8))
    qualities, all_arms = random.random((count, n_arms)), random.random() < 0.5
    for epoch in range(1, 0 if all_arms else count):
        kept = np.arange(n_arms) != random.integers(n_arms)
        qualities[epoch, kept] = qualities[epoch - 1, kept]
    ends = np.cumsum(random.uniform(0.4, 1.6, count))
    return qualities[np.searchsorted(ends / ends[-1] * horizon, np.arange(horizon), "right")]


def wave(random: Generator, horizon: int, cycles: Any) -> np.ndarray:
    """A sine wave from −1 to 1 for each number of cycles, at a random phase."""
    cycles = np.atleast_1d(cycles)
    return np.sin(2 * np.pi * (np.arange(horizon)[:, None] / horizon * cycles + random.random(len(cycles))))
