"""Algorithm 1 with an advisor, whose arm it plays whenever the Catoni indices allow that arm to be the best."""

import math
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import Policy, arm_mask, at_least_one, batch_among, best_arm, select_among
from rcpd_jax.policies.default.frame import LARGEST_REWARD
from rcpd_jax.policies.exploration import period
from rcpd_jax.policies.guard.ledger import Ledger
from rcpd_jax.policies.guard.trust import TRUST, Earning, Record
from rcpd_jax.policies.guard.units import Units
from rcpd_jax.policies.robust_cpd_ucb import RobustCPDUCBState
from rcpd_jax.policies.silence import Silence
from rcpd_jax.policies.validation import is_wholly_ours
from rcpd_jax.runtime import checks, loops
from rcpd_jax.runtime.fusion import materialized
from rcpd_jax.runtime.pytree import NonNegative, as_float, compiled, static
from rcpd_jax.runtime.tape import select_state

USUAL_WIDTH = math.sqrt(2)  # of an index over its arm's mean, in units of σ·(ln T/n)^(ε/p). It is a Gaussian's


class GuardedState(NamedTuple):
    guard: RobustCPDUCBState
    advisor: Any
    idle: Array  # the rewards since each arm's last pull, or since the restart
    trust: Array  # that the advisor has earned
    record: Record
    ledger: Ledger
    silence: Silence
    units: Units | None  # if it measures the noise


