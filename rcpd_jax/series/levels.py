"""Robust levels of segments, the one way to place a change, and merging segments."""

from collections.abc import Callable

import numpy as np


def reach(deviations: np.ndarray) -> float:
    """Where to clip deviations from a centre: 2.5 standard deviations of Gaussian noise, and more for tied data."""
    middle, upper = np.quantile(np.abs(deviations), [0.5, 0.9], method="lower")
    return float(3.7 * middle or upper)


def level(xs: np.ndarray) -> float:
    """The Huber centre: the mean, once the samples are clipped about it."""
    centre = float(np.median(xs))
    if limit := reach(xs - centre):
        for _ in range(8):
            centre += float((xs - centre).clip(-limit, limit).mean())
    return centre


def place(support: np.ndarray) -> int:
    """Of some places with these log-likelihoods, the posterior median. Every change is placed in this way."""
    weights = np.exp(support - support.max()).cumsum()
    return int(weights.searchsorted(weights[-1] / 2))


def pruned(edges: list[int], weakness: Callable[[int, int, int], float]) -> list[int]:
    """Merge segments until no change is weak. Of neighbours only the weaker goes, as that may strengthen the other."""
    while True:
        weak = [0.0, *map(weakness, edges, edges[1:], edges[2:]), 0.0]
        kept = [t for i, t in enumerate(edges[1:-1], 1) if not weak[i - 1] < weak[i] >= weak[i + 1]]
        if len(kept) == len(edges) - 2:
            return edges
        edges = [edges[0], *kept, edges[-1]]
