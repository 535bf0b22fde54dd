"""What is ordinary in a series: constants or lines, with independent or autocorrelated noise."""

import itertools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from rcpd_jax.series.whole.pieces import Pieces
from rcpd_jax.series.whole.ranks import normal_scores, standardised

AUTOCORRELATIONS = (0.0, 0.3, 0.5, 0.7, 0.85, 0.95)
CHANGE_PRICE = 3.0  # times ln n, as in the modified BIC of Zhang and Siegmund
PART_PRICE = 2.0  # times ln n, for a trend or for autocorrelation. Twice BIC's, since ranks lose their guarantee
SPIKE = 3.5  # typical gaps between successive samples
LONE = 2.0  # times as far out as the next
FINEST = 1e-3  # of the variance. Without this floor, a smooth curve would be cut into ever more pieces
FEWEST_SAMPLES = 12


class Model(NamedTuple):
    score: float  # lower is better
    autocorrelation: float
    sloped: bool
    edges: np.ndarray
    pieces: Pieces
    variance: float

    @property
    def plain(self) -> bool:
        return not (self.sloped or self.autocorrelation)

    def p_at(self, start: int, split: int, stop: int) -> float:
        """An estimate, from the Gaussian likelihood ratio, that is 0.05 where a change just pays its price.

        The noise is taken as no less than it is beside the change, since it often grows with the level.
        """
        before, after = self.pieces.cost(start, split), self.pieces.cost(split, stop)
        beside = float(before + after) / (stop - start)
        ratio = float(self.pieces.cost(start, stop) - before - after) / max(self.variance, beside)
        return float(np.exp(min((_price(self.pieces) - ratio) / 2 + np.log(0.05), 0)))


def without_spikes(xs: np.ndarray) -> np.ndarray:
    """Samples far from their neighbours' median are replaced by it. Frequent spikes bunch, and get a longer window."""
    gaps = np.abs(np.diff(xs))
    for window in (5, 11):
        centre = median_filter(xs, window, mode="mirror")
        spikes = np.abs(xs - centre) > SPIKE * (np.median(gaps) or gaps.mean())
        if spikes.mean() < 0.02 or len(xs) < 100:
            break
    return np.where(spikes, centre, xs)


def without_lone_spike(xs: np.ndarray) -> np.ndarray:
    """One sample that stands far beyond all others is levelled, so that it can't tip even a close verdict."""
    centre = median_filter(xs, 5, mode="mirror")
    distances = np.abs(xs - centre)
    second, first = np.partition(distances, -2)[-2:]
    lone = first > LONE * second and distances.argmax() in (xs.argmin(), xs.argmax())
    return np.where(distances == first, centre, xs) if lone else xs


def lag_one(xs: np.ndarray) -> float:
    """The autocorrelation of the ranks."""
    scores = standardised(normal_scores(xs))
    return float(scores[1:] @ scores[:-1]) / len(xs)


def residuals(xs: np.ndarray, edges: np.ndarray, sloped: bool) -> np.ndarray:
    lengths = np.diff(edges)

    def each(values: np.ndarray) -> np.ndarray:
        return np.repeat(np.add.reduceat(values, edges[:-1]) / lengths, lengths)

    rest, t = xs - each(xs), np.arange(len(xs)) - np.repeat(edges[:-1] + (lengths - 1) / 2, lengths)
    return rest - t * each(t * rest) / np.maximum(each(t * t), 0.25) if sloped else rest


def _price(pieces: Pieces) -> float:
    return float((CHANGE_PRICE + pieces.sloped + pieces.skip) * np.log(pieces.n))


def fit(clean: np.ndarray, autocorrelation: float, sloped: bool, floor: float, level: float) -> Model:
    """The variance sets the penalty and the pieces set the variance, so go round from no change until they agree."""
    pieces, n = Pieces(clean, autocorrelation, sloped), len(clean)
    edges, price = np.array([0, n]), max(_price(pieces) + 2 * np.log(0.05 / level), np.log(n))
    for _ in range(4):
        variance = max(pieces.total(edges) / n, floor)
        before, edges = edges, pieces.best(price * variance, variance)
        if len(edges) == len(before):
            break
    variance = max(pieces.total(edges) / n, floor)
    score = n * np.log(variance) + price * (len(edges) - 2) + PART_PRICE * np.log(n) * (sloped + pieces.skip)
    return Model(float(score), autocorrelation, sloped, edges, pieces, variance)


def choose(clean: np.ndarray, level: float, assume: Collection[str] | None = None) -> Model:
    """The model with the best BIC, among those that `assume` leaves. The series has no spikes, and is of size 1."""
    steps = np.diff(clean)
    floor = FINEST * float(clean.var())
    if lag_one(steps) < -0.35:  # there is real noise, however small
        floor = min(floor, float(np.median(np.abs(steps - np.median(steps)))) ** 2 / 4 or floor)
    floor = max(floor, 1e-13 * float(clean.var()), 1e-300)
    if assume is not None:
        tried = AUTOCORRELATIONS[1:] if "autocorrelation" in assume else [0.0]
        return min((fit(clean, x, "trend" in assume, floor, level) for x in tried), key=lambda model: model.score)
    if len(clean) < FEWEST_SAMPLES:
        return fit(clean, 0.0, False, floor, level)

    models = [fit(clean, 0.0, sloped, floor, level) for sloped in (False, True)]
    # Pieces take out too much of the autocorrelation, and no change too little, so it lies between the two.
    least = min(lag_one(residuals(clean, model.edges, model.sloped)) for model in models) - 0.15
    most = lag_one(clean) + 0.15
    best = min(models, key=lambda model: model.score)
    for autocorrelation, sloped in itertools.product(AUTOCORRELATIONS[1:], (False, True)):
        if least < autocorrelation < most:
            best = min(best, fit(clean, autocorrelation, sloped, floor, level), key=lambda model: model.score)
    # Squares can be swayed by a few spikes that were left. Unless a model saves changes, ranks must back it.
    doubtful = len(best.edges) >= len(models[0].edges)
    return models[0] if doubtful and _looks_independent(clean, models[0].edges) else best


def _looks_independent(clean: np.ndarray, edges: np.ndarray) -> bool:
    """Whether the ranks within constant pieces show neither autocorrelation nor slopes."""
    scores = np.concatenate([standardised(normal_scores(piece)) for piece in np.split(clean, edges[1:-1])])
    of_slopes = float(np.sum(scores**2 - residuals(scores, edges, True) ** 2))  # χ², if there are none
    pieces = len(edges) - 1
    return lag_one(scores) * len(scores) ** 0.5 < 3 and of_slopes < pieces + 4 * (2 * pieces) ** 0.5
