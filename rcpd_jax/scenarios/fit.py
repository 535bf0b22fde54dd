"""From price files to a scenario, as in the paper's experiment on cryptocurrencies."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rcpd_jax.environments.noise import Pareto
from rcpd_jax.environments.piecewise import PiecewiseStationary
from rcpd_jax.reading.messages import printable
from rcpd_jax.reading.series import Series, read_series
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.checks import InputError
from rcpd_jax.series.steps import SHORTEST_SEGMENT, fit_steps

RESCALINGS = ("mean", "range", "none")
MAX_ROWS = 50_000  # the exact fit takes segments·rows² steps
MAX_SEGMENTS = 100


class Fit(NamedTuple):
    env: PiecewiseStationary
    times: np.ndarray
    prices: np.ndarray  # rescaled, one column for each file
    series: list[Series]  # as read


def fit_scenario(
    paths: Sequence[str | os.PathLike[str]],
    segments: int = 7,
    *,
    start: str | None = None,
    end: str | None = None,
    rescale: str = "mean",
    v: float = 3.0,
    epsilon: float = 1.0,
    **reading: Any,
) -> Fit:
    """Make an environment from real series: least-squares steps with common breakpoints, and Pareto noise.

    Args:
      paths: a file for each arm. Only the dates that are in every file count.
      segments: the number of epochs.
      start: the first day to use, as YYYY-MM-DD.
      end: the last day to use.
      rescale: "mean" divides each series by its mean, "range" maps it to [0, 1], and "none" leaves it.
      v: the moment of the noise, E|X − mean|^(1 + epsilon).
      epsilon: the order of that moment, less 1.
      reading: options for `read_series`.

    Returns:
      A named tuple of the `env`, the common `times`, the rescaled `prices` with a column for each file, and the
      `series` as they were read.
    """
    checks.require("segments", segments, lambda n: (n >= 1) & (n <= MAX_SEGMENTS), f"from 1 to {MAX_SEGMENTS}")
    checks.whole(files=len(paths), segments=segments)
    checks.one_of("rescaling", rescale, RESCALINGS)
    noise = Pareto(v, epsilon)
    period = _day("start", start, "0001-01-01"), _day("end", end, "9999-12-30") + np.timedelta64(1, "D")
    series = [read_series(path, **reading) for path in paths]
    shown = [printable(path) for path in paths]
    times, aligned = _align(shown, series, period, segments)
    prices = np.column_stack([_rescaled(path, column, rescale) for path, column in zip(shown, aligned, strict=True)])
    breakpoints, means = fit_steps(prices, segments)
    names = tuple(printable(Path(path).stem) for path in paths)
    return Fit(PiecewiseStationary(means, breakpoints, len(times), noise, arm_names=names), times, prices, series)


def _day(name: str, text: str | None, default: str) -> np.datetime64:
    try:
        return np.datetime64(text or default, "D")
    except ValueError:
        raise InputError(f"{name} must be a date such as 2016-04-01, not {text!r}.") from None


def _align(
    paths: Sequence[str | os.PathLike[str]], series: list[Series], period: tuple[Any, Any], segments: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The times that all the series share, and their last values at those. Daily series match by day."""
    stamps = []
    for path, one in zip(paths, series, strict=True):
        if one.times is None or one.times.dtype.kind != "M":
            raise InputError(f"{path} has no certain dates to align on. Give --time-column or --date-order.")
        stamps.append(np.maximum.accumulate(one.times))  # they step back where the clocks do
    if all(np.median(np.diff(np.unique(times))) >= np.timedelta64(20, "h") for times in stamps if np.ptp(times)):
        stamps = [times.astype("datetime64[D]") for times in stamps]

    within = [np.unique(times[(times >= period[0]) & (times < period[1])]) for times in stamps]
    for count, path in enumerate(paths, 1):
        shared = functools.reduce(np.intersect1d, within[:count])
        others = f" in common with {', '.join(map(str, paths[: count - 1]))}" if count > 1 else ""
        if not len(shared):
            first, last = stamps[count - 1][[0, -1]]
            raise InputError(f"{path} runs from {first} to {last}, with no dates{others} in the period. Check it.")
        if len(shared) < SHORTEST_SEGMENT * segments:
            raise InputError(f"{path} has {len(shared)} dates{others}, too few for {segments} segments. Ask for fewer.")
    if len(shared) > MAX_ROWS:
        raise InputError(
            f"{paths[0]} gives {len(shared):,} rows, over the limit of {MAX_ROWS:,}. Give --start or --end."
        )
    return shared, [
        one.values[np.searchsorted(times, shared, "right") - 1] for one, times in zip(series, stamps, strict=True)
    ]


def _rescaled(path: str | os.PathLike[str], prices: np.ndarray, rescale: str) -> np.ndarray:
    if rescale == "range":
        return (prices - prices.min()) / (np.ptp(prices) or 1)
    if rescale == "mean" and prices.mean() <= 0:
        raise InputError(f"{path} has a mean of {prices.mean():g}, which can't be its unit. Give --rescale range.")
    return prices / prices.mean() if rescale == "mean" else prices
