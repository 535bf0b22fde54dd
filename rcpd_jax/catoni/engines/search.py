"""The search for a mean that no window rejects, and what else the exact engines ask of that search.

A mean m is *too low* once it is under the lower bound of some window, and then so is every lower one. *Too high* is the
mirror image. So a verdict on one candidate settles its whole side of the bracket.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime import loops
from rcpd_jax.runtime.batching import rare_cond
from rcpd_jax.runtime.pytree import as_float, compiled, static
from rcpd_jax.runtime.tape import History, Tape

T = TypeVar("T")
CLOSE_ENOUGH = 1e-5  # of the noise's size, for a meeting point


class Bracket(NamedTuple):
    witness: Array  # the candidate
    too_low: Array  # every m up to here has been rejected
    too_high: Array  # and every m from here on

    @classmethod
    def whole(cls, witness: float = 0) -> "Bracket":
        return cls(as_float(witness), as_float(-jnp.inf), as_float(jnp.inf))


class Span(NamedTuple):
    """Where to look. If any m survives, then one between the smallest and the largest sample does."""

    smallest: Array
    largest: Array
    scale: Array  # the size of the noise


class Rescan(NamedTuple):
    """What some samples say about one mean."""

    sums: Any  # what it takes to go on following it, meaningful only if it was never rejected
    too_low_at: Array  # the position at which it was first rejected, or the number of samples
    too_high_at: Array


def bisect(
    judge: Callable[[Bracket, T], tuple[Array, Array, T]], span: Span, bracket: Bracket, low: Any, high: Any, found: T
) -> tuple[Bracket, T, Array]:
    """Halve a bracket for as long as its candidate is too `low` or too `high`, but not both.

    `judge(bracket, found)` gives those two verdicts on each new candidate, and updates what the caller has `found`.
    The result is the last bracket, `found`, and whether every m has been rejected.
    """

    def halve(carry: tuple[Bracket, Array, Array, T]) -> tuple[Bracket, Array, Array, T]:
        (m, too_low, too_high), low, high, found = carry
        too_low = jnp.maximum(jnp.where(low, m, -jnp.inf), too_low)
        too_high = jnp.minimum(jnp.where(high, m, jnp.inf), too_high)
        left, right = jnp.maximum(too_low, span.smallest), jnp.minimum(too_high, span.largest)
        m = _middle(left, right, span.scale)
        m = jnp.where(m <= too_low, right, jnp.where(m >= too_high, left, m))
        closed = ~((too_low < m) & (m < too_high))  # no float is left
        low, high, found = judge(bracket := Bracket(m, too_low, too_high), found)
        return bracket, low | closed, high | closed, found

    start = bracket, jnp.asarray(low), jnp.asarray(high), found
    bracket, low, high, found = loops.while_loop(lambda carry: carry[1] != carry[2], halve, start)
    return bracket, found, low & high


def _middle(low: Array, high: Array, scale: Array) -> Array:
    """The midpoint of [low, high], taken on a logarithmic scale while the ends differ by orders of magnitude."""
    narrow = high / 2 - low / 2 <= 2 * scale + jnp.minimum(jnp.abs(low), jnp.abs(high))

    def squash(x: Array) -> Array:
        return jnp.sign(x) * (jnp.log(jnp.abs(x) + scale) - jnp.log(scale))

    middle = (squash(low) + squash(high)) / 2
    wide = jnp.sign(middle) * (jnp.exp(jnp.abs(middle) + jnp.log(scale)) - scale)
    return jnp.clip(jnp.where(narrow, low / 2 + high / 2, wide), low, high)


def survivor(
    rescan: Callable[[Array], Rescan], size: Array, span: Span, bracket: Bracket, low: Array, high: Array, sums: T
) -> tuple[Bracket, T, Array]:
    """Replace a rejected witness by one that `size` samples don't reject. Give its sums, and whether there is none."""

    def judge(bracket: Bracket, _: T) -> tuple[Array, Array, T]:
        sums, low_at, high_at = rescan(bracket.witness)
        return low_at < size, high_at < size, sums

    return bisect(judge, span, bracket, low, high, sums)


class Rescanning(Detector):
    """Base class of the engines that keep samples, and can `rescan` them for any mean."""

    bets: Bets
    capacity: int = static()

    def rescan(self, history: History, m: Array, enough: Array | int = 2) -> Rescan:
        """What the samples of `history` say about m. It stops once m has been rejected from `enough` sides."""
        raise NotImplementedError

    @compiled
    def first_alarm(self, xs: Array) -> Array:
        """The time at which the last m is rejected, or -1.

        The time at which m becomes too low rises with m, and the time at which it becomes too high falls. The alarm is
        the maximum over m of the earlier of the two, so one bisection finds it.
        """
        # Streams need very different numbers of steps, so on a CPU each bisects by itself.
        return rare_cond(jnp.isfinite(xs).any(), Rescanning._last_rejection, jnp.int32(-1), self, xs)

    def _last_rejection(self, xs: Array) -> Array:
        span, never = self._span(xs, jnp.isfinite(xs)), jnp.int32(len(xs))

        def judge(bracket: Bracket, times: tuple[Array, Array]) -> tuple[Array, Array, tuple[Array, Array]]:
            earliest, latest = times  # some m survives until the first, and none beyond the second
            # While the bracket is wide, the first rejection gives the direction, and the other isn't worth waiting for.
            width = jnp.minimum(bracket.too_high, span.largest) - jnp.maximum(bracket.too_low, span.smallest)
            enough = jnp.where(width > span.scale / 5, 1, 2)
            _, low_at, high_at = self.rescan(History(Tape(xs), latest, latest), bracket.witness, enough)
            earliest, latest = jnp.maximum(earliest, jnp.minimum(low_at, high_at)), jnp.maximum(low_at, high_at)
            unsettled = earliest < latest
            return unsettled & (low_at <= high_at), unsettled & (low_at > high_at), (earliest, latest)

        _, (alarm, _), _ = bisect(judge, span, Bracket.whole(-jnp.inf), True, False, (jnp.int32(0), never))
        return jnp.where(alarm < never, alarm, -1)

    def meeting_point(self, xs: Array, size: Array) -> Array:
        """An m that lies between the two bounds at all times, before they cross and after. `xs[:size]` is finite."""
        return rare_cond(size > 0, Rescanning._meeting_point, as_float(0), self, xs, size)

    def _meeting_point(self, xs: Array, size: Array) -> Array:
        span = self._span(xs, jnp.arange(len(xs)) < size)

        def judge(bracket: Bracket, _: None) -> tuple[Array, Array, None]:
            m, too_low, too_high = bracket
            _, low_at, high_at = self.rescan(History(Tape(xs), size, size), m, enough=1)
            wide = jnp.where(low_at < high_at, too_high - m, m - too_low) >= CLOSE_ENOUGH * span.scale
            return wide & (low_at < high_at), wide & (high_at < low_at), None

        return bisect(judge, span, Bracket.whole(-jnp.inf), True, False, None)[0].witness

    def _span(self, xs: Array, live: Array) -> Span:
        return Span(xs.min(where=live, initial=jnp.inf), xs.max(where=live, initial=-jnp.inf), self.bets.scale)
