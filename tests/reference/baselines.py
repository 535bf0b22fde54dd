"""The baselines and their detectors, from the definitions."""

import math

import numpy as np

from tests.reference.catoni import phi


def ucb_index(xs, t):
    return xs.mean() + math.sqrt(2 * math.log(t) / len(xs))


class Weighted:
    """Keeps the whole history, weighs it by age, and passes each arm's mean and weight to `index`."""

    def __init__(self, n_arms, weight, index):
        self.n_arms, self.weight, self.index, self.arms, self.rewards = n_arms, weight, index, [], []

    def select(self):
        weights = self.weight(np.arange(len(self.arms))[::-1])
        counts = np.bincount(np.array(self.arms, int), weights, self.n_arms)
        if not counts.all():
            return int(np.argmin(counts > 0))
        means = np.bincount(self.arms, weights * self.rewards, self.n_arms) / counts
        return int(np.argmax(self.index(means, counts, len(self.arms) + 1)))

    def update(self, arm, reward):
        self.arms.append(arm)
        self.rewards.append(reward)


def mr_ape_estimate(xs, c, epsilon):
    n, p = len(xs), 1 + epsilon
    return c * n ** (-epsilon / p) * phi(xs / (c * n ** (1 / p)), epsilon).sum()


class Test:
    """A detector from a function of all the samples since the restart."""

    def __init__(self, alarms):
        self.xs, self.alarms = [], alarms

    def step(self, x):
        self.xs.append(x)
        return self.alarms(np.array(self.xs))


def two_halves(window, threshold):
    half = window // 2
    return lambda: Test(lambda xs: len(xs) >= window and abs(xs[-half:].sum() - xs[-window:-half].sum()) > threshold)


def cusum(threshold, drift, warm_up):
    def alarms(xs):
        deviations = (xs[warm_up:] - xs[:warm_up].mean())[::-1]
        return any(np.cumsum(side * deviations - drift).max(initial=0) > threshold for side in (1, -1))

    return lambda: Test(alarms)


def glr(sigma, delta):
    def alarms(xs):
        n, s, sums = len(xs), np.arange(1, len(xs)), np.cumsum(xs)[:-1]
        ratios = s * (n - s) / n * (sums / s - (xs.sum() - sums) / (n - s)) ** 2 / (2 * sigma**2)
        return ratios.max(initial=0) >= (1 + 1 / n) * math.log(3 * n**1.5 / delta)

    return lambda: Test(alarms)


def bernstein_intervals(xs, gamma):
    """The lower and upper bounds after each sample in [0, 1]."""
    t, level = np.arange(1, len(xs) + 1), math.log(2 / gamma)
    means = (0.5 + np.cumsum(xs)) / (t + 1)
    variances = (0.25 + np.cumsum((xs - means) ** 2)) / (t + 1)
    means, variances = np.append(0.5, means[:-1]), np.append(0.25, variances[:-1])
    bets = np.minimum(np.sqrt(2 * level / (variances * t * np.log(1 + t))), 0.5)
    reach = level + np.cumsum(4 * (xs - means) ** 2 * (-np.log(1 - bets) - bets) / 4)
    return (np.cumsum(bets * xs) - reach) / np.cumsum(bets), (np.cumsum(bets * xs) + reach) / np.cumsum(bets)


def bernstein(low, high, gamma):
    def alarms(xs):
        xs = np.clip((xs - low) / (high - low), 0, 1)
        lower, upper = np.concatenate([bernstein_intervals(xs[start:], gamma) for start in range(len(xs))], axis=1)
        return lower.max() > upper.min()

    return lambda: Test(alarms)
