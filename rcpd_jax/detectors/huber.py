"""Confidence sequences for the Huber centre, whose scale is read off the data.

With ψ = clip((x − m)/scale, −1, 1), the centre is the m at which ψ has mean 0. If its mean square there
is at most κ, then Bennett's lemma gives E exp(λψ) ≤ (κ·e^λ + e^(−λκ))/(1 + κ). So λψ less the log of
that bound is a valid increment, and it falls as m rises, as the linear-time engine needs.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from rcpd_jax.runtime.pytree import Frozen, Scalar, as_float
from rcpd_jax.runtime.tape import History

RUNGS = 4 * 0.55 ** np.arange(7)  # from a run of clipped samples down to a shift of about scale/50
SHARES = np.exp(0.3 * np.arange(7)) / np.exp(0.3 * np.arange(7)).sum()  # of gamma; long windows fix the old level
WINDOW = 512  # the samples from which the noise is measured
LAGS = (1, 2, 3)
CLIP = 1.6  # median gaps between neighbours, which is 1.5 standard deviations of Gaussian noise
LEAST_SQUARE = 0.1  # keeps a few stray samples in flat data from counting for much


class HuberEvidence(Frozen):
    """CUSUM increments against m + margin being too low, and m − margin too high."""

    scale: Array
    thresholds: Array
    margin: Array
    drifts: Array

    @classmethod
    def of(cls, scale: Array, mean_square: Array, gamma: Scalar, min_shift: Scalar) -> "HuberEvidence":
        rungs = as_float(RUNGS)
        drifts = jnp.log((mean_square * jnp.exp(rungs) + jnp.exp(-rungs * mean_square)) / (1 + mean_square))
        return cls(scale, as_float(np.log(2 / SHARES)) - jnp.log(as_float(gamma)), as_float(min_shift) / 2, drifts)

    def log_steps(self, x: Array, m: Array) -> tuple[Array, Array]:
        above, below = (jnp.clip((gap - self.margin) / self.scale, -1, 1) for gap in (x - m, m - x))
        return as_float(RUNGS) * above - self.drifts, as_float(RUNGS) * below - self.drifts


def measure_noise(history: History) -> tuple[Array, Array]:
    """The scale and the mean square κ, from the gaps between nearby samples, which a shift hardly touches."""
    limits = jnp.finfo(history.tape.data.dtype)
    recent = history.back(jnp.arange(1, WINDOW + len(LAGS) + 1, dtype=jnp.int32))
    lags = jnp.asarray(LAGS, jnp.int32)[:, None]
    # A shift spoils as many gaps as their lag, so the longer lags wait until that is a small share.
    live = (jnp.arange(WINDOW, dtype=jnp.int32)[None] + lags < history.size) & (32 * (lags - 1) <= history.size)
    gaps = jnp.stack([jnp.abs(recent[lag : WINDOW + lag] - recent[:WINDOW]) for lag in LAGS])
    gaps = jnp.where(live, jnp.minimum(gaps, limits.max / 4), 0.0)

    falling, n = lax.sort(gaps[0], is_stable=False)[::-1], live[0].sum()
    scale = jnp.maximum(CLIP * falling[n // 2], 0.75 * falling[n // 4])  # the second serves coarse, tied data
    # On data that are mostly flat, any step should count in full: take the least scale that floats resolve well.
    flat_level = jnp.max(jnp.abs(recent[:WINDOW]), where=live[0] & (gaps[0] == 0), initial=0)
    least = jnp.minimum(1e3 * limits.eps * flat_level, jnp.min(gaps, where=gaps > 0, initial=jnp.inf) / 4)
    scale = jnp.maximum(jnp.where(scale == 0, least, scale), 1e4 * limits.tiny)
    # One imagined clipped gap makes κ cautious while there are few real ones.
    mean_square = (jnp.sum(jnp.minimum((gaps / scale) ** 2 / 2, 1)) + 1) / as_float(live.sum() + 1)
    return scale, jnp.maximum(mean_square, LEAST_SQUARE)
