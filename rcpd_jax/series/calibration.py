"""Setting any detector's threshold by simulation, in place of a bound that must cover the worst case."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from rcpd_jax.protocols.detector import Detector, first_alarm
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.checks import InputError
from rcpd_jax.runtime.pytree import as_float, as_key, fetch
from rcpd_jax.series.settings import FALSE_ALARM, check_one_target

HALVINGS = 10
MOST_SAMPLES = 2 * 10**8
FEWEST_QUIET = 50
# The setting to search, with a strict and a lax end, by the first of these that the detector has.
SETTINGS = {"gamma": (1e-30, 0.999), "delta": (1e-30, 0.999), "threshold": (1e15, 1e-15)}
_first_alarms = jax.jit(jax.vmap(first_alarm, (None, 0)))


class Calibration(NamedTuple):
    detector: Any
    setting: str
    value: float
    false_alarm: float  # the share of the simulated series that still alarm
    at_limit: bool  # even the laxest setting alarms less than was allowed


def calibrate(
    detector: Any,
    quiet: Any,
    length: int | None = None,
    *,
    false_alarm: float | None = None,
    mean_time: float | None = None,
    trials: int = 1000,
    block: int | None = None,
    key: Array | int = 0,
    setting: str | None = None,
    bounds: tuple[float, float] | None = None,
) -> Calibration:
    """Make a detector as sensitive as it can be, at a given rate of false alarms on data with no change.

    Args:
      detector: the detector to start from.
      quiet: a `Noise` to draw from, a quiet stretch of data to resample, or a table of ready series.
      length: the samples in a series. The default is that of the data, or a quarter of `mean_time`.
      false_alarm: the chance of an alarm within `length` samples. The default is 0.05.
      mean_time: in place of that, the mean samples to a false alarm, taken to be exponential.
      trials: the number of simulated series.
      block: the length of the resampled blocks, which keep the autocorrelation. The default is √n.
      key: a JAX random key, or an integer seed.
      setting: the field to search. The default is gamma, delta or threshold.
      bounds: its strictest and laxest values, both positive.

    Returns:
      A named tuple of the new `detector`, the `setting` that was searched and its `value`, the share of series that
      still raise a `false_alarm`, and whether the value is `at_limit` of its bounds.
    """
    checks.whole(trials=trials)
    check_one_target(false_alarm, mean_time)
    if mean_time is not None:
        checks.positive(mean_time=mean_time)
        length = length or min(math.ceil(mean_time / 4), MOST_SAMPLES // trials // 10)
    if length is None and _is_noise(quiet):
        raise InputError("Give the length of the series that the false-alarm probability is for.")
    setting, vary = _varying(detector, setting)
    if bounds is None and setting not in SETTINGS:
        raise InputError(f"Give bounds for {setting}: its strictest and its laxest value.")
    strict, lax = bounds or SETTINGS[setting]
    checks.positive(bounds=(strict, lax))

    series = _quiet_series(detector, quiet, length, trials, block, as_key(key))
    if mean_time is not None:
        false_alarm = -math.expm1(-series.shape[1] / mean_time)
    target = FALSE_ALARM if false_alarm is None else false_alarm
    checks.probability(false_alarm=target)
    if target * len(series) < 5:
        raise InputError(
            f"{len(series)} trials can't measure a chance of {target:.2g}. Give {math.ceil(5 / target)} or more."
        )

    def rate(value: float) -> float:
        return float(np.mean(fetch(_first_alarms(vary(value), series)) >= 0))

    # The rate falls like a power of a level, so a level's logarithm is what is bisected geometrically.
    is_level = max(strict, lax) < 1
    best, best_rate, limit = strict, None, lax
    for _ in range(HALVINGS + (0 if is_level else 4)):
        middle = math.exp(-math.sqrt(math.log(best) * math.log(lax))) if is_level else math.sqrt(best * lax)
        if (found := rate(middle)) <= target:
            best, best_rate = middle, found
        else:
            lax = middle
    if best_rate is None:
        raise InputError(f"Even {setting} = {strict:g} alarms too often. Is the stretch really without a change?")
    return Calibration(vary(best), setting, best, best_rate, lax == limit)


def _varying(detector: Any, setting: str | None) -> tuple[str, Callable[[float], Any]]:
    """The name of the leaf to search, wherever it is nested, and a function that sets it."""
    checks.component("detector", detector, "init", "step")
    names = [getattr(path[-1], "name", "") for path, _ in jax.tree.leaves_with_path(detector)]
    setting = setting or next((name for name in SETTINGS if name in names), "gamma")
    checks.one_of("setting to calibrate", setting, names)
    leaves, structure = jax.tree.flatten(detector)
    return setting, lambda value: jax.tree.unflatten(
        structure, [value if name == setting else leaf for name, leaf in zip(names, leaves, strict=True)]
    )


def _is_noise(quiet: Any) -> bool:
    return hasattr(quiet, "moment")  # not "sample", which pandas objects have too


def _quiet_series(detector: Any, quiet: Any, length: int | None, trials: int, block: int | None, key: Array) -> Array:
    data = None if _is_noise(quiet) else np.asarray(quiet, float)
    if data is not None:
        data = detector.centre(data) if isinstance(detector, Detector) else data
        if data.ndim == 2:
            return as_float(data[:, :length])
        data = data[np.isfinite(data)]
        if len(data) < FEWEST_QUIET:
            raise InputError(f"The quiet stretch has {len(data)} samples. Give at least {FEWEST_QUIET}.")
    length = len(data) if length is None and data is not None else length or 0
    checks.whole(length=length)
    if trials * length > MOST_SAMPLES:
        raise InputError(f"{trials:,} trials of {length:,} samples are over the limit of {MOST_SAMPLES:,}. Give fewer.")
    if data is None:
        return quiet.sample(key, np.zeros((trials, length), np.float32))

    block = math.isqrt(len(data)) if block is None else block
    checks.whole(block=block)
    checks.require("block", block, lambda size: size <= len(data) // 2, "at most half the quiet stretch")
    starts = np.asarray(jax.random.randint(key, (trials, -(-length // block), 1), 0, len(data)))
    return as_float(np.take(data, (starts + np.arange(block)).reshape(trials, -1)[:, :length], mode="wrap"))
