"""Every kind of the benchmark by name, and the problems that a seed draws from them."""

import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import rcpd_jax as rcpd
from experiments.suite import kinds
from experiments.suite.problem import LONG_SHAPES, SHAPES, Problem, Shape, of_environment
from experiments.suite.recorded import seattle

MADE_UP: dict[str, tuple[kinds.Kind, tuple[Shape, ...]]] = {
    "Clicks": (kinds.clicks, LONG_SHAPES),
    "Steady clicks": (kinds.steady_clicks, LONG_SHAPES),
    "Revenue": (kinds.revenue, LONG_SHAPES),
    "Time-outs": (kinds.time_outs, LONG_SHAPES),
    "Counts": (kinds.counts, SHAPES),
    "Noise grows with the mean": (kinds.growing_noise, SHAPES),
    "Steady and long": (kinds.steady_and_long, LONG_SHAPES),
    "Late rise": (kinds.late_rise, SHAPES),
    "Drift": (kinds.drift, SHAPES),
    "Shared cycle": (kinds.shared_cycle, SHAPES),
    "Infinite variance": (kinds.infinite_variance, SHAPES),
    "Skewed": (kinds.skewed, SHAPES),
    "Many arms": (kinds.many_arms, ((30, 10_000),)),
    "Jackpots": (kinds.jackpots, LONG_SHAPES),
    "Ratings": (kinds.ratings, SHAPES),
    "Unequal noise": (kinds.unequal_noise, SHAPES),
    "Frequent changes": (kinds.frequent_changes, SHAPES),
    "Short history": (kinds.short_history, ((3, 300),)),
    "Little noise": (kinds.little_noise, SHAPES),
    "Wages and prizes": (kinds.prizes, SHAPES),
    "Two modes": (kinds.two_modes, SHAPES),
    "Successes": (kinds.successes, LONG_SHAPES),
    "Random walks": (kinds.random_walks, SHAPES),
    "Shared trend": (kinds.shared_trend, SHAPES),
    "Price tiers": (kinds.price_tiers, LONG_SHAPES),
    "Cache hits": (kinds.cache_hits, SHAPES),
    "Bounded scores": (kinds.bounded_scores, SHAPES),
    "Rounded latencies": (kinds.rounded_latencies, SHAPES),
}
SCENARIOS = ("standard-1", "standard-2", "standard-4", "paper-gaussian", "paper-pareto", "yahoo")
RECORDINGS = {"routes": "rtt", "Real latencies": "seattle"}  # and the folder of data that each needs
# The search for the constants sees only these kinds, and none of their longest problems.
SEARCHED = (*list(MADE_UP)[: list(MADE_UP).index("Successes")], *SCENARIOS[:-1])
LONGEST_SEARCHED = 40_000


class Entry(NamedTuple):
    kind: str
    problem: Problem
    seed: tuple[int, ...]  # of its rewards


def all_kinds(data: Path) -> list[str]:
    return [*MADE_UP, *SCENARIOS, *(name for name, folder in RECORDINGS.items() if (data / folder).is_dir())]


def draw(seed: int, count: int, names: Iterable[str], data: Path = Path()) -> Iterator[Entry]:
    """`count` entries of each kind, which go through its shapes in turn. The recordings need the `data` folder."""
    for name in names:
        settings: dict[str, Any] = {"folder": data / "rtt"} if name == "routes" else {}
        fixed = of_environment(rcpd.make_scenario(name, **settings)) if name in (*SCENARIOS, "routes") else None
        for number in range(count):
            own_seed = (seed, zlib.crc32(name.encode()), number)
            random = np.random.default_rng(own_seed)
            if name in MADE_UP:
                kind, shapes = MADE_UP[name]
                problem = kind(random, shapes[number % len(shapes)])
            else:
                problem = fixed or seattle(random, data)
            yield Entry(name, problem, (*own_seed, 1))
