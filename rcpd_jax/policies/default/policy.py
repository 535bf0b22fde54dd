"""The policy named `rcpd`."""

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import arm_mask
from rcpd_jax.policies.default.beliefs import Beliefs
from rcpd_jax.policies.default.chances import batch_chances, odds
from rcpd_jax.policies.default.frame import LARGEST_REWARD, Frame
from rcpd_jax.policies.default.revision import revise
from rcpd_jax.policies.default.settings import Settings
from rcpd_jax.policies.default.watch import Watch
from rcpd_jax.policies.silence import Silence
from rcpd_jax.runtime.fusion import materialized
from rcpd_jax.runtime.pytree import compiled
from rcpd_jax.runtime.tape import select_state

ALARM = 0.75  # unexpected changes: nearer to one than to a toss-up. It affects no choice
# What an interval needs. `make live` measures how often those that remain hold the true mean.
FEWEST_PULLS = 40  # of the arm, so that a value with a chance of 7% has likely come
FEWEST_ROUNDS = 100  # the same for all arms together, and a chance of 3%
UNSEEN = 3 / 1.96  # by the rule of three, a value that n pulls haven't shown may have a chance of 3/n


class Reports(NamedTuple):
    """For each arm, its pulls, a CUSUM of its unexpected changes, and the range of its rewards."""

    pulls: Array
    surprise: Array
    calm: Array  # the round at which that was last 0
    last_change: Array  # the round at which its last reported change began, or -1
    lowest: Array  # since learning last started afresh
    highest: Array


class RCPDState(NamedTuple):
    rounds: Array
    frame: Frame
    beliefs: Beliefs
    reports: Reports
    watch: Watch
    silence: Silence


class RCPD(Settings):
    """The default. It follows each arm's mean, rare values included, through changes, and needs no setting.

    It has no proved guarantee. docs/background/default-policy.md has its equations and its measured regret.
    """

    ordered_batches: ClassVar[bool] = False
    resizable: ClassVar[bool] = True

    @compiled
    def init(self) -> RCPDState:
        n_arms = self.n_arms
        zeros = jnp.zeros(n_arms, jnp.int32)
        reports = Reports(zeros, jnp.zeros(n_arms), zeros, zeros - 1, jnp.zeros(n_arms), jnp.zeros(n_arms))
        notes = reports, Watch.empty(n_arms), Silence.empty(n_arms)
        return RCPDState(jnp.int32(0), Frame.empty(), Beliefs.empty(n_arms), *notes)

    def _answering(self, state: RCPDState, available: ArrayLike | None) -> Array:
        return state.silence.answering(arm_mask(available, self.n_arms), state.rounds)

    def _pulled(self, state: RCPDState, counts: Array) -> RCPDState:
        return state._replace(silence=state.silence.pulled(counts))

    @compiled
    def probabilities(self, state: RCPDState, available: ArrayLike | None = None) -> Array:
        """Each arm's chance in `select`."""
        weights = odds(self, state.beliefs, state.frame.rounds, state.reports.pulls, self._answering(state, available))
        return weights / weights.sum()

    @compiled
    def batch_probabilities(self, state: RCPDState, available: ArrayLike | None = None) -> Array:
        """The same for many pulls at once, of which an untried arm needs only its share."""
        answering = self._answering(state, available)
        return batch_chances(self, state.beliefs, state.frame.rounds, state.reports.pulls, answering)

    @compiled
    def estimates(self, state: RCPDState) -> tuple[Array, Array, Array, Array]:
        """Each arm's mean and its standard error, as of its last pull, its pulls, and the round of its last change.

        The mean lies within the arm's rewards. The error allows for any reward that some arm has paid, and is infinite
        where too few rewards stand behind it.
        """
        arms, frame, reports, tried = state.beliefs.arms, state.frame, state.reports, state.beliefs.tried
        mean = jnp.clip(frame.origin + frame.unit * state.beliefs.means(self), reports.lowest, reports.highest)
        variance = jnp.sum(arms.candidates.weight * (arms.doubts + (arms.means - arms.mean[:, None]) ** 2), axis=1)
        pulls = jnp.sum(arms.candidates.weight * arms.candidates.pulls, axis=1)  # since its last change
        lowest = jnp.where(tried, reports.lowest, jnp.inf).min()
        highest = jnp.where(tried, reports.highest, -jnp.inf).max()
        error = jnp.hypot(frame.unit * jnp.sqrt(variance), UNSEEN * jnp.maximum(highest - mean, mean - lowest) / pulls)
        known = (pulls >= FEWEST_PULLS) & (frame.rounds >= FEWEST_ROUNDS) & (lowest < highest)
        return jnp.where(tried, mean, jnp.nan), jnp.where(known, error, jnp.inf), reports.pulls, reports.last_change

    @compiled
    def select(self, state: RCPDState, key: Array, available: ArrayLike | None = None) -> Array:
        answering = self._answering(state, available)
        weights = materialized(odds(self, state.beliefs, state.frame.rounds, state.reports.pulls, answering))
        totals = jnp.cumsum(weights)  # quicker than `categorical`, which draws for every arm
        reached = (weights > 0) & (totals - weights <= jax.random.uniform(key) * totals[-1])
        return jnp.where(reached, jnp.arange(self.n_arms, dtype=jnp.int32), 0).max()

    def observe(self, state: RCPDState, arm: Array, reward: Array) -> tuple[RCPDState, Array]:
        chosen, reward = self._is(arm), jnp.clip(reward, -LARGEST_REWARD, LARGEST_REWARD)
        watch, over = materialized(state.watch.after(chosen, state.reports.pulls, reward, self.wildness, self.respite))
        frame = select_state(over, Frame.empty(), state.frame)
        frame, placed, moved = materialized(frame.place(reward, self.n_arms))
        beliefs = select_state(moved, Beliefs.empty(self.n_arms), state.beliefs)
        beliefs, surprise = revise(self, beliefs, frame, arm, placed)
        reports, alarm = self._report(state.reports, chosen, surprise, state.rounds)
        lowest, highest = (jnp.where(beliefs.arms.pulls > chosen, x, reward) for x in (reports.lowest, reports.highest))
        reports = reports._replace(
            lowest=jnp.where(chosen, jnp.minimum(lowest, reward), lowest),
            highest=jnp.where(chosen, jnp.maximum(highest, reward), highest),
        )
        return RCPDState(state.rounds + 1, frame, beliefs, reports, watch, state.silence.answered(chosen)), alarm

    @staticmethod
    def _report(reports: Reports, chosen: Array, step: Array, now: Array) -> tuple[Reports, Array]:
        surprise = jnp.where(chosen, jnp.maximum(reports.surprise + step, 0), reports.surprise)
        calm, alarms = jnp.where(chosen & (reports.surprise == 0), now, reports.calm), surprise > ALARM
        pulls, last_change = reports.pulls + chosen.astype(jnp.int32), jnp.where(alarms, calm, reports.last_change)
        return Reports(pulls, jnp.where(alarms, 0, surprise), calm, last_change, *reports[4:]), alarms.any()
