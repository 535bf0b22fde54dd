"""The operating curve of a detector: its mean delay against its mean time to a false alarm."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from rcpd_jax.environments.noise import Gaussian, Laplace, Pareto, StudentT
from rcpd_jax.errors import InputError
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import as_key
from rcpd_jax.series.calibration import calibrate, stream_length, streams_for
from rcpd_jax.series.run_lengths import from_noise, run_lengths


class OperatingCurve(NamedTuple):
    """What `operating_curve` returns. Each array has a value for each mean time that was asked for.

    Attributes:
      mean_time: the mean number of samples to a false alarm.
      delay: the mean number of samples from the change to the alarm, both included.
      mean_time_error: half of the 95% interval of `mean_time`.
      delay_error: the same for `delay`.
      detectors: the calibrated detectors.
      divergence: the Kullback-Leibler divergence KL of the changed noise from the first, if it is known and finite. As
        the mean time grows, no detector's worst mean delay can stay much under ln(mean time)/KL.
    """

    mean_time: np.ndarray
    delay: np.ndarray
    mean_time_error: np.ndarray
    delay_error: np.ndarray
    detectors: list[Any]
    divergence: float | None


def operating_curve(
    detector: Any,
    noise: Any,
    shift: float,
    mean_times: Sequence[float] = (100, 1000, 10_000),
    key: Array | int = 0,
    trials: int = 1000,
    *,
    change: int | None = None,
    setting: str | None = None,
    bounds: tuple[float, float] | None = None,
) -> OperatingCurve:
    """Calibrate a detector for each of some mean times to a false alarm, and measure it on fresh streams.

    Each stream is followed to its first alarm. One with no alarm in 50 mean times counts as going on at the rate at
    which the other long streams alarmed. The delay leaves out the streams that alarm before the change.

    Args:
      detector: any detector that `calibrate` takes.
      noise: a `Noise` whose mean can be 0, such as `Gaussian()`.
      shift: the mean after the change.
      mean_times: those to calibrate for. The result has the true ones.
      key: a JAX random key, or an integer seed.
      trials: the streams in each measurement.
      change: the samples before the change, from which a detector learns the first mean. The default is a quarter of
        each mean time.
      setting: as in `calibrate`.
      bounds: as in `calibrate`.

    Returns:
      An `OperatingCurve`, for `plots.plot_operating_curves`.
    """
    checks.component("noise", noise, "sample", "moment")
    checks.require("shift", shift, lambda x: (x != 0) & (x.ndim == 0), "one number other than 0")
    checks.require("mean_times", mean_times, lambda x: (x > 1) & (x.ndim == 1), "a list of numbers above 1")
    checks.whole(0, change=change or 0)
    checks.whole(trials=trials)
    if not len(mean_times):
        raise InputError("mean_times is empty. Give at least one.")
    counts, rows, detectors = [streams_for(target, trials) for target in mean_times], [], []
    for number, (target, count) in enumerate(zip(mean_times, counts, strict=True)):
        tuning, quiet, changed = jax.random.split(jax.random.fold_in(as_key(key), number), 3)
        tuned = calibrate(detector, noise, mean_time=target, trials=trials, key=tuning, setting=setting, bounds=bounds)
        start, length = int(target / 4) if change is None else change, stream_length(target)
        steady, shifted = (
            run_lengths(
                tuned.detector, functools.partial(from_noise, noise, its_key, size, start), count, start + length
            )
            for its_key, size in ((quiet, 0.0), (changed, float(shift)))
        )
        assert steady and shifted
        if len(shifted.after(start).samples) < 2:
            raise InputError(f"At a mean time of {target:g}, the streams alarm before sample {start}. Lower `change`.")
        rows.append(np.transpose([steady.mean(), shifted.after(start).mean()]).ravel())
        detectors.append(tuned.detector)
    return OperatingCurve._make([*np.transpose(rows), detectors, _divergence(noise, float(shift))])


def _divergence(noise: Any, shift: float) -> float | None:
    from scipy import integrate, stats  # slow to import

    laws = {
        Gaussian: lambda: (stats.norm(), shift / noise.scale),
        Laplace: lambda: (stats.laplace(), shift / noise.scale),
        StudentT: lambda: (stats.t(noise.df), shift / noise.scale),
        Pareto: lambda: (stats.pareto(noise.tail_index), shift * noise.skew / float(noise._scale())),
    }
    if type(noise) not in laws:
        return None
    law, move = laws[type(noise)]()
    if move < 0 and math.isfinite(law.support()[0]):  # it moves past the edge, where one sample can prove the change
        return None
    return float(integrate.quad(lambda u: law.logpdf(x := law.ppf(u)) - law.logpdf(x + move), 0, 1)[0])
