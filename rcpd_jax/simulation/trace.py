"""One trial of `simulate`, round by round."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.policies.validation import is_stack, stray_arm
from rcpd_jax.runtime import checks, loops
from rcpd_jax.runtime.pytree import as_key, state_bytes
from rcpd_jax.simulation.game import Record, Simulation
from rcpd_jax.simulation.launch import Job, Launcher, mesh_of, runs_inline
from rcpd_jax.simulation.plan import LANE_MULTIPLE, STATE_COPIES

RECORD_BYTES = 21  # at most, in float64


def trace(env: Any, policy: Any, key: Array | int, trial: int = 0) -> Record:
    """What happened in each round of one trial of `simulate(env, policy, key)`.

    Args:
      env: one environment, not a stack.
      policy: one policy, not a stack.
      key: the key or seed that `simulate` was given.
      trial: the trial's number, from 0.

    Returns:
      A `Record` of arrays with an entry for each round. They are `arm`, `reward`, `regret` and `alarm`.
      `plots.plot_trial` draws it.

    >>> import rcpd_jax as rcpd
    >>> env = rcpd.make_scenario("stationary-1")
    >>> trace(env, rcpd.policy_for(env, "ucb"), key=0).arm[:3].tolist()
    [0, 1, 2]
    """
    game, key = Simulation(env, policy), as_key(key)
    if np.ndim(env.breakpoints) > 1 or is_stack(policy):
        raise checks.InputError("trace takes one environment and one policy, not a stack. Give the one to look at.")
    if runs_inline(game, key, trial):
        return _FirstTrial(game).run(jnp.asarray(trial)[None], key)
    checks.whole(0, trial=trial)
    needed = STATE_COPIES * (LANE_MULTIPLE * state_bytes(policy.init) + RECORD_BYTES * env.horizon)
    checks.fits_in_memory(f"A trace of {env.horizon:,} rounds", needed, "Shorten the horizon.")
    # As in `simulate`, it runs a whole vector of lanes, so that the rounding is the same too.
    launch = Launcher(mesh_of(jax.local_devices()[:1]), key)
    records = launch(_FirstTrial(game), np.full(LANE_MULTIPLE, trial, np.int32))
    for t in np.flatnonzero((records.arm < 0) | (records.arm >= env.n_arms))[:1]:
        raise stray_arm(policy, int(records.arm[t]), env.n_arms, f" in round {t} of trial {trial}")
    return records


class _FirstTrial(Job):
    """The records of the first of some trials."""

    game: Simulation

    def run(self, rows: Array, key: Array) -> Record:
        game, keys = self.game, jax.vmap(jax.random.fold_in, (None, 0))(key, rows)

        def play(states: Any, t: Array) -> tuple[Any, Record]:
            states, records = jax.vmap(lambda state, key: game.step(state, jax.random.fold_in(key, t)))(states, keys)
            return states, jax.tree.map(lambda leaf: leaf[0], records)

        return loops.scan(play, jax.vmap(lambda _: game.init())(rows), jnp.arange(game.env.horizon, dtype=jnp.int32))[1]
