"""The detector with no buffer, branch or inner loop. It never alarms before an exact one that keeps every sample.

Each side keeps a valid bound on the mean, and raises the alarm when the joined evidence rejects that bound from the
other direction. The lower side is the upper side of the mirrored samples.
docs/background/theory.md has the proof.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.chords import GAPS, KNOTS, MOST_COUNTED, Origin, add_downwards, first_reaching, lines_under
from rcpd_jax.catoni.influence import scaled_influence
from rcpd_jax.protocols.detector import Detector
from rcpd_jax.runtime.fusion import materialized
from rcpd_jax.runtime.pytree import as_float
from rcpd_jax.runtime.tape import DoubleBuffer

SLACK = 1e-3  # on each threshold, against the rounding that could put an alarm before the exact engine's


class LatticeState(NamedTuple):
    """Each array has a row for the upper side, and one for the lower."""

    origin: Origin
    # The lines' ends, summed over windows that start again when they hold no evidence.
    lines: tuple[DoubleBuffer, DoubleBuffer]
    bounds: Array
    cusums: Array  # each rung's evidence that the mean is beyond the bound, as `Join.carried` gives it
    lengths: Array  # of the CUSUMs' windows


class Lattice(Detector):
    """The engine for a GPU. It takes a ladder or a constant."""

    bets: Bets

    def init(self) -> LatticeState:
        rungs = len(self.bets.thresholds)
        lines = DoubleBuffer.zeros(2, rungs, len(GAPS)), DoubleBuffer.zeros(2, rungs, len(GAPS))
        cusums, lengths = jnp.zeros((2, rungs)), jnp.zeros((2, rungs), jnp.int32)
        return LatticeState(Origin.start(), lines, as_float([jnp.inf] * 2), cusums, lengths)

    def advance(self, state: LatticeState, x: Array) -> tuple[LatticeState, Array, Array]:
        bets, lambdas, drifts = self.bets, self.bets.scaled[:, 0], self.bets.drifts[:, 0]
        x, sides, thresholds = jnp.where(jnp.isfinite(x), x, 0), as_float([1, -1]), bets.thresholds + SLACK
        origin, moved = state.origin.after(x, bets.scale)
        shift = state.origin.place(origin.value, bets.scale)
        bounds = state.bounds - sides * shift + 4 * jnp.finfo(x.dtype).eps * jnp.abs(shift)  # rounded outwards
        places, bounds, moved = materialized((sides * origin.place(x, bets.scale), bounds, moved))

        def follow(left: Array, right: Array, bound: Array, cusums: Array, place: Array) -> tuple[Array, ...]:
            # A window is of use while it has evidence at the place in its gap that is nearest to the bound.
            nearest = materialized(jnp.clip((bound - as_float(KNOTS[:-1])) / as_float(GAPS), 0, 1))[None]
            useful = (left + nearest * (right - left) > 0) & ~moved
            ends = zip((left, right), lines_under(bets, place), strict=True)
            left, right = materialized([add_downwards(jnp.where(useful, sums, 0), terms) for sums, terms in ends])
            beyond = scaled_influence(place - bound, bets.p, lambdas, drifts) - bets.penalties[:, 0]
            bound = jnp.minimum(bound, first_reaching(left, right, thresholds))
            return left, right, bound, add_downwards(cusums, beyond)

        left, right = materialized([table.read() for table in state.lines])
        left, right, bounds, evidence = jax.vmap(follow)(left, right, bounds, state.cusums, places)
        lengths = jnp.where(evidence > 0, jnp.minimum(state.lengths + 1, MOST_COUNTED), 0)
        excess, (cusums, _) = evidence - thresholds[None], bets.join.carried(evidence)
        alarm = (bets.join.total(excess, axis=1).max() > 0) | (bounds.sum() < 0)
        since_change = jnp.where(excess == excess.max(), lengths, 1).max()  # the strongest evidence's window
        lines = state.lines[0].replaced(left), state.lines[1].replaced(right)
        return LatticeState(origin, lines, bounds, cusums, lengths), alarm, since_change
