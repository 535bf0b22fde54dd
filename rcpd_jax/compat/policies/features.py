"""Beliefs and records as the network's inputs, which are bounded and free of the rewards' unit and origin.

A network names the inputs that it reads by their numbers, and saved states hold their networks. So no input here may
change its number or its meaning, even if the package's network doesn't read it.
"""

from collections.abc import Container
from typing import Any

import jax.numpy as jnp
from jax import Array

from rcpd_jax.compat.noise_model import FARTHEST
from rcpd_jax.compat.parts import short_sum
from rcpd_jax.compat.policies.beliefs import Beliefs, SelfScaledPolicy
from rcpd_jax.compat.policies.joint_filter import Joint
from rcpd_jax.compat.policies.records import Records
from rcpd_jax.runtime.pytree import as_float

FIRST_COMMON = 64  # each arm's own inputs are numbered from 0, and the common ones from here
LIMIT = 400.0  # on any ratio
LONGEST, MOST_ARMS = 30_000, 12  # a longer run or more arms would be outside what was trained on


def squash(x: Array) -> Array:
    """Linear near 0 and logarithmic beyond."""
    return jnp.log((1 + jnp.clip(x, 0, LIMIT)) / (1 - jnp.clip(x, -LIMIT, 0)))


def _extremes(recent: Array) -> list[Array]:
    """The least and the greatest of the last 2, 4 and 8 rewards."""
    low, high, found = recent[:, 0], recent[:, 0], []
    for age in range(1, recent.shape[1]):
        low, high = jnp.minimum(low, recent[:, age]), jnp.maximum(high, recent[:, age])
        found += [low, high] if age in (1, 3, 7) else []
    return found


def _lead(values: Array, variances: Array) -> Array:
    """How far each arm is ahead of the best other one, in standard errors of the difference."""
    rivals = jnp.argmax(jnp.where(jnp.eye(len(values), dtype=bool), -jnp.inf, values[None]), axis=1)
    return (values - values[rivals]) / jnp.sqrt(variances + variances[rivals] + 1e-12)


def _second_opinion(joint: Joint, top: Array, scales: Array) -> list[Array]:
    """The joint filter's level, its lead, its error, and roughly the gain to expect from knowing it."""
    scale, bands = scales.mean(), []
    for band in joint.bands:
        levels = jnp.clip((band.levels - top) / scale, -FARTHEST, FARTHEST)
        bands.append(band._replace(levels=levels, variances=band.variances * (scales / scale) ** 2))
    mean = joint._replace(bands=tuple(bands)).mean
    means = mean(lambda band: band.levels)
    errors = mean(lambda band: band.variances + (band.levels - means) ** 2)
    upside = mean(
        lambda band: band.variances / (jnp.sqrt(band.variances) + 2 * jnp.maximum(means.max() - band.levels, 0))
    )
    return [3 * means, 2 * _lead(means, errors), 30 * jnp.sqrt(errors), 100 * upside]


