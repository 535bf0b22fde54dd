"""Made-up series of many kinds. Noise has sd 1 and the length is 600, unless the name says otherwise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter


class Sample(NamedTuple):
    values: np.ndarray
    changes: tuple[int, ...] = ()
    tolerance: int = 0  # how far from its place a change may be reported


Kind = Callable[[Generator], Sample]
Noise = Callable[[Generator, int], np.ndarray]


def gaussian(random: Generator, n: int) -> np.ndarray:
    return random.standard_normal(n)


def autocorrelated(share: float) -> Noise:
    return lambda random, n: lfilter([1], [1, -share], random.normal(0, (1 - share**2) ** 0.5, n + 100))[100:]


def cycle(random: Generator, n: int) -> np.ndarray:
    period = random.choice([7, 12, 24, 48, random.uniform(10, 60)])
    return 3 * np.sin(2 * np.pi * (np.arange(n) / period + random.random())) + gaussian(random, n)


def trend(random: Generator, n: int) -> np.ndarray:
    return random.choice([-1, 1]) * random.uniform(3, 20) * np.arange(n) / n + gaussian(random, n)


def latencies(random: Generator, chances: np.ndarray) -> np.ndarray:
    return np.where(random.random(len(chances)) < chances, 2000, random.lognormal(np.log(50), 0.2, len(chances)))


def quiet(noise: Noise, n: int = 600) -> Kind:
    return lambda random: Sample(noise(random, n))


def changing(make: Callable[[Generator, np.ndarray], np.ndarray], tolerance: int, n: int = 600) -> Kind:
    """`make` is given a mask of the samples after a change in the middle two fifths."""

    def kind(random: Generator) -> Sample:
        place = int(random.uniform(0.3, 0.7) * n)
        return Sample(make(random, np.arange(n) >= place), (place,), tolerance)

    return kind


def step(size: float, tolerance: int, noise: Noise = gaussian, n: int = 600) -> Kind:
    return changing(lambda random, after: noise(random, n) + random.choice([-size, size]) * after, tolerance, n)


def pulse(random: Generator) -> Sample:
    start, t = int(random.integers(50, 550)), np.arange(600)
    return Sample(gaussian(random, 600) + 10 * ((t >= start) & (t < start + 5)), (start, start + 5), 1)


def five_steps(random: Generator) -> Sample:
    places = np.arange(100, 600, 100) + random.integers(-30, 30, 5)
    steps = random.choice([-1, 1], 5) * random.uniform(2, 4, 5)
    return Sample(gaussian(random, 600) + (np.arange(600)[:, None] >= places) @ steps, tuple(places), 5)


QUIET: dict[str, Kind] = {
    "25 points": quiet(gaussian, 25),
    "t(1.5)": quiet(lambda random, n: random.standard_t(1.5, n)),
    "2% time-outs": quiet(lambda random, n: latencies(random, np.full(n, 0.02))),
    "Rare counts": quiet(lambda random, n: random.poisson(0.05, n)),
    "AR(0.5)": quiet(autocorrelated(0.5)),
    "AR(0.9)": quiet(autocorrelated(0.9)),
    "A cycle of amplitude 3": quiet(cycle),
    "A steady trend": quiet(trend),
    "A counter with a reset": quiet(lambda random, n: np.cumsum(random.poisson(5, n)) % 2000),
}
CHANGING: dict[str, Kind] = {
    "24 points, a step of 4": step(4, 1, n=24),
    "60 points, a step of 2.5": step(2.5, 3, n=60),
    "200 points, a step of 1.2": step(1.2, 10, n=200),
    "A step of 10, four from the end": lambda random: Sample(
        gaussian(random, 600) + 10 * (np.arange(600) >= 596), (596,), 1
    ),
    "A pulse of five": pulse,
    "Five steps": five_steps,
    "A step of 2 under t(2)": step(2, 10, lambda random, n: random.standard_t(2, n)),
    "A step of 5 under AR(0.8)": step(5, 10, autocorrelated(0.8)),
    "A step of 3 on a cycle": step(3, 10, cycle),
    "A step of 4 on a trend": step(4, 10, trend),
    "A slope of 0.03 starts": changing(lambda random, after: gaussian(random, 600) + 0.03 * np.cumsum(after), 40),
    "The spread triples": changing(lambda random, after: gaussian(random, 600) * (1 + 2 * after), 15),
    "A rate from 1% to 8%, in 2,000": changing(
        lambda random, after: random.random(2000) < 0.01 + 0.07 * after, 100, 2000
    ),
    "Time-outs from 0 to 10%": changing(lambda random, after: latencies(random, 0.1 * after), 30),
    "A counter's rate doubles": changing(lambda random, after: np.cumsum(random.poisson(5 + 5 * after)), 10),
}


def exactly_right(sample: Sample, found: list[int]) -> bool:
    """Whether the true changes are reported, close to their places, and nothing else is."""
    return len(found) == len(sample.changes) and bool(
        np.all(np.abs(np.subtract(found, sample.changes)) <= sample.tolerance)
    )
