"""The peers of the delay benchmark, each calibrated on quiet streams and then run on shifted ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from changepoint_online import Focus, Gaussian, NPFocus
from river import drift

PROBATION = 100  # the samples from which NP-FOCuS takes its quantiles
LEVELS = np.linspace(0.05, 0.95, 10)


def _paths(xs: np.ndarray) -> dict[str, np.ndarray]:
    """The statistics over time of FOCuS, and of NP-FOCuS pooled over its quantiles in its two ways."""
    focus, np_focus = Focus(Gaussian()), NPFocus(np.quantile(xs[:PROBATION], LEVELS).tolist())
    rows = []
    for x in xs.tolist():
        focus.update(x)
        np_focus.update(x)
        by_quantile = np_focus.statistic()
        rows.append((focus.statistic(), sum(by_quantile), max(by_quantile)))
    return dict(zip(("FOCuS", "NP-FOCuS, sum", "NP-FOCuS, max"), np.transpose(rows), strict=True))


def _river_alarms(make: Callable[[float], Any], setting: float, streams: np.ndarray) -> np.ndarray:
    def first(xs: list[float]) -> int:
        detector = make(setting)
        for t, x in enumerate(xs):
            detector.update(x)
            if detector.drift_detected:
                return t
        return -1

    return np.array([first(xs) for xs in streams.tolist()])


# Each with a setting that is too strict and one that is too lax.
RIVER: dict[str, tuple[Callable[[float], Any], float, float]] = {
    "ADWIN": (lambda delta: drift.ADWIN(delta, clock=4), 1e-40, 5.0),
    "Page-Hinkley": (lambda threshold: drift.PageHinkley(threshold=threshold), 1e5, 1.0),
}


def first_alarms(quiet: np.ndarray, shifted: np.ndarray, false_alarm: float) -> dict[str, np.ndarray]:
    """Each peer's first alarm on each shifted stream, or -1."""
    found = {}
    calm, moved = [_paths(xs) for xs in quiet], [_paths(xs) for xs in shifted]
    for name in calm[0]:
        threshold = np.quantile([paths[name].max() for paths in calm], 1 - false_alarm)
        over = np.array([paths[name] > threshold for paths in moved])
        found[name] = np.where(over.any(axis=1), over.argmax(axis=1), -1)
    for name, (make, strict, lax) in RIVER.items():
        for _ in range(11):
            middle = (strict * lax) ** 0.5
            quiet_enough = np.mean(_river_alarms(make, middle, quiet) >= 0) <= false_alarm
            strict, lax = (middle, lax) if quiet_enough else (strict, middle)
        found[name] = _river_alarms(make, strict, shifted)
    return found
