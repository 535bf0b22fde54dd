"""Evidence of a change from ranks alone, whose law without a change is the same for every continuous noise.

Each sample gets a row of *scores*: one for its level, one for its spread, and 0 or 1 for each of a ladder of
quantiles. The statistic is the largest log-likelihood ratio, over scores and stretches, of a stretch against the rest.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, xlogy

from rcpd_jax.series.whole.rank_table import CHANCES, QUANTILES

FEWEST_BEYOND = 3  # samples beyond a quantile, so that a spike or two can't make a change
SHORTEST_END, SHORTEST_PULSE = 2, 3
# What a score must gain over the level's, since it has company: shares of the false alarms, as logarithms.
SPREAD_HANDICAP, QUANTILE_HANDICAP = 1.0, 2.0
TAIL_SCALE = 1.25  # of the statistic's exponential tail. It would be 1 if every score were Gaussian
LONGEST_PERMUTED = 500  # in a longer series, ties matter too little to repay the time
SHUFFLES = 4000  # which put a p-value of 0.01 within a sixth of itself
CLOSE_CALL = 8  # the factor by which ties may move a p-value from the table's
TABLE, LOG_LENGTHS, LOG_CHANCES = np.array(list(QUANTILES.values())), np.log(list(QUANTILES)), np.log(CHANCES)
GROWTH = (TABLE[-1] - TABLE[-3]).max() / (LOG_LENGTHS[-1] - LOG_LENGTHS[-3])  # of the quantiles with ln n, at the end


class Scores(NamedTuple):
    rows: np.ndarray  # first the standardised ones, then the 0 or 1 for each quantile
    standardised: int
    tied: bool  # enough to matter
    distinct: bool

    def ratios(self, sums: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """The largest log-likelihood ratio for stretches, from their sums, whose last axes are scores and stretches."""
        n, first = self.rows.shape[1], self.standardised
        smooth = sums[..., :first, :] ** 2 * (n / (2 * lengths * (n - lengths)))
        smooth[..., 1:, :] -= SPREAD_HANDICAP
        binary = bernoulli_ratio(sums[..., first:, :], lengths, self.rows[first:].sum(axis=1)[:, None], n)
        return np.concatenate([smooth, binary - QUANTILE_HANDICAP], axis=-2).max(axis=-2, initial=-np.inf)


def bernoulli_ratio(hits: np.ndarray, length: np.ndarray | int, all_hits: np.ndarray, n: int) -> np.ndarray:
    """The log-likelihood ratio of one rate within a stretch and another outside it, against one for both."""

    def fit(hits: np.ndarray, length: np.ndarray | int) -> np.ndarray:
        return xlogy(hits, hits / length) + xlogy(length - hits, 1 - hits / length)

    return fit(hits, length) + fit(all_hits - hits, n - length) - fit(all_hits, n)


def normal_scores(xs: np.ndarray) -> np.ndarray:
    _, which, counts = np.unique(xs, return_inverse=True, return_counts=True)
    return ndtri((np.cumsum(counts) - counts / 2) / len(xs))[which]


def standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / size if (size := values.std()) > 1e-9 else np.zeros(len(values))


def scores_of(xs: np.ndarray) -> Scores:
    n, (_, which, counts) = len(xs), np.unique(xs, return_inverse=True, return_counts=True)
    below = np.cumsum(counts)
    tails = n >> np.arange(1, max(n // FEWEST_BEYOND, 1).bit_length())
    wanted = np.concatenate([tails, n - tails[1:]])
    # A quantile that falls among equal values moves to both of their ends.
    ends = {*below.searchsorted(wanted).tolist(), *(below.searchsorted(wanted, "right") - 1).tolist()} - {-1}
    cuts = np.array([cut for cut in sorted(ends) if FEWEST_BEYOND <= below[cut] <= n - FEWEST_BEYOND], int)
    smooth = []
    if 2 * counts.max() < n:
        level = ndtri((below - counts / 2) / n)[which]
        smooth = [standardised(level), standardised(np.abs(level))]
    rows = np.empty((len(smooth) + len(cuts), n), np.float32)
    rows[: len(smooth)], rows[len(smooth) :] = np.reshape(smooth, (-1, n)), which <= cuts[:, None]
    return Scores(rows, len(smooth), float(counts @ counts) > 1.1 * n + 0.01 * n**2, len(counts) == n)


@functools.lru_cache(64)
def _grids(n: int) -> tuple[np.ndarray, np.ndarray]:
    """The splits and the lengths of pulses that are tried. Both thin out geometrically."""
    ends = np.unique(np.geomspace(SHORTEST_END, n / 2, int(16 * np.log(n))).round().astype(int))
    lengths = np.unique((SHORTEST_PULSE * 1.4 ** np.arange(3 * np.log(n))).round().astype(int))
    return np.union1d(ends, n - ends), lengths[lengths <= n // 2]


def scan(scores: Scores, orders: np.ndarray | None = None) -> tuple[np.ndarray, list[int]]:
    """The statistic for each order of the samples, by default their own, and the changes that the first one shows."""
    rows = scores.rows[None] if orders is None else np.moveaxis(scores.rows[:, orders], 1, 0)
    n, sums = rows.shape[2], np.zeros((*rows.shape[:2], rows.shape[2] + 1), np.float32)
    np.cumsum(rows, axis=2, out=sums[..., 1:])
    splits, lengths = _grids(n)

    def windows(sums: np.ndarray, length: int) -> np.ndarray:
        stride = max(length // 4, 1)
        return sums[..., length::stride] - sums[..., :-length:stride]

    # A ratio is convex in its sum, so only the largest and the smallest sum of each length can be best.
    extremes = [
        pick(each, axis=2) for length in lengths for each in [windows(sums, length)] for pick in (np.max, np.min)
    ]
    sizes = np.concatenate([splits, np.repeat(lengths, 2)])
    ratios = scores.ratios(np.dstack([sums[..., splits], *extremes]).astype(float), sizes)
    ratios[:, len(splits) :] -= 1 + np.log(n / sizes[len(splits) :])  # a pulse has many more places to be
    size = int(sizes[best := ratios[0].argmax()])
    if best < len(splits):
        return ratios.max(axis=1), [size]
    start = max(size // 4, 1) * int(scores.ratios(windows(sums[0], size).astype(float), np.array(size)).argmax())
    return ratios.max(axis=1), [t for t in (start, start + size) if SHORTEST_END <= t <= n - SHORTEST_END]


def tabulated_p(statistic: float, n: int) -> float:
    """From the table for continuous noise. Past its ends it is extrapolated."""
    row = float(np.interp(size := math.log(n), LOG_LENGTHS, np.arange(len(TABLE))))
    quantiles = TABLE[int(row)] + row % 1 * (TABLE[math.ceil(row)] - TABLE[int(row)])
    quantiles += max(size - LOG_LENGTHS[-1], 0) * GROWTH
    beyond = max(statistic - quantiles[-1], 0) / TAIL_SCALE
    return min(math.exp(np.interp(statistic, quantiles, LOG_CHANCES, left=0) - beyond), 1.0)


@functools.cache
def _shuffled_statistics(n: int) -> np.ndarray:
    """The statistic's law for a short series with no ties, which depends on its length alone."""
    orders = np.random.default_rng(n).permuted(np.tile(np.arange(n), (SHUFFLES, 1)), axis=1)
    return scan(scores_of(np.arange(n, dtype=float)), orders)[0]


