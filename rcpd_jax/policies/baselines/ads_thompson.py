"""ADS-TS of Komiyama, Fouché and Honda: Thompson sampling over a window that shrinks when a change shows."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.detectors.adwin import ADWIN
from rcpd_jax.detectors.glr import GLRState, empty_hull, extend_hull, hull_mean
from rcpd_jax.policies.baselines.beta_thompson import thompson_arm
from rcpd_jax.policies.baselines.bounded import BoundedPolicy
from rcpd_jax.runtime import loops
from rcpd_jax.runtime.batching import rare_cond
from rcpd_jax.runtime.pytree import Size, compiled, static
from rcpd_jax.runtime.tape import History, put_row, repeat, take_row


class ADSState(NamedTuple):
    hulls: GLRState  # of each arm's rewards in the window, with their count and sum
    arms: History
    rewards: History


class ADSThompson(BoundedPolicy):
    """Beta Thompson sampling. When ADWIN splits one arm's rewards, all arms forget the rounds before the split.

    The window grows without limit between alarms, and an alarm keeps at most `capacity` rounds of it.
    """

    detector: ADWIN
    capacity: Size = static()
    restarts_on_alarm: ClassVar[bool] = True

    @compiled
    def init(self) -> ADSState:
        arms, rewards = History.empty(self.capacity, jnp.int32), History.empty(self.capacity)
        return ADSState(repeat(self.detector.init(), self.n_arms), arms, rewards)

    @compiled
    def select(self, state: ADSState, key: Array, available: ArrayLike | None = None) -> Array:
        return thompson_arm(hull_mean(state.hulls), state.hulls.seen, key, available)

    def observe(self, state: ADSState, arm: Array, reward: Array) -> tuple[ADSState, Array]:
        arms, rewards = state.arms.push(arm), state.rewards.push(reward)
        hull, alarm, since_change = self.detector.advance(take_row(state.hulls, arm), reward)
        hulls = rare_cond(alarm, self._shrink, put_row(state.hulls, arm, hull), arms, rewards, arm, since_change)
        return ADSState(hulls, arms, rewards), alarm

    def _shrink(self, arms: History, rewards: History, arm: Array, pulls: Array) -> GLRState:
        """The hulls of the shortest window that holds the last `pulls` pulls of `arm`."""

        def widen(window: tuple[Array, Array]) -> tuple[Array, Array]:
            rounds, found = window
            return rounds + 1, found + (arms.back(rounds + 1) == arm).astype(jnp.int32)

        rounds, _ = loops.while_loop(lambda w: (w[0] < arms.size) & (w[1] < pulls), widen, (jnp.int32(0), jnp.int32(0)))

        def replay(done: Array, hulls: GLRState) -> GLRState:
            played, reward = arms.back(rounds - done), rewards.back(rounds - done)
            return put_row(hulls, played, extend_hull(take_row(hulls, played), reward)[0])

        return loops.fori_loop(jnp.int32(0), rounds, replay, repeat(empty_hull(), self.n_arms))
