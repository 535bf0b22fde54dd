"""Incidents: steady arms, whose rewards go wrong for a while in the first third of a run.

The figure is the regret in the second half, as a share of uniform play's.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from experiments.suite import kinds
from experiments.suite.problem import Problem, Sampler

HORIZON, LAST_END = 12_000, 4000


class Background(NamedTuple):
    means: tuple[float, ...]  # rising
    sample: Sampler


def _latency(random: Generator, means: np.ndarray) -> np.ndarray:
    return means * random.lognormal(-(0.25**2) / 2, 0.25, means.shape)


def _with_time_outs(random: Generator, means: np.ndarray) -> np.ndarray:
    late = random.random(means.shape) < (-means - 50) / 1950
    return np.where(late, -2000, _latency(random, np.full(means.shape, -50.0)))


BACKGROUNDS = {
    "Latencies": Background((-70, -55, -40), _latency),
    "Gaussian": Background((0, 0.5, 1), kinds.gaussian),
    "Clicks": Background((0.02, 0.04, 0.06, 0.1), kinds.bernoulli),
    "Revenue": Background(
        (2, 4, 8), lambda random, x: 40 * kinds.bernoulli(random, x / 40) * random.gamma(2, 0.5, x.shape)
    ),
    "Time-outs": Background((-200, -130, -60), _with_time_outs),
    "Successes": Background((0.85, 0.9, 0.94, 0.99), kinds.bernoulli),
    "Ratings": Background((3, 3.4, 3.6, 4), lambda random, x: 1.0 + random.binomial(4, (x - 1) / 4)),
    "Student t": Background((0, 0.7, 1, 2), lambda random, x: x + random.standard_t(2, x.shape)),
}
FAULTS: dict[str, Callable[[np.ndarray, float, Generator], np.ndarray]] = {
    "pay {:g}": lambda rewards, size, _: np.full(rewards.shape, size),
    "pay {:g} times as much": lambda rewards, size, _: size * rewards,
    "pay {:+g} more": lambda rewards, size, _: rewards + size,
    "gain noise of size {:g}": lambda rewards, size, random: rewards + size * random.standard_normal(rewards.shape),
    "pay {:g} half the time": lambda rewards, size, random: np.where(random.random(rewards.shape) < 0.5, size, rewards),
}
STUCK, SCALED, SHIFTED, NOISY, FLAKY = FAULTS
ARMS = {
    "all arms": slice(None),
    "the best arm": slice(-1, None),
    "the worst arm": slice(1),
    "all but the worst": slice(1, None),
}


class Incident(NamedTuple):
    background: str
    arms: str
    fault: str
    size: float
    start: int
    length: int

    def __str__(self) -> str:
        fault = self.fault.format(self.size)
        fault = fault.replace(" ", "s ", 1) if self.arms.endswith("arm") else fault
        return f"{self.background}: {self.arms} {fault}, for {self.length:,} rounds from {self.start:,}"

    def rewards(self, random: Generator, trials: int) -> np.ndarray:
        means, sample = BACKGROUNDS[self.background]
        rewards = sample(random, np.broadcast_to(np.array(means, float), (trials, HORIZON, len(means))))
        hit = np.s_[:, self.start : self.start + self.length, ARMS[self.arms]]
        rewards[hit] = FAULTS[self.fault](rewards[hit], self.size, random)
        return rewards.astype(np.float32)

    @property
    def costs(self) -> np.ndarray:
        """Of each arm in each round, such that uniform play pays 1 in all."""
        gaps = np.max(means := BACKGROUNDS[self.background].means) - np.array(means)
        return (np.arange(HORIZON) >= HORIZON // 2)[:, None] * gaps / gaps.mean() / (HORIZON // 2)

    @property
    def problem(self) -> Problem:
        return Problem(-self.costs, lambda random, means: self.rewards(random, len(means)))


NAMED = (
    Incident("Latencies", "all arms", STUCK, -30_000, 3000, 1000),
    Incident("Latencies", "all arms", SCALED, 50, 3000, 300),
    Incident("Latencies", "the best arm", STUCK, -30_000, 3000, 1000),
    Incident("Clicks", "all arms", STUCK, 0, 2600, 1400),
    Incident("Gaussian", "all arms", SHIFTED, -1000, 0, 6),
    Incident("Gaussian", "all arms", SHIFTED, 1e9, 0, 100),
    Incident("Gaussian", "the worst arm", SHIFTED, 1e4, 2000, 500),
    Incident("Gaussian", "all arms", NOISY, 1e6, 3000, 1000),
    Incident("Latencies", "all arms", STUCK, 0, 0, 2000),
    Incident("Latencies", "all but the worst", FLAKY, -30_000, 3000, 1000),
    Incident("Latencies", "all arms", STUCK, -1e9, 3000, 5),
    Incident("Clicks", "the best arm", STUCK, 0, 2600, 1400),
    Incident("Clicks", "all arms", STUCK, 1, 3000, 300),
    Incident("Revenue", "all arms", SCALED, 100, 3000, 1000),
    Incident("Successes", "all arms", STUCK, 0, 3000, 300),
    Incident("Time-outs", "all arms", STUCK, -2000, 3000, 1000),
    Incident("Latencies", "all arms", SCALED, 1e-17, 0, 3),
    Incident("Revenue", "all arms", SCALED, 1e-9, 0, 300),
)


def drawn(random: Generator) -> Incident:
    """Any background, arms and fault, with a size of up to 10⁸ and a length from 3 to 2,000 rounds."""
    background, arms, fault = (str(random.choice(list(choices))) for choices in (BACKGROUNDS, ARMS, FAULTS))
    size = float(random.choice([-1, 1]) * 10.0 ** random.integers(1, 9))
    size = {STUCK: size * (random.random() < 0.7) + 0.0, SCALED: abs(size) ** random.choice([0.5, -0.5])}.get(
        fault, size
    )
    length = int(np.exp(random.uniform(np.log(3), np.log(2000))))
    start = 0 if random.random() < 0.25 else int(random.integers(LAST_END - length))
    return Incident(background, arms, fault, abs(size) if fault == NOISY else size, start, length)


def tiny_start(random: Generator) -> Incident:
    """The first 2 to 2,000 rewards are up to 10³⁰ times too small, as the residues of rounding are."""
    background, length = str(random.choice(list(BACKGROUNDS))), int(np.exp(random.uniform(np.log(2), np.log(2000))))
    return Incident(background, "all arms", SCALED, 10.0 ** -random.integers(3, 31), 0, length)


def outage(random: Generator) -> Incident:
    """Clicks that go unrecorded for 300 to 2,000 rounds."""
    arms, length = random.choice(["all arms", "the best arm", "all but the worst"]), int(random.integers(300, 2000))
    return Incident("Clicks", str(arms), STUCK, 0, int(random.choice([0, LAST_END - length])), length)
