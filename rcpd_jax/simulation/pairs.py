"""Trials of many games, each with its own environment, policy and random numbers, in as few programs as can be."""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh

from rcpd_jax.runtime.pytree import layout, static
from rcpd_jax.simulation.game import Simulation
from rcpd_jax.simulation.launch import Job, Launcher
from rcpd_jax.simulation.plan import even_share
from rcpd_jax.simulation.result import Result, Totals
from rcpd_jax.simulation.runner import plan_for, refuse_strays
from rcpd_jax.simulation.trial import Trial, curve_times, run_trial


def stream_key(key: Array, stream: Any) -> Array:
    """The key of one of many independent streams of trials. Stream 0 has the key itself."""
    # Trials count up from 0, and `sweep` takes the last number. So the other streams count down from there.
    return jax.lax.select(jnp.equal(stream, 0), key, jax.random.fold_in(key, ~jnp.uint32(stream)))


class Blocks(Job):
    """Each row is an environment, a policy, a stream, and the number of the first of `lanes` trials."""

    times: Any
    lanes: int = static()

    def run(self, rows: Any, key: Array) -> Trial:
        def run_block(env: Any, policy: Any, stream: Array, first: Array) -> Trial:
            numbers, game = first + jnp.arange(self.lanes, dtype=jnp.int32), Simulation(env, policy)
            return jax.vmap(run_trial, (None, None, 0, None))(game, stream_key(key, stream), numbers, self.times)

        return jax.vmap(run_block)(*rows)


def simulate_pairs(
    pairs: Sequence[tuple[Any, Any]],
    streams: Sequence[int],
    key: Array,
    trials: int,
    mesh: Mesh,
    points: int,
    budget: float | None,
    progress: Callable[[int], None],
) -> list[Result]:
    """For each environment and policy, what `simulate` gives with the key of its stream."""
    groups = defaultdict(list)
    for number, pair in enumerate(pairs):
        groups[layout(pair)].append(number)
    # Every group is planned, and so checked, before any is run.
    rooms = [plan_for(*pairs[x[0]], len(x) * trials, budget, None, mesh, points).lanes for x in groups.values()]
    results, done = dict[int, Result](), 0
    for numbers, room in zip(groups.values(), rooms, strict=True):
        games = jax.tree.map(lambda *leaves: np.array(leaves), *(pairs[number] for number in numbers))
        job = Blocks(curve_times(pairs[numbers[0]][0].horizon, points), even_share(trials, room))
        blocks = np.array(list(itertools.product(range(len(numbers)), range(0, trials, job.lanes))), np.int32)
        size = mesh.size * even_share(math.ceil(len(blocks) / mesh.size), room // job.lanes)
        launch, parts, started = Launcher(mesh, key), defaultdict(list), time.perf_counter()
        for start in range(0, len(blocks), size):
            members, firsts = blocks[np.minimum(start + np.arange(size), len(blocks) - 1)].T
            rows = jax.tree.map(lambda leaf, members=members: leaf[members], games)
            batch = launch(job, (*rows, np.array(streams, np.uint32)[np.array(numbers)[members]], firsts))
            for row, (member, first) in enumerate(blocks[start : start + size]):
                number, totals = numbers[member], Totals.of(Trial(*(x[row, None, : trials - first] for x in batch)))
                if totals.pulls.sum() < totals.regret.size * job.times[-1]:
                    env, policy = pairs[number]
                    refuse_strays(env, policy, stream_key(key, streams[number]), first, totals.pulls[0])
                parts[number].append(totals)
                done += totals.regret.size
            progress(done)
        seconds = np.array([launch.compile_seconds, time.perf_counter() - started - launch.compile_seconds])
        shares = dict(zip(("compile_seconds", "run_seconds"), seconds / len(numbers), strict=True))
        results |= {number: Totals.join(x).result(job.times, ()).replace(**shares) for number, x in parts.items()}
    return [results[number] for number in range(len(pairs))]
