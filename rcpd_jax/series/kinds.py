"""What changed between two stretches of independent samples, and just where."""

from typing import NamedTuple

import numpy as np

from rcpd_jax.series.levels import level, place
from rcpd_jax.series.whole.ranks import FEWEST_BEYOND, bernoulli_ratio, normal_scores, standardised

KINDS = ("level", "rate", "tail", "spread", "slope")
ALIKE = 6.0  # a log-likelihood ratio that chance reaches about once in 2,000
SUREST = 10.0  # the most that one sample says about the place, so that a spike can't move it


class Kind(NamedTuple):
    name: str
    beyond: np.ndarray | None = None  # for a rate or a tail, the samples that count
    jump: tuple[float, float] | None = None  # for a step on a trend, the two lines' values there


def scale(xs: np.ndarray) -> float:
    """The standard deviation, as the mean deviation shows it once the largest fifth are cut down to size.

    The median deviation would ignore the second of two modes. The factors make both forms right for Gaussian noise.
    """
    deviations = np.abs(xs - np.median(xs))
    return float(1.422 * np.minimum(deviations, np.quantile(deviations, 0.8)).mean() or 1.2533 * deviations.mean())


def _ratios(xs: np.ndarray, split: int) -> tuple[float, float]:
    """The evidence of a change of level, and of spread about each side's own median."""
    if not 0 < split < len(xs):
        return np.inf, np.inf
    deviations = np.concatenate([np.abs(side - np.median(side)) for side in np.split(xs, [split])])
    sums = [standardised(normal_scores(values))[:split].sum() for values in (xs, deviations)]
    return sums[0] ** 2 * (weight := len(xs) / (2 * split * (len(xs) - split))), sums[1] ** 2 * weight


def _best_tail(xs: np.ndarray, split: int) -> tuple[float, np.ndarray]:
    """The best evidence that values beyond a limit, rare on both sides, changed their rate, and those values."""
    n, best = len(xs), (0.0, np.zeros(len(xs), bool))
    for signed in (xs, -xs):
        order = np.argsort(-signed)
        counts, before = np.arange(1, n), np.cumsum(order < split)[:-1]
        rare = (before < split / 2) & (counts - before < (n - split) / 2) & (counts >= FEWEST_BEYOND)
        ratios = np.where(rare & (np.diff(signed[order]) < 0), bernoulli_ratio(before, split, counts, n), 0)
        if ratios.max(initial=0) > best[0]:
            best = float(ratios.max()), signed >= signed[order[ratios.argmax()]]
    return best


def classify(xs: np.ndarray, split: int) -> Kind:
    values, counts = np.unique(xs, return_counts=True)
    common = xs == values[counts.argmax()]
    events = len(values) == 2 or (common.mean() > 0.5 and values[counts.argmax()] == 0)
    if events and any(side.any() and not side.all() for side in (common[:split], common[split:])):
        return Kind("rate", ~common)
    (of_level, of_spread), (of_tail, beyond) = _ratios(xs, split), _best_tail(xs, split)
    if of_tail > max(of_level, of_spread) and max(_ratios(xs[~beyond], int(np.sum(~beyond[:split])))) < ALIKE:
        return Kind("tail", beyond)
    return Kind("spread" if of_spread > 2 * of_level else "level")


def locate(xs: np.ndarray, split: int, kind: Kind) -> int:
    """The posterior median of the place, given the two sides' laws as `split` shows them."""
    before, after = np.split(xs, [split])
    if kind.beyond is not None:
        first, second = ((side.sum() + 0.3) / (len(side) + 0.6) for side in np.split(kind.beyond, [split]))
        later = np.where(kind.beyond, np.log(second / first), np.log((1 - second) / (1 - first)))
    else:
        centres, scales = [level(before), level(after)], np.array([scale(before), scale(after)])
        pooled = np.average(scales, weights=[min(len(before), 30), min(len(after), 30)])
        scales = (scales * [len(before), len(after)] + 20 * pooled) / [len(before) + 20, len(after) + 20]
        scales += 1e-3 * abs(centres[1] - centres[0]) + 1e-300
        # Student's t with 4 degrees of freedom, which is close to the Gaussian and untroubled by outliers.
        zs = np.minimum(np.abs(xs[:, None] - centres) / scales, 1e100)
        later = (2.5 * np.log1p(zs**2 / 4) + np.log(scales)) @ [1, -1]
    support = -np.cumsum(np.clip(later, -SUREST, SUREST))[1:-2]
    return 2 + place(support) if len(support) else split


def slope(xs: np.ndarray) -> float:
    t = np.arange(len(xs)) - (len(xs) - 1) / 2
    return float(t @ (xs - xs.mean()) / max(t @ t, 0.5))


def way_of(xs: np.ndarray) -> str | None:
    """Whether some values show an "increase" or a "decrease", by a slope of three standard errors, or neither."""
    xs = xs[np.isfinite(xs)]
    t, rise = np.arange(len(xs)) - (len(xs) - 1) / 2, slope(xs)
    error = np.sqrt(np.sum((xs - xs.mean() - rise * t) ** 2) / max(len(xs) - 2, 1) / max(t @ t, 0.5))
    return None if abs(rise) <= 3 * error else "increase" if rise > 0 else "decrease"


def measure(kind: str, before: np.ndarray, after: np.ndarray) -> tuple[float, float]:
    of = {"level": level, "spread": scale, "slope": slope}.get(kind, np.mean)
    return float(of(before)), float(of(after))
