"""Choosing among some of the arms. tests/test_protocols.py holds every named policy to its mask."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd

KEY = jax.random.key(0)


class LastArm(rcpd.Policy):
    """A user's policy that knows nothing of masks."""

    def init(self):
        return ()

    def select(self, state, key):
        return jnp.int32(self.n_arms - 1)

    def observe(self, state, arm, reward):
        return state, False


def exploring(inner):
    return rcpd.RobustCPDUCB(3, inner, rcpd.make_detector("cusum", threshold=5.0), rcpd.CyclicExploration(0.1))


def test_uniform_play_is_uniform_over_the_mask():
    draw = jax.vmap(rcpd.make_policy("uniform", 4, 10).select, (None, 0, None))
    arms = draw((), jax.random.split(KEY, 3000), np.array([False, True, False, True]))
    np.testing.assert_allclose(np.bincount(arms) / 3000, [0, 0.5, 0, 0.5], atol=0.03)
    assert np.mean(draw((), jax.random.split(KEY, 3000), np.ones(4, bool)) == 1) < 0.3  # with no arm masked


def test_a_forced_pull_is_made_only_if_its_arm_is_available():
    policy = exploring(rcpd.make_policy("ucb", 3, 100))
    state = policy.init()._replace(since_restart=jnp.int32(2))
    assert policy.select(state, KEY, np.array([False, True, True])) == 2
    assert policy.select(state, KEY, np.array([False, True, False])) == 1


def test_an_inner_policy_that_takes_no_mask_works_until_it_is_given_one():
    policy = exploring(LastArm(3))
    state = policy.init()._replace(since_restart=jnp.int32(5))
    assert policy.select(state, KEY) == 2
    with pytest.raises(rcpd.InputError, match=r"LastArm can't .* available=None"):
        policy.select(state, KEY, available=np.ones(3, bool))


@pytest.mark.parametrize("mask", [[0, 1, 2], [True, False]])
def test_a_mask_has_a_truth_value_for_each_arm(mask):
    policy = exploring(rcpd.make_policy("ucb", 3, 100))
    with pytest.raises(rcpd.InputError, match="True or False for each of the 3 arms"):
        policy.select(policy.init(), KEY, available=mask)
