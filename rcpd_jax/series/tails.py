"""A stretch of data made longer, with the tails that it is too short to show."""

import math

import jax
import numpy as np
from jax import Array

POOL = 10**6  # samples, about


def with_tails(data: np.ndarray, key: Array) -> np.ndarray:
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
