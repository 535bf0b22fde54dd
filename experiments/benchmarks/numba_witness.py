"""The witness engine as a Numba loop: the compiled baseline that the JAX version is timed against."""

import math
from typing import Any

import numba
import numpy as np


def ladder(v: float, epsilon: float, gamma: float, horizon: int) -> np.ndarray:
    """Rows of lambdas, C·λ^p, drifts and thresholds, for the tight constant."""
    p, j = 1 + epsilon, np.arange(math.ceil(math.log(horizon)))
    c = (epsilon / p) ** (p / 2) * ((1 - epsilon) / epsilon) ** ((1 - epsilon) / 2)
    thresholds = np.log(2 * (j + 1) * (j + 2) / gamma)
    lambdas = (thresholds * np.exp(-j) / v) ** (1 / p)
    return np.stack([lambdas, c * lambdas**p, c * v * lambdas**p, thresholds]).astype(np.float32)


@numba.njit(fastmath=True, inline="always")
def _feed(x: Any, m: Any, p: float, rungs: np.ndarray, up: np.ndarray, down: np.ndarray) -> int:
    """Advance the CUSUMs. Bit 0 of the result says too low, and bit 1 too high."""
    zero, one = np.float32(0), np.float32(1)
    size, sign = abs(x - m), (one if x > m else -one)
    power = size * size if p == 2 else size**p
    verdict = 0
    for j in range(rungs.shape[1]):
        phi = sign * np.log(one + rungs[0, j] * size + rungs[1, j] * power)
        up[j] = max(up[j] + phi - rungs[2, j], zero)
        down[j] = max(down[j] - phi - rungs[2, j], zero)
        verdict |= (up[j] > rungs[3, j]) | (down[j] > rungs[3, j]) << 1
    return verdict


@numba.njit(fastmath=True)
def _split(low: Any, high: Any, scale: float) -> np.float32:
    if high / 2 - low / 2 <= 2 * scale + min(abs(low), abs(high)):
        return np.float32(low / 2 + high / 2)
    middle = (np.sign(low) * math.log1p(abs(low) / scale) + np.sign(high) * math.log1p(abs(high) / scale)) / 2
    return np.float32(np.sign(middle) * scale * math.expm1(abs(middle)))


@numba.njit(fastmath=True)
def alarms(streams: np.ndarray, rungs: np.ndarray, p: float, scale: float) -> np.ndarray:
    """Where the detector alarms in each float32 stream."""
    out = np.zeros(streams.shape, np.bool_)
    up, down = np.zeros(rungs.shape[1], np.float32), np.zeros(rungs.shape[1], np.float32)
    edge = np.float32(3e38)
    for lane, xs in enumerate(streams):
        start, m, too_low, too_high, smallest, largest = 0, xs[0], -edge, edge, edge, -edge
        for t, x in enumerate(xs):
            if t == start:
                m, too_low, too_high, smallest, largest = x, -edge, edge, x, x
                up[:], down[:] = 0, 0
            smallest, largest = min(smallest, x), max(largest, x)
            verdict = _feed(x, m, p, rungs, up, down)
            while verdict in (1, 2):
                too_low, too_high = (m, too_high) if verdict == 1 else (too_low, m)
                m = _split(max(too_low, smallest), min(too_high, largest), scale)
                up[:], down[:] = 0, 0
                verdict = 0 if too_low < m < too_high else 3
                for i in range(start, t + 1):
                    verdict |= _feed(xs[i], m, p, rungs, up, down)
            if verdict == 3:
                out[lane, t], start = True, t + 1
    return out
