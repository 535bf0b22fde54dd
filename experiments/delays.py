"""The delay of a detector, as every experiment measures it."""

from typing import Any

import jax
import numpy as np

import rcpd_jax as rcpd

first_alarms = jax.jit(jax.vmap(rcpd.first_alarm, (None, 0)))


def of_alarms(alarms: Any, change: int, length: int) -> np.ndarray:
    """The samples from the change to each stream's first alarm, both included, as `operating_curve` counts them.

    A miss, which is -1, counts as an alarm just after the stream's end. A false alarm has no delay, and gives NaN.
    """
    alarms = np.where(np.asarray(alarms) < 0, length, alarms)
    return np.where(alarms < change, np.nan, alarms - change + 1)


def delays(detector: Any, streams: Any, change: int) -> np.ndarray:
    return of_alarms(first_alarms(detector, streams), change, streams.shape[1])


def shifted(noise: Any, key: Any, shift: float, change: int, shape: tuple[int, int]) -> np.ndarray:
    """Streams whose mean goes from 0 to `shift` at the index `change`."""
    return np.asarray(noise.sample(key, np.broadcast_to(shift * (np.arange(shape[1]) >= change), shape)))


def median(lags: np.ndarray, watched: int) -> str:
    """With its 95% interval from order statistics. `watched` is the number of samples from the change on."""
    ordered = np.sort(lags[~np.isnan(lags)])
    if not (n := len(ordered)):
        return "none"
    if ordered[n // 2] > watched:
        return f"over {watched}"
    low, high = (ordered[int(np.clip(n / 2 + side * 0.98 * n**0.5, 0, n - 1))] for side in (-1, 1))
    return f"{np.median(ordered):g} [{low:g}, {high:g}]"