class Guarded(Policy):
    """Any policy's advice, with bounds on false alarms and on regret. docs/background/theory.md has the proofs.

    The advised arm gets a bonus of κ·σ·(ln T/n)^(ε/p) on its Catoni index, for n pulls since the last restart, and the
    arm with the largest index is played. κ is the trust that the advisor has earned, `state.trust`. The advisor sees
    every reward, and is never restarted.

    Attributes:
      guard: `rcpd-certified`, or the like. Its exploration forces only the arms that have gone a whole period unplayed.
      advisor: any policy.
      trust: the most that the advisor can earn. At 0 the advice is ignored.
      measures_noise: whether the guard sees the rewards in units of their measured noise. That voids the proofs.
      earning: the rule by which trust is earned.
    """

    guard: Any
    advisor: Any
    trust: NonNegative = TRUST
    measures_noise: bool = static(default=False)
    earning: Earning = Earning()
    restarts_on_alarm: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.component("advisor", self.advisor, "init", "select", "update")
        checks.same_arms("The advisor", self.advisor, self.n_arms)

    @property
    def detector(self) -> Any:
        """The guard's detector."""
        return self.guard.detector

    @property
    def _noise(self) -> tuple[Array, Array]:
        """σ and p."""
        p = 1 + as_float(self.guard.inner.epsilon)
        return as_float(self.guard.inner.v) ** (1 / p), p

    @compiled
    def init(self) -> GuardedState:
        idle, record = jnp.zeros(self.n_arms, jnp.int32), Record.empty()
        trust = self.trust * self.earning.share(record)
        units = Units.empty(self.n_arms) if self.measures_noise else None
        notes = Ledger.empty(self.n_arms), Silence.empty(self.n_arms)
        return GuardedState(self.guard.init(), self.advisor.init(), idle, trust, record, *notes, units)

    @compiled
    def select(self, state: GuardedState, key: Array, available: ArrayLike | None = None) -> Array:
        answering, offered = self._candidates(state, available)
        advice = materialized(select_among(self.advisor, state.advisor, key, offered))
        arm = self._allowed(state, self.guard.inner.indices(state.guard.inner), advice, answering)
        return self._unless_overdue(state, arm, available)

    def _batch(self, state: GuardedState, key: Array, n: int, available: ArrayLike | None) -> Array:
        (answering, offered), indices = self._candidates(state, available), self.guard.inner.indices(state.guard.inner)

        def slot(carry: tuple[Array, Silence], advice: Array) -> tuple[tuple[Array, Silence], Array]:
            now = state._replace(idle=carry[0], silence=carry[1])
            arm = self._unless_overdue(now, self._allowed(now, indices, advice, answering), available)
            now = self._pulled(now._replace(idle=now.idle + 1), self._is(arm))
            return (now.idle, now.silence), arm

        advice = batch_among(self.advisor, state.advisor, key, n, offered)
        return loops.scan(slot, (state.idle, state.silence), advice)[1]

    def _candidates(self, state: GuardedState, available: ArrayLike | None) -> tuple[Array, ArrayLike | None]:
        """The available arms that still answer, and the advisor's mask. A user's own may not take one."""
        answering = state.silence.answering(arm_mask(available, self.n_arms), state.ledger.rewards)
        return answering, answering if is_wholly_ours(self.advisor) else available

    def _allowed(self, state: GuardedState, indices: Array, advice: Array, among: Array) -> Array:
        """The arm with the largest index, once the advised one has its bonus.

        While an arm has unanswered pulls, its plain mean and a width that counts them stand in for its index. An arm
        with no reward gets one pull before all others, and more only if it is advised.
        """
        (sigma, p), ledger, advised = self._noise, state.ledger, self._is(advice)
        advised &= (trust := jnp.minimum(state.trust, self.trust)) > 0  # the proofs need no more than this of it
        pulls, most = state.guard.pulls + state.silence.unanswered, jnp.finfo(indices.dtype).max
        width = sigma * (math.log(self.guard.inner.horizon) / at_least_one(pulls)) ** (1 - 1 / p)
        expected = jnp.where(ledger.counts > 0, ledger.means + USUAL_WIDTH * width, jnp.where(advised, most, -most))
        indices = jnp.where(state.silence.unanswered > 0, expected, indices)
        bonus = jnp.where(advised, trust * width, 0)
        if self.measures_noise:  # so few pulls may have missed a prize, and a measured v then refutes nothing
            few = ledger.pulls + state.silence.unanswered < math.sqrt(self.guard.inner.horizon / self.n_arms)
            bonus = jnp.where(advised & few, most, bonus)
        return best_arm(jnp.minimum(indices + bonus, most), pulls, among)

    def _unless_overdue(self, state: GuardedState, arm: Array, available: ArrayLike | None) -> Array:
        """That arm, or one that would otherwise go a whole period unplayed."""
        longest = period(self.n_arms, self.guard.exploration.rate_after(self.n_arms, state.guard.alarms)) - 1
        idle = jnp.where(arm_mask(available, self.n_arms), state.idle, -1)
        return jnp.where(idle.max() >= longest, idle.argmax(), arm).astype(jnp.int32)

    def _pulled(self, state: GuardedState, counts: Array) -> GuardedState:
        return state._replace(idle=jnp.where(counts > 0, 0, state.idle), silence=state.silence.pulled(counts))

    def observe(self, state: GuardedState, arm: Array, reward: Array) -> tuple[GuardedState, Array]:
        (sigma, p), chosen, units = self._noise, self._is(arm), state.units
        advisor, _ = self.advisor.update(state.advisor, arm, reward)
        guard, alarm = self.guard.observe(state.guard, arm, x := reward if units is None else units.place(reward))
        restart = alarm
        if units is not None:
            units, moved = materialized(units.after(chosen, _bounded(reward), p))
            guard, restart = select_state(moved, self.guard.init()._replace(alarms=guard.alarms), guard), alarm | moved

        indices, (answering, _) = self.guard.inner.indices(state.guard.inner), self._candidates(state, None)
        own = best_arm(indices, state.guard.pulls, answering) == arm
        record = self.earning.after(state.record, own, _bounded(x / sigma), state.guard.since_restart + 1, p)
        idle, trust = jnp.where(restart | chosen, 0, state.idle + 1), self.trust * self.earning.share(record)
        ledger = state.ledger.after(chosen, _bounded(x), alarm, restart)
        return GuardedState(guard, advisor, idle, trust, record, ledger, state.silence.answered(chosen), units), alarm

    @compiled
    def estimates(self, state: GuardedState) -> tuple[Array, Array, Array, Array]:
        """Each arm's mean and its standard error, its pulls, and the round of its last change.

        They are the advisor's, if it has any. Otherwise the mean is that of the rewards since the last restart. By
        Markov's inequality, 1.96 errors then make a 95% interval for any noise within v, if the mean hasn't changed
        and the number of rewards didn't depend on their values.
        """
        if hasattr(self.advisor, "estimates"):
            return self.advisor.estimates(state.advisor)
        (sigma, p), ledger, seen = self._noise, state.ledger, state.ledger.counts > 0
        origin, unit = (0.0, 1.0) if state.units is None else state.units[:2]
        # The p-th moment of a sum of n terms is at most 2^(2 − p)·n·v.
        reach = unit * sigma * (2 ** (2 - p) / 0.05 / at_least_one(ledger.counts) ** (p - 1)) ** (1 / p)
        means, errors = jnp.where(seen, origin + unit * ledger.means, jnp.nan), jnp.where(seen, reach / 1.96, jnp.inf)
        return means, errors, ledger.pulls, ledger.last_alarm


def _bounded(x: Array) -> Array:
    return jnp.clip(x, -LARGEST_REWARD, LARGEST_REWARD)
