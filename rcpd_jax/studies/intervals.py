"""Means over several environments, with their 95% intervals."""

from typing import NamedTuple

import numpy as np
from scipy import special

from rcpd_jax.simulation.result import half_width


class Estimate(NamedTuple):
    mean: float
    half_width: float  # of the 95% interval, or NaN if there is only one value


def estimate(values: np.ndarray, sampled: bool) -> Estimate:
    """The mean of a table with a row for each environment and a column for each trial.

    If the environments are a random sample, each row's mean is one observation. Otherwise only the trials are random,
    and the rows' variances add up, with Welch and Satterthwaite's degrees of freedom.
    """
    values = np.asarray(values, float)
    rows, trials = values.shape
    if trials == 1 or (sampled and rows > 1):
        half = half_width(values.mean(axis=1))
        return Estimate(float(values.mean()), np.nan if half is None else half)
    variances = values.var(axis=1, ddof=1) / trials
    if not (total := variances.sum()):
        return Estimate(float(values.mean()), 0.0)
    freedom = (trials - 1) / np.sum((variances / total) ** 2)
    return Estimate(float(values.mean()), float(special.stdtrit(freedom, 0.975) * np.sqrt(total) / rows))


def log_slope(xs: np.ndarray, points: list[Estimate]) -> Estimate:
    """The least-squares slope on log axes, with the interval that the independent points' own errors give it."""
    means, halves = np.transpose(points)
    weights = (centred := np.log(xs) - np.log(xs).mean()) / np.sum(centred**2)
    return Estimate(float(weights @ np.log(means)), float(np.linalg.norm(weights * halves / means)))
