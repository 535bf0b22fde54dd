"""In a series with many changes, the small and the doubtful ones are part of its ordinary life."""

import functools
from collections.abc import Callable

import numpy as np

from rcpd_jax.series import diagnostics, kinds
from rcpd_jax.series.levels import pruned
from rcpd_jax.series.whole import ranks

MANY = 8
WANDERS = 8  # the least shift, in units of the drift within the segments
NOISE_SIZES = 1.5  # how far a change must stand out from the noise beside it,
LARGE_SHARE = 0.25  # unless it is this share of the series's large changes


def standing_out(
    xs: np.ndarray, edges: list[int], level: float, least: float, size_of: Callable[[int, int, int], float]
) -> list[int]:
    """The edges that stand out. `least` is the smallest shift that the user wants, or else 0."""
    centre, scale = (functools.cache(lambda a, b, of=of: float(of(xs[a:b]))) for of in (np.median, kinds.scale))
    large = np.quantile(np.abs(np.diff(list(map(centre, edges, edges[1:])))), 0.9)

    def weakness(start: int, split: int, stop: int, floor: float) -> float:
        shift = centre(split, stop) - centre(start, split)
        if size_of(start, split, stop) >= max(large, floor):
            return 0.0
        needed = max(min(NOISE_SIZES * max(scale(start, split), scale(split, stop)), LARGE_SHARE * large), floor)
        if abs(shift) < needed:
            return 3 - abs(shift) / needed
        # It must be beyond doubt even at half the floor: such a series has bursts that no model of its noise holds.
        lessened = np.append(xs[start:split], xs[split:stop] - np.sign(shift) * floor / 2)
        return p_value if (p_value := ranks.p_at(lessened, split - start)) > level / len(xs) else 0.0

    floor = least
    for _ in range(2):
        edges = pruned(edges, functools.cache(functools.partial(weakness, floor=floor)))
        floor = least or max(floor, wander_floor(xs, edges))
    return edges


def wander_floor(xs: np.ndarray, edges: list[int]) -> float:
    """How large a change must be to stand out from the drift within the segments. 0 if noise explains that."""
    rest = np.concatenate([part - np.median(part) for part in np.split(xs, edges[1:-1])])
    return WANDERS * diagnostics.wander(rest)
