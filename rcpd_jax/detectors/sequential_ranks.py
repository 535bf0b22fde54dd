"""A streaming detector that needs no calibration: CUSUMs on each sample's rank among earlier ones."""

import functools
from statistics import NormalDist
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.detectors.long_memory import LongMemory, remember
from rcpd_jax.detectors.rank_thresholds import MEAN_TIMES, THRESHOLDS
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, as_float, compiled
from rcpd_jax.runtime.tape import Tape

SLOTS = 256  # a power of two. One is spare, so a rank among the rest takes one of SLOTS values
THINNING = 4  # once they are full, one sample in this many replaces the oldest, so a change is slow to become normal
TIES_AFTER = 2 * SLOTS  # samples, when ties turn to the long memory. Sooner, a change would soon dilute it
# The changes that it bets on, each upwards and downwards, with its weight.
SHIFTS = {0.6: 1.0, 1.2: 2.0}  # in standard deviations of Gaussian noise
TAILS = {
    (1 / 64, 0.12): 1.0,
    (1 / 16, 0.005): 0.5,
    (1 / 16, 0.35): 1.0,
    (1 / 6, 0.95): 2.0,
    (0.4, 0.8): 3.0,
}  # a share, before and after
SPREAD, SPREAD_WEIGHT = 2.5, 1.0
LASTING_SHARE = 0.05  # of the false alarms, for the long memory. It fits in what the table of thresholds leaves unspent


class RankState(NamedTuple):
    reference: Tape
    spare: Array  # the slot that the next sample takes
    seen: Array  # since the restart. Once the slots are full it only cycles
    ratios: Array  # each bet's largest likelihood ratio over the starts
    ages: Array  # the samples since that start
    memory: LongMemory


@functools.cache
def bets() -> tuple[np.ndarray, np.ndarray]:
    """Each bet's distribution function of the rank, as a column, and its weight."""
    ranks, cdf = np.linspace(0, 1, SLOTS + 1), np.vectorize(NormalDist().cdf)
    scores = np.vectorize(NormalDist().inv_cdf)(np.clip(ranks, 1e-15, 1 - 1e-15))
    upwards = [cdf(scores - shift) for shift in SHIFTS]
    upwards += [np.interp(ranks, [0, 1 - before, 1], [0, 1 - after, 1]) for before, after in TAILS]
    columns = [*upwards, *(1 - column[::-1] for column in upwards), cdf(scores / SPREAD), cdf(scores * SPREAD)]
    weights = np.array([*SHIFTS.values(), *TAILS.values()] * 2 + [SPREAD_WEIGHT] * 2)
    return np.transpose(columns), weights / weights.sum()


class SequentialRanks(Detector):
    """Detects a change of level, rate, tail or spread, in any unit and under any independent noise.

    Ranks have the same law under every continuous noise, so one table gives the threshold. Without a change,
    P(alarm within T samples) is a little under T·gamma, and lower still if values are often equal. A small change that
    lasts is found too, if enough samples came before it.

    Attributes:
      gamma: about the chance of a false alarm at each sample.
    """

    gamma: Scalar = 1e-5

    def __post_init__(self) -> None:
        checks.probability(gamma=self.gamma)

    @compiled
    def init(self) -> RankState:
        count = len(bets()[1])
        return RankState(
            Tape(jnp.zeros(SLOTS)),
            jnp.int32(0),
            jnp.int32(0),
            jnp.zeros(count),
            jnp.zeros(count, jnp.int32),
            LongMemory.empty(count),
        )

    def threshold(self) -> Array:
        """Past the table's ends, the threshold grows in proportion to the mean time."""
        log_time, times = -jnp.log(as_float(self.gamma)), as_float(np.log(MEAN_TIMES))
        beyond = log_time - jnp.clip(log_time, times[0], times[-1])
        return jnp.exp(jnp.minimum(jnp.interp(log_time, times, as_float(np.log(THRESHOLDS))) + beyond, 80))

    def advance(self, state: RankState, x: Array) -> tuple[RankState, Array, Array]:
        state, evidence = weigh(state, x)
        memory, weights = state.memory, as_float(bets()[1])
        weighted = state.ratios * weights
        sudden, age = evidence > self.threshold(), jnp.where(weighted == weighted.max(), state.ages, 0).max()
        # Without a change, `lasting` grows by 1 a sample on average, so its threshold needs no table.
        shares = memory.sums * weights[None] / len(memory.sums)
        lasting = shares.sum()
        alarm = sudden | (lasting > jnp.minimum(1 / (LASTING_SHARE * as_float(self.gamma)), np.exp(80).item()))
        long_age = jnp.sum(shares / lasting * memory.ages).astype(jnp.int32)
        return state, alarm, jnp.where(sudden, age, long_age)


def weigh(state: RankState, x: Array) -> tuple[RankState, Array]:
    """The state after a sample, and the weighted sum of the bets' ratios."""
    tape, (laws, weights) = state.reference.write(jnp.nan_to_num(x), state.spare), map(as_float, bets())
    slots, others, size = jnp.arange(SLOTS, dtype=jnp.int32), tape.read(), jnp.minimum(state.seen, SLOTS - 1)
    # Both counts in one pass. The spare slot holds x itself, and so counts as equal.
    codes = jnp.where(others < x, 1, jnp.where(others == x, 2 * SLOTS, 0))
    counts = jnp.where(slots <= size, codes, 0).sum(dtype=jnp.int32)
    below, equal = as_float(counts & (2 * SLOTS - 1)), as_float(counts >> SLOTS.bit_length())
    # A tied sample may have any of several ranks, and gets their average likelihood ratio.
    low = jnp.floor(below * SLOTS / as_float(size + 1)).astype(jnp.int32)
    high = jnp.clip(jnp.ceil((below + equal) * SLOTS / as_float(size + 1)).astype(jnp.int32), low + 1, SLOTS)
    ratio = (Tape(laws).read(high) - Tape(laws).read(low)) * (SLOTS / as_float(high - low))
    # If values repeat, a reference whose shares are off by chance looks like a change. The long memory is exact.
    memory, overall = remember(state.memory, jnp.nan_to_num(x), laws)
    ratio = jnp.where((equal > 1) & (memory.total > TIES_AFTER), overall, ratio)

    ratios, ages = jnp.maximum(state.ratios, 1) * ratio, jnp.where(state.ratios > 1, state.ages, 0) + 1
    seen = jnp.where(state.seen == SLOTS - 1 + THINNING, SLOTS, state.seen + 1)
    kept = (seen < SLOTS) | (seen == SLOTS - 1 + THINNING)
    spare = jnp.where(kept, (state.spare + 1) & (SLOTS - 1), state.spare)
    return RankState(tape, spare, seen, ratios, ages, memory), jnp.sum(ratios * weights)
