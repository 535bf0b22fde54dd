"""Random scenarios, on which the default policy is trained. None of them is in the suite."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from experiments.default_policy.any_noise import AnyNoise, log_uniform, random_noise

MOST_CHANGES = 96
HORIZON_STEP = 100
# The chances in a long run. "tails" has no change, and arms whose noises are large and unlike each other.
KINDS = {"shifts": 0.29, "rivals": 0.34, "markets": 0.1, "servers": 0.14, "tails": 0.13}


class Scenario(NamedTuple):
    means: np.ndarray
    breakpoints: np.ndarray
    noise: AnyNoise
    storms: np.ndarray  # added to the size of the noise, for each epoch and arm


def random_horizon(random: Generator) -> int:
    low, high = ((200, 700), (700, 3000), (3000, 25_000))[random.choice(3, p=(0.28, 0.34, 0.38))]
    return HORIZON_STEP * round(log_uniform(random, low, high) / HORIZON_STEP)


def random_breakpoints(random: Generator, horizon: int, count: int) -> np.ndarray:
    shares = random.dirichlet([random.choice([2, 8])] * (count + 1))
    return np.cumsum(10 + random.multinomial(horizon - 10 * (count + 1), shares))[:-1]


def shifts(random: Generator, n_arms: int, count: int) -> np.ndarray:
    """Means of unit spread, which each change moves in one arm or in many."""
    share, memory = random.choice([0, 0.5, 0.7, 0.7, 1] if count > 2 else [0, 0, 0.7]), random.choice([0, 0.6])
    overtaking = random.choice([0.2, 0.6, 0.9] if count > 2 else [1])  # the chance that another arm takes the lead
    means = [random.normal(size=n_arms)]
    for _ in range(count):
        moves = (random.random(n_arms) < share) | (np.arange(n_arms) == random.integers(n_arms))
        row = np.where(moves, memory * means[-1] + (1 - memory**2) ** 0.5 * random.normal(size=n_arms), means[-1])
        if random.random() < overtaking and row.argmax() == means[-1].argmax():
            row = row if share else means[-1].copy()
            if row.max() > 1.3 and count > 2:
                row[row.argmax()] = np.sort(row)[-2] - random.uniform(0.3, 1.5)
            else:
                row[random.choice(np.argsort(row)[:-1])] = row.max() + random.uniform(0.3, 2)
        means.append(row)
    tide, swell = random.choice([0, 0, 0, 0, 1.5]), random.choice([0, 0, 0, 0, 0, 0.8])  # which move all arms at once
    return (means + tide * random.normal(size=(count + 1, 1))) * np.exp(swell * random.normal(size=(count + 1, 1)))


def rivals(random: Generator, n_arms: int, count: int) -> np.ndarray:
    """Means in a fixed range, most of which are drawn again at each change, and usually with a new leader."""
    merit = random.choice([0, 0.7]) * random.normal(size=n_arms)
    means = [merit + random.uniform(-1.6, 1.6, n_arms)]
    for _ in range(count):
        rows = merit + random.uniform(-1.6, 1.6, (8, n_arms))
        rows = np.where(random.random(rows.shape) < 0.7, rows, means[-1])
        means.append(rows[np.argmax(rows.argmax(axis=1) != means[-1].argmax()) if random.random() < 0.6 else 0])
    return np.array(means)


def excursions(random: Generator, n_arms: int, horizon: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Means, breakpoints and added noise of arms that leave a usual level for a while, as servers and routes do.

    Brief excursions are mostly downwards, and some are noisy. An arm often returns to a level that it has had before.
    """
    table, storms = np.tile(random.normal(size=n_arms), (horizon, 1)), np.zeros((horizon, n_arms))
    sizes = np.exp(
        random.uniform(0, 1.6) + 0.6 * random.normal(size=(n_arms, 1)) + 0.6 * random.normal(size=(n_arms, 4))
    )
    count = min(round(n_arms * log_uniform(random, 2, 14)), MOST_CHANGES // 2, horizon // 60)
    for arm in random.choice(n_arms, count, p=random.dirichlet([2] * n_arms)):
        length, size = round(log_uniform(random, 6, 0.7 * horizon)), random.choice(sizes[arm])
        start, brief = random.integers(-length // 2, horizon), length < 100
        span, down = slice(max(start, 0), start + length), random.random() < (0.75 if brief else 0.6)
        table[span, arm] += (-size if down else size / 1.5) * (1.5 if brief else 1)
        storms[span, arm] += 0.5 * size * (brief and down and random.random() < 0.4)
    breakpoints = 1 + np.flatnonzero(np.diff(table, axis=0).any(axis=1))
    return table[np.append(0, breakpoints)], breakpoints, storms[np.append(0, breakpoints)]


def markets(random: Generator, n_arms: int, horizon: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Means and breakpoints like prices: they move by factors, partly together, and sooner when they are high."""
    steps = random.uniform(0.3, 1) * random.normal(size=(count + 1, 1)) + random.uniform(-0.1, 0.4)
    prices = np.exp(np.cumsum(steps + random.uniform(0.2, 0.6) * random.normal(size=(count + 1, n_arms)), axis=0))
    lengths = random.gamma(2, size=count + 1) / prices.mean(axis=1) ** random.uniform(0, 1)
    lengths = 10 + random.multinomial(horizon - 10 * (count + 1), lengths / lengths.sum())
    return 3 * prices / np.average(prices, axis=0, weights=lengths), np.cumsum(lengths)[:-1]


def random_scenario(random: Generator, n_arms: int, horizon: int) -> Scenario:
    """One of `KINDS`, under a random kind of noise. Short runs have few changes."""
    kind = random.choice(list(KINDS), p=list(KINDS.values())) if horizon > 1000 else "shifts"
    count, storms = int(random.integers(4, 11)), np.zeros(n_arms)
    if kind == "servers":
        (means, breakpoints, storms), scales = excursions(random, n_arms, horizon), (0.02, 0.8)
    elif kind == "markets":
        (means, breakpoints), scales = markets(random, n_arms, horizon, count), (0.3, 3)
    elif kind == "rivals":
        means, breakpoints, scales = rivals(random, n_arms, count), random_breakpoints(random, horizon, count), (0.6, 5)
    else:
        count = random.choice([1, 1, 2]) if random.random() < 0.38 else round(random.lognormal(np.log(6), 0.45))
        count = min(count, int(horizon / log_uniform(random, 110, 260)) - 1, 20)
        count = 0 if kind == "tails" or random.random() < (0.03 if horizon > 1000 else 0.3) else max(count, 0)
        means, breakpoints = shifts(random, n_arms, count), random_breakpoints(random, horizon, count)
        scales = (2, 12) if kind == "tails" else (0.02, 0.5) if random.random() < 0.05 else (0.5, 4.5)
    unlike = random.random() < {"servers": 0.7, "tails": 1}.get(kind, 0.04)
    noise, means = random_noise(random, means, log_uniform(random, *scales), unlike, kind == "servers")
    if kind == "tails" and random.random() < 0.5:  # the higher an arm's mean, the further below it is its median
        means[0, np.argsort(-noise.median())] = np.sort(means[0])
    return Scenario(means, breakpoints, noise, np.broadcast_to(storms * (noise.scale != 0), means.shape))
