"""The part of `SequentialRanks` that finds small, lasting changes: cautious bets on the rank among all samples."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.runtime.pytree import as_float
from rcpd_jax.runtime.tape import Tape

ANCHORS = 64  # which place a rank about as finely as the rarest tail that is bet on
STAKES = (1 / 2, 1 / 4, 1 / 8, 1 / 16)  # each suits a change of half the size of the one before
MOST_COUNTED = 2**30  # so that int32 holds the counts


class LongMemory(NamedTuple):
    anchors: Array  # the first samples
    under: Array  # how many samples were below each anchor
    up_to: Array  # and how many were below it or equal to it
    total: Array
    sums: Array  # for each stake and bet, the sum of the likelihood ratios over the starts
    ages: Array  # the mean of the samples since those starts, weighted by their ratios

    @classmethod
    def empty(cls, bets: int) -> "LongMemory":
        counts, sums = jnp.zeros(ANCHORS, jnp.int32), jnp.zeros((len(STAKES), bets))
        unset = jnp.full(ANCHORS, jnp.finfo(sums.dtype).max)  # above every sample
        return cls(unset, counts, counts, jnp.int32(0), sums, sums)


def remember(memory: LongMemory, x: Array, laws: Array) -> tuple[LongMemory, Array]:
    """One step of Shiryaev and Roberts's sums, and x's likelihood ratio under each column of `laws`."""
    anchors, under, up_to, total, sums, ages = memory
    # The samples between the same two anchors as x count as tied with it.
    low = jnp.where(anchors < x, up_to, jnp.where(anchors == x, under, 0)).max()
    high = jnp.where(anchors > x, under, jnp.where(anchors == x, up_to, total)).min()

    def law(rank: Array) -> Array:
        place = as_float(rank) / as_float(total + 1) * (len(laws) - 1)
        row = place.astype(jnp.int32)
        return Tape(laws).read(row) + (place - as_float(row)) * (Tape(laws).read(row + 1) - Tape(laws).read(row))

    ratio = (law(high + 1) - law(low)) * as_float(total + 1) / as_float(high + 1 - low)
    new, counted = jnp.arange(ANCHORS, dtype=jnp.int32) == total, total < MOST_COUNTED
    anchors = jnp.where(new, x, anchors)
    memory = LongMemory(
        anchors,
        jnp.where(new, low, under) + (counted & (x < anchors)).astype(jnp.int32),
        jnp.where(new, high, up_to) + (counted & (x <= anchors)).astype(jnp.int32),
        total + counted.astype(jnp.int32),
        (sums + 1) * (1 + as_float(STAKES)[:, None] * (ratio[None] - 1)),
        1 + ages * sums / (sums + 1),
    )
    return memory, ratio
