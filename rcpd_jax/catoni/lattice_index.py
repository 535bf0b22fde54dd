"""Each arm's Catoni upper bound on the lattice, for `CatoniUCB(engine="lattice")`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from rcpd_jax.catoni.chords import GAPS, Origin, add_downwards, first_reaching, lines_under
from rcpd_jax.catoni.index import Index
from rcpd_jax.runtime.fusion import materialized
from rcpd_jax.runtime.tape import DoubleBuffer, put_row, take_row

MOST_REWARDS = 2**20  # in one sum. Beyond it, rounding down would loosen the bound more than new rewards tighten it


class LatticeArm(NamedTuple):
    origin: Origin
    # The lines' two ends in each gap, summed over the rewards since the origin last moved.
    lines: tuple[DoubleBuffer, DoubleBuffer]


class LatticeIndex(Index):
    """The engine that keeps no rewards and has no branch."""

    def init(self) -> LatticeArm:
        shape = len(self.bets.lambdas), len(GAPS)
        return LatticeArm(Origin.start(), (DoubleBuffer.zeros(*shape), DoubleBuffer.zeros(*shape)))

    def advance(self, arms: LatticeArm, arm: Array, reward: Array, t: Array) -> LatticeArm:
        played, scale = take_row(arms, arm), self.bets.scale
        origin, moved = materialized(played.origin.after(reward, scale))

        # A reward that moves the origin was picked for its value, so the proof needs it left out of the new sums.
        counted = (~moved | (origin.before == 0)) & (origin.since <= MOST_REWARDS)

        def added(ends: DoubleBuffer, terms: Array) -> DoubleBuffer:
            sums = jnp.where(moved, 0, materialized(ends.read()))
            return ends.replaced(materialized(jnp.where(counted, add_downwards(sums, terms), sums)))

        left, right = map(added, played.lines, lines_under(self.bets, materialized(origin.place(reward, scale))))
        return put_row(arms, arm, LatticeArm(origin, (left, right)))

    def bounds(self, arms: LatticeArm, level: Array) -> Array:
        def bound(arm: LatticeArm, rung: Array) -> Array:
            left, right = materialized([ends.read(rung)[None] for ends in arm.lines])
            return arm.origin.value + self.bets.scale * first_reaching(left, right, level[None])

        rungs = materialized(jax.vmap(self.narrowest)(jnp.clip(arms.origin.since, 1, MOST_REWARDS)))
        return jax.vmap(bound)(arms, rungs)
