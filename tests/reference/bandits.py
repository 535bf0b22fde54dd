"""Policies that keep every reward in lists, and work everything out anew at each round."""

import math

import numpy as np

from tests.reference import catoni


class Stationary:
    def __init__(self, n_arms, index):
        self.rewards, self.index = [[] for _ in range(n_arms)], index

    def select(self):
        t = sum(map(len, self.rewards)) + 1
        return int(np.argmax([self.index(np.array(xs), t) if xs else np.inf for xs in self.rewards]))

    def update(self, arm, reward):
        self.rewards[arm].append(reward)
        return False


def robust_index(estimator, v, epsilon, bonus=1.0):
    p = 1 + epsilon

    def index(xs, t):
        n, level = len(xs), 2 * math.log(t)
        if estimator == "median-of-means":
            k = max(1, int(min(1 + 8 * level, n / 2)))
            estimate = np.median(xs[: k * (n // k)].reshape(k, -1).mean(axis=1))
            return estimate + bonus * (12 * v) ** (1 / p) * ((2 + 16 * level) / n) ** (epsilon / p)
        if estimator == "truncated":
            kept = np.abs(xs) <= (v * np.arange(1, n + 1) / level) ** (1 / p)
            return xs[kept].sum() / n + bonus * 4 * v ** (1 / p) * (level / n) ** (epsilon / p)
        if n < 4 * level:
            return np.inf
        rate = math.sqrt(2 * level / (n * (v + 2 * v * level / (n - 2 * level))))
        return catoni.root(xs, rate, 0, 1.0) + bonus * 2 * math.sqrt(v * level / n)

    return index


class Algorithm1:
    def __init__(self, n_arms, make_inner, make_detector, rate, n_min=1, restart_all=True):
        """`rate` maps the number of alarms so far to eta."""
        self.n_arms, self.make_inner, self.make_detector = n_arms, make_inner, make_detector
        self.rate, self.n_min, self.restart_all, self.alarms = rate, n_min, restart_all, 0
        self.restart()

    def restart(self):
        self.t, self.inner = 0, self.make_inner()
        self.detectors = [self.make_detector() for _ in range(self.n_arms)]

    def select(self):
        rate = self.rate(self.alarms)
        slot = self.t % max(math.floor(self.n_arms / rate), self.n_arms) if rate else self.n_arms
        return slot if slot < self.n_arms else self.inner.select()

    def update(self, arm, reward):
        self.inner.update(arm, reward)
        self.t += 1
        if len(self.inner.rewards[arm]) < self.n_min or not self.detectors[arm].step(reward):
            return False
        self.alarms += 1
        if self.restart_all:
            self.restart()
        else:
            self.inner.rewards[arm], self.detectors[arm] = [], self.make_detector()
        return True


def play(policy, table):
    arms, alarms = [], []
    for row in table:
        arms.append(policy.select())
        alarms.append(bool(policy.update(arms[-1], float(row[arms[-1]]))))
    return np.array(arms), np.array(alarms)