def describe(
    policy: SelfScaledPolicy, beliefs: Beliefs, records: Records, joint: Joint, reads: Container[int], mask: Any
) -> tuple[Array, Array]:
    """A row of inputs for each arm, and those that all share, which start with the row of the leading arm.

    The others are measured against that arm. Only the inputs whose numbers are in `reads` are kept, and a compiled
    program doesn't work out the rest.
    """
    t, arms, record, changes = as_float(beliefs.pulls.sum()), policy.drifted(beliefs), records.arms, beliefs.changes
    shapes, pulls, waits = policy.noise.shapes(beliefs.noise), as_float(beliefs.pulls), as_float(changes.waits)
    offsets, offset_errors, _ = policy.tails.offsets(beliefs.tails, shapes)
    levels, scale = short_sum(arms.weights * arms.levels), shapes.scale.mean()
    means = levels + offsets
    if mask is not None:  # an arm that can't be played must not lead
        means = jnp.where(mask, means, means.min())
    leader = jnp.argmax(means)
    leads, top, gaps = jnp.arange(len(means)) == leader, levels[leader], means.max() - means
    spread = policy.prior.new_level(changes, means, pulls > 0, scale)[1]

    apart = jnp.clip((arms.levels - levels[:, None]) / scale, -LIMIT, LIMIT)
    within = short_sum(arms.weights * arms.variances) * (shapes.scale / scale) ** 2
    between = short_sum(arms.weights * apart**2)
    ages, sizes = as_float(jnp.maximum(arms.ages, 1)), record.residuals[:, 4:] / shapes.scale[:, None]
    plain, plain_variances = record.averages[:, -1], 3 * (record.residuals[:, -1] / scale + 0.3) ** 2 / (pulls + 1e-3)
    unlike = beliefs.noise.parameters[1:, :2] * jnp.sqrt(beliefs.noise.counts[1:, None] + 4)  # in scale and skew
    recent = [*record.recent.T[:3], *_extremes(record.recent)]
    places = [*recent, *record.averages.T, *record.marks.T, *(levels + x for x in record.residuals.T[:4])]
    own = [  # the factors put each one's usual values near the bend of `squash`
        *((place - top) / scale for place in places),
        gaps / scale,
        30 * gaps / spread,
        gaps / scale / jnp.sqrt(within + between + (within + between)[leader] + 1e-12),
        (plain - plain[leader]) / (shapes.scale + scale) * jnp.sqrt(jnp.minimum(pulls, pulls[leader])),
        *(3 * (level - top) / spread for level in record.marks.T[:3]),
        *((reward - levels) / shapes.scale for reward in recent[:2]),
        30 * jnp.sqrt(within),
        10 * jnp.sqrt(between),
        100 * short_sum(arms.weights * jnp.maximum(apart - (gaps / scale)[:, None], 0)),
        short_sum(arms.weights / ages) ** -1 / 4,
        30 * short_sum(arms.weights * as_float(ages < 3)),
        10 * offsets / scale,
        30 * offset_errors / scale,
        4 * shapes.scale / scale,
        shapes.skew,
        3 * shapes.lower_tail,
        3 * shapes.upper_tail,
        *sizes.T,
        jnp.sqrt(pulls),
        record.counts[:, 2],
        waits / 8,
        waits * 20,
        record.wait / 8,
        record.changes,
        record.since_alarm,
        10 * changes.suspected,
        as_float(leads),
        *_second_opinion(joint, top, shapes.scale),
        2 * _lead((plain - top) / scale, plain_variances),
        *unlike.T,
        (t - record.alarmed) / 16,
    ]

    left, pooled = policy.rounds_left(t), records.pooled
    pace = jnp.minimum(LONGEST / (t + left), 1)
    common = [
        jnp.sqrt(t * pace),
        jnp.sqrt(left * pace),
        3 * t / (t + left),
        3000 * policy.prior.rate(changes, t),
        changes.seen,
        spread / scale,
        changes.jump / scale,
        10 * changes.jump / spread,
        5 * beliefs.noise.ties,
        jnp.min(gaps, where=~leads, initial=spread) / scale,
        as_float(min(policy.n_arms, MOST_ARMS)),
        10 * pooled[10] / (pooled[11] + 1 / (t + 1)),  # how often a suspected change proved real
    ]
    units = as_float([3, 3, 3, 3, 1, 1, 1, 100, 100, 100, 1000, 1000, 1000, 30, 10])
    jointly: list[Any] = [
        joint.mean(lambda band: band.age) / 16,
        100 * sum(band.weight for band in joint.bands[:3]),
        joint.mean(lambda band: band.changes),
        100 * joint.merit,
        jnp.abs(unlike).mean() * 4,
    ]
    common += [*(units * pooled), *jointly]
    rows = squash(jnp.stack([x for number, x in enumerate(own) if number in reads]).T)
    shared = squash(jnp.stack([x for number, x in enumerate(common, FIRST_COMMON) if number in reads]))
    return rows, jnp.concatenate([rows[leader], shared])
