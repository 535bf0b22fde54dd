"""Algorithm 1 of the paper, Robust-CPD-UCB, for any inner policy, detector and exploration.

The comments give the lines of its pseudocode.
"""

from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import Policy, batch_among, select_among, with_forced
from rcpd_jax.policies.exploration import Exploration, forced_arms
from rcpd_jax.protocols.detector import AnyDetector
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.fusion import materialized
from rcpd_jax.runtime.pytree import Scalar, as_float, compiled, static
from rcpd_jax.runtime.tape import put_row, repeat, select_state, take_row


class RobustCPDUCBState(NamedTuple):
    since_restart: Array  # t′
    pulls: Array  # N, since the restart
    alarms: Array
    inner: Any
    detectors: Any  # one row for each arm


class RobustCPDUCB(Policy):
    """The paper's Algorithm 1: play a stationary policy, watch each arm with a detector, and restart on an alarm.

    Use this class to put parts of your own together. `make_policy` builds the usual ones, `rcpd-paper` and
    `rcpd-certified`. An arm that is not available when its forced pull is due loses that pull.

    Attributes:
      n_arms: the number of arms.
      inner: the policy to play between alarms, which assumes no change. It is the paper's π_s.
      detector: each arm gets a state of this detector.
      exploration: when to force pulls: a `CyclicExploration`, a `GrowingExploration` or a `RandomExploration`.
      n_min: an arm's detector starts at this pull.
      restart: "all" arms after an alarm, as in the paper, or only the "arm" that raised it.
    """

    inner: Any
    detector: AnyDetector
    exploration: Exploration
    n_min: Scalar = 1
    restart: str = static(default="all")
    restarts_on_alarm: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.component("inner", self.inner, "init", "select", "update")
        checks.component("detector", self.detector, "init", "step")
        checks.component("exploration", self.exploration, "forced_arm")
        checks.same_arms("The inner policy", self.inner, self.n_arms)
        checks.non_negative(n_min=self.n_min)
        checks.one_of("restart", self.restart, ("all", "arm"))
        if self.restart == "arm" and not getattr(self.inner, "per_arm_state", False):
            raise checks.InputError(f"{type(self.inner).__name__} can't forget one arm alone. Use restart='all'.")

    @compiled
    def init(self) -> RobustCPDUCBState:
        pulls, detectors = jnp.zeros(self.n_arms, jnp.int32), repeat(self.detector.init(), self.n_arms)
        return RobustCPDUCBState(jnp.int32(0), pulls, jnp.int32(0), self.inner.init(), detectors)

    @compiled
    def select(self, state: RobustCPDUCBState, key: Array, available: ArrayLike | None = None) -> Array:
        forced = self.exploration.forced_arm(self.n_arms, state.since_restart, state.alarms, key)  # lines 4 and 5
        chosen = select_among(self.inner, state.inner, key, available)  # line 9
        return with_forced(forced, chosen, self.n_arms, available)

    def _batch(self, state: RobustCPDUCBState, key: Array, n: int, available: ArrayLike | None) -> Array:
        forcing, choosing = jax.random.split(key)
        forced = forced_arms(self.exploration, self.n_arms, state.since_restart, state.alarms, forcing, n)
        return with_forced(forced, batch_among(self.inner, state.inner, choosing, n, available), self.n_arms, available)

    def observe(self, state: RobustCPDUCBState, arm: Array, reward: Array) -> tuple[RobustCPDUCBState, Array]:
        inner, _ = self.inner.update(state.inner, arm, reward)  # line 8
        pulls, since_restart = state.pulls + self._is(arm).astype(jnp.int32), state.since_restart + 1  # line 11
        watching = as_float(take_row(pulls, arm)) >= self.n_min  # line 12
        detectors, alarm = self._watch(state.detectors, arm, reward, watching)  # lines 13 and 14
        learned, alarms = RobustCPDUCBState(since_restart, pulls, state.alarms, inner, detectors), state.alarms + alarm
        return self._restart(learned, arm, alarm)._replace(alarms=alarms), alarm  # lines 15 and 16

    def _watch(self, detectors: Any, arm: Array, reward: Array, watching: Array) -> tuple[Any, Array]:
        """A step of one arm's detector, if it has started. `materialized` is only a hint for the compiler."""
        detector, info = self.detector.step(take_row(detectors, arm), reward)
        detector = materialized(select_state(~watching, self.detector.init(), detector))
        return put_row(detectors, arm, detector), materialized(watching & info.alarm)

    def _restart(self, state: RobustCPDUCBState, arm: Array, alarm: Array) -> RobustCPDUCBState:
        fresh = self.init()
        if self.restart == "all":
            return select_state(alarm, fresh, state)
        restarted = self._is(arm) & alarm
        pulls, inner = jax.vmap(select_state)(restarted, (fresh.pulls, fresh.inner), (state.pulls, state.inner))
        return state._replace(pulls=pulls, inner=inner)
