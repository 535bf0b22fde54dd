"""The evidence against one mean, as the witness engine carries it from sample to sample: one number for each rung.

This is each rule of `catoni/joining.py` in its quickest form.
"""

from typing import Protocol

import jax.numpy as jnp
from jax import Array, lax

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.influence import growth
from rcpd_jax.catoni.joining import SUMMED
from rcpd_jax.runtime import loops
from rcpd_jax.runtime.batching import on_accelerator_path
from rcpd_jax.runtime.pytree import Frozen
from rcpd_jax.runtime.tape import CHUNK


class Evidence(Protocol):
    """Rungs of bets against a candidate centre m."""

    @property
    def scale(self) -> Array:
        """The size of the noise."""

    @property
    def thresholds(self) -> Array:
        """The evidence at which each rung rejects."""

    def log_steps(self, x: Array, m: Array) -> tuple[Array, Array]:
        """Each rung's evidence that m is too low, which must fall as m rises, and too high, which must rise.

        The first may count against m only if x > m, and the second only if x < m.
        """


class Cusums(Frozen):
    """The largest evidence over all starts, as its logarithm. The sums start at 0."""

    evidence: Evidence

    def steps(self, x: Array, m: Array) -> tuple[Array, Array]:
        """What a sample brings to each side."""
        return self.evidence.log_steps(x, m)

    def added(self, sums: Array, steps: Array) -> Array:
        """One side's sums after a sample."""
        return jnp.maximum(sums + steps, 0)

    def rejects(self, sums: Array) -> Array:
        """Whether one side's sums reject m."""
        return jnp.any(sums > self.evidence.thresholds)

    def through(self, sums: Array, steps: Array, live: Array) -> tuple[Array, Array]:
        """`added` and `rejects` for a chunk of samples, of which only the `live` ones count.

        `sums` and `steps` have a row for each side and rung. It gives the sums after the chunk, and for each row the
        place in the chunk at which it first rejected m, or the chunk's length.
        """
        run = _by_prefix_scan if on_accelerator_path() else _by_loop
        return run(sums, jnp.where(live[None], steps, 0.0), jnp.tile(self.evidence.thresholds, 2))


class Ratios(Frozen):
    """The same methods for summed evidence, with no logarithm. A rung's sum is R·γⱼ/2, so that they reject at 1."""

    evidence: Bets

    def steps(self, x: Array, m: Array) -> tuple[Array, Array]:
        bets, drifts = self.evidence, self.evidence.drifts[:, 0]
        grown = growth(jnp.abs(x - m) / bets.scale, bets.p, bets.scaled[:, 0], drifts)
        rise, fall = grown / (1 + drifts), 1 / (grown * (1 + drifts))
        return jnp.where(x > m, rise, fall), jnp.where(x > m, fall, rise)

    def added(self, sums: Array, steps: Array) -> Array:
        return (sums + jnp.exp(-self.evidence.thresholds)) * steps

    def rejects(self, sums: Array) -> Array:
        return sums.sum() > 1

    def through(self, sums: Array, steps: Array, live: Array) -> tuple[Array, Array]:
        factors, live, thresholds = jnp.where(live[None], steps, 1).T, live[:, None], self.evidence.thresholds
        terms = jnp.where(live, jnp.exp(-jnp.tile(thresholds, 2))[None] * factors, 0)
        if on_accelerator_path():  # each sample is a map R → factor·R + term, and those compose
            factors, terms = lax.associative_scan(lambda a, b: (a[0] * b[0], a[1] * b[0] + b[1]), (factors, terms))
            path = factors * sums[None] + terms
        else:
            path = loops.scan(lambda sums, step: (step[0] * sums + step[1],) * 2, sums, (factors, terms))[1]
        passed = ~(path.reshape(len(path), 2, -1).sum(axis=2) <= 1)  # only a window that overflows can give NaN
        offsets = jnp.where(passed, jnp.arange(len(path), dtype=jnp.int32)[:, None], len(path)).min(axis=0)
        return path[-1], jnp.repeat(offsets, len(thresholds))


Running = Cusums | Ratios


def running(bets: Bets) -> Running:
    return Ratios(bets) if bets.join == SUMMED else Cusums(bets)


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
