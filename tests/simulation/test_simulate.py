import os
import subprocess
import sys
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import rcpd_jax as rcpd

ENV = rcpd.PiecewiseStationary([[1.0, 0.0], [0.0, 3.0], [2.0, 2.5]], [40, 70], 100, rcpd.StudentT(2.5, 0.3))
POLICY = rcpd.RobustUCB(2, 100, bonus=0.1)


class Scripted(NamedTuple):
    """Always plays arm 0, and alarms at given rounds."""

    alarm_rounds: Any

    def init(self):
        return jnp.int32(0)

    def select(self, state, key):
        return jnp.int32(0)

    def update(self, state, arm, reward):
        return state + 1, rcpd.PolicyInfo(jnp.any(self.alarm_rounds == state), False)


def test_regret_delays_misses_and_false_alarms():
    result = rcpd.simulate(ENV, Scripted(np.array([10, 45, 69])), 0, trials=3, points=10)
    assert result.regret.tolist() == [30 * 3 + 30 * 0.5] * 3
    assert (result.delays[0].tolist(), result.misses[0], result.false_alarms[0]) == ([5, -1], 1, 2)
    assert result.alarm_curve.tolist() == [0, 1, 1, 1, 2, 2, 3, 3, 3, 3]
    assert result.regret_curve[3:6].tolist() == [0, 30, 60]


def test_a_trial_is_a_scan_of_step_and_the_curves_summarise_the_trials():
    game = rcpd.Simulation(ENV, POLICY)

    def curve(number):
        keys = jax.vmap(jax.random.fold_in, (None, 0))(jax.random.fold_in(jax.random.key(7), number), jnp.arange(100))
        return jnp.cumsum(jax.lax.scan(game.step, game.init(), keys)[1].regret)

    curves = np.asarray(jax.vmap(curve)(jnp.arange(40)))
    result = rcpd.simulate(ENV, POLICY, jax.random.PRNGKey(7), trials=40, batch_size=16)
    np.testing.assert_array_equal(result.regret, curves[:, -1])
    np.testing.assert_allclose(result.regret_curve, curves.mean(axis=0), rtol=1e-5)
    np.testing.assert_allclose(result.regret_curve_std, curves.std(axis=0, ddof=1), rtol=1e-4, atol=1e-5)
    assert result.summary()["regret_ci95"] == pytest.approx(2.0227 * curves[:, -1].std(ddof=1) / 40**0.5, rel=1e-3)
    np.testing.assert_array_equal(rcpd.simulate(ENV, POLICY, 7, trials=5).regret, result.regret[:5])


def test_stacks_equal_their_members_also_under_jit():
    envs = [ENV, ENV.replace(means=ENV.means[:, ::-1], breakpoints=[20, 50])]
    policies = [POLICY.replace(bonus=bonus) for bonus in (0.01, 0.1, 1.0)]
    result = rcpd.simulate(rcpd.stack(envs), rcpd.stack(policies), 7, trials=5, batch_size=64)
    single = [[rcpd.simulate(env, policy, 7, trials=5).regret for policy in policies] for env in envs]
    np.testing.assert_array_equal(result.regret, single)
    assert result[1, 2].summary()["regret_mean"] == pytest.approx(single[1][2].mean())
    traced = jax.jit(lambda key: rcpd.simulate(rcpd.stack(envs), POLICY, key, trials=5))(jax.random.key(7))
    np.testing.assert_array_equal(traced.regret, result.regret[:, 1])


def test_policies_see_the_same_rewards():
    def rewards(policy):
        game = rcpd.Simulation(ENV, policy)
        return jax.lax.scan(game.step, game.init(), jax.random.split(jax.random.key(0), 100))[1]

    ours, scripted = rewards(POLICY), rewards(Scripted(np.array([0])))
    assert np.any(ours.arm == 0)
    np.testing.assert_allclose(ours.reward[ours.arm == 0], scripted.reward[ours.arm == 0], atol=1e-6)


def test_runs_that_cannot_work_are_refused_at_once():
    with pytest.raises(rcpd.InputError, match="has 3 arms"):
        rcpd.simulate(ENV, rcpd.RobustUCB(3, 100), 0)
    with pytest.raises(rcpd.InputError, match="over the memory budget"):
        rcpd.simulate(ENV, rcpd.RobustUCB(2, 10**6), 0, memory_budget=1e6)
    with pytest.raises(rcpd.InputError, match="Run fewer trials"):
        rcpd.simulate(rcpd.stack([ENV] * 1000), POLICY, 0, trials=10**9)
    with pytest.raises(rcpd.InputError, match="Did you mean 'epsilon'"):
        rcpd.policy_for(ENV, "rcpd-paper", epsilom=1)


@pytest.mark.slow
def test_with_jit_off_the_trials_are_the_same():
    env = rcpd.PiecewiseStationary([[1.0, 0.0]], [], 8, rcpd.Gaussian())
    with jax.disable_jit():
        eager = rcpd.simulate(env, rcpd.policy_for(env, "ucb"), 0, 2)
    np.testing.assert_array_equal(eager.regret, rcpd.simulate(env, rcpd.policy_for(env, "ucb"), 0, 2).regret)


def test_the_compiler_options_that_ship_give_the_same_regret():
    """The other tests compile lightly, on one device. This one has the settings that a user gets."""
    code = """
import rcpd_jax as rcpd
rcpd.use_all_cores()
env = rcpd.make_scenario("paper-pareto", 300)
print(rcpd.simulate(env, rcpd.policy_for(env, "rcpd-guarded", advisor="ucb"), 0, 64).regret.mean())
"""
    plain = {name: x for name, x in os.environ.items() if not name.startswith(("XLA_", "JAX_NUM", "PJRT_"))}
    done = subprocess.run([sys.executable, "-c", code], env=plain, capture_output=True, text=True, check=True)
    env = rcpd.make_scenario("paper-pareto", 300)
    light = rcpd.simulate(env, rcpd.policy_for(env, "rcpd-guarded", advisor="ucb"), 0, 64)
    assert float(done.stdout) == pytest.approx(light.regret.mean(), rel=0.05)
    assert "ir_emitter" not in done.stderr  # which XLA logs when it fails, before we compile again without an option
