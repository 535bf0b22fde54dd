"""The policy named `rcpd`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.numerics.pytree import compiled
from rcpd_jax.numerics.tape import revert
from rcpd_jax.policies.base import arm_mask
from rcpd_jax.policies.default.beliefs import Beliefs, revise
from rcpd_jax.policies.default.chances import odds
from rcpd_jax.policies.default.frame import Frame
from rcpd_jax.policies.default.settings import Settings

ALARM = 0.75  # unexpected changes: nearer to one than to a toss-up. It affects no choice


class Reports(NamedTuple):
    """For each arm, a CUSUM of its unexpected changes."""

    surprise: Array
    calm: Array  # the round at which that was last 0
    last_change: Array  # the round at which its last reported change began, or -1


class RCPDState(NamedTuple):
    rounds: Array
    frame: Frame
    beliefs: Beliefs
    reports: Reports


class RCPD(Settings):
    """The default. It follows each arm's mean, rare values included, through changes, and needs no setting.

    It has no proved guarantee. docs/default-policy.md has its equations and its measured regret.
    """

    @compiled
    def init(self) -> RCPDState:
        n_arms = self.n_arms
        reports = Reports(jnp.zeros(n_arms), jnp.zeros(n_arms, jnp.int32), jnp.full(n_arms, -1, jnp.int32))
        return RCPDState(jnp.int32(0), Frame.empty(), Beliefs.empty(n_arms), reports)

    @compiled
    def probabilities(self, state: RCPDState, available: ArrayLike | None = None) -> Array:
        """Each arm's chance in `select`."""
        weights = odds(self, state.beliefs, state.rounds, arm_mask(available, self.n_arms))
        return weights / weights.sum()

    @compiled
    def select(self, state: RCPDState, key: Array, available: ArrayLike | None = None) -> Array:
        weights = odds(self, state.beliefs, state.rounds, arm_mask(available, self.n_arms))
        totals = jnp.cumsum(weights)  # quicker than `categorical`, which draws for every arm
        reached = (weights > 0) & (totals - weights <= jax.random.uniform(key) * totals[-1])
        return jnp.where(reached, jnp.arange(self.n_arms, dtype=jnp.int32), 0).max()

    def observe(self, state: RCPDState, arm: Array, reward: Array) -> tuple[RCPDState, Array]:
        frame, reward, moved = state.frame.place(reward, state.rounds, self.n_arms)
        beliefs = revert(moved, Beliefs.empty(self.n_arms), state.beliefs)
        beliefs, surprise, expected = revise(self, beliefs, arm, reward, state.rounds, frame.tied)
        reports, alarm = self._report(state.reports, self._is(arm), surprise - expected, state.rounds)
        return RCPDState(state.rounds + 1, frame, beliefs, reports), alarm

    @staticmethod
    def _report(reports: Reports, chosen: Array, step: Array, now: Array) -> tuple[Reports, Array]:
        surprise = jnp.where(chosen, jnp.maximum(reports.surprise + step, 0), reports.surprise)
        calm, alarms = jnp.where(chosen & (reports.surprise == 0), now, reports.calm), surprise > ALARM
        return Reports(jnp.where(alarms, 0, surprise), calm, jnp.where(alarms, calm, reports.last_change)), alarms.any()
