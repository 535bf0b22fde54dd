"""Run one mean's sums over the stored samples. This is where the witness engine spends its time."""

import jax
import jax.numpy as jnp
from jax import Array

from rcpd_jax.catoni.engines.running import Running
from rcpd_jax.catoni.engines.search import Rescan
from rcpd_jax.runtime.tape import CHUNK, History


def rescan(running: Running, history: History, m: Array, enough: Array | int = 2) -> Rescan:
    """What the samples of `history` say about m. Those that are not finite say nothing.

    It stops once m has been rejected from `enough` sides.
    """
    rungs = len(running.evidence.thresholds)

    def chunk(carry: tuple[Array, Array], xs: Array, positions: Array) -> tuple[Array, Array]:
        sums, times = carry
        # Samples go on the last axis here: the logarithms vectorise four times better along it.
        steps = jnp.concatenate(jax.vmap(running.steps, (0, None), 1)(xs, m))
        sums, offsets = running.through(sums, steps, (positions < history.size) & jnp.isfinite(xs))
        return sums, jnp.where(offsets < CHUNK, jnp.minimum(times, positions[0] + offsets), times)

    def done(carry: tuple[Array, Array]) -> Array:
        return jnp.sum(carry[1].reshape(2, rungs).min(axis=1) < history.size, dtype=jnp.int32) >= enough

    sums, times = history.fold(chunk, (jnp.zeros(2 * rungs), jnp.full(2 * rungs, history.size)), done)
    return Rescan((sums[:rungs], sums[rungs:]), times[:rungs].min(), times[rungs:].min())
