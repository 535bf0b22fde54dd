"""Smooth curves, and the turn of one that falls and then climbs, or climbs and then falls."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from rcpd_jax.series import kinds
from rcpd_jax.series.whole import models

MOST_TERMS, SAMPLES_A_TERM = 9, 4  # enough for a fall, a turn and a climb, and too few to follow the noise
SHORTEST = 4  # samples on each side of a turn, so that a spike or two is never a side
ENOUGH = MOST_TERMS * SAMPLES_A_TERM  # samples to show their own noise
HIDDEN = np.pi**2 / 2  # fitting k terms to a random walk of n steps lowers its autocorrelation by this times k / n
CLOSER = 1.5  # the factor by which a curve must cut a line's squared errors, however many the samples


class Turn(NamedTuple):
    place: int
    alarm: int
    p_value: float


def _terms(n: int) -> int:
    return min(MOST_TERMS, 2 + n // SAMPLES_A_TERM, n)


def _curve(xs: np.ndarray) -> np.ndarray:
    """A polynomial in the square root of time, since a decay bends most at its start."""
    t = np.sqrt(np.arange(1, len(xs) + 1))
    return np.polynomial.Chebyshev.fit(t, xs, _terms(len(xs)) - 1)(t)


def line_or_curve(xs: np.ndarray, line: np.ndarray) -> np.ndarray:
    """The line, unless a curve is much closer to the samples and pays for its terms."""
    if (n := len(xs)) < 2 * SHORTEST:
        return line
    clean = models.without_spikes(xs)
    for end in (slice(SHORTEST + 1), slice(-SHORTEST - 1, None)):
        if abs(np.sign(np.diff(xs[end])).sum()) == SHORTEST:  # a steep end, which passes for a spike
            clean[end] = xs[end]
    curve, price = _curve(clean), max(CLOSER, n ** (models.PART_PRICE * _terms(n) / n))
    return curve if np.ptp(clean) and np.sum((clean - line) ** 2) > price * np.sum((clean - curve) ** 2) else line


def _shocks(xs: np.ndarray) -> tuple[np.ndarray, float]:
    """The innovations of AR(1) noise about the curve, and its autocorrelation, with what the fit hides of each."""
    seen, fitted = models.lag_one(rest := xs - _curve(xs)), _terms(len(xs)) / len(xs)
    memory = float(np.clip(seen + (1 + seen) / 2 * HIDDEN * fitted, 0, 1))
    return (rest[1:] - memory * rest[:-1]) / np.sqrt(1 - fitted), memory


def upturn(xs: np.ndarray, level: float) -> Turn | None:
    """The lowest point of the curve, if the samples fall before it and climb after it by more than noise wanders."""
    n = len(xs)
    if n < models.FEWEST_SAMPLES or not SHORTEST <= (place := int(_curve(xs).argmin())) <= n - SHORTEST:
        return None
    # A long side shows its own noise, which a step on the other side then can't inflate.
    before, (shocks, memory) = (_shocks(side if len(side) > ENOUGH else xs) for side in np.split(xs, [place]))
    after = shocks[::-1], memory  # from the end, where the climb is sought

    def p_value(part: np.ndarray, shocks: np.ndarray, memory: float) -> float:
        """Of a rising slope in AR(1) noise, which at worst is a random walk. It allows for a try at every place."""
        shocks = shocks[: max(len(part), ENOUGH)]
        sureness = np.sqrt(((1 - memory) ** 2 * len(part) ** 3 / 12 + len(part)) / max(np.mean(shocks**2), 1e-24))
        return n * float(stdtr(min(len(shocks), n - _terms(n)), -kinds.slope(part) * sureness))

    def lengths(most: int) -> list[int]:
        return sorted({round(length) for length in np.geomspace(SHORTEST, most)})

    # A flat stretch may lie between the fall and the climb.
    fall = min(p_value(-xs[:k], *before) for k in lengths(place))
    climb, start = min((p_value(xs[-k:], *after), n - k) for k in lengths(n - place))
    if max(fall, climb) > level:
        return None
    needed = next(k for k in lengths(n - start) if p_value(xs[start : start + k], *after) <= level)
    return Turn(start, start + needed - 1, max(fall, climb))
