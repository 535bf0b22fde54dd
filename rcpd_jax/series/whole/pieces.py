"""Penalised least squares on constants or lines with AR(1) noise, in about linear time."""

import numpy as np

from rcpd_jax.series.levels import place

MOST_EXACT = 96  # places among which the best set is found exactly. A longer series is first merged down to as many


class Pieces:
    """The cost of any piece of one series under one model. With autocorrelation, a piece's first sample is free."""

    def __init__(self, xs: np.ndarray, autocorrelation: float, sloped: bool) -> None:
        self.n, self.sloped, self.skip = len(xs), sloped, int(autocorrelation > 0)
        self.shortest = 3 + 2 * sloped + self.skip
        ys = xs - autocorrelation * np.append(xs[0], xs[:-1])
        self.sums = [np.append(0, np.cumsum(terms)) for terms in (ys, ys * np.arange(self.n), ys**2)]

        # The places to start from: a fine grid, and the largest jumps, which autocorrelation shows in one sample only.
        jumps = np.abs(np.diff(xs))
        sharp = 1 + np.flatnonzero(jumps > np.quantile(jumps, 0.97))
        step = 1 if self.n <= MOST_EXACT else max(self.shortest, self.n // 20_000)
        self.places = self._merge(np.union1d(np.arange(0, self.n, step), [*sharp, self.n]).astype(int), 0.0)

    def cost(self, start: np.ndarray | int, stop: np.ndarray | int) -> np.ndarray:
        """The sums of squared residuals."""
        start = np.minimum(start + self.skip, stop)
        totals, moments, squares = self.sums
        total, count = totals[stop] - totals[start], np.maximum(stop - start, 1.0)
        cost = squares[stop] - squares[start] - total**2 / count
        if self.sloped:
            moment = moments[stop] - moments[start] - total * (start + stop - 1) / 2
            cost -= moment**2 / np.maximum(count * (count**2 - 1) / 12, 0.5)  # the sum of the centred times' squares
        return np.maximum(cost, 0)

    def total(self, edges: np.ndarray) -> float:
        return float(self.cost(edges[:-1], edges[1:]).sum())

    def best(self, penalty: float, variance: float) -> np.ndarray:
        """The edges of the pieces, from 0 to n, for noise of this variance."""
        edges = self._merge(self.places, penalty)
        edges = self._exact(edges, penalty) if len(edges) <= MOST_EXACT + 1 else edges
        for i in range(1, len(edges) - 1):
            start, stop = int(edges[i - 1]), int(edges[i + 1])
            places = np.arange(start + self.shortest, stop - self.shortest + 1)
            edges[i] = places[place((self.cost(start, places) + self.cost(places, stop)) / (-2 * variance))]
        return self._merge(edges, penalty, fewest=2)

    def _merge(self, edges: np.ndarray, penalty: float, fewest: int = MOST_EXACT + 1) -> np.ndarray:
        """Drop the weakest edges, many at a time, while they gain under the penalty or a piece is too short."""
        while len(edges) > fewest:
            costs = self.cost(edges[:-1], edges[1:])
            gains, short = self.cost(edges[:-2], edges[2:]) - costs[:-1] - costs[1:], np.diff(edges) < self.shortest
            crowded = short[:-1] | short[1:]
            weak = crowded if crowded.any() else (gains < penalty) & (gains <= np.quantile(gains, 0.5, method="lower"))
            order = np.concatenate([[np.inf], np.where(weak, gains, np.inf), [np.inf]])
            # Of neighbours only the weaker goes, and of equal ones every other.
            gone = np.zeros(len(edges), bool)
            gone[1:-1] = (order[1:-1] <= order[:-2]) & (order[1:-1] <= order[2:]) & weak
            gone[2:-1:2] &= ~(gone[1:-2:2] | gone[3::2])
            if not gone.any():
                break
            edges = edges[~gone]
        return edges.copy()

    def _exact(self, edges: np.ndarray, penalty: float) -> np.ndarray:
        """Optimal partitioning, by dynamic programming."""
        costs = self.cost(edges[None], edges[:, None]) + penalty
        costs[edges[:, None] - edges[None] < self.shortest] = np.inf
        least, previous = np.append(0, np.full(len(edges) - 1, np.inf)), [0]
        for stop in range(1, len(edges)):
            previous.append(int((totals := least + costs[stop]).argmin()))
            least[stop] = totals[previous[-1]]
        path = [len(edges) - 1]
        while path[-1]:
            path.append(previous[path[-1]])
        return edges[path[::-1]]
