"""The window test of M-UCB (Cao, Wen, Kveton and Xie)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.numerics.sums import Sum
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime import checks
from rcpd_jax.runtime.pytree import Scalar, compiled, static
from rcpd_jax.runtime.tape import History


class TwoHalvesState(NamedTuple):
    history: History
    difference: Sum  # the newer half's sum less the older half's


class TwoHalves(Detector):
    """Alarm when the sums of the two halves of the last `window` samples differ by more than `threshold`.

    An odd window is rounded down. `capacity` is the longest window that the state has room for.
    """

    window: Scalar
    threshold: Scalar
    capacity: int = static(default=1024)

    def __post_init__(self) -> None:
        checks.whole(capacity=self.capacity)
        expected = f"from 2 to the capacity, {self.capacity}"
        checks.require("window", self.window, lambda w: (w >= 2) & (w <= self.capacity), expected)
        checks.positive(threshold=self.threshold)

    @compiled
    def init(self) -> TwoHalvesState:
        return TwoHalvesState(History.empty(self.capacity), Sum.zeros())

    def advance(self, state: TwoHalvesState, x: Array) -> tuple[TwoHalvesState, Array, Array]:
        half, history = jnp.asarray(self.window).astype(jnp.int32) // 2, state.history.push(x)
        crossing, leaving = (jnp.where(state.history.size >= age, history.back(age + 1), 0) for age in (half, 2 * half))
        difference = state.difference.add(x).add(-crossing).add(-crossing).add(leaving)
        alarm = (history.size >= 2 * half) & (jnp.abs(difference.value) > self.threshold)
        return TwoHalvesState(history, difference), alarm, half
