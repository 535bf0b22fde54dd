"""The witness engine for lambdas that depend on a sample's age in its window.

The evidence against one m is then no CUSUM, but a running sum for each start. So a sample costs one term for each
window, and a rescan costs the square of its length.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.engines.location import samples_since_change
from rcpd_jax.catoni.engines.search import Bracket, Rescan, Rescanning, Span, bisect, survivor
from rcpd_jax.catoni.joining import Join
from rcpd_jax.runtime import loops
from rcpd_jax.runtime.batching import rare_cond
from rcpd_jax.runtime.pytree import as_float
from rcpd_jax.runtime.tape import DoubleBuffer, History

FIRST_WIDTH, WIDENING = 128, 4  # a rescan follows only about as many windows as have begun


class AgingState(NamedTuple):
    search: Bracket
    sums: DoubleBuffer  # the witness's, by rung and age
    history: History  # with room for two of the longest windows
    smallest: Array  # of all the samples
    largest: Array


class AgingWitness(Rescanning):
    """The default engine for any other schedule than a ladder or a constant. Windows are at most `capacity` long."""

    def init(self) -> AgingState:
        sums, history = DoubleBuffer.zeros(*self.bets.lambdas.shape), History.empty(2 * self.capacity)
        return AgingState(Bracket.whole(), sums, history, as_float(jnp.inf), as_float(-jnp.inf))

    def advance(self, state: AgingState, x: Array) -> tuple[AgingState, Array, Array]:
        bracket = state.search._replace(witness=jnp.where(state.history.size == 0, x, state.search.witness))
        span = Span(jnp.minimum(state.smallest, x), jnp.maximum(state.largest, x), self.bets.scale)
        history = state.history.push(x)
        sums = extended(self.bets, state.sums.read(), jnp.where(jnp.isfinite(x), x, 0), bracket.witness)
        low, high = (excess > 0 for excess in excesses(self.bets.join, self.bets.levels, sums, history.size))
        full = history.size == history.capacity

        as_is, operands = (bracket, sums, jnp.bool_(False)), (history, span, bracket, low, high, sums)
        bracket, sums, alarm = rare_cond(low | high | full, AgingWitness._repair, as_is, self, *operands)
        history = history._replace(size=jnp.where(full, self.capacity, history.size))
        since = rare_cond(alarm, samples_since_change, jnp.int32(0), history, bracket.witness, 2 * self.bets.scale)
        return AgingState(bracket, state.sums.replaced(sums), history, span.smallest, span.largest), alarm, since

    def _repair(
        self, history: History, span: Span, bracket: Bracket, low: Array, high: Array, sums: Array
    ) -> tuple[Bracket, Array, Array]:
        """Find a witness if the last one has fallen. If the history is full, close the bracket on all that it rejects.

        The older half of the history can then be forgotten, and no alarm comes any later for it.
        """
        bracket, sums, alarm = survivor(lambda m: self.rescan(history, m), history.size, span, bracket, low, high, sums)
        due = ~alarm & (history.size == history.capacity)

        def tighten(_: None, side: tuple[Array, Array]) -> tuple[None, Array]:
            sign, end = side  # the upper end is the lower end of the mirror image

            def rejects(m: Array) -> Array:
                _, low_at, high_at = self.rescan(history, sign * m, enough=jnp.where(due, 2, 0))
                return jnp.where(sign > 0, low_at, high_at) < history.size

            def judge(inner: Bracket, _: None) -> tuple[Array, Array, None]:
                return (rejected := rejects(inner.witness)), ~rejected, None

            # Most often the end has not moved, which a rescan of the next float shows.
            inside = jnp.where(end == 0, jnp.finfo(end.dtype).tiny, jnp.nextafter(end, jnp.inf))
            moved, witness = rejects(inside), sign * bracket.witness
            start, within = Bracket(inside, end, witness), Span(inside, witness, span.scale)
            return None, sign * bisect(judge, within, start, moved, False, None)[0].too_low

        signs = as_float([1, -1])
        ends = loops.scan(tighten, None, (signs, signs * jnp.stack(bracket[1:])))[1]
        return Bracket(bracket.witness, *ends), sums, alarm

    def rescan(self, history: History, m: Array, enough: Array | int = 2) -> Rescan:
        levels = self.bets.levels

        def take(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
            position, count, sums, times = carry
            x = history.back(history.size - position)
            count, sums = count + jnp.isfinite(x), jnp.where(jnp.isfinite(x), extended(self.bets, sums, x, m), sums)
            rejected = jnp.stack(excesses(self.bets.join, levels, sums, count)) > 0
            return position + 1, count, sums, jnp.where(rejected, jnp.minimum(times, position), times)

        rungs, ages = len(self.bets.thresholds), min(self.capacity, history.capacity + 1)
        position, count, sums, times = jnp.int32(0), jnp.int32(0), jnp.zeros((rungs, 0)), jnp.full(2, history.size)
        while sums.shape[1] < ages:
            width = min(max(FIRST_WIDTH, WIDENING * sums.shape[1]), ages)
            end = history.size if width == ages else jnp.minimum(history.size, width)

            def unfinished(carry: tuple[Array, Array, Array, Array], end: Array = end) -> Array:
                return (carry[0] < end) & (jnp.sum(carry[3] < history.size, dtype=jnp.int32) < enough)

            start = position, count, jnp.pad(sums, ((0, 0), (0, width - sums.shape[1]))), times
            position, count, sums, times = loops.while_loop(unfinished, take, start)
        return Rescan(sums, *times)


def extended(bets: Bets, sums: Array, x: Array, m: Array) -> Array:
    """The windows' sums of φ(λ(x − m)) after one more sample: each is one older, and a new one has begun."""
    return jnp.pad(sums[:, :-1], ((0, 0), (1, 0))) + bets.first(sums.shape[1]).terms(x, m)


def excesses(join: Join, levels: Array, sums: Array, count: Array) -> tuple[Array, Array]:
    """The joined excess of the windows of the latest `count` samples: that m is too low, and that it is too high."""
    ages = sums.shape[1]
    levels = jnp.where(jnp.arange(ages)[None] < count, levels[:, :ages], jnp.inf)
    return join.total(sums - levels), join.total(-sums - levels)
