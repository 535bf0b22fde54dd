"""Run one mean's CUSUMs over the stored samples. This is where the witness engine spends its time."""

from typing import Protocol

import jax
import jax.numpy as jnp
from jax import Array, lax

from rcpd_jax.catoni.engines.search import Rescan
from rcpd_jax.runtime import loops
from rcpd_jax.runtime.batching import on_accelerator_path
from rcpd_jax.runtime.tape import CHUNK, History


class Evidence(Protocol):
    """Rungs of bets against a candidate centre m."""

    @property
    def scale(self) -> Array:
        """The rough size of the noise."""

    @property
    def thresholds(self) -> Array:
        """The evidence at which each rung rejects."""

    def increments(self, x: Array, m: Array) -> tuple[Array, Array]:
        """Each rung's evidence that m is too low, which must fall as m rises, and too high, which must rise.

        The first may be positive only if x > m, and the second only if x < m.
        """


def rescan(evidence: Evidence, history: History, m: Array, enough: Array | int = 2) -> Rescan:
    """What the samples of `history` say about m. Those that are not finite say nothing.

    It stops once m has been rejected from `enough` sides.
    """
    thresholds, rungs = jnp.tile(evidence.thresholds, 2), len(evidence.thresholds)
    run = _by_prefix_scan if on_accelerator_path() else _by_loop

    def chunk(carry: tuple[Array, Array], xs: Array, positions: Array) -> tuple[Array, Array]:
        cusums, times = carry
        # Samples go on the last axis here: the logarithms vectorise four times better along it.
        steps = jnp.concatenate(jax.vmap(evidence.increments, (0, None), 1)(xs, m))
        steps = jnp.where(((positions < history.size) & jnp.isfinite(xs))[None], steps, 0.0)
        cusums, offsets = run(cusums, steps, thresholds)
        return cusums, jnp.where(offsets < CHUNK, jnp.minimum(times, positions[0] + offsets), times)

    def done(carry: tuple[Array, Array]) -> Array:
        return jnp.sum(carry[1].reshape(2, rungs).min(axis=1) < history.size, dtype=jnp.int32) >= enough

    cusums, times = history.fold(chunk, (jnp.zeros(2 * rungs), jnp.full(2 * rungs, history.size)), done)
    return Rescan((cusums[:rungs], cusums[rungs:]), times[:rungs].min(), times[rungs:].min())


def _by_loop(cusums: Array, steps: Array, thresholds: Array) -> tuple[Array, Array]:
    """The CUSUMs after a chunk, and where in it each first passed its threshold.

    XLA fuses a loop into one kernel only if its carry is tiny, so the time is kept in the CUSUM
    itself: one that has passed counts down from -1.
    """

    def advance(i: Array, cusums: Array) -> Array:
        moved = cusums + lax.dynamic_index_in_dim(steps, i, 1, keepdims=False, allow_negative_indices=False)
        floored = jnp.where(moved > 0, moved, 0)  # jnp.maximum is slower, as it must pass NaN on
        return jnp.where(cusums < 0, cusums - 1, jnp.where(moved > thresholds, -1, floored))

    cusums = loops.fori_loop(0, CHUNK, advance, cusums)
    return jnp.maximum(cusums, 0), CHUNK + jnp.minimum(cusums, 0).astype(jnp.int32)


def _by_prefix_scan(cusums: Array, steps: Array, thresholds: Array) -> tuple[Array, Array]:
    """`_by_loop` in logarithmic depth: a CUSUM is the running sum less its running minimum."""
    sums = jnp.cumsum(steps, axis=1)
    path = sums - jnp.minimum(lax.cummin(sums, axis=1), -cusums[:, None])
    passed = path > thresholds[:, None]
    return path[:, -1], jnp.where(passed.any(axis=1), passed.argmax(axis=1), CHUNK).astype(jnp.int32)
