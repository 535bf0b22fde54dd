"""Games that share one compiled program. A *cell* is an environment, a policy and a stream of random numbers."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.runtime.pytree import Frozen, as_float, layout, static
from rcpd_jax.simulation.game import Simulation
from rcpd_jax.simulation.launch import Job
from rcpd_jax.simulation.trial import Trial, run_trial

# A job under both of these takes less time to run than to compile.
FEW_TRIALS, FEW_ROUNDS = 1024, 5 * 10**6
MOST_KINDS = 4  # of environment in one program, each of which draws a reward in every round


def is_small(cells: int, trials: int, horizon: int) -> bool:
    return trials < FEW_TRIALS and cells * trials * horizon <= FEW_ROUNDS


def stream_key(key: Array, stream: Any) -> Array:
    """The key of one of many independent streams of trials. Stream 0 has the key itself."""
    # Trials count up from 0, and `sweep` takes the last number. So the other streams count down from there.
    return jax.lax.select(jnp.equal(stream, 0), key, jax.random.fold_in(key, ~jnp.uint32(stream)))


class Cell(NamedTuple):
    env: Any
    policy: Any
    stream: Any = np.uint32(0)


class Group(NamedTuple):
    """Cells of one layout. A part that they all share is held once, and its work is done once."""

    parts: Cell  # each is one, or a stack
    rows: tuple[np.ndarray | None, ...]  # for each part: every cell's row of its stack, or None if it is shared
    shape: tuple[int, ...]  # of the grid that the cells make

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def own(self, cells: Any) -> Cell:
        """The parts that some cells don't share, with None for the rest."""
        parts = zip(self.parts, self.rows, strict=True)
        return Cell(*(None if x is None else jax.tree.map(lambda leaf, x=x: leaf[x[cells]], part) for part, x in parts))

    def cell(self, number: int) -> Cell:
        return self.job(None).whole(self.own(number))

    def job(self, times: Any) -> "Cells":
        return Cells(Cell(*(part if x is None else None for part, x in zip(self.parts, self.rows, strict=True))), times)


class Cells(Job):
    """Each row is a block of work: some cells' own parts, and the numbers of the trials to run on each."""

    shared: Cell
    times: Any

    def whole(self, own: Cell) -> Cell:
        return Cell(*(mine if part is None else part for mine, part in zip(own, self.shared, strict=True)))

    def run(self, rows: tuple[Cell, Array], key: Array) -> Trial:
        own, numbers = jax.tree.map(lambda leaf: leaf[0], rows)  # a device has one block

        def run_cell(own: Cell) -> Trial:
            env, policy, stream = self.whole(own)
            game, its_key = Simulation(env, policy), stream_key(key, stream)
            return jax.vmap(run_trial, (None, None, 0, None))(game, its_key, numbers, self.times)

        trials = jax.vmap(run_cell)(own) if jax.tree.leaves(own) else jax.tree.map(lambda x: x[None], run_cell(own))
        return jax.tree.map(lambda leaf: leaf[None], trials)


class OneOf(Frozen):
    """One of some environments of different kinds, so that a policy is compiled once for them all."""

    kinds: tuple[Any, ...]
    chosen: Any
    breakpoints: Any  # padded with the horizon, which no round reaches
    n_arms: int = static()
    horizon: int = static()

    def means_at(self, t: Array) -> Array:
        return jax.lax.select_n(self.chosen, *(as_float(env.means_at(t)) for env in self.kinds))

    def reward(self, t: Array, arm: Array, key: Array) -> Array:
        return jax.lax.select_n(self.chosen, *(as_float(env.reward(t, arm, key)) for env in self.kinds))


def grouped(cells: Sequence[Cell], trials: int) -> list[tuple[list[int], Group]]:
    """As few groups as pay, each with the places of its cells."""
    alike: dict[Any, dict[Any, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place, (env, policy, _) in enumerate(cells):
        alike[layout(policy), env.horizon, env.n_arms][layout(env)].append(place)
    found = []
    for (_, horizon, _), by_kind in alike.items():
        kinds = list(by_kind.values())
        step = MOST_KINDS if is_small(sum(map(len, kinds)), trials, horizon) else 1
        for some in (kinds[start : start + step] for start in range(0, len(kinds), step)):
            places = [place for kind in some for place in kind]
            members = _mixed([[cells[x] for x in kind] for kind in some]) if some[1:] else [cells[x] for x in places]
            found.append((places, _stacked(members)))
    return found


def _mixed(kinds: list[list[Cell]]) -> list[Cell]:
    most = max(len(kind[0].env.breakpoints) for kind in kinds)

    def one_of(chosen: int, env: Any) -> OneOf:
        envs = tuple(env if number == chosen else kind[0].env for number, kind in enumerate(kinds))
        padded = np.array([*env.breakpoints, *[env.horizon] * most][:most], np.int32)
        return OneOf(envs, np.int32(chosen), padded, env.n_arms, env.horizon)

    return [cell._replace(env=one_of(chosen, cell.env)) for chosen, kind in enumerate(kinds) for cell in kind]


def _stacked(cells: list[Cell]) -> Group:
    parts, rows = list[Any](), list[np.ndarray | None]()
    for column in zip(*cells, strict=True):
        stack = jax.tree.map(lambda *leaves: np.array(leaves), *column)
        same = all(np.all(leaf == leaf[:1]) for leaf in jax.tree.leaves(stack))
        parts.append(column[0] if same else stack)
        rows.append(None if same else np.arange(len(cells)))
    return Group(Cell(*parts), tuple(rows), (len(cells),))
