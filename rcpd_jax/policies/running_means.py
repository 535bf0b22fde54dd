"""The three robust estimators of `numerics.estimators`, kept up to date for Robust UCB.

Each holds one arm. `add` takes a sample, and `refresh` brings the estimate to the confidence level
L = 2·ln t, which moves for every arm at every round. Both take constant time except on rare rounds.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from rcpd_jax.catoni.influence import influence
from rcpd_jax.catoni.sequence import falling_root
from rcpd_jax.numerics.sums import Sum
from rcpd_jax.runtime.batching import rare_cond
from rcpd_jax.runtime.pytree import Frozen, Scalar, as_float, static
from rcpd_jax.runtime.tape import History, Tape


class RunningMean(Frozen):
    """An arm's estimate and bonus from its first `capacity` samples. Later ones are ignored."""

    capacity: int = static()
    bound: Scalar  # on the p-th moment: raw for the truncated mean, and otherwise centred
    epsilon: Scalar

    def init(self) -> Any:
        raise NotImplementedError

    def add(self, state: Any, x: Array, level: Array) -> Any:
        raise NotImplementedError

    def refresh(self, state: Any, level: Array) -> Any:
        raise NotImplementedError

    def estimate_and_bonus(self, state: Any, level: Array) -> tuple[Array, Array]:
        raise NotImplementedError

    def _radius(self, bound: Scalar, rate: Array) -> Array:
        p = 1 + as_float(self.epsilon)
        return as_float(bound) ** (1 / p) * jnp.exp((1 - 1 / p) * jnp.log(rate))


class BlockState(NamedTuple):
    size: Array
    total: Sum
    prefix_sums: Tape  # row i holds the sum of the first i samples
    blocks: Array
    block_size: Array
    sorted_sums: Array  # of the blocks, padded with inf


class MedianOfMeans(RunningMean):
    """Keeps the block sums sorted. A new block is inserted, and only a new block size needs a sort."""

    max_blocks: int = static()

    def init(self) -> BlockState:
        zero, tape = jnp.int32(0), Tape(jnp.zeros((self.capacity + 2, 2)))
        return BlockState(zero, Sum.zeros(), tape, zero, jnp.int32(1), jnp.full(self.max_blocks, as_float(jnp.inf)))

    def add(self, state: BlockState, x: Array, level: Array) -> BlockState:
        total = state.total.add(x)
        prefix_sums = state.prefix_sums.write(jnp.stack(total), state.size + 1)
        return state._replace(size=jnp.minimum(state.size + 1, self.capacity), total=total, prefix_sums=prefix_sums)

    def refresh(self, state: BlockState, level: Array) -> BlockState:
        n = state.size
        blocks = jnp.minimum(jnp.minimum(1 + 8 * level, self.max_blocks).astype(jnp.int32), n >> 1)
        blocks = jnp.maximum(blocks, jnp.minimum(n, 1))
        size = jnp.maximum(lax.div(n, jnp.maximum(blocks, 1)), 1)

        grown = blocks - state.blocks
        newest = jnp.where(grown == 1, _block_sums(state.prefix_sums, size, state.blocks), jnp.inf)
        shifted = jnp.concatenate([as_float([-jnp.inf]), state.sorted_sums[:-1]])
        inserted = jnp.maximum(shifted, jnp.minimum(state.sorted_sums, newest))
        stale = (size != state.block_size) | (grown < 0) | (grown > 1)
        sorted_sums = rare_cond(stale, MedianOfMeans._sort_blocks, inserted, self, state.prefix_sums, blocks, size)
        return state._replace(blocks=blocks, block_size=size, sorted_sums=sorted_sums)

    def _sort_blocks(self, prefix_sums: Tape, blocks: Array, size: Array) -> Array:
        block = jnp.arange(self.max_blocks, dtype=jnp.int32)
        return lax.sort(jnp.where(block < blocks, _block_sums(prefix_sums, size, block), jnp.inf), is_stable=False)

    def estimate_and_bonus(self, state: BlockState, level: Array) -> tuple[Array, Array]:
        low, high = (Tape(state.sorted_sums).read(k >> 1) for k in (state.blocks - 1, state.blocks))
        bonus = self._radius(12 * self.bound, (2 + 16 * level) / as_float(jnp.maximum(state.size, 1)))
        return (low + high) / as_float(2 * state.block_size), bonus


