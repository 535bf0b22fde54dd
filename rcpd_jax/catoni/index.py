"""The upper bound of each arm's Catoni sequence, which is the index of the policy `catoni-ucb`.

The bound at round t is the least m at which Σ φ(λᵢ(m − Xᵢ)) − C·v·λᵢ^p reaches ln t. Solving for it in every round
would be slow. So running sums on a grid of means about the bound say which of them are still upper bounds, and the
index is the lowest of those. Now and then the grid moves. docs/background/theory.md has the proof.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.catoni.bets import Bets
from rcpd_jax.catoni.influence import growth
from rcpd_jax.catoni.sequence import falling_root
from rcpd_jax.runtime import loops
from rcpd_jax.runtime.batching import rare_cond
from rcpd_jax.runtime.fusion import materialized
from rcpd_jax.runtime.pytree import Frozen, as_float, static
from rcpd_jax.runtime.tape import History, put_row, take_row

OFFSETS = np.arange(-11.5, 4) / 16  # of the grid's points, in widths from the bound, which mostly falls
MIDDLE = 7  # the point above which the bound must lie when the grid is placed
GUESSES = 3  # at the bound, before bisection
PAUSE = 1.02  # the growth of an arm's pulls or of t before its grid moves again, which keeps the time linear
CHUNK = 32


class Index(Frozen):
    """Base class of the engines that follow an upper bound for each arm."""

    bets: Bets
    horizon: int = static()

    def init(self) -> Any:
        """One arm's state."""
        raise NotImplementedError

    def advance(self, arms: Any, arm: Array, reward: Array, t: Array) -> Any:
        """All the arms' states after a reward of one, ready for round t."""
        raise NotImplementedError

    def bounds(self, arms: Any, level: Array) -> Array:
        """Each arm's bound at `level`, which is ln t."""
        raise NotImplementedError

    def narrowest(self, count: Array) -> Array:
        """The rung that suits `count` rewards."""
        return jnp.argmin(self.bets.widths(count, math.log(self.horizon) / 2)).astype(jnp.int32)


class Grid(NamedTuple):
    rung: Array
    centre: Array
    width: Array
    sums: Array  # Σ φ(λᵢ(point − Xᵢ)) − C·v·λᵢ^p at each

    @property
    def points(self) -> Array:
        return self.centre + self.width * as_float(OFFSETS)


class Arm(NamedTuple):
    rewards: History
    marks: Grid  # the means at which its sums are kept. Saved files have this name
    placed_size: Array  # the arm's rewards when its grid was placed
    placed_round: Array


class ExactIndex(Index):
    """The engine that keeps each arm's first `horizon` rewards."""

    def init(self) -> Arm:
        grid = Grid(jnp.int32(0), as_float(0), as_float(0), jnp.zeros(len(OFFSETS)))
        return Arm(History.empty(self.horizon), grid, jnp.int32(0), jnp.int32(0))

    def bounds(self, arms: Arm, level: Array) -> Array:
        """The highest point was a bound when it was placed, and stands in until the grid moves."""
        too_low = jnp.sum(arms.marks.sums < level, axis=-1, dtype=jnp.int32)
        return arms.marks.centre + arms.marks.width * as_float(OFFSETS)[jnp.minimum(too_low, len(OFFSETS) - 1)]

    def advance(self, arms: Arm, arm: Array, reward: Array, t: Array) -> Arm:
        rewards, grid, *placed = take_row(arms, arm)
        terms = jnp.where(rewards.size < self.horizon, self._terms(grid.rung, grid.points - reward, rewards.size), 0)
        played = Arm(rewards.push_until_full(reward), grid._replace(sums=materialized(grid.sums + terms)), *placed)
        return jax.vmap(self._refresh, (0, None))(put_row(arms, arm, played), t)

    def _terms(self, rung: Array, differences: Array, ages: Array) -> Array:
        """φ(λ·difference) − C·v·λ^p.

        Here φ levels off just before the power would overflow. `Bets.terms` would make the policy 16% slower.
        """
        bets = self.bets
        lambdas, drifts = (take_row(x, rung)[ages if x.shape[1] > 1 else 0] for x in (bets.lambdas, bets.drifts))
        size = jnp.minimum(jnp.abs(lambdas * differences), math.sqrt(jnp.finfo(differences.dtype).max) / 2)
        phi = jnp.log(growth(size, bets.p, 1, bets.constant))
        return jnp.where(differences < 0, -1.0, 1.0) * phi - drifts

    def _sums(self, rung: Array, rewards: History, points: Array) -> Array:
        def chunk(sums: Array, xs: Array, ages: Array) -> Array:
            terms = self._terms(rung, points[:, None] - xs[None], ages[None])
            return sums + terms.sum(axis=1, where=(ages < rewards.size)[None])

        return rewards.fold(chunk, jnp.zeros(len(points)), length=CHUNK)

    def _refresh(self, arm: Arm, t: Array) -> Arm:
        """Move the grid once the arm's rewards have doubled, or its bound has left it."""
        n, grid, level = arm.rewards.size, arm.marks, jnp.log(as_float(t))
        left = (grid.sums[0] >= level) | (grid.sums[-1] < level)
        rested = (as_float(n) > PAUSE * as_float(arm.placed_size)) | (as_float(t) > PAUSE * as_float(arm.placed_round))
        due = materialized((n > 0) & ((n - arm.placed_size > arm.placed_size) | (left & rested)))
        grid = rare_cond(due, ExactIndex._placed, grid, self, arm.rewards, grid, level)
        return Arm(arm.rewards, grid, jnp.where(due, n, arm.placed_size), jnp.where(due, t, arm.placed_round))

    def _placed(self, rewards: History, old: Grid, level: Array) -> Grid:
        """A grid whose upper half holds the bound. It goes where the last one's sums point, or else by bisection."""
        rung = self.narrowest(rewards.size)
        width = jnp.nan_to_num(take_row(self.bets.widths(rewards.size, level), rung))

        def guessed(grid: Grid) -> Array:
            share = (level - grid.sums[0]) / (grid.sums[-1] - grid.sums[0])
            on_line = grid.centre + grid.width * (OFFSETS[0] + share * (OFFSETS[-1] - OFFSETS[0]))
            return jnp.where(grid.width > 0, on_line, rewards.back(1) + width)

        def move(attempt: tuple[Array, Grid]) -> tuple[Array, Grid]:
            tries, grid = attempt
            centre = rare_cond(tries >= GUESSES, ExactIndex._bisected, guessed(grid), self, rung, rewards, level)
            grid = Grid(rung, centre, width, grid.sums)
            return tries + 1, grid._replace(sums=self._sums(rung, rewards, grid.points))

        def unsettled(attempt: tuple[Array, Grid]) -> Array:
            tries, grid = attempt
            return (tries == 0) | ((tries <= GUESSES) & ~((grid.sums[MIDDLE] < level) & (grid.sums[-1] >= level)))

        return loops.while_loop(unsettled, move, (jnp.int32(0), old))[1]

    def _bisected(self, rung: Array, rewards: History, level: Array) -> Array:
        return jnp.nan_to_num(falling_root(lambda m: level - self._sums(rung, rewards, m[None])[0]))
