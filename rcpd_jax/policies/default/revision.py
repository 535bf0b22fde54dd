"""How one reward revises the default policy's beliefs, in the five steps of docs/background/default-policy.md."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.policies.default import carry_over, noise
from rcpd_jax.policies.default.beliefs import FIRST_PULLS, Arm, Beliefs, Since, centre_and_spread
from rcpd_jax.policies.default.candidates import Candidates, Prior, age, believe, means_and_doubts, weigh
from rcpd_jax.policies.default.frame import Frame
from rcpd_jax.policies.default.noise import LEAST_SCALE, Noise, Pool, Tails
from rcpd_jax.policies.default.settings import Settings
from rcpd_jax.runtime.fusion import materializing
from rcpd_jax.runtime.pytree import as_float
from rcpd_jax.runtime.tape import put_row, select_state, take_row


class Pull(NamedTuple):
    """A reward, and what was known as it came."""

    number: Array  # of its arm
    chosen: Array  # the same as a mask
    reward: Array  # in the frame, where the common value is 0
    arm: Arm
    since: Since
    levels: Array  # each arm's level, brought up to date by the shared shift
    others: Tails  # the other arms' outliers
    rounds: Array

    @classmethod
    def of(cls, settings: Settings, beliefs: Beliefs, number: Array, reward: Array, rounds: Array) -> "Pull":
        chosen, arms = jnp.arange(settings.n_arms, dtype=jnp.int32) == number, beliefs.arms
        levels = arms.level + beliefs.shared.slope(settings) * beliefs.since.drift
        levels = jnp.where(chosen & (reward != 0) & (arms.noise.seen == 0), reward, levels)
        others = Tails.of(settings, arms.noise, ~chosen)
        return cls(number, chosen, reward, *take_row((arms, beliefs.since), number), levels, others, rounds)

    @property
    def level(self) -> Array:
        return take_row(self.levels, self.number)

    @property
    def uncommon(self) -> Array:
        return self.reward != 0


def revise(settings: Settings, beliefs: Beliefs, frame: Frame, number: Array, reward: Array) -> tuple[Beliefs, Array]:
    """The beliefs after a reward of one arm, and the surprise that `Reports` adds up."""
    pull = Pull.of(settings, beliefs, number, reward, frame.rounds - 1)
    record, pool = measure_noise(settings, beliefs, pull)
    prior, least_spread, noisiness = expect(settings, beliefs, pull, record, pool, frame.tied)
    aged, expected = allow_for_a_change(settings, beliefs, pull)
    arm = learn(settings, pull, prior, aged, record)
    surprise = arm.changes - pull.arm.changes - expected
    beliefs = tell_the_others(settings, beliefs, pull, arm, surprise, prior.scale)
    return beliefs._replace(least_spread=least_spread, noisiness=noisiness), surprise - expected


def measure_noise(settings: Settings, beliefs: Beliefs, pull: Pull) -> tuple[Noise, Pool]:
    """Step 1: the arm's noise, and all arms'. The common value says nothing about either."""
    before = pull.arm.noise, Pool.of(beliefs.arms.noise)
    return select_state(~pull.uncommon, before, noise.measure(settings, *before, pull.reward))


@materializing
def expect(
    settings: Settings, beliefs: Beliefs, pull: Pull, record: Noise, pool: Pool, tied: Array
) -> tuple[Prior, Array, Array]:
    """Step 2: a changed arm is expected to look like the arms do now. Also the two spreads that `Beliefs` keeps."""
    arms = beliefs.arms
    centre, spread = centre_and_spread(pull.levels, (arms.noise.seen > 0) | (pull.chosen & pull.uncommon))
    guess = jnp.where(record.seen > 0, centre + settings.memory * (pull.level - centre), centre)
    variance = settings.jump**2 * (spread**2 + settings.least_spread * pool.scale**2) + LEAST_SCALE**2

    share = _expected_share(settings, beliefs, pull, centre)
    rarer = jnp.minimum(share, 1 - share)

    scale = noise.scale(settings, record, pool)
    rates, sizes, rate_pulls = noise.outliers(settings, record, pull.others, scale)
    scale = noise.blurred(settings, scale, rates, sizes)
    high, low, of_common = rates.high * sizes.high**2, rates.low * sizes.low**2, jnp.where(tied, centre**2 * rarer, 0)
    of_outliers = (rates.high * high + rates.low * low) / settings.outlier_prior
    least_spread = share**2 * (pool.scale**2 + of_outliers) + of_common * rarer / settings.common_prior
    noisiness = jnp.sqrt(share * (pool.scale**2 + high + low) + of_common)
    prior = Prior(tied, share, settings.common_prior / rarer, guess, variance, scale, rates, sizes, rate_pulls)
    return prior, settings.least_spread * least_spread, noisiness


def _expected_share(settings: Settings, beliefs: Beliefs, pull: Pull, centre: Array) -> Array:
    """Of uncommon rewards after a change: the arms' average, moved towards the leader's and a better past of its own.

    With the average alone, arms that looked dead would teach one another that a change is no better.
    """
    arms, least = beliefs.arms, 1 / (as_float(pull.rounds) + 2)
    share = (arms.share.sum() + least / 2) / (as_float(beliefs.tried).sum() + least)
    means = jnp.where(beliefs.tried, arms.mean, -jnp.inf)
    leaders = jnp.where(means == means.max(), arms.share, 0).max()
    share += jnp.where(arms.noise.seen.any(), settings.hope * (leaders - share), 0)
    weight = settings.common_prior / jnp.maximum(jnp.minimum(share, 1 - share), least)
    past = (pull.arm.noise.seen - share * as_float(pull.arm.pulls)) / (as_float(pull.arm.pulls) + weight)
    share += jnp.where(past * centre > 0, settings.memory * past, 0)
    return jnp.clip(share, least, 1 - jnp.maximum(least, jnp.finfo(least.dtype).eps))


def allow_for_a_change(settings: Settings, beliefs: Beliefs, pull: Pull) -> tuple[Candidates, Array]:
    """Step 3: the arm's candidates, with one for a change since its last pull, and the chance of that."""
    arm, since, tried = pull.arm, pull.since, pull.arm.pulls > 0
    odds = beliefs.hazard(settings, pull.rounds) * since.rounds + settings.contagion * jnp.maximum(since.surprise, 0)
    expected, shift = jnp.where(tried, odds / (1 + odds), 0), beliefs.shared.slope(settings) * since.drift
    return age(arm.candidates.shifted(shift), jnp.where(tried, expected, 1), arm.changes + as_float(tried)), expected


