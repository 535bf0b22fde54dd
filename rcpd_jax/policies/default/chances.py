"""Each arm's chance of the next pull: it rises with what may be lost by ignoring the arm, and falls with its cost."""

import math

import jax.numpy as jnp
from jax import Array

from rcpd_jax.policies.base import at_least_one
from rcpd_jax.policies.default.beliefs import Beliefs, centre_and_spread
from rcpd_jax.policies.default.candidates import TINY
from rcpd_jax.policies.default.noise import LEAST_SCALE
from rcpd_jax.policies.default.settings import Settings
from rcpd_jax.runtime.fusion import in_one_row, materialized
from rcpd_jax.runtime.pytree import as_float


@in_one_row
def upside(z: Array) -> Array:
    """Nearly E max(Z − z, 0) for a standard normal Z and z ≥ 0, with the right value and slope at 0."""
    return jnp.exp(-(z**2) / 2) / (math.sqrt(2 * math.pi) + math.pi * z)


def odds(settings: Settings, beliefs: Beliefs, rounds: Array, pulls: Array, available: Array) -> Array:
    """Numbers in proportion to the chances. Arms that are owed a first pull come first."""
    owed = jnp.where(available, beliefs.arms.owed, -1)
    judged = (owed.max() == 0) & (beliefs.arms.noise.seen.sum() > 0)
    weighed = jnp.where(available, _against_the_leader(settings, beliefs, rounds, pulls, available), 0)
    return jnp.where(judged, weighed, as_float(owed == owed.max()))


def batch_chances(settings: Settings, beliefs: Beliefs, rounds: Array, pulls: Array, available: Array) -> Array:
    """An arm that is owed a pull gets an even share, and the others divide the rest by their odds."""
    even, judged = as_float(available) / as_float(available).sum(), available & (beliefs.arms.owed == 0)
    weights = jnp.where(judged, odds(settings, beliefs, rounds, pulls, judged), 0)
    return jnp.where(judged, weights / (weights.sum() + TINY) * jnp.where(judged, even, 0).sum(), even)


def _against_the_leader(settings: Settings, beliefs: Beliefs, rounds: Array, pulls: Array, available: Array) -> Array:
    arms, since, means = beliefs.arms, beliefs.since, materialized(beliefs.means(settings))
    best, hazard = jnp.where(available, means, -jnp.inf).max(), beliefs.hazard(settings, rounds)
    gaps, weights = materialized(jnp.maximum(best - means, 0)), arms.candidates.weight

    # What each candidate is expected to pay above the leader.
    lead, spread = arms.means - (arms.mean + gaps)[:, None], settings.width * jnp.sqrt(arms.doubts) + TINY
    seen = materialized(weights * (jnp.maximum(lead, 0) + spread * upside(jnp.maximum(-lead, 0) / spread)))

    # The same for a change since the arm's last pull, which would make it like any of the arms.
    changed = settings.vigilance * hazard * since.rounds + settings.suspicion * jnp.maximum(since.surprise, 0)
    changed *= 1 - beliefs.shared.slope(settings) / 2
    centre, spread = centre_and_spread(means, beliefs.tried)
    changed *= 1 + settings.clarity * jnp.log1p(spread / (beliefs.noisiness + LEAST_SCALE))
    changed /= 1 + changed
    spread = settings.ambition * jnp.sqrt(spread**2 + beliefs.least_spread) + TINY
    reach = jnp.minimum(spread, settings.gap_reach * (gaps + jnp.sqrt(beliefs.least_spread)))
    unseen = changed * reach * upside(jnp.maximum(best - centre, 0) / spread)

    # A pull is worth a gain, times the rounds in which as much doubt would grow again, over the pulls that settle it.
    gain = (1 - changed) * seen.sum(axis=1) + unseen
    worth = jnp.sum(seen * (weights / hazard) / (arms.candidates.pulls + 1), axis=1)
    worth = (1 - changed) * worth + unseen * (changed / hazard)
    cost = gaps + gain + TINY
    rivals = jnp.maximum(as_float(beliefs.tried).sum(), 1)
    odds = settings.eagerness / rivals * (gain / cost) * (worth / cost)

    # No noise shows a prize that hasn't come. This gives each arm about (T/K)^0.4 pulls, most of them early.
    curious = settings.curiosity * settings.horizon / rivals**2 / at_least_one(pulls) ** 4
    return jnp.where(gaps > 0, odds + jnp.minimum(curious, 1), 1)
