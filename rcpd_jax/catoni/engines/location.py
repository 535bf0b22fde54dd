"""Where a change happened, as opposed to when it was noticed."""

import jax.numpy as jnp
from jax import Array

from rcpd_jax.runtime.pytree import as_float
from rcpd_jax.runtime.tape import History


def samples_since_change(history: History, centre: Array, reach: Array) -> Array:
    """The length of the second part of the least-squares split, of samples clipped to centre ± reach."""
    n = as_float(history.size)

    def scores(xs: Array, positions: Array) -> Array:
        return jnp.where(positions < history.size, jnp.clip((xs - centre) / reach, -1, 1), 0.0)

    mean = history.fold(lambda total, *chunk: total + scores(*chunk).sum(), as_float(0)) / n

    def best_split(carry: tuple[Array, Array, Array], xs: Array, positions: Array) -> tuple[Array, Array, Array]:
        total, best, after = carry
        sums, before = total + jnp.cumsum(scores(xs, positions) - mean), as_float(positions + 1)
        gains = jnp.where(before < n, sums**2 / (before * jnp.maximum(n - before, 1)), -1.0)
        after = jnp.where(gains.max() > best, history.size - 1 - positions[gains.argmax()], after)
        return sums[-1], jnp.maximum(best, gains.max()), after

    return history.fold(best_split, (as_float(0), as_float(0), jnp.int32(1)))[2]
