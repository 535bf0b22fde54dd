"""GLR-klUCB of Besson, Kaufmann, Maillard and Seznec."""

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.detectors.bernoulli_glr import BernoulliGLR
from rcpd_jax.detectors.glr import GLRState, hull_mean
from rcpd_jax.policies.base import arm_mask, with_forced
from rcpd_jax.policies.baselines.bounded import BoundedPolicy
from rcpd_jax.policies.baselines.klucb import klucb_arm
from rcpd_jax.policies.batches import dealt
from rcpd_jax.policies.exploration import Exploration, forced_arms
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import compiled, static
from rcpd_jax.runtime.tape import put_row, repeat, select_state, take_row


class GLRKLUCBState(NamedTuple):
    t: Array
    alarms: Array
    restarts: Array  # for each arm, the round of its last restart
    hulls: GLRState  # one row for each arm, which also holds its count and sum


class GLRKLUCB(BoundedPolicy):
    """kl-UCB in which each arm counts its pulls and the rounds from its own last restart.

    An alarm restarts the "arm" that raised it, or "all". The forced exploration keeps its place in the cycle.
    """

    detector: BernoulliGLR
    exploration: Exploration
    restart: str = static(default="arm")
    restarts_on_alarm: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("restart", self.restart, ("all", "arm"))

    @compiled
    def init(self) -> GLRKLUCBState:
        hulls = repeat(self.detector.init(), self.n_arms)
        return GLRKLUCBState(jnp.int32(0), jnp.int32(0), jnp.zeros(self.n_arms, jnp.int32), hulls)

    @compiled
    def select(self, state: GLRKLUCBState, key: Array, available: ArrayLike | None = None) -> Array:
        forced = self.exploration.forced_arm(self.n_arms, state.t, state.alarms, key)
        return with_forced(forced, self._best(state, available), self.n_arms, available)

    def _best(self, state: GLRKLUCBState, available: ArrayLike | None) -> Array:
        return klucb_arm(hull_mean(state.hulls), state.hulls.seen, state.t - state.restarts, available)

    def _batch(self, state: GLRKLUCBState, key: Array, n: int, available: ArrayLike | None) -> Array:
        untried = (state.hulls.seen == 0) & arm_mask(available, self.n_arms)
        best = dealt(jnp.full(n, self._best(state, available)), untried)
        forced = forced_arms(self.exploration, self.n_arms, state.t, state.alarms, key, n)
        return with_forced(forced, best, self.n_arms, available)

    def observe(self, state: GLRKLUCBState, arm: Array, reward: Array) -> tuple[GLRKLUCBState, Array]:
        hull, alarm, _ = self.detector.advance(take_row(state.hulls, arm), reward)
        restarted = alarm & (self._is(arm) | (self.restart == "all"))
        hulls = jax.vmap(select_state)(restarted, self.init().hulls, put_row(state.hulls, arm, hull))
        t, alarms = state.t + 1, state.alarms + alarm.astype(jnp.int32)
        return GLRKLUCBState(t, alarms, jnp.where(restarted, t, state.restarts), hulls), alarm