@materializing
def learn(settings: Settings, pull: Pull, prior: Prior, aged: Candidates, record: Noise) -> Arm:
    """Step 4: Bayes's rule for the reward, and the arm's summary after it."""
    candidates = weigh(aged, prior, pull.reward)
    record = _count_outliers(record, aged, candidates, pull.reward - pull.level)
    rates, sizes, rate_pulls = noise.outliers(settings, record, pull.others, prior.scale)
    prior = prior._replace(rates=rates, sizes=sizes, rate_pulls=rate_pulls)
    belief = believe(candidates, prior)
    means, doubts = means_and_doubts(candidates, prior, belief)
    mean, level, share, changes = map(candidates.average, (means, belief.level, belief.share, candidates.changes))
    history = pull.reward, pull.arm.last, pull.arm.pulls + 1, jnp.maximum(pull.arm.owed - 1, 0)
    return Arm(candidates, record, means, doubts, mean, level, share, changes, *history)


@materializing
def _count_outliers(record: Noise, before: Candidates, after: Candidates, residual: Array) -> Noise:
    """One reward can't tell an outlier from a change, so each gives second thoughts about the one before it."""
    record = record.with_outlier(after.average(before.latest) - before.average(before.latest))
    return record._replace(residual=residual).with_outlier(after.average(after.latest))


def tell_the_others(
    settings: Settings, beliefs: Beliefs, pull: Pull, arm: Arm, surprise: Array, scale: Array
) -> Beliefs:
    """Step 5: put the arm back, and note what its reward says about the rest."""
    chosen, old, since, means = pull.chosen, pull.arm, beliefs.since, beliefs.means(settings)
    first_uncommon, arms = pull.uncommon & (old.noise.seen == 0), put_row(beliefs.arms, pull.number, arm)
    # The first uncommon reward of all gives the other arms' common ones a meaning, which a pull brings up to date.
    stale = ~chosen & first_uncommon & (pull.others.seen == 0)
    arms = arms._replace(owed=jnp.where(stale, jnp.maximum(arms.owed, 1), arms.owed))

    leads = take_row(means, pull.number) >= jnp.where(beliefs.tried, means, -jnp.inf).max()
    follows, in_a_row = pull.uncommon & ~first_uncommon & ~leads, (pull.since.rounds == 1) & (old.pulls > 1)
    shared = carry_over.note_shift(settings, beliefs.shared, follows, pull.since.drift, pull.reward - old.level, scale)
    order = carry_over.note_order(beliefs.order, in_a_row, pull.reward, old.last, old.second_last)

    drift = jnp.where(leads & (arm.noise.seen > FIRST_PULLS), arm.level - pull.level, 0)
    since = Since(
        jnp.where(chosen, 0, since.rounds) + 1,
        jnp.where(chosen, 0, since.surprise + surprise),
        jnp.where(chosen, 0, since.drift + drift),
        carry_over.autocorrelation(settings, order) * jnp.where(chosen, pull.reward - arm.mean, since.echo),
    )
    return beliefs._replace(arms=arms, since=since, shared=shared, order=order)
