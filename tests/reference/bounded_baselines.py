"""The baselines for rewards in [0, 1], from the definitions. `indices` gives what each one maximises."""

import math

import numpy as np
from scipy.special import rel_entr


def kl(p, q):
    return rel_entr(p, q) + rel_entr(1 - p, 1 - q)


def kl_upper_bound(mean, level):
    low, high = np.array(mean, float), np.ones(np.shape(mean))
    for _ in range(32):
        middle = (low + high) / 2
        inside = kl(mean, middle) <= level
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return low


def splits(xs):
    """For every split: the counts before and after it, and the means."""
    before, sums = np.arange(1, len(xs)), np.cumsum(xs)
    after = len(xs) - before
    return before, after, sums[:-1] / before, np.clip((sums[-1] - sums[:-1]) / after, 0, 1)


class Remembering:
    """Keeps every round. Each arm counts only those from its entry in `starts` on."""

    def __init__(self, n_arms, window=math.inf):
        self.n_arms, self.window = n_arms, window
        self.arms, self.rewards, self.starts = np.zeros(0, int), np.zeros(0), np.zeros(n_arms, int)

    def rounds_of(self, arm):
        rounds = np.flatnonzero(self.arms == arm)
        return rounds[rounds >= max(self.starts[arm], len(self.arms) - self.window)]

    def counts_and_sums(self):
        rounds = [self.rounds_of(arm) for arm in range(self.n_arms)]
        return np.array([len(ts) for ts in rounds]), np.array([self.rewards[ts].sum() for ts in rounds])

    def update(self, arm, reward):
        self.arms, self.rewards = np.append(self.arms, arm), np.append(self.rewards, reward)
        return False


class KLUCB(Remembering):
    def clock(self):
        return min(len(self.arms) + 1, self.window)

    def indices(self, key):
        counts, sums = self.counts_and_sums()
        n = np.maximum(counts, 1)
        return np.where(counts > 0, kl_upper_bound(sums / n, np.log(self.clock()) / n), np.inf)


class GLRKLUCB(KLUCB):
    def __init__(self, n_arms, delta, rate, restart_all):
        super().__init__(n_arms)
        self.delta, self.period, self.restart_all = delta, math.floor(n_arms / rate), restart_all

    def clock(self):
        return np.maximum(len(self.arms) - self.starts, 1)

    def indices(self, key):
        forced = np.arange(self.n_arms) == len(self.arms) % self.period
        return np.where(forced, 3, np.minimum(super().indices(key), 2))

    def update(self, arm, reward):
        super().update(arm, reward)
        xs = self.rewards[self.rounds_of(arm)]
        before, after, first, second = splits(xs)
        ratios = before * kl(first, xs.mean()) + after * kl(second, xs.mean())
        alarm = np.any(ratios >= math.log(3 * len(xs) ** 1.5 / self.delta))
        if alarm:
            self.starts[slice(None) if self.restart_all else arm] = len(self.arms)
        return alarm


class Thompson(Remembering):
    def __init__(self, n_arms, draw_beta, window=math.inf):
        super().__init__(n_arms, window)
        self.draw_beta = draw_beta

    def indices(self, key):
        counts, sums = self.counts_and_sums()
        return np.asarray(self.draw_beta(key, 1 + sums, 1 + counts - sums))


class ADSThompson(Thompson):
    def __init__(self, n_arms, draw_beta, delta, capacity):
        super().__init__(n_arms, draw_beta)
        self.level, self.capacity = math.log(1 / delta), capacity

    def update(self, arm, reward):
        super().update(arm, reward)
        rounds = self.rounds_of(arm)
        before, after, first, second = splits(self.rewards[rounds])
        excess = np.abs(first - second) - np.sqrt(self.level / (2 * before)) - np.sqrt(self.level / (2 * after))
        alarm = np.any(excess > 0)
        if alarm:
            self.starts[:] = max(rounds[before[np.argmax(before * after * excess)]], len(self.arms) - self.capacity)
        return alarm


class Exp3S:
    """With weights that are never normalised. An arm wins a race of exponential waits with its chance."""

    def __init__(self, n_arms, gamma, alpha, draw_waits):
        self.weights, self.gamma, self.alpha, self.draw_waits = np.ones(n_arms), gamma, alpha, draw_waits

    def chances(self):
        return (1 - self.gamma) * self.weights / self.weights.sum() + self.gamma / len(self.weights)

    def indices(self, key):
        return -np.asarray(self.draw_waits(key)) / self.chances()

    def update(self, arm, reward):
        n_arms, total = len(self.weights), self.weights.sum()
        self.weights[arm] *= math.exp(self.gamma * reward / self.chances()[arm] / n_arms)
        self.weights += math.e * self.alpha / n_arms * total
        return False