def _block_sums(prefix_sums: Tape, size: Array, block: Array) -> Array:
    start, end = prefix_sums.read(block * size), prefix_sums.read((block + 1) * size)
    return Sum(end[..., 0], end[..., 1]).minus(Sum(start[..., 0], start[..., 1]))


class TruncatedState(NamedTuple):
    history: History
    kept: Sum
    expiry: Array  # the level at which the next kept sample drops out


class TruncatedMean(RunningMean):
    """Sample i counts while L ≤ u·i/|xᵢ|^p. The sum is redone only when one drops out."""

    def init(self) -> TruncatedState:
        return TruncatedState(History.empty(self.capacity), Sum.zeros(), as_float(jnp.inf))

    def _expiry(self, x: Array, position: Array) -> Array:
        return self.bound * as_float(position + 1) / jnp.abs(x) ** (1 + as_float(self.epsilon))

    def add(self, state: TruncatedState, x: Array, level: Array) -> TruncatedState:
        expiry = self._expiry(x, state.history.size)
        keep = (level <= expiry) & (state.history.size < self.capacity)
        expiry = jnp.minimum(state.expiry, jnp.where(keep, expiry, jnp.inf))
        return TruncatedState(state.history.push_until_full(x), state.kept.add(jnp.where(keep, x, 0.0)), expiry)

    def refresh(self, state: TruncatedState, level: Array) -> TruncatedState:
        as_is = state.kept, state.expiry
        redone = rare_cond(level > state.expiry, TruncatedMean._recount, as_is, self, state.history, level)
        return TruncatedState(state.history, *redone)

    def _recount(self, history: History, level: Array) -> tuple[Sum, Array]:
        def chunk(carry: tuple[Sum, Array], xs: Array, positions: Array) -> tuple[Sum, Array]:
            expiry = self._expiry(xs, positions)
            keep = (level <= expiry) & (positions < history.size)
            return carry[0].add(xs.sum(where=keep)), jnp.minimum(carry[1], expiry.min(where=keep, initial=jnp.inf))

        return history.fold(chunk, (Sum.zeros(), as_float(jnp.inf)))

    def estimate_and_bonus(self, state: TruncatedState, level: Array) -> tuple[Array, Array]:
        n = as_float(jnp.maximum(state.history.size, 1))
        return state.kept.value / n, 4 * self._radius(self.bound, level / n)


class CatoniState(NamedTuple):
    history: History
    estimate: Array
    solved_count: Array  # the count and level that the estimate is for
    solved_level: Array


class CatoniMean(RunningMean):
    """Catoni's estimate for finite variance, with an infinite bonus until n ≥ 4L.

    Its lambda changes with n and L, so it has no running form. It is solved anew once either has grown
    by the fraction `staleness`, which keeps the total time linear. With 0 it is exact at every round.
    """

    staleness: Scalar

    def init(self) -> CatoniState:
        return CatoniState(History.empty(self.capacity), as_float(0), jnp.int32(0), as_float(0))

    def add(self, state: CatoniState, x: Array, level: Array) -> CatoniState:
        return state._replace(history=state.history.push_until_full(x))

    def refresh(self, state: CatoniState, level: Array) -> CatoniState:
        n, growth = state.history.size, 1 + self.staleness
        stale = (as_float(n) > growth * as_float(state.solved_count)) | (level > growth * state.solved_level)
        due = stale & (as_float(n) >= 4 * level)
        solved = rare_cond(due, CatoniMean._solve, tuple(state[1:]), self, state.history, level)
        return CatoniState(state.history, *solved)

    def _solve(self, history: History, level: Array) -> tuple[Array, Array, Array]:
        n = as_float(history.size)
        rate = jnp.sqrt(2 * level * jnp.maximum(n - 2 * level, 0) / self.bound) / n

        def balance(m: Array) -> Array:
            def chunk(total: Array, xs: Array, positions: Array) -> Array:
                return total + influence(rate * (xs - m)).sum(where=positions < history.size)

            return history.fold(chunk, as_float(0))

        return falling_root(balance), history.size, level

    def estimate_and_bonus(self, state: CatoniState, level: Array) -> tuple[Array, Array]:
        n = as_float(jnp.maximum(state.history.size, 1))
        return state.estimate, jnp.where(n >= 4 * level, 2 * jnp.sqrt(self.bound * level / n), jnp.inf)
