"""The advisor's record, by which it earns its bonus: do the rounds in which the guard has its own way pay more?

This regresses the reward on who decided. The proofs don't depend on it, since they hold for any bonus up to the limit.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.catoni.influence import scaled_influence
from rcpd_jax.runtime.pytree import Frozen, Scalar, as_float

TRUST = 6.0  # the most that can be earned: a bonus of about four times the width of an index


class Record(NamedTuple):
    """It outlives restarts. Rewards are in units of σ."""

    level: Array  # the recent average reward
    share: Array  # and the recent share of the rounds that played the guard's own choice
    score: Array  # z, in standard errors. It is above 0 if overruling the advisor pays
    weight: Array  # 1 + Σ |who decided − share|^p, whose p-th root is the standard error

    @classmethod
    def empty(cls) -> "Record":
        return cls(jnp.zeros(()), jnp.zeros(()), jnp.zeros(()), jnp.ones(()))


class Earning(Frozen):
    """The rule that turns a record into a share of the most trust. experiments/guard/constants.py finds it."""

    start: Scalar = 0.4  # the share of an advisor with no record
    slope: Scalar = 0.35  # the share that is lost with each standard error
    least: Scalar = 0.04  # so that advice still breaks near ties, and can win its trust back
    reach: Scalar = 4.0  # the largest score either way, so that old credit can be lost
    fade: Scalar = 0.0005  # of its credit in each round. An advisor that is never overruled is never put to the test
    memory: Scalar = 14.0  # the rounds in a recent average

    def share(self, record: Record) -> Array:
        return jnp.clip(self.start - self.slope * record.score, self.least, 1)

    def after(self, record: Record, own: Array, reward: Array, rounds: Array, p: Array) -> Record:
        """The record after the `rounds`-th reward since a restart, which came from the guard's `own` choice or not."""
        first = rounds == 1
        who, residual = as_float(own) - record.share, reward - record.level
        weight = record.weight + jnp.where(first, 0, jnp.abs(who) ** p)
        old, new = (x ** (1 / p) for x in (record.weight, weight))
        evidence = jnp.where(first, 0, scaled_influence(who * residual / new, p, 1.0, 1 / p))
        kept = jnp.where(record.score < 0, 1 - self.fade, 1) * record.score
        score = jnp.clip(kept * old / new + evidence, -self.reach, self.reach)
        rate = 1 / jnp.minimum(as_float(rounds), self.memory)
        level = jnp.where(first, reward, record.level + rate * residual)
        return Record(level, record.share + rate * who, score, weight)
