"""Evidence against a candidate mean, as the witness engine adds it up: by default, in a CUSUM for each rung."""

import jax.numpy as jnp
from jax import Array, lax

from rcpd_jax.runtime import loops
from rcpd_jax.runtime.batching import on_accelerator_path
from rcpd_jax.runtime.pytree import Frozen
from rcpd_jax.runtime.tape import CHUNK


class Evidence(Frozen):
    """Base class of rungs of bets against a candidate centre m. Their sums start at 0."""

    scale: Array  # the size of the noise
    thresholds: Array  # the evidence at which each rung rejects

    def steps(self, x: Array, m: Array) -> tuple[Array, Array]:
        """Each rung's evidence that m is too low, which must fall as m rises, and too high, which must rise.

        The first may count against m only if x > m, and the second only if x < m.
        """
        raise NotImplementedError

    def added(self, sums: Array, steps: Array) -> Array:
        """One side's sums after a sample."""
        return jnp.maximum(sums + steps, 0)

    def rejects(self, sums: Array) -> Array:
        """Whether one side's sums reject m."""
        return jnp.any(sums > self.thresholds)

    def through(self, sums: Array, steps: Array, live: Array) -> tuple[Array, Array]:
        """`added` and `rejects` for a chunk of samples, of which only the `live` ones count.

        `sums` and `steps` have a row for each side and rung. It gives the sums after the chunk, and for each row the
        place in the chunk at which it first rejected m, or the chunk's length.
        """
        run = _by_prefix_scan if on_accelerator_path() else _by_loop
        return run(sums, jnp.where(live[None], steps, 0.0), jnp.tile(self.thresholds, 2))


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
