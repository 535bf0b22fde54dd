"""Counters, whose rate is what matters."""

import numpy as np

from rcpd_jax.series.whole.models import lag_one

FEWEST_RISES = 12


def is_counter(xs: np.ndarray) -> bool:
    """Whether it only rises, but for a few resets to near 0, and by amounts that look like noise about a rate."""
    steps = np.diff(xs)
    rises, resets = steps[steps >= 0], np.flatnonzero(steps < 0)
    if np.count_nonzero(rises) < FEWEST_RISES or xs.min() < 0 or len(resets) > np.count_nonzero(rises) / 8:
        return False
    if len(resets):
        return bool(np.all(xs[resets + 1] < xs[resets] / 2))
    # A steep line plus noise has steps that undo one another, and a smooth curve has steps that hardly differ.
    near, far = (np.abs(rises[lag:] - rises[:-lag]).mean() for lag in (1, 4))
    return bool(lag_one(rises) > -0.3 and far <= 1.5 * near)
