"""Theorem 2 of docs/background/theory.md: what it costs the index to learn means that don't change."""

import math
from collections.abc import Callable

import numpy as np

from rcpd_jax.catoni.index import MIDDLE, OFFSETS, PAUSE
from rcpd_jax.catoni.schedules import as_schedule
from rcpd_jax.policies.catoni_ucb import CatoniUCB
from rcpd_jax.theory.tables import Table

SUMMED = 10**5  # rounds. After them an integral bounds the sum of 1/t, to within 1e-11


def learning_bound(index: CatoniUCB, trust: float, gaps: np.ndarray) -> float:
    """B of theorem 2. If the gaps have a row for each epoch, it is the sum of the epochs' bounds."""
    horizon, head = index.horizon, min(index.horizon, SUMMED)
    table = Table.of(as_schedule(index.schedule, horizon), horizon, index.v, index.epsilon, 1 / horizon, "tight")
    chance = PAUSE * len(table.lambdas)
    unlucky = np.minimum(1, chance / np.arange(1, head + 1)).sum() + chance * math.log((horizon + 0.5) / (head + 0.5))
    sizes, arms = np.unique(gaps, return_counts=True)
    pulls = 2 * _not_enough(table, horizon, trust, sizes / table.scale) + 2
    return float((arms * sizes) @ pulls + gaps.max(axis=-1).sum() * unlucky)


def _not_enough(table: Table, horizon: int, trust: float, gaps: np.ndarray) -> np.ndarray:
    """N for each gap, in units of σ.

    An ageless schedule needs only a few counts tried. On one rung, more rewards than enough are enough too. So N is
    either the last count that is too few on some rung, or the last for which some rung is j(k).
    """
    level = math.log(horizon)

    def widths(counts: np.ndarray, lambdas: np.ndarray, drifts: np.ndarray, level: float) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.expm1(drifts + level / counts) / lambdas

    def too_few(counts: np.ndarray, lambdas: np.ndarray, drifts: np.ndarray, gap: np.ndarray) -> np.ndarray:
        margins = (OFFSETS[-1] - OFFSETS[MIDDLE]) * widths(counts, lambdas, drifts, level)
        bonuses = trust * (level / counts) ** (1 - 1 / table.p)
        return ~(counts * table.gain(lambdas, drifts, gap - margins - bonuses) > 3 * level)

    def narrowest(counts: np.ndarray, lambdas: np.ndarray, drifts: np.ndarray) -> list[np.ndarray]:
        rungs = widths(counts, lambdas, drifts, level / 2).argmin(axis=0)[None]
        return [np.take_along_axis(x, rungs, axis=0)[0] for x in (lambdas, drifts)]

    def largest(counts: np.ndarray, lambdas: np.ndarray, drifts: np.ndarray, gap: np.ndarray) -> int:
        lambdas, drifts = narrowest(counts, lambdas, drifts)
        return counts[too_few(counts, lambdas, drifts, gap)].max(initial=0)

    if not table.ageless:
        return np.max([[largest(*chunk, gap) for gap in gaps] for chunk in table.averages()], axis=0)

    def log_slopes(lambdas: np.ndarray, drifts: np.ndarray) -> np.ndarray:
        """A rung's width is a line in exp(level/k). So as k grows, j(k) moves only to rungs with steeper lines."""
        return drifts - np.log(lambdas)

    _, lambdas, drifts = next(table.averages())
    slopes = log_slopes(lambdas, drifts)[:, 0]
    ends = _last(lambda counts: log_slopes(*narrowest(counts, lambdas, drifts)) <= slopes, horizon)
    lasts = _last(lambda counts: too_few(counts, lambdas, drifts, gaps), horizon).T
    return np.array([largest(np.append(ends, x), lambdas, drifts, gap) for x, gap in zip(lasts, gaps, strict=True)])


def _last(holds: Callable[[np.ndarray], np.ndarray], most: int) -> np.ndarray:
    """By bisection, the last count up to `most`, or else 1, for each of an array of conditions that fail for good."""
    counts = np.ones(1, np.int64)
    for bit in reversed(range(int(most).bit_length())):
        trial = np.minimum(counts + 2**bit, most)
        counts = np.where(holds(trial), trial, counts)
    return counts
