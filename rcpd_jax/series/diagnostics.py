"""Signs that a series is not what the detectors assume: independent noise about a level that jumps."""

import numpy as np

from rcpd_jax.series.levels import reach

BLOCK = 16
MOST_CORRELATION = 0.25


class AssumptionWarning(UserWarning):
    """The data break an assumption of the false-alarm bound, or seem not to be what was meant."""


def wander(xs: np.ndarray) -> float:
    """How far the level typically drifts within the segments, from their residuals. 0 if noise explains it.

    It compares the medians of blocks with what they would be if the samples were independent.
    """
    blocks = xs[: len(xs) // BLOCK * BLOCK].reshape(-1, BLOCK)
    if len(blocks) < 16:
        return 0.0
    halves = np.median(blocks[:, ::2], axis=1), np.median(blocks[:, 1::2], axis=1)
    noise = np.median(np.abs(halves[0] - halves[1]))
    lag = min(8, len(blocks) // 16)
    drift = np.median([np.abs(half[lag:] - half[:-lag]) for half in halves])
    return float(np.sqrt(drift**2 - noise**2)) if drift > noise * (1 + 5 / np.sqrt(len(blocks))) else 0.0


def broken_assumption(residuals: np.ndarray, lengths: np.ndarray, tolerance: float) -> str | None:
    """A description of a trend or of strong autocorrelation within segments of these lengths, if there is one.

    Drift within `tolerance` is no problem, since changes that small are not reported.
    """
    n = len(residuals)
    if n < 30 or not (limit := reach(residuals)):
        return None
    drift = np.median(residuals[: n // BLOCK * BLOCK].reshape(-1, BLOCK), axis=1)
    if np.ptp(np.quantile(drift, [0.02, 0.98])) < tolerance:
        return None
    residuals = np.clip(residuals / limit, -1, 1)
    residuals -= residuals.mean()
    if not residuals.any():
        return None
    correlation = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals))
    position = np.concatenate([np.linspace(-1, 1, length) for length in lengths])
    slope = float(np.corrcoef(position, residuals)[0, 1])
    independent = n * (1 - abs(correlation)) / (1 + abs(correlation))
    if abs(slope) > 0.7 or (abs(slope) > 0.15 and abs(slope) * independent**0.5 > 4):
        return f"trends {'upwards' if slope > 0 else 'downwards'} between its changes"
    if correlation > max(MOST_CORRELATION, 3.5 / n**0.5):
        return f"is autocorrelated ({correlation:.2f} at lag 1)"
    return None
