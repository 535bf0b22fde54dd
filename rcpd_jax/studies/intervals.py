"""Means over several environments, with their 95% intervals."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from rcpd_jax.simulation.result import half_width


class Estimate(NamedTuple):
    mean: float
    half_width: float  # of the 95% interval, or NaN if there is only one value


def shown(estimate: Estimate, plus_minus: str = " ± ", style: str | None = None) -> str:
    """A mean and its half-width, in one `style` of `format`. By default they end at the half-width's second digit."""
    mean, half = estimate
    size = half if half > 0 else abs(mean) / 100
    style = style or f".{max(0, 1 - math.floor(math.log10(size))) if 0 < size < math.inf else 0}f"
    return f"{mean:{style}}" + ("" if math.isnan(half) else f"{plus_minus}{half:{style}}")


def estimate(values: np.ndarray) -> Estimate:
    """The mean of a table with a row for each environment and a column for each trial.

    Only the trials are random, so the rows' variances add up, with Welch and Satterthwaite's degrees of freedom. With
    one trial, each row is one observation.
    """
    values = np.asarray(values, float)
    rows, trials = values.shape
    if trials == 1:
        half = half_width(values.mean(axis=1))
        return Estimate(float(values.mean()), np.nan if half is None else half)
    variances = values.var(axis=1, ddof=1) / trials
    if not (total := variances.sum()):
        return Estimate(float(values.mean()), 0.0)
    freedom = (trials - 1) / np.sum((variances / total) ** 2)
    return Estimate(float(values.mean()), float(special.stdtrit(freedom, 0.975) * np.sqrt(total) / rows))


def over_draws(means: np.ndarray, draws: Sequence[Any], cells: Sequence[Any]) -> Estimate:
    """The mean of some environments, of which each is one of the random `draws` in one of the fixed `cells` of a grid.

    Each is measured from its cell's mean. Those of one draw may be alike, so together they are one observation.
    """
    draw, cell = (np.unique(np.array(labels, str), return_inverse=True)[1] for labels in (draws, cells))
    if np.bincount(cell).min() < 2 or (count := draw.max() + 1) < 2:
        return Estimate(float(means.mean()), np.nan)
    residuals = means - (np.bincount(cell, means) / np.bincount(cell))[cell]
    fewest = min(count, np.bincount(cell).min())
    error = np.sqrt(np.sum(np.bincount(draw, residuals) ** 2) * fewest / (fewest - 1)) / len(means)
    return Estimate(float(means.mean()), float(special.stdtrit(count - 1, 0.975) * error))


def log_slope(xs: np.ndarray, points: list[Estimate]) -> Estimate:
    """The least-squares slope on log axes, with the interval that the independent points' own errors give it."""
    means, halves = np.transpose(points)
    weights = (centred := np.log(xs) - np.log(xs).mean()) / np.sum(centred**2)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope, half = float(weights @ np.log(means)), float(np.linalg.norm(weights * halves / means))
    return Estimate(slope, half) if np.isfinite(slope) else Estimate(np.nan, np.nan)
