"""The detector in linear time, for lambdas that don't depend on a sample's age.

For a fixed m, the largest evidence against it over all starts is a CUSUM. So it is enough to follow
one *witness* that no interval excludes, and to look for another by bisection when it falls. The alarm
comes when none is left. docs/background/method.md has the argument.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.catoni.engines.location import samples_since_change
from rcpd_jax.catoni.engines.rescan import Evidence, rescan
from rcpd_jax.catoni.engines.search import Bracket, Rescan, Rescanning, Span, survivor
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime.batching import rare_cond
from rcpd_jax.runtime.pytree import as_float
from rcpd_jax.runtime.tape import History, select_state


class Search(NamedTuple):
    """A `Bracket`, with its witness's CUSUMs for each rung."""

    witness: Array
    too_low: Array
    too_high: Array
    up: Array
    down: Array

    @classmethod
    def start(cls, rungs: int, witness: float = 0) -> "Search":
        return cls(*Bracket.whole(witness), jnp.zeros(rungs), jnp.zeros(rungs))


class WitnessState(NamedTuple):
    search: Search
    history: History
    smallest: Array  # of all the samples
    largest: Array

    @classmethod
    def start(cls, rungs: int, capacity: int) -> "WitnessState":
        return cls(Search.start(rungs), History.empty(capacity), as_float(jnp.inf), as_float(-jnp.inf))


class Witness(Rescanning):
    """The default engine, for a ladder or a constant."""

    def init(self) -> WitnessState:
        return WitnessState.start(len(self.bets.thresholds), self.capacity)

    def advance(self, state: WitnessState, x: Array) -> tuple[WitnessState, Array, Array]:
        state, rejected = follow(self.bets, state, x)
        search, alarm = rare_cond(rejected, find, (state.search, jnp.bool_(False)), self.bets, state)
        since = rare_cond(alarm, samples_since_change, jnp.int32(0), state.history, search.witness, 2 * self.bets.scale)
        return state._replace(search=search), alarm, since

    def rescan(self, history: History, m: Array, enough: Array | int = 2) -> Rescan:
        return rescan(self.bets, history, m, enough)

    def first_alarm(self, xs: Array) -> Array:
        return (Rescanning if len(xs) <= self.capacity else Detector).first_alarm(self, xs)


def follow(evidence: Evidence, state: WitnessState, x: Array) -> tuple[WitnessState, Array]:
    """Store a sample and advance the witness's CUSUMs. Say whether they now reject it."""
    witness = jnp.where(state.history.size == 0, x, state.search.witness)
    rise, fall = evidence.increments(x, witness)
    up, down = jnp.maximum(state.search.up + rise, 0), jnp.maximum(state.search.down + fall, 0)
    search = state.search._replace(witness=witness, up=up, down=down)
    state = WitnessState(search, state.history.push(x), jnp.minimum(state.smallest, x), jnp.maximum(state.largest, x))
    return state, jnp.any(jnp.maximum(up, down) > evidence.thresholds)


def find(evidence: Evidence, state: WitnessState, afresh: Array | bool = False) -> tuple[Search, Array]:
    """Bisect until a witness survives, or say that none can. `afresh` drops all earlier rejections."""
    low, high = (jnp.any(cusums > evidence.thresholds) for cusums in (state.search.up, state.search.down))
    nothing_known = Search.start(len(evidence.thresholds), -jnp.inf), jnp.bool_(True), jnp.bool_(False)
    search, low, high = select_state(jnp.asarray(afresh), nothing_known, (state.search, low, high))
    span, history = Span(state.smallest, state.largest, evidence.scale), state.history
    bracket, cusums, alarm = survivor(
        lambda m: rescan(evidence, history, m), history.size, span, Bracket(*search[:3]), low, high, search[3:]
    )
    return Search(*bracket, *cusums), alarm
