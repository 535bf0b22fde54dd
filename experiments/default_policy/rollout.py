"""One stretch of many runs of the policy in training."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from experiments.default_policy.generator import HORIZON_STEP
from experiments.default_policy.worlds import World
from rcpd_jax.numerics.tape import revert
from rcpd_jax.policies.frozen.features import describe
from rcpd_jax.policies.frozen.learned import LearnedRCPD

BLOCK = 10  # the usual rounds between the critic's looks
BLOCKS = HORIZON_STEP // BLOCK
FIRST_LOOKS = (0, 3, 5, 9, 15, 23, 33, 45, 60, 78, HORIZON_STEP)  # closer, since a run's first pulls decide the most


class Choices(NamedTuple):
    """A flat list of pulls."""

    rows: Any
    shared: Any
    arm: Any
    best: Any
    doubt: Any  # the chance of another arm
    free: Any  # whether the scores chose
    cell: Any  # block·runs + run


class Stretch(NamedTuple):
    """All but the last have a row for each block, and a column for each run."""

    looks: Any  # at the block's start: the inputs, and the favourite among the arms of the last three pulls
    times: Any  # of those looks
    lengths: Any
    regrets: Any
    choices: Choices


@functools.partial(jax.jit, donate_argnums=1)
def roll(policy: LearnedRCPD, states: Any, worlds: World, starts: Array, seed: int) -> tuple[Any, Stretch]:
    """Play each run from its round in `starts`. One at round 0 begins anew."""

    def one(state: Any, world: World, start: Array, key: Array) -> tuple[Any, Any]:
        told, (reward_key, choice_key) = world.told(policy), jax.random.split(key)
        means, rewards = world.play(start + jnp.arange(HORIZON_STEP), reward_key)

        def step(state: Any, luck: tuple[Array, ...]) -> tuple[Any, Any]:
            inputs = describe(told, state.beliefs, state.records, state.joint, policy.exploration.reads)
            scores = policy.exploration.scores(*inputs)
            forced = told.once_started(state.beliefs, jnp.int32(-1))
            arm = jnp.where(forced < 0, jnp.argmax(scores + luck[1]), forced)
            look = (*describe(told, *state), jnp.argmax(jnp.where(state.beliefs.changes.waits < 3, scores, -jnp.inf)))
            pull = (*inputs, arm, luck[2], 1 - jax.nn.softmax(scores)[arm], forced < 0)
            return told.observe(state, arm, luck[0][arm])[0], (look, arm, pull)

        luck = rewards, jax.random.gumbel(choice_key, means.shape), means.argmax(axis=1)
        state, (looks, arms, pulls) = lax.scan(step, revert(start == 0, policy.init(), state), luck)
        regrets = means.max(axis=1) - means[jnp.arange(HORIZON_STEP), arms]
        edges = jnp.where(start == 0, jnp.array(FIRST_LOOKS), BLOCK * jnp.arange(BLOCKS + 1))
        blocks = jnp.searchsorted(edges, jnp.arange(HORIZON_STEP), side="right") - 1
        timing = start + edges[:-1], jnp.diff(edges), jnp.zeros(BLOCKS).at[blocks].add(regrets)
        return state, ([x[edges[:-1]] for x in looks], timing, pulls, blocks)

    keys = jax.random.split(jax.random.key(seed), len(starts))
    states, (looks, timing, pulls, blocks) = jax.vmap(one, out_axes=(0, 1))(states, worlds, starts, keys)
    cells = blocks * len(starts) + jnp.arange(len(starts))[None]
    choices = Choices(*(x.reshape(-1, *x.shape[2:]) for x in (*pulls, cells)))
    return states, Stretch._make([looks, *timing, choices])
