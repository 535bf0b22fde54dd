import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp


def constant_for(epsilon, constant):
    p = 1 + epsilon
    return 1 / p if constant == "paper" else (epsilon / p) ** (p / 2) * ((2 - p) / epsilon) ** ((2 - p) / 2)


def phi(x, epsilon, constant="tight"):
    return np.sign(x) * np.log1p(np.abs(x) + constant_for(epsilon, constant) * np.abs(x) ** (1 + epsilon))


def root(xs, lambdas, level, epsilon, constant="tight"):
    def excess(m):
        return phi(lambdas * (xs - m), epsilon, constant).sum() - level

    reach = 1.0
    while excess(-reach) < 0 or excess(reach) > 0:
        reach *= 4
    return brentq(excess, -reach, reach, xtol=1e-14, rtol=1e-15, maxiter=1000)


def interval(xs, lambdas, v, epsilon, gamma, constant="tight"):
    lambdas = np.broadcast_to(lambdas, np.shape(xs))
    level = constant_for(epsilon, constant) * v * np.sum(lambdas ** (1 + epsilon)) + math.log(2 / gamma)
    return root(xs, lambdas, level, epsilon, constant), root(xs, lambdas, -level, epsilon, constant)


def ladder(v, epsilon, gamma, horizon):
    """Each rung's lambda and gamma."""
    gammas = [gamma / ((j + 1) * (j + 2)) for j in range(math.ceil(math.log(horizon)))]
    return [((math.log(2 / g) * math.exp(-j) / v) ** (1 / (1 + epsilon)), g) for j, g in enumerate(gammas)]


class BruteForce:
    """Every start, every end and every rung. A rung is (a lambda or lambdas by age, gamma)."""

    def __init__(self, rungs, v, epsilon, constant="tight"):
        self.rungs, self.v, self.epsilon, self.constant = rungs, v, epsilon, constant
        self.xs, self.lower, self.upper = [], -1e300, 1e300

    def step(self, x):
        self.xs.append(float(x))
        n, c, p = len(self.xs), constant_for(self.epsilon, self.constant), 1 + self.epsilon
        ages = np.arange(n)[None] - np.arange(n)[:, None]  # row: start, column: sample
        for lambdas, gamma in self.rungs:
            lambdas = np.broadcast_to(lambdas, n) if np.ndim(lambdas) == 0 else lambdas
            table = np.where(ages >= 0, lambdas[np.maximum(ages, 0)], 0)
            levels = c * self.v * (table**p).sum(axis=1) + math.log(2 / gamma)
            self.lower = self._tighten(table, levels, self.lower, 1)
            self.upper = self._tighten(table, levels, self.upper, -1)
        return self.lower > self.upper

    def _tighten(self, table, levels, bound, side):
        """Solve the windows whose bound is beyond the present one."""
        xs = np.array(self.xs)
        with np.errstate(over="ignore", invalid="ignore"):
            sums = side * phi(table * (xs - bound), self.epsilon, self.constant).sum(axis=1)
        rows = np.flatnonzero(sums > levels)
        roots = [root(xs, table[row], side * levels[row], self.epsilon, self.constant) for row in rows]
        return side * max(side * m for m in [bound, *roots])


def alarms(xs, make):
    """The alarm indices of a detector that starts afresh after each."""
    found, detector = [], make()
    for t, x in enumerate(xs):
        if detector.step(x):
            found.append(t)
            detector = make()
    return found


def on_ladder(v, epsilon, gamma, horizon, constant="tight"):
    return lambda: BruteForce(ladder(v, epsilon, gamma, horizon), v, epsilon, constant)


class Summed:
    """Every start and every rung, added up. A rung is (a lambda or lambdas by age, its part of gamma)."""

    def __init__(self, rungs, v, epsilon):
        self.rungs, self.v, self.epsilon = rungs, v, epsilon
        self.xs, self.lower, self.upper = [], -1e30, 1e30

    def excess(self, m, side):
        """The logarithm of the evidence over its threshold."""
        terms, n, c = [], len(self.xs), constant_for(self.epsilon, "tight")
        ages = np.arange(n)[None] - np.arange(n)[:, None]  # row: start, column: sample
        for lam, gamma in self.rungs:
            table = lam[np.maximum(ages, 0)] if np.ndim(lam) else lam
            logs = side * phi(table * (np.array(self.xs) - m), self.epsilon) - np.log1p(
                c * self.v * table ** (1 + self.epsilon)
            )
            sums = np.sum(logs * (ages >= 0), axis=1) if np.ndim(lam) else np.cumsum(logs[::-1])
            terms.append(sums + math.log(gamma / 2))
        return logsumexp(terms)

    def step(self, x):
        self.xs.append(float(x))
        self.lower, self.upper = self._tighten(self.lower, 1), self._tighten(self.upper, -1)
        return self.lower > self.upper

    def _tighten(self, bound, side):
        if self.excess(bound, side) <= 0:
            return bound
        return brentq(self.excess, bound, side * 1e30, (side,), xtol=1e-13, maxiter=1000)


def summed_on_ladder(v, epsilon, gamma, horizon):
    count = math.ceil(math.log(horizon))
    lambdas = [(math.log(2 * count / gamma) * math.exp(-j) / v) ** (1 / (1 + epsilon)) for j in range(count)]
    return lambda: Summed([(lam, gamma / count) for lam in lambdas], v, epsilon)
