"""Random scenarios, on which the default policy is trained. None of them is in the suite."""

import numpy as np
from numpy.random import Generator

import rcpd_jax as rcpd
from experiments.default_policy.any_noise import log_uniform, random_noise

MOST_CHANGES = 48
HORIZON_STEP = 100
# The chances in a long run. "tails" has no change, and arms whose noises are large and unlike each other.
KINDS = {"shifts": 0.38, "rivals": 0.36, "servers": 0.12, "tails": 0.14}


def random_horizon(random: Generator) -> int:
    low, high = ((200, 700), (700, 3000), (3000, 25_000))[random.choice(3, p=(0.24, 0.38, 0.38))]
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


def excursions(random: Generator, n_arms: int, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """Means and breakpoints of arms that leave a usual level for a while, mostly downwards, as servers do."""
    table, sizes = np.tile(random.normal(size=n_arms), (horizon, 1)), np.exp(0.5 + 0.6 * random.normal(size=n_arms))
    for arm in random.choice(n_arms, random.integers(4, MOST_CHANGES // 2 + 1), p=random.dirichlet([1.5] * n_arms)):
        start, length = random.integers(horizon), int(horizon * log_uniform(random, 0.0006, 0.6))
        table[start : start + length, arm] += sizes[arm] * log_uniform(random, 0.3, 2) * random.choice([-1, -1, 1])
    breakpoints = 1 + np.flatnonzero(np.diff(table, axis=0).any(axis=1))
    return table[np.append(0, breakpoints)], breakpoints


def random_scenario(random: Generator, n_arms: int, horizon: int) -> rcpd.PiecewiseStationary:
    """No change, a few shifts or many excursions, under a random kind of noise. Short runs have few changes."""
    kind = random.choice(list(KINDS), p=list(KINDS.values())) if horizon > 1000 else "shifts"
    if kind == "servers":
        means, breakpoints = excursions(random, n_arms, horizon)
        scale = log_uniform(random, 0.02, 0.8)
    elif kind == "rivals":
        count = int(random.integers(4, 11))
        means, breakpoints = rivals(random, n_arms, count), random_breakpoints(random, horizon, count)
        scale = log_uniform(random, 0.8, 4.5)
    else:
        count = random.choice([1, 1, 2]) if random.random() < 0.2 else round(random.lognormal(np.log(6), 0.45))
        count = min(count, int(horizon / log_uniform(random, 110, 260)) - 1, 20)
        count = 0 if kind == "tails" or random.random() < (0.03 if horizon > 1000 else 0.3) else max(count, 0)
        means, breakpoints = shifts(random, n_arms, count), random_breakpoints(random, horizon, count)
        scales = (1.5, 10) if kind == "tails" else (0.02, 0.5) if random.random() < 0.05 else (0.5, 4.5)
        scale = log_uniform(random, *scales)
    unlike = random.random() < {"servers": 0.5, "tails": 1}.get(kind, 0.04)
    noise, means = random_noise(random, means, scale, unlike, kind == "servers")
    return rcpd.PiecewiseStationary(means, breakpoints, horizon, noise)
