"""The self-scaled detector from its description, solving every window of every rung."""

import numpy as np
from scipy.optimize import brentq

RUNGS = 4 * 0.55 ** np.arange(7)
SHARES = np.exp(0.3 * np.arange(7)) / np.exp(0.3 * np.arange(7)).sum()


class BruteForce:
    def __init__(self, gamma, min_shift):
        self.gamma, self.min_shift, self.xs, self.due, self.scale = gamma, min_shift, [], 8, None

    def measure(self):
        xs = np.array(self.xs)
        gaps = [np.abs(xs[lag:] - xs[:-lag]) for lag in (1, 2, 3) if len(xs) >= 32 * (lag - 1)]
        falling = np.sort(gaps[0])[::-1]
        self.scale = max(1.6 * falling[len(falling) // 2], 0.75 * falling[len(falling) // 4])
        squares = np.minimum(np.concatenate(gaps) ** 2 / 2 / self.scale**2, 1)
        self.kappa, self.due = max(np.append(squares, 1).mean(), 0.1), len(xs) + max(len(xs) // 2, 8)

    def lower_bound(self, xs):
        """The m at which the strongest window is exactly at its threshold."""
        drifts = np.log((self.kappa * np.exp(RUNGS) + np.exp(-RUNGS * self.kappa)) / (1 + self.kappa))

        def excess(m):
            steps = np.outer(RUNGS, np.clip((xs - m) / self.scale, -1, 1)) - drifts[:, None]
            sums = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
            windows = np.triu(sums[:, None, :] - sums[:, :, None])
            return np.max(windows.max(axis=(1, 2)) - np.log(2 / (SHARES * self.gamma)))

        return brentq(excess, -1e3, 1e3) if excess(-1e3) > 0 else -np.inf

    def empty(self):
        xs = np.array(self.xs)
        return self.lower_bound(xs) + self.lower_bound(-xs) > self.min_shift

    def step(self, x):
        self.xs.append(x)
        if len(self.xs) == self.due or (self.scale and self.empty()):
            self.measure()
            return self.empty()
        return False
