"""What the self-scaled policies believe about the arms: Algorithm 1's estimate and detector, made soft."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.compat.noise_model import NoiseModel, NoiseState, Shape
from rcpd_jax.compat.policies.change_prior import ChangePrior, ChangeState
from rcpd_jax.compat.policies.tail_mean import TailMean, TailState
from rcpd_jax.compat.soft_restart import Candidates, SoftRestart, Verdict
from rcpd_jax.numerics.sums import LARGEST_TERM
from rcpd_jax.policies.base import Policy
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import as_float, static
from rcpd_jax.runtime.tape import put_row, repeat, select_state, take_row


class Beliefs(NamedTuple):
    pulls: Array
    last: Array  # each arm's latest reward
    origin: Array  # from which the levels are measured
    noise: NoiseState
    arms: Candidates
    tails: TailState
    changes: ChangeState


class Pull(NamedTuple):
    """What one reward did to the beliefs."""

    x: Array  # the reward, from the old origin
    shape: Shape
    candidates: Candidates  # the arm's, from the old origin
    verdict: Verdict  # with no alarm and no noise at an arm's first reward
    restarted: Array  # the first scale was far off, and all but a new one was forgotten
    shift: Array  # of the origin
    # What was believed before it: each arm's level and scale, the rate of changes, and where one would put the levels
    levels: Array
    scales: Array
    rate: Array
    centres: Array
    spread: Array


class SelfScaledPolicy(Policy):
    """Base class of policies whose estimate is `noise` and `tails`, and whose restarts are `detector` and `prior`."""

    horizon: int = static()
    noise: NoiseModel = NoiseModel()
    tails: TailMean = TailMean()
    detector: SoftRestart = SoftRestart()
    prior: ChangePrior = ChangePrior()

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole(horizon=self.horizon, **{"detector.size": self.detector.size})

    def first_beliefs(self) -> Beliefs:
        k = self.n_arms
        parts = self.noise.init(k), repeat(self.detector.init(), k), self.tails.init(k), self.prior.init(k)
        return Beliefs(jnp.zeros(k, jnp.int32), jnp.zeros(k), as_float(0), *parts)

    def rounds_left(self, t: Array) -> Array:
        """Past the horizon, the policy plans as if it were half-way through."""
        return jnp.where(t < self.horizon, self.horizon - t, t)

    def drifted(self, state: Beliefs) -> Candidates:
        gained = self.prior.drifted(state.changes, as_float(state.pulls.sum()), self.horizon)
        return state.arms._replace(variances=state.arms.variances + gained[:, None])

    def once_started(self, state: Beliefs, arm: Array, mask: Array | None) -> Array:
        """`arm`, but the arms of the mask take turns until each has paid and two rewards have differed."""
        pulls = state.pulls if mask is None else jnp.where(mask, state.pulls, jnp.iinfo(jnp.int32).max)
        started = state.noise.started & jnp.all(pulls > 0)
        return jnp.where(started, arm, jnp.argmin(pulls)).astype(jnp.int32)

    def revise(self, state: Beliefs, arm: Array, reward: Array) -> tuple[Beliefs, Pull]:
        reward, chosen, pulled = jnp.clip(reward, -LARGEST_TERM, LARGEST_TERM), self._is(arm), state.pulls > 0
        gaps = jnp.where(pulled, jnp.abs(reward - state.last), 0.0)
        noise, misled = self.noise.check_guess(self.noise.guess(state.noise, gaps), gaps[arm])
        shapes = self.noise.shapes(noise)
        levels, offsets = state.arms.level, self.tails.offsets(state.tails, shapes)[0]
        centres, spread = self.prior.new_level(state.changes, levels + offsets, pulled, shapes.scale.mean())

        # The chance that this arm has changed since its last pull: by itself, or along with another.
        rate = self.prior.rate(state.changes, as_float(state.pulls.sum()))
        alone, along = rate * as_float(state.changes.waits[arm] + 1), jnp.maximum(state.changes.suspected[arm], 0)
        known, shape = pulled[arm] & noise.started, take_row(shapes, arm)
        hazard = jnp.where(known, -jnp.expm1(-jnp.minimum(alone + along, 3)), 0.0)
        x = reward - state.origin
        centre = jnp.where(noise.started, (centres - offsets)[arm], x)
        x = jnp.where(known, jnp.clip(x, centre - 1e3 * spread, centre + 1e3 * spread), x)
        candidates, verdict = self.detector.update(take_row(self.drifted(state), arm), x, shape, hazard, centre, spread)

        weight, alarm = jnp.where(known, verdict.was_noise, 0.0), verdict.alarm & known
        tied = pulled[arm] & (reward == state.last[arm])
        news = (verdict.changes - hazard) * alone / (alone + along + 1e-30)
        new = Beliefs(
            state.pulls + chosen.astype(jnp.int32),
            jnp.where(chosen, reward, state.last),
            state.origin,
            self.noise.update(noise, arm, verdict.residual, verdict.variance, weight, tied),
            put_row(state.arms, arm, candidates),
            self.tails.update(state.tails, jnp.where(chosen, weight, 0.0), verdict.residual, verdict.variance, shape),
            self.prior.update(state.changes, chosen, rate, news, alarm, verdict.jump),
        )
        new = select_state(misled, self.first_beliefs()._replace(noise=noise), _recentred(new, shape.scale))
        verdict, expected = verdict._replace(alarm=alarm, was_noise=weight), (rate, centres - offsets, spread)
        return new, Pull(
            x, shape, candidates, verdict, misled, new.origin - state.origin, levels, shapes.scale, *expected
        )


def _recentred(state: Beliefs, scale: Array) -> Beliefs:
    """Move the origin to the levels if they are all far from it, where float32 would lose their small steps."""
    levels = state.arms.level
    far = jnp.abs(levels[0]) > 16 * (jnp.ptp(levels) + scale)
    origin = jnp.where(far, state.origin + levels[0], state.origin)
    return state._replace(origin=origin, arms=state.arms._replace(levels=state.arms.levels - (origin - state.origin)))
