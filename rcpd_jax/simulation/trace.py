"""One trial of `simulate`, round by round."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from rcpd_jax.policies.validation import stray_arm
from rcpd_jax.runtime import checks, compiler, loops
from rcpd_jax.runtime.pytree import as_key, fetch, is_stack, is_traced, state_bytes
from rcpd_jax.simulation.game import Record, Simulation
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
    if is_traced((game, key, trial, jnp.zeros(()))) or jax.config.values["jax_disable_jit"]:
        return _records(game, key, jnp.asarray(trial)[None])
    checks.whole(0, trial=trial)
    needed = STATE_COPIES * (LANE_MULTIPLE * state_bytes(policy.init) + RECORD_BYTES * env.horizon)
    checks.fits_in_memory(f"A trace of {env.horizon:,} rounds", needed, "Shorten the horizon.")
    # As in `simulate`, a whole vector of lanes and the same compiler options, so that the rounding is the same too.
    arguments = game, key, np.full(LANE_MULTIPLE, trial, np.int32)
    lowered = jax.jit(_records).lower(*arguments)
    program = compiler.for_many_lanes(lowered, sharded=False) if jax.default_backend() == "cpu" else lowered.compile()
    records = Record(*map(fetch, program(*arguments)))
    for t in np.flatnonzero((records.arm < 0) | (records.arm >= env.n_arms))[:1]:
        raise stray_arm(policy, int(records.arm[t]), env.n_arms, f" in round {t} of trial {trial}")
    return records


def _records(game: Simulation, key: Array, numbers: Array) -> Record:
    """The records of the first of some trials."""
    keys = jax.vmap(jax.random.fold_in, (None, 0))(key, numbers)

    def play(states: Any, t: Array) -> tuple[Any, Record]:
        states, records = jax.vmap(lambda state, key: game.step(state, jax.random.fold_in(key, t)))(states, keys)
        return states, jax.tree.map(lambda leaf: leaf[0], records)

    return loops.scan(play, jax.vmap(lambda _: game.init())(numbers), jnp.arange(game.env.horizon, dtype=jnp.int32))[1]
