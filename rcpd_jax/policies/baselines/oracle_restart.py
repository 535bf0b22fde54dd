"""A reference for what perfect detection would give."""

from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from rcpd_jax.policies.base import Policy, batch_among, select_among
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import compiled
from rcpd_jax.runtime.tape import select_state


class OracleState(NamedTuple):
    t: Array
    inner: Any


class OracleRestart(Policy):
    """Restart `inner` just before each breakpoint. It reports an alarm at the breakpoint, with no delay."""

    inner: Any
    breakpoints: Any
    restarts_on_alarm: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.component("inner", self.inner, "init", "select", "update")
        checks.non_negative(breakpoints=self.breakpoints)
        if isinstance(self.breakpoints, list | tuple | int):
            self._set(breakpoints=np.array(self.breakpoints, np.int32, ndmin=1))

    @compiled
    def init(self) -> OracleState:
        return OracleState(jnp.int32(0), self.inner.init())

    @compiled
    def select(self, state: OracleState, key: Array, available: ArrayLike | None = None) -> Array:
        return select_among(self.inner, state.inner, key, available)

    def _batch(self, state: OracleState, key: Array, n: int, available: ArrayLike | None) -> Array:
        return batch_among(self.inner, state.inner, key, n, available)

    def observe(self, state: OracleState, arm: Array, reward: Array) -> tuple[OracleState, Array]:
        inner, _ = self.inner.update(state.inner, arm, reward)
        inner = select_state(jnp.any(self.breakpoints == state.t + 1), self.inner.init(), inner)
        return OracleState(state.t + 1, inner), jnp.any(self.breakpoints == state.t)
