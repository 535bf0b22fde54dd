"""Shapes of reward, each for three arms. One class of environment serves them all, and so does one compiled program."""

import zlib
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.random import Generator

import rcpd_jax as rcpd

SIZE = (3, 4000)  # the arms, and the values that each can pay
Shape = Callable[[Generator], np.ndarray]


class Urns(rcpd.Environment):
    """In each epoch, an arm pays one of a row of values, drawn at random."""

    values: Any
    epsilon: Any = 1.0

    @classmethod
    def of(cls, values: np.ndarray, horizon: int, epsilon: float = 1.0) -> "Urns":
        """From values by epoch and arm. The epochs have equal lengths."""
        return cls(values.mean(axis=2), np.arange(1, len(values)) * horizon // len(values), horizon, values, epsilon)

    def reward(self, t: Any, arm: Any, key: Any) -> Any:
        place = (jax.random.uniform(key) * self.values.shape[-1]).astype(jnp.int32)
        return jnp.asarray(self.values, float)[self.epoch(t), arm, place]

    def moment(self, epsilon: Any) -> float:
        return float((np.abs(self.values - self.means[..., None]) ** (1 + epsilon)).mean(axis=2).max())

    def usual_epsilon(self) -> float:
        return float(self.epsilon)


def each(*numbers: float) -> np.ndarray:
    return np.array(numbers, float)[:, None]


def modes(usual: Any, other: Any, chance: Any, jitter: Any) -> Shape:
    """The `other` value with some chance, and otherwise the `usual` one, each with Gaussian jitter."""
    return lambda random: np.where(random.random(SIZE) < chance, other, usual) + jitter * random.standard_normal(SIZE)


SHAPES: dict[str, Shape] = {
    "A wage, or a prize one time in five": modes(each(1, 0, 0.5), 10, each(0, 0.2, 0), 0.05),
    "A wage, or a prize one time in fifteen": modes(each(1, 0, 0.5), 30, each(0, 1 / 15, 0), 0.05),
    "Returns of 10 or 200, or a steady 80": modes(each(10, 80, 10), 200, each(0.6, 0, 0.2), 2),
    "Successes with jitter": modes(0, 1, each(0.4, 0.6, 0.8), 0.02),
    "Cache hits and misses": lambda random: (
        modes(-5, -80, each(0.5, 0.3, 0.1), 0)(random) * random.gamma(25, 0.04, SIZE)
    ),
    "Time-outs on the quickest arms": modes(each(-40, -45, -55), -1000, each(0.15, 0.08, 0), 5),
    "Gaussian": lambda random: each(0, 0.5, 1) + random.standard_normal(SIZE),
    "Student, 3 degrees of freedom": lambda random: each(0, 1, 2) + random.standard_t(3, SIZE),
    "Lognormal": lambda random: each(1, 2, 4) * random.lognormal(0, 0.8, SIZE),
    "Clicks": modes(0, 1, each(0.05, 0.12, 0.25), 0),
    "Revenue": lambda random: modes(0, 20, each(0.08, 0.15, 0.35), 0)(random) * random.lognormal(0, 0.5, SIZE),
    "Ratings": lambda random: 1.0 + random.binomial(4, each(0.5, 0.62, 0.75), SIZE),
}
# These had no part in the design of any policy.
KEPT_BACK: dict[str, Shape] = {
    "A crash one time in six": modes(each(3, 1.5, 1), -15, each(1 / 6, 0, 0), 0.1),
    "Three modes": lambda random: modes(modes(0, 4, 0.4, 0)(random), 12, each(0.05, 0.15, 0.3), 0.1)(random),
    "A prize of varying size": lambda random: modes(
        each(2, 0, 1), random.exponential(25, SIZE), each(0, 1 / 6, 0), 0.2
    )(random),
    "A small prize often, or a large one seldom": modes(0, each(2, 5, 30), each(0.6, 0.35, 0.125), 0.03),
    "Episodes cut at 500 steps": lambda random: np.minimum(random.exponential(each(150, 300, 700), SIZE), 500),
    "Modes that overlap": modes(0, 3, each(0.2, 0.45, 0.7), 0.8),
}


def environments(shapes: Mapping[str, Shape], horizon: int = 6000) -> dict[tuple[str, str], Urns]:
    """Each shape when it is steady, and when the arms swap their parts twice."""
    found = {}
    for name, shape in shapes.items():
        values = shape(np.random.default_rng(zlib.crc32(name.encode())))
        for motion, step in (("steady", 0), ("moving", 1)):
            found[name, motion] = Urns.of(np.stack([np.roll(values, step * n, axis=0) for n in range(3)]), horizon)
    return found
