import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd
from experiments.examples import own_components, own_policy, reset_optimiser


@pytest.mark.slow
def test_resetting_the_optimiser_on_an_alarm_helps():
    results = reset_optimiser.main()
    (stuck, _), (errors, resets) = results[False], results[True]
    assert errors.mean() < 0.2 * stuck.mean()
    assert resets[:, 1000:1030].any(axis=1).all()


def test_own_components_run_in_simulate():
    alone, composed = own_components.main()
    assert composed.regret.mean() < 0.2 * alone.regret.mean()
    assert composed.misses.max() == 0


@pytest.mark.slow
def test_a_new_policy_is_tuned_compared_and_drawn(tmp_path):
    results = own_policy.main(tmp_path / "figure.pdf", trials=16)
    assert len(results) == 4
    assert results["softmax (ours)"].regret.mean() < 0.5 * results["epsilon-greedy"].regret.mean()
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_gymnax_episodes_match_the_environment():
    pytest.importorskip("gymnax")
    from gymnax.wrappers import LogWrapper

    from rcpd_jax.gymnax import BanditEnv

    ours = rcpd.PiecewiseStationary([[0.0, 1.0], [5.0, 2.0]], [3], 5, rcpd.Gaussian(1e-4))
    env = LogWrapper(BanditEnv(ours))

    def rollout(scenario):
        params = env.default_params.replace(env=scenario)

        def step(state, key):
            observation, state, *rest = env.step(key, state, jnp.int32(1), params)
            return state, (observation, *rest)

        return jax.lax.scan(step, env.reset(jax.random.key(0), params)[1], jax.random.split(jax.random.key(1), 7))[1]

    observations, rewards, terminated, truncated, info = jax.vmap(rollout)(
        rcpd.stack([ours, ours.replace(means=-ours.means)])
    )
    np.testing.assert_allclose(rewards, np.outer([1, -1], [1, 1, 1, 2, 2, 1, 1]), atol=1e-3)
    assert (terminated.any(), np.flatnonzero(truncated[0]).tolist(), info["regret"][0].sum()) == (False, [4], 6)
    np.testing.assert_allclose(observations[0, 0], [0, 1, 1, 0.2], atol=1e-3)
    assert env.observation_space(env.default_params).contains(observations[0, 0])
    assert info["returned_episode_returns"][0, -1] == pytest.approx(7, abs=1e-2)


def test_gymnax_states_lie_in_their_space_and_a_stray_action_earns_nothing():
    pytest.importorskip("gymnax")
    from rcpd_jax.gymnax import BanditEnv

    env, key = BanditEnv(rcpd.make_scenario("paper-gaussian")), jax.random.key(0)
    state = env.reset(key, env.default_params)[1]
    for action in (2, 3, -1, np.nan, -0.5, 1.0, 0):
        assert env.state_space(env.default_params).contains(state)
        observation, state, reward, _, _, info = env.step(key, state, action, env.default_params)
        assert np.isnan(reward) == np.isnan(info["regret"]) == (action not in (0, 1, 2))
        assert env.observation_space(env.default_params).contains(observation)


@pytest.mark.slow
def test_the_loop_with_batches_learns_sees_the_swap_and_goes_on_from_its_file(tmp_path):
    pytest.importorskip("gymnax")
    from experiments.examples import pick_exploration

    bandit = rcpd.make_policy("rcpd-guarded", 3, 32 * 200, v=1.0)
    arms, scores, alarms = pick_exploration.run(bandit, 0, 200, tmp_path / "a.npz")
    np.testing.assert_array_equal(arms, pick_exploration.run(bandit, 0, 200)[0])
    assert scores[80:100].mean() > scores[:5].mean() + 0.5
    assert alarms[100:110].any()
