"""The units of a guard that measures the noise itself, for `v="auto"`. Nothing is proved of it.

Two successive rewards of an arm differ by their noise, and a change of mean disturbs only one such gap. The unit is a
little over the noisiest arm's σ by those gaps. Indices and detectors hold for one unit only, so it moves seldom, and
the guard then starts afresh.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.policies.base import at_least_one
from rcpd_jax.policies.default.watch import RESPITE, WILDNESS, Watch
from rcpd_jax.runtime.pytree import as_float

MARGIN = 1.15  # of a new unit over the estimate
LOWEST, HIGHEST = 0.5, 1.3  # the band, in units, in which the estimate may move
POOLING = 20  # the weight, in gaps, of all the arms in each one's estimate. The largest of many rough ones is too large


class Units(NamedTuple):
    origin: Array
    unit: Array  # 0 until two rewards have differed
    sigmas: Array  # each arm's (Σ |gap|^p / 2n)^(1/p), over n gaps
    seen: Array  # each arm's rewards since the last incident
    watch: Watch

    @classmethod
    def empty(cls, n_arms: int) -> "Units":
        return cls(jnp.zeros(()), jnp.zeros(()), jnp.zeros(n_arms), jnp.zeros(n_arms, jnp.int32), Watch.empty(n_arms))

    def place(self, reward: Array) -> Array:
        """A reward in these units."""
        return jnp.where(self.unit > 0, (reward - self.origin) / self.unit, 0)

    def after(self, chosen: Array, reward: Array, p: Array) -> tuple["Units", Array]:
        """The units after a reward of the `chosen` arm, and whether they have moved."""
        gap, old, gaps = (
            jnp.where(chosen, x, 0).sum() for x in (abs(reward - self.watch.latest), self.sigmas, self.seen)
        )
        size = jnp.maximum(jnp.maximum(old, gap), jnp.finfo(gap.dtype).tiny)  # so that no power overflows
        own = size * (((gaps - 1) * (old / size) ** p + (gap / size) ** p / 2) / at_least_one(gaps)) ** (1 / p)
        watch, over = self.watch.after(chosen, self.seen, reward, WILDNESS, RESPITE)
        sigmas = jnp.where(over, 0, jnp.where(chosen & (gaps > 0), own, self.sigmas))
        seen = jnp.where(over, 0, self.seen) + chosen

        # While no arm shows any noise, the distance between the arms is the only size that there is.
        best, worst = watch.latest.max(where=seen > 0, initial=reward), watch.latest.min(where=seen > 0, initial=reward)
        sigma = jnp.where(sigmas.max() > 0, _noisiest(sigmas, seen, p), best - worst)
        moved = (sigma > HIGHEST * self.unit) | (sigma < LOWEST * self.unit)
        origin, unit = jnp.where(moved, best, self.origin), jnp.where(moved, MARGIN * sigma, self.unit)
        return Units(origin, unit, sigmas, seen, watch), moved


def _noisiest(sigmas: Array, seen: Array, p: Array) -> Array:
    gaps = as_float(jnp.maximum(seen - 1, 0))
    sums = gaps * (sigmas / sigmas.max()) ** p
    return sigmas.max() * jnp.max((sums + POOLING * sums.sum() / gaps.sum()) / (gaps + POOLING)) ** (1 / p)
