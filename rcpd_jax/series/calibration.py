"""Setting any detector's threshold by simulation, in place of a bound that must cover the worst case."""

import functools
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
from rcpd_jax.series.run_lengths import Draw, from_blocks, from_noise, from_table, run_lengths
from rcpd_jax.series.settings import FALSE_ALARM, check_one_target

HALVINGS = 10
MOST_SAMPLES = 2 * 10**8
FEWEST_QUIET = 50
POOL = 10**6  # about this many samples are made from a quiet stretch
LONGEST = 50  # mean times, after which a stream with no alarm ends
CLOSE, DOUBTFUL = 0.02, 0.15  # errors in a mean time: the search ends at the first, and warns at the second
# The setting to search, with a strict and a lax end, by the first of these that the detector has.
SETTINGS = {"gamma": (1e-30, 0.999), "delta": (1e-30, 0.999), "threshold": (1e15, 1e-15)}
SIZES = ("v", "sigma")  # what a detector is told of the noise
Ends = tuple[float, float]
Vary = Callable[[float], Any]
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
      quiet: a `Noise` to draw from, a quiet stretch of data to resample, or a table of ready series. The most
        extreme values of a stretch are drawn anew from a fitted tail, since fresh data will pass them.
      length: the samples in a series. The default is that of the data, or 50 times `mean_time`.
      false_alarm: the chance of an alarm within `length` samples. The default is 0.05.
      mean_time: in place of that, the mean samples to a false alarm. Each series is followed to its alarm. One that
        ends first counts as going on at the rate of alarms in the series' second half.
      trials: the number of simulated series.
      block: the length of the resampled blocks, which keep the autocorrelation. The default is √n.
      key: a JAX random key, or an integer seed.
      setting: the field to search. The default is gamma, delta or threshold. If none of its values gives `mean_time`,
        or the detector would then alarm on a constant stream, it is v or sigma.
      bounds: its strictest and laxest values, both positive.

    Returns:
      A named tuple of the new `detector`, the `setting` that was searched and its `value`, the share of series that
      still raise a `false_alarm`, and whether the value is `at_limit` of its bounds. With `mean_time`, that share is
      for `length` samples, or by default for a quarter of the mean time.
    """
    checks.whole(trials=trials)
    check_one_target(false_alarm, mean_time)
    name, vary = _varying(detector, setting)
    if bounds is None and name not in SETTINGS:
        raise InputError(f"Give bounds for {name}: its strictest and its laxest value.")
    checks.positive(bounds=(ends := bounds or SETTINGS[name]))
    data = _quiet_data(detector, quiet)
    if data is not None and data.ndim == 1:
        count = len(data)
        checks.whole(block=(block := math.isqrt(count) if block is None else block))
        checks.require("block", block, lambda size: size <= count // 2, "at most half the quiet stretch")
        length = count if length is None and mean_time is None else length
        data = _with_tails(data, as_key(key))
    sizes = [x for x in SIZES if hasattr(detector, x) and setting is None and bounds is None]

    def by_size(tuned: Any, span: float, is_timer: bool) -> tuple[str, Vary, Ends]:
        """A search of what it is told of the noise, at a level that no constant stream of this span can pass."""
        if is_timer:
            tuned = vary(min(float(getattr(detector, name, 1)), 1 / (LONGEST * span)))
        size = float(getattr(detector, sizes[0]))
        return sizes[0], _varying(tuned, sizes[0])[1], (1e12 * size, 1e-12 * size)

    if mean_time is None:
        series = _quiet_series(quiet, data, length, trials, block or 1, as_key(key))
        found = _for_chance(name, vary, ends, series, chance := FALSE_ALARM if false_alarm is None else false_alarm)
        if _is_timer(found, span := series.shape[1]):
            if sizes:
                return _for_chance(*by_size(found.detector, span, is_timer=True), series, chance)
            _warn_of_timer(found)
        return found

    checks.require("mean_time", mean_time, lambda n: n > 1, "above 1 sample")
    checks.whole(length=(longest := stream_length(mean_time) if length is None else length))
    draw: Draw
    if data is not None and data.ndim == 2:
        draw, trials, longest = functools.partial(from_table, data), len(data), min(longest, data.shape[1])
    elif data is not None:
        draw = functools.partial(from_blocks, as_float(data), as_key(key), block)
    else:
        draw = functools.partial(from_noise, quiet, as_key(key), 0.0, 0)
    streams = draw, streams_for(min(mean_time, longest), trials), longest
    within = length or mean_time / 4
    found, mean, error = _for_mean_time(name, vary, ends, mean_time, within, *streams)
    too_lax = found.at_limit and mean < mean_time  # in data, that is a sign of a change
    if too_lax and not (sizes and data is None):
        raise _too_lax(name, found.value)
    is_timer = _is_timer(found, mean_time)
    if sizes and (found.at_limit or is_timer):  # the noise is far from what it allows for
        found, mean, error = _for_mean_time(*by_size(found.detector, mean_time, is_timer), mean_time, within, *streams)
    if not max(abs(mean - mean_time), error) <= DOUBTFUL * mean_time:
        fix = "Give more trials or longer series." if error > abs(mean - mean_time) else "No value gives a nearer one."
        figure = f"{mean:.4g} ± {error:.2g}" if math.isfinite(mean) else "too long to measure"
        checks.warn(f"At {found.setting} = {found.value:.3g}, the mean time is {figure}. {fix}")
    if is_timer and not sizes:
        _warn_of_timer(found)
    return found


def _is_timer(found: Calibration, span: float) -> bool:
    """Whether it alarms on a constant stream within twice this many samples, and so would on any data."""
    if found.setting in SIZES:
        return False
    runs = run_lengths(found.detector, lambda _, positions: np.zeros(positions.shape), 1, math.ceil(2 * span))
    return bool(runs and runs.alarmed[0])


def _warn_of_timer(found: Calibration) -> None:
    checks.warn(
        f"At {found.setting} = {found.value:.3g} the detector alarms even on a constant stream, so it is only a "
        "timer. The data are far quieter than it expects: lower its v, or calibrate that."
    )


def stream_length(mean_time: float) -> int:
    return min(math.ceil(LONGEST * mean_time), checks.MAX_HORIZON)


def streams_for(mean_time: float, trials: int) -> int:
    """As many of the trials as the limit on samples allows."""
    if (streams := min(trials, int(MOST_SAMPLES / mean_time))) < 5:
        raise InputError(f"A mean time takes 5 or more trials, and can't be simulated beyond {MOST_SAMPLES // 5:,}.")
    return streams


def _between(strict: float, lax: float, is_level: bool) -> float:
    """The rate of alarms falls like a power of a level, so a level's logarithm is what is bisected geometrically."""
    return math.exp(-math.sqrt(math.log(strict) * math.log(lax))) if is_level else math.sqrt(strict * lax)


