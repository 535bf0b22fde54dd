"""One trial, reduced as it runs so that its memory doesn't grow with the horizon."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from rcpd_jax.catoni.engines.witness import for_at_most
from rcpd_jax.numerics.sums import Sum
from rcpd_jax.policies.validation import is_wholly_ours
from rcpd_jax.runtime import loops
from rcpd_jax.simulation.game import Simulation, SimulationState

MOST_POINTS = 2**21  # so that float32 finds a round's point to within a half


class Trial(NamedTuple):
    regret_curve: Array  # cumulative, at each of `curve_times`
    alarm_curve: Array
    delays: Array  # from each breakpoint to the first alarm of its epoch, or -1
    pulls: Array  # of each arm


class _Tally(NamedTuple):
    policy: Any  # its state
    regret: Sum
    alarms: Array
    delays: Array
    pulls: Array
    curves: Array  # the regret and the alarms side by side, so that one write serves both


def curve_times(horizon: int, points: int) -> np.ndarray:
    """The numbers of rounds after which curves are recorded. The last is the horizon."""
    ends = np.linspace(0, horizon, min(points, horizon, MOST_POINTS) + 1)[1:]
    return np.unique(np.ceil(ends - 1e-6)).astype(np.int32)


def _point_of(t: Array, times: Array) -> Array:
    """The point of the curves that round t falls in. They are evenly spaced, so it takes no search."""
    under = jnp.maximum(t * (len(times) / times[-1]) - 0.5, 0).astype(jnp.int32)  # the point, or the one before
    return under + (t >= times[under]).astype(jnp.int32)


def run_trial(game: Simulation, key: Array, number: Array, times: Array) -> Trial:
    """Trial `number`, whose round t has the key fold_in(fold_in(key, number), t)."""
    key, times = jax.random.fold_in(key, number), jnp.asarray(times)
    starts = jnp.asarray(game.env.breakpoints, jnp.int32)
    ends = jnp.append(starts, jnp.int32(game.env.horizon))[1:]
    arms = jnp.arange(game.env.n_arms, dtype=jnp.int32)

    def play(t: Array, tally: _Tally) -> _Tally:
        state, record = game.step(SimulationState(t, tally.policy), jax.random.fold_in(key, t))
        first = record.alarm & (tally.delays < 0) & (starts <= t) & (t < ends)
        alarms = tally.alarms + record.alarm.astype(jnp.int32)
        delays, pulls = jnp.where(first, t - starts, tally.delays), tally.pulls + (arms == record.arm).astype(jnp.int32)
        # Each round overwrites its point. An inner loop up to the next point would have no fixed length, and so a
        # GPU's host would wait for the device in every round.
        regret, point = tally.regret.add(record.regret), _point_of(t, times)
        row = jnp.stack([regret.value, alarms.astype(regret.value.dtype)])
        curves = lax.dynamic_update_index_in_dim(tally.curves, row, point, 0, allow_negative_indices=False)
        return _Tally(state.policy, regret, alarms, delays, pulls, curves)

    curves, zero = jnp.zeros((len(times), 2)), jnp.int32(0)
    first = game.init().policy
    first = for_at_most(game.env.horizon, first) if is_wholly_ours(game.policy) else first  # ours take a sample a round
    start = _Tally(first, Sum.zeros(), zero, jnp.full_like(starts, -1), 0 * arms, curves)
    tally = loops.fori_loop(zero, np.int32(game.env.horizon), play, start)
    return Trial(tally.curves[:, 0], tally.curves[:, 1].astype(jnp.int32), tally.delays, tally.pulls)
