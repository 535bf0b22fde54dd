"""The one table of a schedule's numbers, which the interval, the engines, the index and the margin all read."""

from typing import Self

import jax.numpy as jnp
from jax import Array

from rcpd_jax.catoni.influence import influence_constant, precise_influence, scaled_influence
from rcpd_jax.catoni.joining import LARGEST, Join
from rcpd_jax.catoni.schedules import Schedule
from rcpd_jax.runtime.pytree import Frozen, Scalar, as_float, static


class Bets(Frozen):
    """The numbers in equation (5). A *bet* is one lambda, with the drift that it must overcome.

    The tables have a row for each rung of the schedule, and a column for each age that a sample can have in a window.
    One column serves all ages if the lambdas don't depend on age.
    """

    scale: Array  # σ = v^(1/p)
    thresholds: Array  # ln(2/γⱼ), where γⱼ is a rung's share of γ
    p: Array  # 1 + ε
    constant: Array  # the C of φ
    lambdas: Array
    drifts: Array  # C·v·λ^p, which bounds ln E exp φ(λ(X − μ))
    join: Join = static(default=LARGEST)

    @classmethod
    def of(cls, schedule: Schedule, ages: int, v: Scalar, epsilon: Scalar, gamma: Scalar, constant: str) -> Self:
        """The table for a window's first `ages` samples."""
        p, c = 1 + as_float(epsilon), influence_constant(epsilon, constant)
        lambdas = schedule.lambdas(ages, v, epsilon, gamma)
        scale = as_float(v) ** (1 / p)  # inside the power, v can't overflow it
        return cls(scale, schedule.thresholds(gamma), p, c, lambdas, c * (lambdas * scale) ** p)

    @property
    def penalties(self) -> Array:
        """What each bet takes off the logarithm of the evidence."""
        return self.join.penalties(self.drifts)

    @property
    def levels(self) -> Array:
        """How far from 0 the sum of φ may be over a window of each length, from 1: C·v·Σ λᵢ^p + ln(2/γⱼ)."""
        return jnp.cumsum(self.penalties, axis=1) + self.thresholds[:, None]

    @property
    def scaled(self) -> Array:
        """The lambdas for samples in units of σ."""
        return self.lambdas * self.scale

    @property
    def steepest(self) -> Array:
        """A bound on φ′: the largest value of 1 + C·p·y^ε − y for y ≥ 0. It is 1 at ε = 1."""
        rest, factor = 2 - self.p, self.constant * self.p
        return 1 + rest * factor * (factor * (self.p - 1)) ** ((self.p - 1) / jnp.maximum(rest, 1e-3))

    def widths(self, count: Array | float, level: Scalar) -> Array:
        """For each rung, about how far from `count` equal samples its sum, less the drifts, reaches `level`."""
        n, ages = as_float(count), self.lambdas.shape[1]
        shares = as_float(jnp.arange(ages) < count)[None] / n if ages > 1 else 1
        lambdas, drifts = (jnp.sum(shares * x, axis=1) for x in (self.lambdas, self.drifts))
        return jnp.expm1(drifts + level / n) / lambdas

    def first(self, ages: int) -> Self:
        """The table for windows of at most `ages` samples."""
        return self.replace(lambdas=self.lambdas[:, :ages], drifts=self.drifts[:, :ages])

    def phi(self, y: Array) -> Array:
        """φ(y), to the last digit."""
        return precise_influence(y, self.p, self.constant)

    def terms(self, x: Array, m: Array) -> Array:
        """φ(λ(x − m)) for one sample and every lambda. It is quicker than `phi`, and precise enough to add up."""
        return scaled_influence((x - m) / self.scale, self.p, self.scaled, self.drifts)

    def log_steps(self, x: Array, m: Array) -> tuple[Array, Array]:
        """With one column: the logarithm of each rung's evidence from x that m is too low, and that it is too high."""
        phi = scaled_influence((x - m) / self.scale, self.p, self.scaled[:, 0], self.drifts[:, 0])
        return phi - self.penalties[:, 0], -phi - self.penalties[:, 0]

    def windows(self, recent: Array, ageless: bool) -> Array:
        """The excess that m is too low, for each rung and each length of a window that ends now.

        `recent` holds x − m for the latest samples, newest first. The table must have a column for each.
        """
        if ageless:
            return jnp.cumsum(self.phi(self.lambdas * recent[None]), axis=1) - self.levels
        ages = jnp.arange(len(recent))
        age = ages[:, None] - ages[None]  # of each recent sample, in the window of each length
        return self.phi(self.lambdas[:, age] * recent[None, None]).sum(axis=2, where=age[None] >= 0) - self.levels