def _too_lax(setting: str, strict: float) -> InputError:
    return InputError(f"Even {setting} = {strict:g} alarms too often. Is the stretch really without a change?")


def _for_chance(setting: str, vary: Vary, ends: Ends, series: Array, target: float) -> Calibration:
    checks.probability(false_alarm=target)
    if target * len(series) < 5:
        raise InputError(
            f"{len(series)} trials can't measure a chance of {target:.2g}. Give {math.ceil(5 / target)} or more."
        )
    (best, lax), best_rate, is_level = ends, None, setting not in SIZES and max(ends) < 1
    for _ in range(HALVINGS + (0 if is_level else 4)):
        middle = _between(best, lax, is_level)
        if (rate := float(np.mean(fetch(_first_alarms(vary(middle), series)) >= 0))) <= target:
            best, best_rate = middle, rate
        else:
            lax = middle
    if best_rate is None:
        raise _too_lax(setting, best)
    return Calibration(vary(best), setting, best, best_rate, lax == ends[1])


def _for_mean_time(
    setting: str, vary: Vary, ends: Ends, target: float, within: float, draw: Draw, streams: int, length: int
) -> tuple[Calibration, float, float]:
    """The calibration, with the mean time that it has and that one's error."""

    def measured(value: float, enough: float = (1 + CLOSE) * target) -> tuple[float, float, float]:
        if (runs := run_lengths(vary(value), draw, streams, length, enough)) is None:
            return math.inf, math.inf, 0.0
        return *runs.mean(), float(np.mean(runs.alarmed & (runs.samples <= within)))

    (strict, lax), is_level = ends, setting not in SIZES and max(ends) < 1
    if at_limit := measured(lax)[0] > (1 + CLOSE) * target:
        strict = lax
    for _ in range(0 if at_limit else 2 * HALVINGS):
        mean, error, share = measured(middle := _between(strict, lax, is_level))
        if abs(mean - target) <= CLOSE * target:
            return Calibration(vary(middle), setting, middle, share, False), mean, error
        strict, lax = (middle, lax) if mean > target else (strict, middle)
    mean, error, share = measured(strict, 5 * target)
    return Calibration(vary(strict), setting, strict, share, at_limit or strict == ends[0]), mean, error


