"""AdaR-UCB of Genalti, Marsigli, Gatti and Metelli, for heavy tails of unknown order and size.

An arm is played twice running. Its first rewards X give a trimmed mean, and its second rewards X′ give the
threshold M at which to trim: the root of Σ min(X′²/M², 1) = c·L, where L = ln τ³ at the τ-th pair of rounds.

Neither needs all the rewards. With Rⱼ the sum of the squares of X′ without its j largest, the left side is the
least j + Rⱼ/M², so M² is the least Rⱼ/(c·L − j) over j < c·L. And since fewer than c·L of the X′ pass M,
only the largest few X are ever trimmed.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.numerics.sums import LARGEST_TERM, Sum
from rcpd_jax.policies.base import Policy, arm_mask, at_least_one, best_arm
from rcpd_jax.policies.batches import dealt
from rcpd_jax.runtime.pytree import Size, as_float, compiled, static
from rcpd_jax.runtime.tape import put_row, select_state, take_row

C = (1 + math.sqrt(2)) ** 2
LARGEST_REWARD = math.sqrt(LARGEST_TERM)


class AdaRState(NamedTuple):
    pulls: Array
    remainders: Sum  # Rⱼ
    largest: Array  # the X of largest size, in falling order
    total: Sum  # of the other X
    squares: Sum


class AdaRUCB(Policy):
    """For heavy tails, with no v or epsilon: UCB on a mean that is trimmed at a threshold found from the rewards.

    The index is mean + √(2·variance·L/n) + 10·M·L/n. Past the horizon, L stops growing.
    """

    horizon: Size = static()

    @property
    def _last_pair(self) -> int:
        return max((self.horizon + 1) // 2, 2)

    @compiled
    def init(self) -> AdaRState:
        arms, size = self.n_arms, int(3 * C * math.log(self._last_pair)) + 2
        largest = jnp.zeros((arms, 2 * size))
        return AdaRState(jnp.zeros(arms, jnp.int32), Sum.zeros(arms, size), largest, Sum.zeros(arms), Sum.zeros(arms))

    def indices(self, state: AdaRState) -> Array:
        """Each arm's index, which is infinite until more than c·L of its X′ are not 0."""
        level = 3 * jnp.log(as_float(jnp.clip(state.pulls.sum() // 2 + 1, 2, self._last_pair)))
        spare = C * level - as_float(jnp.arange(state.remainders.rounded.shape[1]))[None]
        threshold = jnp.sqrt(jnp.where(spare > 0, state.remainders.value / jnp.maximum(spare, 1e-6), jnp.inf).min(1))

        n = at_least_one(state.pulls // 2)
        kept = jnp.where(jnp.abs(state.largest) <= threshold[:, None], state.largest, 0)
        mean = (state.total.value + kept.sum(1)) / n
        variance = jnp.maximum(state.squares.value + jnp.sum(kept**2, 1) - n * mean**2, 0) / jnp.maximum(n - 1, 1)
        index = mean + jnp.sqrt(2 * variance * level / n) + 10 * threshold * level / n
        return jnp.where(threshold > 0, index, jnp.inf)

    @compiled
    def select(self, state: AdaRState, key: Array, available: ArrayLike | None = None) -> Array:
        return self._batch(state, key, 1, available)[0]

    def _batch(self, state: AdaRState, key: Array, n: int, available: ArrayLike | None) -> Array:
        """Each arm that is owed the second pull of a pair gets one slot."""
        mask, indices, slots = arm_mask(available, self.n_arms), self.indices(state), jnp.arange(n, dtype=jnp.int32)
        owed, untried = jnp.cumsum(mask & (state.pulls % 2 == 1), dtype=jnp.int32), mask & (indices == jnp.inf)
        fewest_pulls = jnp.argmax(jnp.where(untried, -state.pulls, jnp.iinfo(jnp.int32).min))
        fresh = jnp.full(n, jnp.where(untried.any(), fewest_pulls, best_arm(indices, state.pulls, mask)))
        debts = jnp.searchsorted(owed, slots, "right", method="compare_all")
        return jnp.where(slots < owed[-1], debts, dealt(fresh, untried) if n > 1 else fresh).astype(jnp.int32)

    def observe(self, state: AdaRState, arm: Array, reward: Array) -> tuple[AdaRState, bool]:
        row, reward = take_row(state, arm), jnp.clip(reward, -LARGEST_REWARD, LARGEST_REWARD)
        row = select_state(row.pulls % 2 == 0, _add_first(row, reward), _add_second(row, reward))
        return put_row(state, arm, row._replace(pulls=row.pulls + 1)), False


def _shifted(values: Array, first: float) -> Array:
    return jnp.concatenate([as_float([first]), values[:-1]])


def _add_first(row: AdaRState, x: Array) -> AdaRState:
    """Put x in its place among the largest, and move the one that no longer fits into the sums."""

    def smaller(values: Array) -> Array:
        return jnp.where(jnp.abs(values) < jnp.abs(x), values, x)

    largest = jnp.where(jnp.abs(row.largest) >= jnp.abs(x), row.largest, smaller(_shifted(row.largest, jnp.inf)))
    leaving = smaller(row.largest[-1])
    return row._replace(largest=largest, total=row.total.add(leaving), squares=row.squares.add(leaving**2))


def _add_second(row: AdaRState, x: Array) -> AdaRState:
    """Rⱼ becomes Rⱼ₋₁ if x is among the j largest, and Rⱼ + x² if not, whichever is less."""
    without = Sum(_shifted(row.remainders.rounded, jnp.inf), _shifted(row.remainders.error, 0))
    added = row.remainders.add(x**2)
    return row._replace(remainders=select_state(without.minus(added) < 0, without, added))
