"""Catoni's upper bound from a fixed amount of arithmetic, with no buffer. docs/background/theory.md has the proofs.

The sum Σ φ(λ(m − Xᵢ)) − C·v·λ^p is kept only at a row of *knots* about an origin. In each gap between two knots, each
sample adds a line that lies under its term. So the summed lines lie under the true sum, and a bound from them is valid.
Places are in units of v^(1/p), from the origin.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.influence import scaled_influence
from rcpd_jax.runtime.fusion import materialized
from rcpd_jax.runtime.pytree import as_float

STRAY = 3  # how far from the origin most samples must lie for it to move
# The gaps are 0.2 at the origin and widen slowly. An upper bound lies above the samples, so few knots lie far below.
KNOTS = np.concatenate([[-5], 2 * np.sinh(np.arange(-12, 19) / 10), [7.5, 10, 15, 40, 400]])
GAPS = np.diff(KNOTS)
MOST_COUNTED = 2**30


class Origin(NamedTuple):
    """The sample about which the knots sit. It moves if most samples stray from it, and the sums then start again."""

    value: Array
    before: Array  # the samples before it
    since: Array  # and from it on
    strays: Array  # of those, the ones far below it, and far above it

    @classmethod
    def start(cls) -> "Origin":
        return cls(as_float(0), jnp.int32(0), jnp.int32(0), jnp.zeros(2, jnp.int32))

    def place(self, x: Array, scale: Array) -> Array:
        limit = jnp.finfo(self.value.dtype).max / 4
        return jnp.clip((x - self.value) / scale, -limit, limit)

    def after(self, x: Array, scale: Array) -> tuple["Origin", Array]:
        """The origin for a new sample, and whether it has just moved there. Between moves, the samples double."""
        counting = self.since < MOST_COUNTED
        strays = self.strays + (counting & (as_float([-1, 1]) * self.place(x, scale) > STRAY))
        most = (2 * strays.max() > self.since + 1) & (strays > self.strays).any()
        moved = (self.since == 0) | (most & (self.since >= self.before))
        origin = Origin(
            jnp.where(moved, x, self.value),
            jnp.where(moved, self.before + self.since, self.before),
            jnp.where(moved, 1, self.since + counting),
            jnp.where(moved, 0, strays),
        )
        return origin, moved


def lines_under(bets: Bets, place: Array) -> tuple[Array, Array]:
    """For each rung and gap, the ends of a line under φ(λ(m − place)) less the penalty: the chord, lowered enough."""
    lambdas, drifts, epsilon = bets.scaled, bets.drifts, bets.p - 1
    distances, gaps = (as_float(KNOTS) - place)[None], as_float(GAPS)[None]
    phi = materialized(scaled_influence(distances, bets.p, lambdas, drifts, keep=materialized))
    left, right, near, far = phi[:, :-1], phi[:, 1:], distances[:, :-1], distances[:, 1:]

    # Bounds on the second derivative in m, for a gap under the sample and for one over it.
    under = ((2 - epsilon) * lambdas) ** 2
    power = materialized(jnp.exp((epsilon - 1) * jnp.log(jnp.where(near > 0, near, 1))))
    over = bets.p * epsilon * drifts * power - lambdas**2
    anywhere = materialized(bets.p * drifts * gaps**bets.p / 2 ** (2 + epsilon) + under * gaps**2 / 8)
    one_sided = jnp.where(near > 0, jnp.maximum(over, 0), under) * gaps**2 / 8
    sag = jnp.where((near > 0) | (far <= 0), jnp.minimum(one_sided, anywhere), anywhere)

    level = 2 * sag > right - left  # φ rises, so a level line serves too, and here it is the higher one
    return jnp.where(level, left, left - sag) - bets.penalties, jnp.where(level, left, right - sag) - bets.penalties


def first_reaching(left: Array, right: Array, levels: Array) -> Array:
    """The least place at which one of the lines reaches its rung's level, or inf."""
    share = jnp.where(left < levels[:, None], (levels[:, None] - left) / (right - left), 0)
    places = jnp.where(right >= levels[:, None], as_float(KNOTS[:-1])[None] + as_float(GAPS)[None] * share, jnp.inf)
    return materialized(functools.reduce(jnp.minimum, places)).min()  # on a CPU, one `min` over both axes is slower


def add_downwards(sums: Array, terms: Array) -> Array:
    """A sum that is rounded down, so that in a long stream its rounding errors don't add up to evidence."""
    sums = sums + terms
    return sums - jnp.finfo(sums.dtype).eps * jnp.abs(sums)
