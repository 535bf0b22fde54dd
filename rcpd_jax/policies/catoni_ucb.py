"""A stationary policy whose index is the upper bound of each arm's Catoni sequence."""

from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.engines.choice import check_engine, warn_if_slow
from rcpd_jax.catoni.index import ExactIndex, Index
from rcpd_jax.catoni.lattice_index import LatticeIndex
from rcpd_jax.catoni.schedules import as_schedule
from rcpd_jax.policies.base import Policy, best_arm, log_round
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.fusion import materialized
from rcpd_jax.runtime.pytree import Scalar, compiled, static
from rcpd_jax.runtime.tape import repeat

ENGINES: dict[str, type[Index]] = {"exact": ExactIndex, "lattice": LatticeIndex}


class CatoniUCBState(NamedTuple):
    pulls: Array
    arms: Any  # the engine's state, with a row for each


class CatoniUCB(Policy):
    """Play the arm with the largest Catoni upper bound, for noise with E|X − μ|^(1 + epsilon) ≤ v.

    The bound at round t is the least m at which Σ φ(λᵢ(m − Xᵢ)) − C·v·λᵢ^p reaches ln t, on a rung that suits the
    number of rewards.

    Attributes:
      horizon: each arm's index uses its first `horizon` rewards.
      schedule: a `Schedule`, a number or an array of lambdas. The default is `Ladder(horizon)`.
      engine: "exact", the default, keeps the rewards. "lattice" keeps none and has no branch, which suits a GPU. It
        needs a ladder or a constant, and sums the first million rewards of each arm, whatever the horizon.
    """

    horizon: int = static()
    v: Scalar = 1.0
    epsilon: Scalar = 1.0
    schedule: Any = None
    engine: str | None = static(default=None)
    per_arm_state: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.whole(horizon=self.horizon)
        checks.moment(self.v, self.epsilon)
        if self.schedule is not None:
            self._set(schedule=as_schedule(self.schedule, self.horizon))
            self.schedule.check_length(self.horizon)
        check_engine(self.engine, ENGINES, self.schedule)

    @compiled
    def built_engine(self) -> Index:
        """What follows the arms' bounds."""
        schedule = as_schedule(self.schedule, self.horizon)
        ages = 1 if schedule.ageless else self.horizon
        bets = Bets.of(schedule, ages, self.v, self.epsilon, 1 / self.horizon, "tight")
        return ENGINES[self.engine or "exact"](bets, self.horizon)

    @compiled
    def init(self) -> CatoniUCBState:
        return CatoniUCBState(jnp.zeros(self.n_arms, jnp.int32), repeat(self.built_engine().init(), self.n_arms))

    def indices(self, state: CatoniUCBState) -> Array:
        """Each arm's upper bound, if it has been pulled."""
        return materialized(self.built_engine().bounds(state.arms, materialized(log_round(state.pulls))))

    @compiled
    def select(self, state: CatoniUCBState, key: Array, available: ArrayLike | None = None) -> Array:
        return best_arm(self.indices(state), state.pulls, available)

    def observe(self, state: CatoniUCBState, arm: Array, reward: Array) -> tuple[CatoniUCBState, bool]:
        warn_if_slow(self.engine, self.schedule)
        pulls = state.pulls + self._is(arm).astype(jnp.int32)
        arms = self.built_engine().advance(state.arms, arm, reward, pulls.sum(dtype=jnp.int32) + 1)
        return CatoniUCBState(pulls, arms), False