def _varying(detector: Any, setting: str | None) -> tuple[str, Vary]:
    """The name of the leaf to search, wherever it is nested, and a function that sets it."""
    checks.component("detector", detector, "init", "step")
    names = [getattr(path[-1], "name", "") for path, _ in jax.tree.leaves_with_path(detector)]
    setting = setting or next((name for name in SETTINGS if name in names), "gamma")
    checks.one_of("setting to calibrate", setting, names)
    leaves, structure = jax.tree.flatten(detector)
    return setting, lambda value: jax.tree.unflatten(
        structure, [value if name == setting else leaf for name, leaf in zip(names, leaves, strict=True)]
    )


def _quiet_data(detector: Any, quiet: Any) -> np.ndarray | None:
    """A stretch or a table of numbers, or None for a noise."""
    if hasattr(quiet, "moment"):  # not "sample", which pandas objects have too
        if np.all(quiet.moment(0.01) == 0):
            raise InputError(f"{type(quiet).__name__} has no noise at a mean of 0. Give samples of it in its place.")
        return None
    data = np.asarray(quiet, float)
    data = detector.centre(data) if isinstance(detector, Detector) else data
    if data.ndim != 2 and len(data := data[np.isfinite(data)]) < FEWEST_QUIET:
        raise InputError(f"The quiet stretch has {len(data)} samples. Give at least {FEWEST_QUIET}.")
    return data


def _with_tails(data: np.ndarray, key: Array) -> np.ndarray:
    """Copies of a stretch in a row. In each, the √n most extreme values on either side are drawn anew, in their order.

    They come from a Pareto tail about the median. Its index is drawn too, from what Hill's estimator leaves possible.
    """
    random = np.random.default_rng(np.asarray(jax.random.key_data(key)))
    count, centre = math.isqrt(len(data)), np.median(data)
    copies = np.tile(data, (math.ceil(POOL / len(data)), 1))
    for side in (1, -1):
        places = np.argsort(side * data, kind="stable")[-count - 1 :]
        edge, *extremes = side * (data[places] - centre)
        if edge > 0:  # or else most values are equal, and the rest are a mode and no tail
            powers = np.log(np.array(extremes) / edge).sum() / random.gamma(count, size=(len(copies), 1))
            logs = np.sort(random.exponential(size=(len(copies), count)), axis=1) * powers
            copies[:, places[1:]] = centre + side * edge * np.exp(np.minimum(logs, 50))
    return copies.ravel()


def _quiet_series(
    noise: Any, data: np.ndarray | None, length: int | None, trials: int, block: int, key: Array
) -> Array:
    if data is not None and data.ndim == 2:
        return as_float(data[:, :length])
    if length is None:
        raise InputError("Give the length of the series that the false-alarm probability is for.")
    checks.whole(length=length)
    if trials * length > MOST_SAMPLES:
        raise InputError(f"{trials:,} trials of {length:,} samples are over the limit of {MOST_SAMPLES:,}. Give fewer.")
    if data is None:
        return noise.sample(key, np.zeros((trials, length), np.float32))
    starts = np.asarray(jax.random.randint(key, (trials, -(-length // block), 1), 0, len(data)))
    return as_float(np.take(data, (starts + np.arange(block)).reshape(trials, -1)[:, :length], mode="wrap"))
