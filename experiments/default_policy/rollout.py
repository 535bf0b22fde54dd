"""One stretch of many runs of the policy in training."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from experiments.default_policy.generator import HORIZON_STEP
from experiments.default_policy.worlds import World
from rcpd_jax.numerics.tape import repeat, revert
from rcpd_jax.policies.adaptive.features import describe
from rcpd_jax.policies.adaptive.learned import LearnedRCPD

BLOCK = 10  # rounds between the critic's looks
BLOCKS = HORIZON_STEP // BLOCK


class Choices(NamedTuple):
    """A flat list of pulls."""

    rows: Any
    shared: Any
    arm: Any
    best: Any
    doubt: Any  # the chance of another arm
    weight: Any  # 0 where the scores didn't choose
    cell: Any  # block·runs + run


class Stretch(NamedTuple):
    looks: (
        Any  # at the start of each block and run: the inputs, and the favourite among the arms of the last three pulls
    )
    regrets: Any  # of each round and run
    choices: Choices


def first_runs(policy: LearnedRCPD, count: int) -> Any:
    return repeat(policy.init(), count)


@functools.partial(jax.jit, donate_argnums=1)
def roll(policy: LearnedRCPD, states: Any, worlds: World, starts: Array, seed: int) -> tuple[Any, Stretch]:
    """Play each run from its round in `starts`. One at round 0 begins anew."""

    def one(state: Any, world: World, start: Array, key: Array) -> tuple[Any, Any]:
        told, (reward_key, choice_key) = world.told(policy), jax.random.split(key)
        means, rewards = world.play(start + jnp.arange(HORIZON_STEP), reward_key)

        def step(state: Any, luck: tuple[Array, Array]) -> tuple[Any, Any]:
            inputs = describe(told, *state)
            scores = policy.exploration.scores(*inputs)
            forced = told.once_started(state.beliefs, jnp.int32(-1))
            arm = jnp.where(forced < 0, jnp.argmax(scores + luck[1]), forced)
            look = (*inputs, jnp.argmax(jnp.where(state.beliefs.changes.waits < 3, scores, -jnp.inf)))
            return told.observe(state, arm, luck[0][arm])[0], (look, arm, 1 - jax.nn.softmax(scores)[arm], forced < 0)

        luck = rewards, jax.random.gumbel(choice_key, means.shape)
        state, (looks, arms, doubts, free) = lax.scan(step, revert(start == 0, policy.init(), state), luck)
        regrets = means.max(axis=1) - means[jnp.arange(HORIZON_STEP), arms]
        return state, (looks, regrets, (arms, means.argmax(axis=1), doubts, 1.0 * free))

    keys = jax.random.split(jax.random.key(seed), len(starts))
    states, (looks, regrets, pulls) = jax.vmap(one, out_axes=(0, 1))(states, worlds, starts, keys)
    cells = jnp.repeat(jnp.arange(BLOCKS * len(starts)).reshape(BLOCKS, -1), BLOCK, axis=0)
    choices = Choices(*(x.reshape(-1, *x.shape[2:]) for x in (*looks[:2], *pulls, cells)))
    return states, Stretch([x[::BLOCK] for x in looks], regrets, choices)
