"""The origin and the unit in which rewards are held, so that neither matters to the rest.

The origin is also the *common value*: one that many rewards share exactly, such as a visit that buys nothing.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from rcpd_jax.runtime.pytree import as_float

# What float32 can hold. None of these is fitted.
LARGEST_REWARD = 1e37  # the difference of two is finite
FARTHEST = 1e12  # in units from the origin. Its square, times any count, is finite
SWAMPED = 1e5  # a reward this many gaps from the origin leaves the gaps two digits
RESIDUE = 1e-5  # in units: a distance that rounding can leave between two values that were meant to be equal
DWARFING, DWARFED = 8, 1e3  # after this many gaps in a row of this many units, the unit was an accident of the start
_COUNTS = ("at_origin", "votes", "elsewhere", "rounds", "dwarfing")


class Frame(NamedTuple):
    origin: Array  # the first reward
    unit: Array  # the first distance from it that is not 0, or a gap that outgrew that
    at_origin: Array  # the number of rewards equal to it, up to 2
    extent: Array  # the largest distance from it
    previous: Array
    contender: Array  # for the common value, by Boyer and Moore's majority vote
    votes: Array
    elsewhere: Array  # the number of rewards away from the origin, whichever it was
    rounds: Array  # since learning last started afresh
    dwarfing: Array  # the latest gaps in a row that dwarf the unit. A tie neither counts nor ends the row

    @classmethod
    def empty(cls) -> "Frame":
        return cls._make(jnp.zeros((), jnp.int32 if name in _COUNTS else float) for name in cls._fields)

    @property
    def tied(self) -> Array:
        """Whether the origin has come again, and so is a common value."""
        return self.at_origin > 1

    def place(self, reward: Array, n_arms: int) -> tuple["Frame", Array, Array]:
        """The new frame, the reward in it, and whether the frame changed, which voids what has been learned.

        The origin moves to a value that wins the vote while the origin has never come again, and away from a first few
        rewards that hold an outlier too large for float32. The unit is replaced once the gaps have outgrown it.
        """
        rounds = self.rounds
        votes = jnp.where(reward == self.contender, self.votes + 1, self.votes - 1)
        outvoted = (votes > 1) & (jnp.exp2(as_float(votes)) > as_float(rounds)) & ~self.tied & (reward != self.origin)
        gap = jnp.abs(reward - self.previous)
        swamped = (self.elsewhere < 4 * (n_arms + 1)) & (gap > 0) & (self.extent > SWAMPED * gap)
        dwarfing = jnp.where(gap / DWARFED > self.unit, self.dwarfing + 1, jnp.where(gap > 0, 0, self.dwarfing))
        outgrown = dwarfing >= DWARFING
        moved = (rounds == 0) | outvoted | swamped | (outgrown & ~self.tied)

        origin = jnp.where(moved, reward, self.origin)
        distance = jnp.abs(reward - origin)
        unit = jnp.where(outgrown, gap, jnp.where(moved | (self.unit == 0), distance, self.unit))
        at_origin = jnp.where(moved, outvoted.astype(jnp.int32), self.at_origin) + (distance == 0).astype(jnp.int32)
        frame = Frame(
            origin,
            unit,
            jnp.minimum(at_origin, 2),
            jnp.where(moved, 0, jnp.maximum(self.extent, distance)),
            reward,
            jnp.where(votes > 0, self.contender, reward),
            jnp.maximum(votes, 1),
            self.elsewhere + (distance > 0).astype(jnp.int32),
            rounds + 1,
            jnp.where(outgrown | (self.unit == 0), 0, dwarfing),
        )
        placed = jnp.clip((reward - origin) / jnp.where(unit > 0, unit, 1), -FARTHEST, FARTHEST)
        return frame, jnp.where(self.tied & (jnp.abs(placed) < RESIDUE), 0, placed), moved | outgrown
