"""Algorithm 1 with an advisor, whose arm it plays whenever the Catoni indices allow that arm to be the best."""

import math
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import Policy, arm_mask, at_least_one, batch_among, best_arm, select_among
from rcpd_jax.policies.batches import dealt
from rcpd_jax.policies.exploration import period
from rcpd_jax.policies.robust_cpd_ucb import RobustCPDUCBState
from rcpd_jax.runtime import checks, loops
from rcpd_jax.runtime.fusion import materialized
from rcpd_jax.runtime.pytree import Scalar, as_float, compiled

TRUST = 5.0  # experiments/paper/guarded.py chooses it, on problems that are not the paper's


class GuardedState(NamedTuple):
    guard: RobustCPDUCBState
    advisor: Any
    idle: Array  # the rounds since each arm's last pull, or since the restart


class Guarded(Policy):
    """Any policy's advice, with bounds on false alarms and on regret. docs/background/theory.md has the proofs.

    The advised arm gets a bonus of trust·σ·(ln T/n)^(ε/p) on its Catoni index, for n pulls since the last restart, and
    the arm with the largest index is played. The advisor sees every reward, and is never restarted.

    Attributes:
      guard: `rcpd-certified`, or the like. Its exploration forces only the arms that have gone a whole period unplayed.
      advisor: any policy.
      trust: the factor on the bonus. At 0 the advice is ignored.
    """

    guard: Any
    advisor: Any
    trust: Scalar = TRUST
    restarts_on_alarm: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.component("advisor", self.advisor, "init", "select", "update")
        checks.same_arms("The advisor", self.advisor, self.n_arms)
        checks.non_negative(trust=self.trust)

    @property
    def detector(self) -> Any:
        """The guard's detector."""
        return self.guard.detector

    @compiled
    def init(self) -> GuardedState:
        return GuardedState(self.guard.init(), self.advisor.init(), jnp.zeros(self.n_arms, jnp.int32))

    @compiled
    def select(self, state: GuardedState, key: Array, available: ArrayLike | None = None) -> Array:
        advice = materialized(select_among(self.advisor, state.advisor, key, available))
        return self._unless_overdue(state, self._allowed(state, advice, available), available)

    def _allowed(self, state: GuardedState, advice: Array, available: ArrayLike | None) -> Array:
        """The arm with the largest index, once the advised one has its bonus."""
        index, pulls = self.guard.inner, state.guard.pulls
        p = 1 + as_float(index.epsilon)
        bonus = self.trust * index.v ** (1 / p) * (math.log(index.horizon) / at_least_one(pulls)) ** (1 - 1 / p)
        indices = index.indices(state.guard.inner) + jnp.where(self._is(advice), bonus, 0)
        return best_arm(jnp.minimum(indices, jnp.finfo(indices.dtype).max), pulls, available)  # untried arms go first

    def _unless_overdue(self, state: GuardedState, arm: Array, available: ArrayLike | None) -> Array:
        """That arm, or one that would otherwise go a whole period unplayed."""
        longest = period(self.n_arms, self.guard.exploration.rate_after(self.n_arms, state.guard.alarms)) - 1
        idle = jnp.where(arm_mask(available, self.n_arms), state.idle, -1)
        return jnp.where(idle.max() >= longest, idle.argmax(), arm).astype(jnp.int32)

    def _batch(self, state: GuardedState, key: Array, n: int, available: ArrayLike | None) -> Array:
        def slot(idle: Array, arm: Array) -> tuple[Array, Array]:
            arm = self._unless_overdue(state._replace(idle=idle), arm, available)
            return jnp.where(self._is(arm), 0, idle + 1), arm

        advice = batch_among(self.advisor, state.advisor, key, n, available)
        arms = jax.vmap(self._allowed, (None, 0, None))(state, advice, available)
        return loops.scan(slot, state.idle, dealt(arms, (state.guard.pulls == 0) & arm_mask(available, self.n_arms)))[1]

    def observe(self, state: GuardedState, arm: Array, reward: Array) -> tuple[GuardedState, Array]:
        guard, alarm = self.guard.observe(state.guard, arm, reward)
        advisor, _ = self.advisor.update(state.advisor, arm, reward)
        return GuardedState(guard, advisor, jnp.where(alarm | self._is(arm), 0, state.idle + 1)), alarm