def _p_value(scores: Scores, statistic: float, level: float | None) -> float:
    """The table's, unless ties or a short series leave a doubt about which side of a given `level` it is on."""
    n, p = scores.rows.shape[1], tabulated_p(statistic, scores.rows.shape[1])
    if level is None:
        return p
    close_call = scores.tied and level / CLOSE_CALL < p < CLOSE_CALL * level and n <= LONGEST_PERMUTED
    if n >= min(QUANTILES) and not close_call:
        return p
    if scores.distinct:
        null = _shuffled_statistics(n)
        beaten = int(np.sum(null >= statistic - 1e-4))
        return (beaten + 1) / (len(null) + 1) if beaten else min(p, 1 / (len(null) + 1))
    random, batch, beaten, tried = np.random.default_rng(n), int(np.clip(10**6 // scores.rows.size, 4, 200)), 0, 0
    while beaten < 20 and tried < np.clip(20 / level, 200, 2000):  # Besag and Clifford's rule stops early
        orders = random.permuted(np.tile(np.arange(n), (batch, 1)), axis=1)
        beaten, tried = beaten + int(np.sum(scan(scores, orders)[0] >= statistic - 1e-4)), tried + batch
    return (beaten + 1) / (tried + 1) if beaten else min(p, 1 / (tried + 1))


def search(xs: np.ndarray, level: float | None = None) -> tuple[float, list[int]]:
    """The p-value of the likeliest change or pulse, with the search allowed for, and its place or places."""
    if len(xs) < 2 * SHORTEST_END or not len((scores := scores_of(xs)).rows):
        return 1.0, []
    statistics, places = scan(scores)
    return _p_value(scores, float(statistics[0]), level), places


def p_at(xs: np.ndarray, split: int, level: float | None = None) -> float:
    """The p-value that `search` would give to a change at `split`. With no `level`, the table's will do."""
    if min(split, len(xs) - split) < SHORTEST_END or not len((scores := scores_of(xs)).rows):
        return 1.0
    statistic = float(scores.ratios(scores.rows[:, :split].sum(axis=1, dtype=float)[:, None], np.array([split]))[0])
    return _p_value(scores, statistic, level)
