"""The default policy: Algorithm 1 with each of its three parts made soft and self-scaled."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.detectors.soft_restart import Candidates, SoftRestart
from rcpd_jax.numerics import checks
from rcpd_jax.numerics.noise_model import NoiseModel, NoiseState
from rcpd_jax.numerics.pytree import as_float, compiled, static
from rcpd_jax.numerics.sums import LARGEST_TERM
from rcpd_jax.numerics.tape import put_row, repeat, revert, take_row
from rcpd_jax.policies.adaptive.change_prior import ChangePrior, ChangeState
from rcpd_jax.policies.adaptive.directed_exploration import DirectedExploration
from rcpd_jax.policies.adaptive.tail_mean import TailMean, TailState
from rcpd_jax.policies.base import Policy


class AdaptiveState(NamedTuple):
    pulls: Array
    last: Array  # each arm's latest reward
    origin: Array  # from which the levels are measured
    noise: NoiseState
    arms: Candidates
    tails: TailState
    changes: ChangeState


class AdaptiveRCPD(Policy):
    """Plays the best estimated mean plus the value of what a pull would teach. It has no proved guarantee.

    `noise` and `tails` make up the stationary estimate, `detector` and `prior` the soft restarts, and
    `exploration` the bonuses. docs/default-policy.md describes each.
    """

    horizon: int = static()
    noise: NoiseModel = NoiseModel()
    tails: TailMean = TailMean()
    detector: SoftRestart = SoftRestart()
    prior: ChangePrior = ChangePrior()
    exploration: DirectedExploration = DirectedExploration()

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole(horizon=self.horizon, **{"detector.size": self.detector.size})

    def init(self) -> AdaptiveState:
        k = self.n_arms
        parts = self.noise.init(k), repeat(self.detector.init(), k), self.tails.init(k), self.prior.init(k)
        return AdaptiveState(jnp.zeros(k, jnp.int32), jnp.zeros(k), as_float(0), *parts)

    def _drifted(self, state: AdaptiveState) -> Candidates:
        gained = self.prior.drifted(state.changes, as_float(state.pulls.sum()), self.horizon)
        return state.arms._replace(variances=state.arms.variances + gained[:, None])

    @compiled
    def select(self, state: AdaptiveState, key: Array) -> Array:
        t, arms, explore = as_float(state.pulls.sum()), self._drifted(state), self.exploration
        shapes, rate = self.noise.shapes(state.noise), self.prior.rate(state.changes, t)
        offsets, offset_errors, offset_pulls = self.tails.offsets(state.tails, shapes)
        means, left = arms.level + offsets, jnp.where(t < self.horizon, self.horizon - t, t)
        centres, spread = self.prior.new_level(state.changes, means, state.pulls > 0, shapes.scale.mean())

        waits, lasting = as_float(state.changes.waits), explore.lasting(left, rate)
        unseen = -jnp.expm1(-rate * waits) * jnp.minimum(waits, left)
        suspected = -jnp.expm1(-jnp.maximum(state.changes.suspected, 0)) * lasting
        doubted = self.detector.doubted(arms, shapes) * shapes.lower_tail * lasting
        index = (
            means
            + explore.for_level(
                means, arms.weights, arms.levels + offsets[:, None], arms.variances, shapes.scale, lasting
            )
            + explore.for_tail(means, offset_errors, offset_pulls, left)
            + explore.for_change(means, centres, spread, shapes.scale, unseen, suspected, doubted)
        )
        started = state.noise.started & jnp.all(state.pulls > 0)
        return jnp.where(started, jnp.argmax(index), jnp.argmin(state.pulls)).astype(jnp.int32)

    def observe(self, state: AdaptiveState, arm: Array, reward: Array) -> tuple[AdaptiveState, Array]:
        reward, chosen, pulled = jnp.clip(reward, -LARGEST_TERM, LARGEST_TERM), self._is(arm), state.pulls > 0
        gaps = jnp.where(pulled, jnp.abs(reward - state.last), 0.0)
        noise, misled = self.noise.check_guess(self.noise.guess(state.noise, gaps), gaps[arm])
        shapes = self.noise.shapes(noise)
        offsets = self.tails.offsets(state.tails, shapes)[0]
        centres, spread = self.prior.new_level(state.changes, state.arms.level + offsets, pulled, shapes.scale.mean())

        # The chance that this arm has changed since its last pull: by itself, or along with another.
        rate = self.prior.rate(state.changes, as_float(state.pulls.sum()))
        alone, along = rate * as_float(state.changes.waits[arm] + 1), jnp.maximum(state.changes.suspected[arm], 0)
        known, shape = pulled[arm] & noise.started, take_row(shapes, arm)
        hazard = jnp.where(known, -jnp.expm1(-jnp.minimum(alone + along, 3)), 0.0)
        x = reward - state.origin
        centre = jnp.where(noise.started, (centres - offsets)[arm], x)
        x = jnp.where(known, jnp.clip(x, centre - 1e3 * spread, centre + 1e3 * spread), x)
        candidates, verdict = self.detector.update(
            take_row(self._drifted(state), arm), x, shape, hazard, centre, spread
        )

        weight, alarm = jnp.where(known, verdict.was_noise, 0.0), verdict.alarm & known
        tied = pulled[arm] & (reward == state.last[arm])
        news = (verdict.changes - hazard) * alone / (alone + along + 1e-30)
        state = AdaptiveState(
            state.pulls + chosen.astype(jnp.int32),
            jnp.where(chosen, reward, state.last),
            state.origin,
            self.noise.update(noise, arm, verdict.residual, verdict.variance, weight, tied),
            put_row(state.arms, arm, candidates),
            self.tails.update(state.tails, jnp.where(chosen, weight, 0.0), verdict.residual, verdict.variance, shape),
            self.prior.update(state.changes, chosen, rate, news, alarm, verdict.jump),
        )
        return revert(misled, self.init()._replace(noise=noise), _recentred(state, shape.scale)), alarm


def _recentred(state: AdaptiveState, scale: Array) -> AdaptiveState:
    """Move the origin to the levels if they are all far from it, where float32 would lose their small steps."""
    levels = state.arms.level
    far = jnp.abs(levels[0]) > 16 * (jnp.ptp(levels) + scale)
    origin = jnp.where(far, state.origin + levels[0], state.origin)
    return state._replace(origin=origin, arms=state.arms._replace(levels=state.arms.levels - (origin - state.origin)))
