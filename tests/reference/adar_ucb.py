"""AdaR-UCB's index, from all of an arm's rewards."""

import math

import numpy as np
from scipy.optimize import brentq


def index(rewards, pair):
    """For an even number of rewards, at the given pair of rounds."""
    xs, others, level = rewards[::2], rewards[1::2], math.log(pair**3)
    target, n = (1 + math.sqrt(2)) ** 2 * level, len(xs)
    if np.count_nonzero(others) <= target:
        return math.inf
    threshold = math.exp(brentq(lambda m: np.minimum((others / math.exp(m)) ** 2, 1).sum() - target, -60, 60))
    trimmed = np.where(np.abs(xs) <= threshold, xs, 0)
    return trimmed.mean() + math.sqrt(2 * trimmed.var(ddof=1) * level / n) + 10 * threshold * level / n
