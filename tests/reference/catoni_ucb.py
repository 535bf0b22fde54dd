"""catoni-ucb as docs/theory.md states it, with every sum worked out anew."""

import math

import numpy as np

from tests.reference import catoni


class CatoniUCB:
    def __init__(self, n_arms, v, epsilon, lambdas):
        """`lambdas` has a row for each rung and a column for each age."""
        self.v, self.epsilon, self.lambdas = v, epsilon, np.asarray(lambdas)
        self.drifts = catoni.constant_for(epsilon, "tight") * v * self.lambdas ** (1 + epsilon)
        self.rewards, self.marks, self.t = [[] for _ in range(n_arms)], {}, 1

    def is_bound(self, arm, m):
        xs = np.array(self.rewards[arm])
        terms = catoni.phi(self.lambdas[:, : len(xs)] * (m - xs), self.epsilon) - self.drifts[:, : len(xs)]
        return terms.sum(axis=1).max() >= math.log(self.t)

    def exact_bound(self, arm):
        xs = np.array(self.rewards[arm])
        rungs = zip(self.lambdas[:, : len(xs)], self.drifts[:, : len(xs)].sum(axis=1), strict=True)
        return min(catoni.root(xs, row, -drift - math.log(self.t), self.epsilon) for row, drift in rungs)

    def width(self, arm):
        n = len(self.rewards[arm])
        return np.min(np.expm1(self.drifts[:, :n].mean(1) + math.log(self.t) / n) / self.lambdas[:, :n].mean(1))

    def index(self, arm):
        if not self.rewards[arm]:
            return np.inf
        places = self.marks[arm][0]
        return next((m for m in places if self.is_bound(arm, m)), places[-1])

    def select(self):
        return int(np.argmax([self.index(arm) for arm in range(len(self.rewards))]))

    def update(self, arm, reward):
        self.rewards[arm].append(reward)
        self.marks.setdefault(arm, ([reward], 0, 0))
        self.t += 1
        for arm, (places, count, then) in self.marks.items():
            n, left = len(self.rewards[arm]), self.is_bound(arm, places[0]) or not self.is_bound(arm, places[-1])
            if n > 2 * count or (left and (n > 1.02 * count or self.t > 1.02 * then)):
                guess, width, bound = self.index(arm), self.width(arm), self.exact_bound(arm)
                steps = math.ceil((bound - guess) / (width / 16))  # where five halvings of guess ± width end
                bound = guess + steps * width / 16 if -15 < steps < 16 else bound
                self.marks[arm] = bound + width * np.arange(-11.5, 4) / 16, n, self.t
        return False


def on_ladder(n_arms, v, epsilon, horizon):
    return CatoniUCB(
        n_arms, v, epsilon, [[rung] * horizon for rung, _ in catoni.ladder(v, epsilon, 1 / horizon, horizon)]
    )
