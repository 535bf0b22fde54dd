"""The detector in linear time, for lambdas that don't depend on a sample's age.

For a fixed m, the largest evidence against it over all starts is a CUSUM. So it is enough to follow
one *witness* that no interval excludes, and to look for another by bisection when it falls. The alarm
comes when none is left. Once the buffer drops samples, `long_windows.py` rejects means too.
docs/background/method.md has the argument.
"""

from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from rcpd_jax.catoni.engines.location import samples_since_change
from rcpd_jax.catoni.engines.long_windows import LongWindows, Rung
from rcpd_jax.catoni.engines.running import Running, running
from rcpd_jax.catoni.engines.search import Bracket, Rescan, Rescanning, Span, survivor
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime.batching import rare_cond
from rcpd_jax.runtime.pytree import as_float, static
from rcpd_jax.runtime.tape import CHUNK, History, select_state

T = TypeVar("T")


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

    @property
    def bracket(self) -> Bracket:
        return Bracket(self.witness, self.too_low, self.too_high)

    def verdicts(self, sums: Running) -> tuple[Array, Array]:
        """Whether the witness is too low, and whether it is too high."""
        low, high = sums.rejects(self.up), sums.rejects(self.down)
        return low | (self.witness <= self.too_low), high | (self.witness >= self.too_high)


class WitnessState(NamedTuple):
    search: Search
    history: History
    smallest: Array  # of all the samples
    largest: Array
    long: LongWindows | None = None

    @classmethod
    def start(cls, rungs: int, capacity: int) -> "WitnessState":
        return cls(Search.start(rungs), History.empty(capacity), as_float(jnp.inf), as_float(-jnp.inf))


class Witness(Rescanning):
    """The default engine, for a ladder or a constant."""

    horizon: int = static()

    def init(self) -> WitnessState:
        return WitnessState.start(len(self.bets.thresholds), self.capacity)._replace(long=LongWindows.start())

    def advance(self, state: WitnessState, x: Array) -> tuple[WitnessState, Array, Array]:
        forgetting = state.history.size == self.capacity  # until then, the buffer holds every window
        state, rung, due = follow(running(self.bets), state, x), None, jnp.bool_(False)
        if state.long is not None:
            long = state.long.after(rung := Rung.suiting(self.bets, self.horizon), x, state.search.witness)
            bracket = select_state(forgetting, long.narrowed(rung, state.search.bracket), state.search.bracket)
            state = state._replace(search=Search(*bracket, *state.search[3:]), long=long)
            due = forgetting & ~long.was_rerun

        as_is = state.search, state.long, jnp.bool_(False)
        rejected = jnp.logical_or(*state.search.verdicts(running(self.bets)))
        search, windows, alarm = rare_cond(rejected | due, Witness._repair, as_is, self, state, rung, due)
        since = rare_cond(alarm, samples_since_change, jnp.int32(0), state.history, search.witness, 2 * self.bets.scale)
        return state._replace(search=search, long=windows), alarm, since

    def _repair(self, state: WitnessState, rung: Rung, due: Array) -> tuple[Search, LongWindows | None, Array]:
        search, alarm = find(running(self.bets), state)
        return search, state.long and state.long.rerun(rung, state.history, search.witness, due), alarm

    def rescan(self, history: History, m: Array, enough: Array | int = 2) -> Rescan:
        return rescan(running(self.bets), history, m, enough)

    def first_alarm(self, xs: Array) -> Array:
        return (Rescanning if len(xs) <= self.capacity else Detector).first_alarm(self, xs)


def for_at_most(samples: int, states: T) -> T:
    """A state whose detectors will get no more than so many samples.

    One whose buffer holds them all does without its long windows. That changes no result, and is quicker to compile.
    """

    def lighter(node: T) -> T:
        return node._replace(long=None) if isinstance(node, WitnessState) and samples <= node.history.capacity else node

    return jax.tree.map(lighter, states, is_leaf=lambda node: isinstance(node, WitnessState))


def follow(sums: Running, state: WitnessState, x: Array) -> WitnessState:
    """Store a sample and advance the witness's CUSUMs."""
    witness = jnp.where(state.history.size == 0, x, state.search.witness)
    rise, fall = sums.steps(x, witness)
    up, down = sums.added(state.search.up, rise), sums.added(state.search.down, fall)
    search = state.search._replace(witness=witness, up=up, down=down)
    extremes = jnp.minimum(state.smallest, x), jnp.maximum(state.largest, x)
    return WitnessState(search, state.history.push(x), *extremes, state.long)


def find(sums: Running, state: WitnessState, afresh: Array | bool = False) -> tuple[Search, Array]:
    """Bisect until a witness survives, or say that none can. `afresh` drops all earlier rejections."""
    nothing_known = Search.start(len(sums.evidence.thresholds), -jnp.inf), jnp.bool_(True), jnp.bool_(False)
    search, low, high = select_state(jnp.asarray(afresh), nothing_known, (state.search, *state.search.verdicts(sums)))
    span, history = Span(state.smallest, state.largest, sums.evidence.scale), state.history
    bracket, cusums, alarm = survivor(
        lambda m: rescan(sums, history, m), history.size, span, search.bracket, low, high, search[3:]
    )
    return Search(*bracket, *cusums), alarm


def rescan(rule: Running, history: History, m: Array, enough: Array | int = 2) -> Rescan:
    """What the samples of `history` say about m. Those that are not finite say nothing.

    It stops once m has been rejected from `enough` sides. This is where the engine spends its time.
    """
    rungs = len(rule.evidence.thresholds)

    def chunk(carry: tuple[Array, Array], xs: Array, positions: Array) -> tuple[Array, Array]:
        sums, times = carry
        # Samples go on the last axis here: the logarithms vectorise four times better along it.
        steps = jnp.concatenate(jax.vmap(rule.steps, (0, None), 1)(xs, m))
        sums, offsets = rule.through(sums, steps, (positions < history.size) & jnp.isfinite(xs))
        return sums, jnp.where(offsets < CHUNK, jnp.minimum(times, positions[0] + offsets), times)

    def done(carry: tuple[Array, Array]) -> Array:
        return jnp.sum(carry[1].reshape(2, rungs).min(axis=1) < history.size, dtype=jnp.int32) >= enough

    sums, times = history.fold(chunk, (jnp.zeros(2 * rungs), jnp.full(2 * rungs, history.size)), done)
    return Rescan((sums[:rungs], sums[rungs:]), times[:rungs].min(), times[rungs:].min())
