"""Bounds from windows that are longer than the witness engine's buffer, at a fixed cost for each sample.

One rung's sum Σ φ(λ(m − Xᵢ)) − C·v·λ^p is followed as a CUSUM at one point m, the upper bound so far. When it passes
its threshold, the bound moves down by as much as the sum can spare. That needs no samples: if φ′ ≤ L, then lowering m
by δ takes at most L·λ·δ from each term. So every bound rests on a real window, up to rounding.

A second CUSUM at the same point gathers the evidence that it is too low, which after a rise it will be. The lower bound
is the mirror image of all this.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.engines.search import Bracket
from rcpd_jax.runtime import loops
from rcpd_jax.runtime.pytree import as_float
from rcpd_jax.runtime.tape import History, take_row

# The point is at most this many half-widths of the interval from the witness. Two reach across the interval, and much
# further out φ′ falls well short of L, so that each move would waste evidence.
REACH = 2.5
PASSES = 2  # of `rerun`. Each starts from the bounds of the last, and after two they hardly move
LONGEST = 2**23  # samples in a window, which float32 still counts exactly


class Rung(NamedTuple):
    """The rung that long windows use."""

    bets: Bets  # with single numbers for its tables
    slope: Array  # L·λ
    reach: Array

    @classmethod
    def suiting(cls, bets: Bets, horizon: int) -> "Rung":
        """The one whose interval is narrowest at twice the horizon. Its reach must already serve at the horizon."""
        table = bets.lambdas[:, 0], bets.drifts[:, 0], bets.thresholds, bets.widths(horizon, bets.thresholds)
        best = jnp.argmin(bets.widths(2.0 * horizon, bets.thresholds))
        lam, drift, threshold, half_width = take_row(jnp.stack(table, axis=1), best)
        single = bets.replace(lambdas=lam, drifts=drift, thresholds=threshold)
        return cls(single, bets.steepest * lam, REACH * half_width)


class LongWindows(NamedTuple):
    """Each array has a number for the upper bound, and one for the upper bound of the negated samples."""

    bounds: Array
    points: Array  # at which the sums are taken: the bounds, once those are near the witness
    high: Array  # the evidence that the point is too high
    lengths: Array  # of the window behind it. For summed evidence, the windows' mean length, weighted by it
    low: Array  # the evidence that the point is too low, which an earlier and higher point only understates
    was_rerun: Array

    @classmethod
    def start(cls) -> "LongWindows":
        return cls._make([*(jnp.full(2, x, float) for x in (jnp.inf, 0, -jnp.inf, 0, -jnp.inf)), jnp.bool_(False)])

    def after(self, rung: Rung, x: Array, witness: Array, afresh: Array | bool = False) -> "LongWindows":
        """The state after one more sample. `afresh` ends the windows first, and keeps the bounds."""
        sides, bets = as_float([1, -1]), rung.bets
        points = jnp.minimum(self.bounds, sides * witness + rung.reach)
        phi = bets.terms(points, sides * x)  # no barrier here: XLA could not compile `rerun` with one
        low, _ = bets.join.carried(jnp.where(afresh | (points > self.points), -jnp.inf, self.low))

        high = self.high - rung.slope * self.lengths * jnp.maximum(self.points - points, 0)
        high, share = bets.join.carried(jnp.where(afresh | (self.lengths >= LONGEST), -jnp.inf, high))
        low, high, lengths = low - (phi + bets.penalties), high + (phi - bets.penalties), share * self.lengths + 1
        spare = high - rung.bets.thresholds
        bounds = jnp.where(spare > 0, points - spare / (rung.slope * lengths), self.bounds)
        return LongWindows(bounds, points, high, lengths, low, self.was_rerun)

    def rerun(self, rung: Rung, history: History, witness: Array, due: Array) -> "LongWindows":
        """Go through the buffer again if that is `due`, which is once, when it first drops a sample.

        The bounds began far out, and a long move takes more from the sums than it must. Now they begin close.
        """

        def take(i: Array, windows: LongWindows) -> LongWindows:
            position = lax.rem(i, history.size)
            return windows.after(rung, history.back(history.size - position), witness, afresh=position == 0)

        windows = loops.fori_loop(jnp.int32(0), jnp.where(due, PASSES * history.size, 0), take, self)
        return windows._replace(was_rerun=self.was_rerun | due)

    def narrowed(self, rung: Rung, bracket: Bracket) -> Bracket:
        """A bracket without the means that these windows have rejected."""
        refuted = jnp.where(self.low > rung.bets.thresholds, self.points, -jnp.inf)
        too_low, too_high = jnp.maximum(-self.bounds[1], refuted[0]), jnp.minimum(self.bounds[0], -refuted[1])
        return Bracket(bracket.witness, jnp.maximum(too_low, bracket.too_low), jnp.minimum(too_high, bracket.too_high))
