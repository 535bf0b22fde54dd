"""The lattice as docs/background/theory.md states it, one gap at a time in float64."""

import math

import numpy as np

from rcpd_jax.catoni.chords import KNOTS
from tests.reference import catoni


def sag(a, b, epsilon, c):
    p, d = 1 + epsilon, b - a
    below = (2 - epsilon) ** 2 * d**2 / 8
    above = np.maximum(c * p * epsilon * np.abs(a) ** (epsilon - 1) - 1, 0) * d**2 / 8 if a > 0 else np.inf
    return min(c * p * d**p / 2 ** (2 + epsilon) + below, below if b <= 0 else above)


def line(lam, low, high, epsilon):
    """Under one term, for m − x from `low` to `high`, with v = 1."""
    c, (left, right) = catoni.constant_for(epsilon, "tight"), catoni.phi(lam * np.array([low, high]), epsilon)
    drop = sag(lam * low, lam * high, epsilon, c)
    return np.array([left, left] if drop > (right - left) / 2 else [left - drop, right - drop]) - c * lam ** (
        1 + epsilon
    )


def reach(ends, gap, level):
    if ends[1] < level:
        return math.inf
    return np.interp(level, ends, KNOTS[gap : gap + 2]) if ends[0] < level else KNOTS[gap]


class Origin:
    def __init__(self):
        self.before, self.since = 0, []

    def moves(self, x):
        if self.since:
            places = np.array([*self.since, x]) - self.since[0]
            most = np.sum(np.sign(places[-1]) * places > 3) > len(places) / 2
            if not (abs(places[-1]) > 3 and most and len(self.since) >= self.before):
                self.since.append(x)
                return False
        self.before, self.since = self.before + len(self.since), [x]
        return True


class Side:
    def __init__(self, rungs, epsilon):
        self.rungs, self.epsilon, self.bound, self.lines, self.cusums = (
            rungs,
            epsilon,
            math.inf,
            {},
            np.zeros(len(rungs)),
        )

    def step(self, x, origin, moved):
        bound, c = self.bound, catoni.constant_for(self.epsilon, "tight")
        for j, (lam, level) in enumerate(self.rungs):
            if bound < math.inf:
                term = catoni.phi(lam * (x - bound), self.epsilon) - c * lam ** (1 + self.epsilon)
                self.cusums[j] = max(self.cusums[j] + term, 0)
            for gap in range(len(KNOTS) - 1):
                knots, ends = origin + KNOTS[gap : gap + 2], self.lines.get((j, gap), np.zeros(2))
                kept = not moved and np.interp(bound, knots, ends) > 0
                self.lines[j, gap] = ends = kept * ends + line(lam, *(knots - x), self.epsilon)
                self.bound = min(self.bound, origin + reach(ends, gap, level))
        return any(cusum > level for cusum, (_, level) in zip(self.cusums, self.rungs, strict=True))


class Detector:
    def __init__(self, epsilon, gamma, horizon):
        rungs = [(lam, math.log(2 / g) + 1e-3) for lam, g in catoni.ladder(1, epsilon, gamma, horizon)]
        self.origin, self.sides = Origin(), {sign: Side(rungs, epsilon) for sign in (1, -1)}

    def step(self, x):
        moved = self.origin.moves(x)
        alarms = [side.step(sign * x, sign * self.origin.since[0], moved) for sign, side in self.sides.items()]
        return any(alarms) or self.sides[1].bound < -self.sides[-1].bound


def index(rewards, epsilon, horizon, t):
    """An arm's index at round t, and the rewards and the lambda behind it."""
    origin = Origin()
    for x in rewards:
        origin.moves(x)
    lambdas, n = np.array([lam for lam, _ in catoni.ladder(1, epsilon, 1 / horizon, horizon)]), len(origin.since)
    drifts = catoni.constant_for(epsilon, "tight") * lambdas ** (1 + epsilon)
    lam, xs = (
        lambdas[np.argmin(np.expm1(drifts + math.log(horizon) / 2 / n) / lambdas)],
        origin.since[origin.before > 0 :],
    )
    places = [
        reach(
            sum((line(lam, *(origin.since[0] + KNOTS[gap : gap + 2] - x), epsilon) for x in xs), np.zeros(2)),
            gap,
            math.log(t),
        )
        for gap in range(len(KNOTS) - 1)
    ]
    return origin.since[0] + min(places), np.array(xs), lam
