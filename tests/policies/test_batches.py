"""`select_batch` and `update_batch`."""

from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.sharding import NamedSharding, PartitionSpec

import rcpd_jax as rcpd
from rcpd_jax.policies.base import batch_among
from rcpd_jax.policies.table import POLICIES
from tests.helpers import mostly_slow, reward_table
from tests.policies.test_guarded import Stubborn

KEY = jax.random.key(0)


def played(policy, env, size):
    """The arms of one trial in batches. With no size it calls `select` and `update`."""

    def step(state, key):
        choosing, paying = jax.random.split(key)
        arms = policy.select_batch(state, choosing, size) if size else policy.select(state, choosing)
        learn = policy.update_batch if size else policy.update
        return learn(state, arms, env.noise.sample(paying, jnp.asarray(env.means[0])[arms]))[0], arms

    return np.ravel(jax.lax.scan(step, policy.init(), jax.random.split(KEY, env.horizon // (size or 1)))[1])


class Greedy(NamedTuple):
    """A user's policy that doesn't derive from `Policy`, takes no mask, and skips nothing."""

    @property
    def n_arms(self):
        return 3

    def init(self):
        return jnp.zeros(3), jnp.zeros(3)

    def select(self, state, key):
        return jnp.argmax(jnp.where(state[0] > 0, state[1] / state[0], jnp.inf))

    def update(self, state, arm, reward):
        return (state[0].at[arm].add(1), state[1].at[arm].add(reward)), None


class Weighted(Stubborn):
    def probabilities(self, state):
        return jnp.array([0.5, 0.3, 0.2])


@pytest.mark.parametrize("name", mostly_slow(POLICIES, "m-ucb", "adar-ucb", "glr-klucb", "exp3s"))
def test_a_batch_in_shard_map_keeps_to_the_mask_and_learns_as_single_rows_do(name):
    policy, lanes = rcpd.make_policy(name, 4, 200), PartitionSpec("lanes")
    arms, rewards = np.tile([0, 1, -1, 2, 3], 6), np.where(np.arange(30) % 7, reward_table(0, 30)[:, 0] / 4, np.nan)

    def lane(rewards):
        first = jax.lax.pcast(policy.init(), "lanes", to="varying")
        return policy.select_batch(first, KEY, 60, jnp.arange(4) != 1), *policy.update_batch(first, arms, rewards)

    mesh = jax.make_mesh((1,), ("lanes",))
    run = jax.jit(jax.shard_map(jax.vmap(lane), mesh=mesh, in_specs=lanes, out_specs=lanes))
    found = run(jax.device_put(rewards[None], NamedSharding(mesh, lanes)))
    chosen, state, infos = jax.tree.map(lambda x: np.asarray(x)[0], found)
    counts, usable = np.bincount(chosen, minlength=4), (arms >= 0) & np.isfinite(rewards)
    assert (counts[1], counts[[0, 2, 3]].min() > 10) == (0, True)  # untried arms share it
    np.testing.assert_array_equal(infos.skipped, ~usable)
    wanted = jax.lax.scan(lambda x, row: policy.update(x, *row), policy.init(), (arms[usable], rewards[usable]))[0]
    after = [policy.select_batch(x, KEY, 20) for x in (state, wanted)]
    np.testing.assert_array_equal(*after)


def test_forced_pulls_keep_their_share_when_the_period_is_the_batch():
    policy = rcpd.RobustCPDUCB(3, Stubborn(3, 1), rcpd.make_detector("glr"), rcpd.CyclicExploration(3 / 64))
    env = rcpd.PiecewiseStationary([[0.0, 0.0, 0.0]], [], 64 * 63, rcpd.Gaussian(0.01))
    for size in (63, 64):
        np.testing.assert_array_equal(played(policy, env, size), np.tile([0, 1, 2, *[1] * 61], 63))
    assert set(jax.vmap(lambda key: policy.select(policy.init(), key))(jax.random.split(KEY, 64)).tolist()) == {0}
    (agent := rcpd.Agent(policy)).update(np.arange(64) % 3, np.zeros(64))
    assert agent.select(64) == [0, 1, 2, *[1] * 61]
    np.testing.assert_allclose(agent.probabilities(n=64), [1 / 64, 62 / 64, 1 / 64])


@pytest.mark.slow
def test_the_guard_forces_the_same_pulls_in_any_batch():
    policy = rcpd.make_policy("rcpd-guarded", 3, 640, v=1.0, advisor=Stubborn(3, 1), trust=1e6, exploration_scale=1.0)
    env = rcpd.PiecewiseStationary([[0.0, 0.0, 0.0]], [], 640, rcpd.Gaussian(0.01))
    alone, batched = (played(policy, env, size)[128:] for size in (None, 64))
    assert {*np.diff(np.flatnonzero(batched == 0))} == {*np.diff(np.flatnonzero(alone == 0))} == {17}


def test_a_users_own_policy():
    assert batch_among(Greedy(), Greedy().init(), KEY, 7, None).tolist() == [0, 1, 2, 0, 1, 2, 0]
    state, infos = rcpd.Policy.update_batch(
        Greedy(), Greedy().init(), np.array([0, 1, -1, 2, 2]), np.array([0, 5, 9, np.nan, 1])
    )
    chex.assert_trees_all_close(state, (np.ones(3), np.array([0, 5, 1.0])))
    assert (batch_among(Greedy(), state, KEY, 3, None).tolist(), infos.skipped.sum()) == ([1, 1, 1], 2)
    assert Stubborn(3, 2).select_batch(0, KEY, 3).tolist() == [2, 2, 2]  # it doesn't try each arm, so it isn't made to

    batches = jax.vmap(lambda key: Weighted(3).select_batch(0, key, 15))(jax.random.split(KEY, 2000))
    shares = np.eye(3)[np.array(batches)]
    assert np.abs(shares.sum(axis=1) - [7.5, 4.5, 3]).max() < 1
    np.testing.assert_allclose(shares.mean(axis=0), np.tile([0.5, 0.3, 0.2], (15, 1)), atol=0.04)  # in every slot
    assert np.bincount(Weighted(3).select_batch(0, KEY, 10, np.array([False, True, True]))).tolist() == [0, 6, 4]


def test_an_agent_spreads_a_batch_of_any_size_by_the_chances():
    (agent := rcpd.Agent(Weighted(3))).update([0, 1, 2], [0, 0, 0])
    assert np.bincount(agent.select(600)).tolist() == [300, 180, 120]


def test_bad_batches_are_refused():
    policy = rcpd.make_policy("ucb", 3, 100)
    with pytest.raises(rcpd.InputError, match="whole number"):
        policy.select_batch(policy.init(), KEY, 2.5)
    with pytest.raises(rcpd.InputError, match="one length"):
        policy.update_batch(policy.init(), [0, 1], [1.0])
    with pytest.raises(rcpd.InputError, match="update_batch"):
        policy.update(policy.init(), [0, 1], [1.0, 1.0])
